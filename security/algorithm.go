package security

import (
	"errors"
	"fmt"
	"slices"
	"strings"
)

// EEA is a ciphering algorithm, numbered as on the wire (TS 33.401 5.1.3.2).
type EEA uint8

// EIA is an integrity algorithm, numbered as on the wire (TS 33.401 5.1.4.2).
type EIA uint8

// The ciphering algorithms.
const (
	EEA0 EEA = iota // null
	EEA1            // SNOW 3G
	EEA2            // AES
	EEA3            // ZUC
)

// The integrity algorithms.
const (
	EIA0 EIA = iota // null, for unauthenticated emergency calls only
	EIA1            // SNOW 3G
	EIA2            // AES
	EIA3            // ZUC
)

var (
	// ErrNoCommonAlgorithm means that the UE supports nothing on a priority list.
	ErrNoCommonAlgorithm = errors.New("no algorithm in common")
	// ErrUnknownAlgorithm means an algorithm that this package does not have.
	ErrUnknownAlgorithm = errors.New("unknown algorithm")
	// ErrNullIntegrity means that a context was given EIA0 without leave to use it.
	ErrNullIntegrity = errors.New("eia0 gives no integrity protection and is refused")
)

func (a EEA) String() string { return fmt.Sprintf("eea%d", uint8(a)) }
func (a EIA) String() string { return fmt.Sprintf("eia%d", uint8(a)) }

// MarshalText writes the form "eea2".
func (a EEA) MarshalText() ([]byte, error) { return []byte(a.String()), nil }

// MarshalText writes the form "eia2".
func (a EIA) MarshalText() ([]byte, error) { return []byte(a.String()), nil }

// UnmarshalText reads "eea2" or "128-EEA2", in either letter case.
func (a *EEA) UnmarshalText(text []byte) error {
	return parseAlgorithm(a, text, EEA0, EEA1, EEA2, EEA3)
}

// UnmarshalText reads "eia2" or "128-EIA2", in either letter case.
func (a *EIA) UnmarshalText(text []byte) error {
	return parseAlgorithm(a, text, EIA0, EIA1, EIA2, EIA3)
}

type algorithm interface {
	EEA | EIA | UEA | UIA
	String() string
}

func parseAlgorithm[A algorithm](a *A, text []byte, known ...A) error {
	name := strings.TrimPrefix(strings.ToLower(strings.TrimSpace(string(text))), "128-")
	names := make([]string, len(known))
	for i, candidate := range known {
		if names[i] = candidate.String(); name == names[i] {
			*a = candidate
			return nil
		}
	}
	last := len(names) - 1
	return fmt.Errorf("%w %.20q: use %s or %s", ErrUnknownAlgorithm, text, strings.Join(names[:last], ", "), names[last])
}

// Algorithms is the pair that a security mode command selects.
type Algorithms struct {
	Ciphering EEA `json:"ciphering"`
	Integrity EIA `json:"integrity"`
}

func (a Algorithms) String() string { return a.Ciphering.String() + "/" + a.Integrity.String() }

// Check returns an error if an algorithm is unknown, or is EIA0 without allowEIA0.
func (a Algorithms) Check(allowEIA0 bool) error {
	switch {
	case a.Ciphering > EEA3:
		return fmt.Errorf("%w %v", ErrUnknownAlgorithm, a.Ciphering)
	case a.Integrity > EIA3:
		return fmt.Errorf("%w %v", ErrUnknownAlgorithm, a.Integrity)
	case a.Integrity == EIA0 && !allowEIA0:
		return ErrNullIntegrity
	}
	return nil
}

// Set is a set of algorithms. Its value is the octet of the NAS capability IEs
// (TS 24.301 9.9.3.34, 9.9.3.36), with algorithm 0 in the top bit, so an octet
// converts to a Set and back.
type Set[A algorithm] uint8

// SetOf returns the set of the given algorithms.
func SetOf[A algorithm](algorithms ...A) (s Set[A]) {
	for _, a := range algorithms {
		s |= 0x80 >> uint8(a)
	}
	return s
}

// Has reports whether a is in s.
func (s Set[A]) Has(a A) bool { return s&(0x80>>uint8(a)) != 0 }

// List returns the members of s in ascending order.
func (s Set[A]) List() (list []A) {
	for a := A(0); a < 8; a++ {
		if s.Has(a) {
			list = append(list, a)
		}
	}
	return list
}

func (s Set[A]) String() string { return fmt.Sprint(s.List()) }

// Capabilities is what a UE supports.
type Capabilities struct {
	Ciphering Set[EEA] `json:"ciphering"`
	Integrity Set[EIA] `json:"integrity"`
}

// CapabilitiesFromNAS reads the first two octets of a UE network capability or
// UE security capability.
func CapabilitiesFromNAS(eea, eia byte) Capabilities {
	return Capabilities{Set[EEA](eea), Set[EIA](eia)}
}

// CapabilitiesFromS1AP reads the two 16-bit strings of TS 36.413 9.2.1.40, first
// bit highest. They have no bit for algorithm 0: the result has EEA0, which
// every UE supports, and lacks EIA0.
func CapabilitiesFromS1AP(eea, eia uint16) Capabilities {
	return Capabilities{Set[EEA](eea>>9) | SetOf(EEA0), Set[EIA](eia >> 9)}
}

// S1AP returns the two 16-bit strings of S1AP and X2AP, first bit highest.
func (c Capabilities) S1AP() (eea, eia uint16) {
	return uint16(c.Ciphering) << 9, uint16(c.Integrity) << 9
}

// Supports reports whether both algorithms are among the capabilities.
func (c Capabilities) Supports(a Algorithms) bool {
	return c.Ciphering.Has(a.Ciphering) && c.Integrity.Has(a.Integrity)
}

// Select returns the first algorithm of each priority list that the UE supports.
// It never chooses EIA0, and chooses EEA0 only if the list names it. Otherwise
// the error wraps [ErrNoCommonAlgorithm].
func (c Capabilities) Select(ciphering []EEA, integrity []EIA) (Algorithms, error) {
	eea := slices.IndexFunc(ciphering, (c.Ciphering & SetOf(EEA0, EEA1, EEA2, EEA3)).Has)
	if eea < 0 {
		return Algorithms{}, fmt.Errorf("%w for ciphering: the UE has %v, the network allows %v", ErrNoCommonAlgorithm, c.Ciphering, ciphering)
	}
	eia := slices.IndexFunc(integrity, (c.Integrity & SetOf(EIA1, EIA2, EIA3)).Has)
	if eia < 0 {
		return Algorithms{}, fmt.Errorf("%w for integrity: the UE has %v, the network allows %v, and eia0 is never chosen", ErrNoCommonAlgorithm, c.Integrity, integrity)
	}
	return Algorithms{ciphering[eea], integrity[eia]}, nil
}
