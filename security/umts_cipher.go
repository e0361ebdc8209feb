package security

import (
	"encoding/binary"
	"fmt"

	"github.com/keyhop/keyhop/security/internal/kasumi"
	"github.com/keyhop/keyhop/security/internal/snow3g"
)

// Fresh is FRESH, the RNC's random input to UMTS integrity (TS 33.102 6.5.4.3).
type Fresh uint32

// UMTSCipher is f8 under one key. Its methods do not allocate, and are safe for
// concurrent use. The zero value is UEA0.
type UMTSCipher struct {
	algorithm UEA
	key       CK
}

// NewUMTSCipher returns algorithm a under key.
func NewUMTSCipher(a UEA, key CK) (UMTSCipher, error) {
	switch {
	case a > UEA2:
		return UMTSCipher{}, fmt.Errorf("%w %v", ErrUnknownAlgorithm, a)
	case key.IsZero():
		return UMTSCipher{}, errNoKey
	}
	return UMTSCipher{a, key}, nil
}

// XOR ciphers or deciphers src into dst, which must be at least as long. They
// overlap entirely or not at all.
func (c *UMTSCipher) XOR(in Input, dst, src []byte) {
	dst = dst[:len(src)]
	key := c.key.Array()
	count, bearerDirection := in.words()
	switch c.algorithm {
	case UEA0:
		copy(dst, src)
	case UEA1:
		kasumi.F8(&key, count, bearerDirection, dst, src)
	case UEA2:
		snow3g.F8(&key, count, bearerDirection, dst, src)
	}
}

// Algorithm returns the algorithm.
func (c *UMTSCipher) Algorithm() UEA { return c.algorithm }

// Format prints the algorithm alone.
func (c UMTSCipher) Format(f fmt.State, _ rune) { fmt.Fprint(f, c.algorithm) }

// UMTSMAC is f9 under one key. Its methods do not allocate, and are safe for
// concurrent use.
type UMTSMAC struct {
	algorithm UIA
	key       IK
}

// NewUMTSMAC returns algorithm a under key.
func NewUMTSMAC(a UIA, key IK) (UMTSMAC, error) {
	switch {
	case a != UIA1 && a != UIA2:
		return UMTSMAC{}, fmt.Errorf("%w %v", ErrUnknownAlgorithm, a)
	case key.IsZero():
		return UMTSMAC{}, errNoKey
	}
	return UMTSMAC{a, key}, nil
}

// SumBits returns the MAC-I of the first length bits of message. f9 has no
// BEARER input: RRC puts the bearer's identity in the message.
func (m *UMTSMAC) SumBits(count Count, fresh Fresh, d Direction, message []byte, length int) (mac MACI) {
	key := m.key.Array()
	var sum uint32
	switch m.algorithm {
	case UIA1:
		sum = kasumi.F9(&key, uint32(count), uint32(fresh), uint32(d&1), message, length)
	case UIA2:
		sum = snow3g.F9(&key, uint32(count), uint32(fresh), uint32(d&1), message, length)
	}
	binary.BigEndian.PutUint32(mac[:], sum)
	return mac
}

// Algorithm returns the algorithm.
func (m *UMTSMAC) Algorithm() UIA { return m.algorithm }

// Format prints the algorithm alone.
func (m UMTSMAC) Format(f fmt.State, _ rune) { fmt.Fprint(f, m.algorithm) }
