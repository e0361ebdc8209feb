package eps

import (
	"encoding/hex"
	"fmt"

	"github.com/keyhop/keyhop/codec/nas"
	"github.com/keyhop/keyhop/codec/nas/internal/ie"
)

// SecurityAlgorithms is the network's choice (9.9.3.23): n stands for EEAn or EIAn.
type SecurityAlgorithms struct {
	Ciphering uint8 `json:"eea"`
	Integrity uint8 `json:"eia"`
}

func (a SecurityAlgorithms) String() string {
	return fmt.Sprintf("EEA%d/EIA%d", a.Ciphering, a.Integrity)
}

// AlgorithmSet is an octet of a capability: algorithm 0 in bit 8, down to 7 in bit 1.
type AlgorithmSet uint8

// Algorithms returns the set of the algorithms with these numbers, 0 to 7.
func Algorithms[N ~uint8](numbers ...N) (s AlgorithmSet) {
	for _, n := range numbers {
		s |= 0x80 >> n
	}
	return s
}

// Has reports whether algorithm n is in the set.
func (s AlgorithmSet) Has(n uint8) bool { return s&(0x80>>n) != 0 }

func (s AlgorithmSet) numbers() []int {
	numbers := []int{}
	for n := range uint8(8) {
		if s.Has(n) {
			numbers = append(numbers, int(n))
		}
	}
	return numbers
}

// UENetworkCapability is a UE's capability as sent: 2 octets or more (9.9.3.34).
type UENetworkCapability []byte

// NewUENetworkCapability returns the capability of a UE that has only EPS algorithms.
func NewUENetworkCapability(eea, eia AlgorithmSet) UENetworkCapability {
	return UENetworkCapability{byte(eea), byte(eia)}
}

// EEA returns the EPS ciphering algorithms.
func (c UENetworkCapability) EEA() AlgorithmSet { return algorithmsOf(c)[0] }

// EIA returns the EPS integrity algorithms. The place of EIA7 says "EPS-UPIP".
func (c UENetworkCapability) EIA() AlgorithmSet { return algorithmsOf(c)[1] }

// UEA returns the UMTS ciphering algorithms.
func (c UENetworkCapability) UEA() AlgorithmSet { return algorithmsOf(c)[2] }

// UIA returns the UMTS integrity algorithms.
func (c UENetworkCapability) UIA() AlgorithmSet { return algorithmsOf(c)[3] }

// UESecurityCapability is what a Security Mode Command replays: 2, 4 or 5 octets (9.9.3.36).
type UESecurityCapability []byte

// NewUESecurityCapability returns the replay of what a UE sent; ms may be nil.
// The UMTS octets are there only if the UE has a UMTS or GPRS algorithm, and the
// GPRS octet only if it has a GPRS algorithm.
func NewUESecurityCapability(ue UENetworkCapability, ms nas.MSNetworkCapability) UESecurityCapability {
	c := UESecurityCapability{byte(ue.EEA()), byte(ue.EIA()), byte(ue.UEA()), byte(ue.UIA()), ms.GEA()}
	switch {
	case c[4] != 0:
		return c
	case c[2] != 0 || c[3] != 0:
		return c[:4]
	}
	return c[:2]
}

// Equal reports whether c and other list the same algorithms. Spare bits and
// octets of zeros, which cores treat differently, do not count.
func (c UESecurityCapability) Equal(other UESecurityCapability) bool {
	return algorithmsOf(c) == algorithmsOf(other)
}

// algorithmsOf returns the first five octets, without bit 8 of UIA (UCS2 support, or spare) and of GEA.
func algorithmsOf(c []byte) (sets [5]AlgorithmSet) {
	for i := range min(len(c), len(sets)) {
		sets[i] = AlgorithmSet(c[i])
	}
	sets[3] &= 0x7f
	sets[4] &= 0x7f
	return sets
}

// capability returns the type of an IE whose first octets are the named algorithm sets.
func capability[T ~[]byte](names ...string) ie.Type[T] {
	return ie.Shown(ie.Bytes[T](2, 0), func(c T) any {
		o := ie.Object{{Name: "hex", Value: hex.EncodeToString(c)}}
		for i, name := range names[:min(len(names), len(c))] {
			o = append(o, ie.Field{Name: name, Value: algorithmsOf(c)[i].numbers()})
		}
		return o
	})
}

func showMSCapability(c nas.MSNetworkCapability) any {
	return ie.Object{{Name: "hex", Value: hex.EncodeToString(c)}, {Name: "gea", Value: AlgorithmSet(c.GEA()).numbers()}}
}
