package security

import (
	"crypto/subtle"
	"encoding/binary"
	"encoding/hex"
	"fmt"

	"github.com/keyhop/keyhop/security/internal/aesmode"
	"github.com/keyhop/keyhop/security/internal/snow3g"
	"github.com/keyhop/keyhop/security/internal/zuc"
)

// MACI is a MAC-I or NAS-MAC.
type MACI [4]byte

// Equal compares in constant time.
func (m MACI) Equal(other MACI) bool { return subtle.ConstantTimeCompare(m[:], other[:]) == 1 }

// Short returns the 16 least significant bits.
func (m MACI) Short() ShortMAC { return ShortMAC(m[2:]) }

func (m MACI) String() string { return hex.EncodeToString(m[:]) }

// ShortMAC is the short MAC of a Service Request, or RRC's shortMAC-I.
type ShortMAC [2]byte

// Equal compares in constant time.
func (m ShortMAC) Equal(other ShortMAC) bool { return subtle.ConstantTimeCompare(m[:], other[:]) == 1 }

func (m ShortMAC) String() string { return hex.EncodeToString(m[:]) }

// MAC is an integrity algorithm under one key. Its methods do not allocate, and
// are safe for concurrent use.
type MAC struct {
	algorithm EIA
	key       secret128
	aes       *aesmode.Software // nil where the processor has AES
}

// NewMAC returns algorithm a under key. EIA0 gives MACs of zeros.
func NewMAC[Key NASIntKey | RRCIntKey](a EIA, key Key) (MAC, error) {
	m := MAC{algorithm: a, key: NASIntKey(key).secret128}
	switch {
	case a > EIA3:
		return MAC{}, fmt.Errorf("%w %v", ErrUnknownAlgorithm, a)
	case m.key.IsZero():
		return MAC{}, errNoKey
	case a == EIA2:
		m.aes = aesmode.Prepare(m.key.Array())
	}
	return m, nil
}

// Sum returns the MAC of message.
func (m *MAC) Sum(in Input, message []byte) MACI { return m.SumBits(in, message, 8*len(message)) }

// SumBits returns the MAC of the first length bits of message.
func (m *MAC) SumBits(in Input, message []byte, length int) (mac MACI) {
	count, bearerDirection := in.words()
	bearer, direction := uint32(in.Bearer)<<27, uint32(in.Direction&1)
	var sum uint32
	key := m.key.Array()
	switch m.algorithm {
	case EIA1:
		sum = snow3g.F9(&key, count, bearer, direction, message, length)
	case EIA2:
		sum = aesmode.CMAC(&key, m.aes, uint64(count)<<32|uint64(bearerDirection), message, length)
	case EIA3:
		sum = zuc.EIA3(&key, count, bearer, direction, message, length)
	}
	binary.BigEndian.PutUint32(mac[:], sum)
	return mac
}

// Verify reports, in constant time, whether received is the MAC of message.
// Nothing verifies under the zero MAC, which has no key.
func (m *MAC) Verify(in Input, message []byte, received MACI) bool {
	return !m.key.IsZero() && m.Sum(in, message).Equal(received)
}

// Fingerprint identifies the key.
func (m *MAC) Fingerprint() Fingerprint { return m.key.Fingerprint() }

// Format prints the algorithm alone.
func (m MAC) Format(f fmt.State, _ rune) { fmt.Fprint(f, m.algorithm) }
