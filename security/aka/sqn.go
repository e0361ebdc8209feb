package aka

import (
	"errors"
	"fmt"
	"strconv"
)

// SQN is a 48-bit sequence number: SEQ, then a 5-bit IND (TS 33.102 C.1.1).
type SQN uint64

// ErrSQNExhausted means that no sequence number is left.
var ErrSQNExhausted = errors.New("SQN has reached its 48-bit limit")

// SQNFromBytes reads six big-endian octets.
func SQNFromBytes(b [6]byte) (s SQN) {
	for _, octet := range b {
		s = s<<8 | SQN(octet)
	}
	return s
}

// Bytes returns s as six big-endian octets.
func (s SQN) Bytes() [6]byte {
	return [6]byte{byte(s >> 40), byte(s >> 32), byte(s >> 24), byte(s >> 16), byte(s >> 8), byte(s)}
}

// SEQ returns the part of s that counts.
func (s SQN) SEQ() uint64 { return uint64(s >> INDBits) }

// IND returns the slot of the USIM's array that s belongs to.
func (s SQN) IND() uint8 { return uint8(s % (1 << INDBits)) }

// Next returns the SQN with the next SEQ and the same IND.
func (s SQN) Next() (SQN, error) {
	if s > MaxSQN-1<<INDBits {
		return 0, ErrSQNExhausted
	}
	return s + 1<<INDBits, nil
}

// WithIND returns s in another slot. It takes ind modulo 32.
func (s SQN) WithIND(ind uint8) SQN { return s>>INDBits<<INDBits | SQN(ind%(1<<INDBits)) }

func (s SQN) String() string { return fmt.Sprintf("%012x", uint64(s)) }

// MarshalText writes twelve hexadecimal digits.
func (s SQN) MarshalText() ([]byte, error) { return []byte(s.String()), nil }

// UnmarshalText reads up to twelve hexadecimal digits, with or without "0x".
func (s *SQN) UnmarshalText(text []byte) error { return parseHex(s, "SQN", text, 48) }

// parseHex does not quote its input, which may be a key in the wrong column.
func parseHex[T SQN | AMF](into *T, name string, text []byte, bits int) error {
	v, err := strconv.ParseUint(trimHex(text), 16, bits)
	if err != nil {
		return fmt.Errorf("%s must be a hexadecimal number of at most %d digits", name, bits/4)
	}
	*into = T(v)
	return nil
}
