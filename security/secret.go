package security

import (
	"crypto/rand"
	"encoding/binary"
	"encoding/hex"
	"errors"
	"fmt"
	"log/slog"
	"strings"
)

const redacted = "[redacted]"

// pad masks every key in memory. fmt reads unexported fields by reflection and
// calls no method on them, so this is all that keeps such a key out of a log.
var pad = func() (p [32]byte) {
	rand.Read(p[:])
	return p
}()

// secret is what every key type is made of. The zero value is no key.
type secret[A [16]byte | [32]byte] struct {
	masked A
	size   uint8
}

type (
	secret128 = secret[[16]byte]
	secret256 = secret[[32]byte]
)

func hide[A [16]byte | [32]byte](key A) secret[A] {
	toggleMask(octets(&key))
	return secret[A]{key, uint8(len(key))}
}

// toggleMask masks or unmasks a key, whose length is a multiple of eight.
func toggleMask(key []byte) {
	for i := 0; i+8 <= len(key); i += 8 {
		binary.NativeEndian.PutUint64(key[i:], binary.NativeEndian.Uint64(key[i:])^binary.NativeEndian.Uint64(pad[i:]))
	}
}

// octets is key[:], which Go does not allow for a type parameter.
func octets[A [16]byte | [32]byte](key *A) []byte {
	if short, ok := any(key).(*[16]byte); ok {
		return short[:]
	}
	return any(key).(*[32]byte)[:]
}

// Array returns the key in the clear, or zeros if there is none.
func (s secret[A]) Array() A {
	toggleMask(octets(&s.masked)[:s.size])
	return s.masked
}

// Bytes returns a copy of the key in the clear. It is empty if there is no key.
func (s secret[A]) Bytes() []byte {
	key := s.Array()
	return append(make([]byte, 0, s.size), octets(&key)[:s.size]...)
}

// Hex returns the key in the clear, in lower-case hexadecimal.
func (s secret[A]) Hex() string { return hex.EncodeToString(s.Bytes()) }

// IsZero reports whether no key was set. A key of all zeros is a key.
func (s secret[A]) IsZero() bool { return s.size == 0 }

// String returns "[redacted]".
func (secret[A]) String() string { return redacted }

// Format prints "[redacted]" for every verb.
func (secret[A]) Format(f fmt.State, _ rune) { fmt.Fprint(f, redacted) }

// LogValue returns "[redacted]".
func (secret[A]) LogValue() slog.Value { return slog.StringValue(redacted) }

// MarshalText returns "[redacted]". To store a key, use Hex.
func (secret[A]) MarshalText() ([]byte, error) { return []byte(redacted), nil }

// UnmarshalText reads what [ParseKey] reads, and empty text as no key.
func (s *secret[A]) UnmarshalText(text []byte) error { return unmarshalKey(s, text) }

func (s *secret[A]) load(key []byte) error {
	if len(key) != len(s.masked) {
		return fmt.Errorf("key must have %d hex digits (%d bits), not %d", 2*len(s.masked), 8*len(s.masked), 2*len(key))
	}
	s.store(key)
	return nil
}

func (s *secret[A]) store(key []byte) {
	*s = secret[A]{size: uint8(len(key))}
	masked := octets(&s.masked)
	toggleMask(masked[:copy(masked, key)])
}

type loader interface{ load(key []byte) error }

// keyPointer is satisfied by a pointer to any key type.
type keyPointer[T any] interface {
	*T
	loader
}

// KeyFromBytes returns a key of type T, as in KeyFromBytes[KeNB](b). It fails
// if b has the wrong length.
func KeyFromBytes[T any, P keyPointer[T]](b []byte) (T, error) {
	var key T
	err := P(&key).load(b)
	return key, err
}

// ParseKey reads a key of type T from hexadecimal digits, as in ParseKey[K](s).
// It accepts either letter case, a leading "0x", and spaces or colons between
// digits. Its errors never quote the input.
func ParseKey[T any, P keyPointer[T]](s string) (T, error) {
	var key T
	err := parseInto(P(&key), s)
	return key, err
}

func unmarshalKey[T any, P keyPointer[T]](key P, text []byte) error {
	if len(text) == 0 {
		*key = *new(T)
		return nil
	}
	return parseInto(key, string(text))
}

func parseInto(key loader, s string) error {
	if len(s) > maxKeyText {
		return fmt.Errorf("key is longer than %d characters", maxKeyText)
	}
	if s == redacted {
		return errors.New("key was redacted when it was written")
	}
	s = strings.Join(strings.Fields(strings.ReplaceAll(strings.ToLower(s), ":", " ")), "")
	s = strings.TrimPrefix(s, "0x")
	if rest := strings.TrimLeft(s, "0123456789abcdef"); rest != "" {
		return fmt.Errorf("digit %d of the key is not hexadecimal", len(s)-len(rest)+1)
	}
	b, err := hex.DecodeString(s)
	if err != nil {
		return fmt.Errorf("key has an odd number of hex digits, %d", len(s))
	}
	return key.load(b)
}
