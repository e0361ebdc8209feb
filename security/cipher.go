package security

import (
	"errors"
	"fmt"

	"github.com/keyhop/keyhop/security/internal/aesmode"
	"github.com/keyhop/keyhop/security/internal/snow3g"
	"github.com/keyhop/keyhop/security/internal/zuc"
)

var errNoKey = errors.New("key is missing")

// Cipher is a ciphering algorithm under one key. Its methods do not allocate,
// and are safe for concurrent use. The zero value is EEA0.
type Cipher struct {
	algorithm EEA
	key       secret128
	aes       *aesmode.Software // nil where the processor has AES
}

// NewCipher returns algorithm a under key.
func NewCipher[Key NASEncKey | RRCEncKey | UPEncKey](a EEA, key Key) (Cipher, error) {
	c := Cipher{algorithm: a, key: NASEncKey(key).secret128}
	switch {
	case a > EEA3:
		return Cipher{}, fmt.Errorf("%w %v", ErrUnknownAlgorithm, a)
	case c.key.IsZero():
		return Cipher{}, errNoKey
	case a == EEA2:
		c.aes = aesmode.Prepare(c.key.Array())
	}
	return c, nil
}

// XOR ciphers or deciphers src into dst, which must be at least as long. They
// overlap entirely or not at all.
func (c *Cipher) XOR(in Input, dst, src []byte) {
	dst = dst[:len(src)]
	count, bearerDirection := in.words()
	key := c.key.Array()
	switch c.algorithm {
	case EEA0:
		copy(dst, src)
	case EEA1:
		snow3g.F8(&key, count, bearerDirection, dst, src)
	case EEA2:
		aesmode.CTR(&key, c.aes, uint64(count)<<32|uint64(bearerDirection), dst, src)
	case EEA3:
		zuc.EEA3(&key, count, bearerDirection, dst, src)
	}
}

// Fingerprint identifies the key.
func (c *Cipher) Fingerprint() Fingerprint { return c.key.Fingerprint() }

// Format prints the algorithm alone.
func (c Cipher) Format(f fmt.State, _ rune) { fmt.Fprint(f, c.algorithm) }
