// Package nassec is the EPS NAS security context (TS 24.301 4.4, TS 33.401 8)
// of a UE or an MME. It works on encoded messages.
//
// Which messages may arrive unprotected or unciphered depends on their type and
// on the state of the connection, so the caller decides that.
package nassec

import (
	"cmp"
	"errors"
	"fmt"

	"github.com/keyhop/keyhop/codec/nas/eps"
	"github.com/keyhop/keyhop/security"
)

// Config describes a new context.
type Config struct {
	Role       security.Role
	KSI        KSI
	KASME      security.KASME
	Algorithms security.Algorithms
	// AllowEIA0 permits null integrity, for reading captures of networks that used it.
	AllowEIA0 bool
}

// AlgorithmsOf returns the algorithms that a security mode command selects.
func AlgorithmsOf(m *eps.SecurityModeCommand) security.Algorithms {
	return security.Algorithms{Ciphering: security.EEA(m.Algorithms.Ciphering), Integrity: security.EIA(m.Algorithms.Integrity)}
}

// Context is one end's keys and COUNTs. It holds no cipher state between
// messages, so it stays under 100 bytes. It is not safe for concurrent use, and
// a copy that also sends would use a COUNT twice.
type Context struct {
	// Audit, if set, sees each use of a key for sending.
	Audit security.Audit
	// WrapThreshold is the COUNT from which NearWrap is true. Zero means
	// DefaultWrapThreshold.
	WrapThreshold security.Count

	next      [2]security.Count // by direction: the lowest COUNT not yet used
	kasme     security.KASME
	keys      keys
	role      security.Role
	ksi       KSI
	allowEIA0 bool
}

type keys struct {
	algorithms security.Algorithms
	enc        security.NASEncKey
	integrity  security.NASIntKey
}

// New returns a context with both COUNTs at zero. Make only one from a K_ASME:
// for other algorithms, use SetAlgorithms.
func New(config Config) (*Context, error) {
	switch {
	case !config.Role.Valid():
		return nil, errors.New("NAS security context needs a role")
	case !config.KSI.Valid():
		return nil, fmt.Errorf("KSI %d cannot name a NAS security context", uint8(config.KSI))
	case config.KASME.IsZero():
		return nil, errors.New("NAS security context needs a K_ASME")
	}
	c := &Context{kasme: config.KASME, role: config.Role, ksi: config.KSI, allowEIA0: config.AllowEIA0}
	if err := c.SetAlgorithms(config.Algorithms); err != nil {
		return nil, err
	}
	return c, nil
}

// SetAlgorithms derives the keys for other algorithms under the same K_ASME.
// The COUNTs carry on (TS 24.301 4.4.3.1).
func (c *Context) SetAlgorithms(a security.Algorithms) error {
	k, err := c.derive(a)
	if err == nil {
		c.keys = k
	}
	return err
}

func (c *Context) derive(a security.Algorithms) (keys, error) {
	if err := a.Check(c.allowEIA0); err != nil {
		return keys{}, err
	}
	if a == c.keys.algorithms && !c.keys.integrity.IsZero() {
		return c.keys, nil
	}
	return keys{a, c.kasme.NASEnc(a.Ciphering), c.kasme.NASInt(a.Integrity)}, nil
}

// KSI returns the context's identifier.
func (c *Context) KSI() KSI { return c.ksi }

// KASME returns the key that the context comes from.
func (c *Context) KASME() security.KASME { return c.kasme }

// Algorithms returns the algorithms in use.
func (c *Context) Algorithms() security.Algorithms { return c.keys.algorithms }

// Keys returns the NAS keys, for a key log.
func (c *Context) Keys() (security.NASEncKey, security.NASIntKey) {
	return c.keys.enc, c.keys.integrity
}

// NextCount returns the lowest COUNT not yet used in a direction.
func (c *Context) NextCount(d security.Direction) security.Count { return c.next[d&1] }

// NearWrap reports whether either COUNT has reached WrapThreshold, so that the
// MME should authenticate again (TS 24.301 4.4.3.5).
func (c *Context) NearWrap() bool {
	return max(c.next[0], c.next[1]) >= min(cmp.Or(c.WrapThreshold, DefaultWrapThreshold), MaxCount)
}

// The algorithms were checked when the keys were derived, so these fail only
// for a Context that New did not make.

func (k *keys) mac() security.MAC { return must(security.NewMAC(k.algorithms.Integrity, k.integrity)) }

func (k *keys) cipher() security.Cipher {
	return must(security.NewCipher(k.algorithms.Ciphering, k.enc))
}

func must[T security.MAC | security.Cipher](v T, err error) T {
	if err != nil {
		panic("nassec: Context was not made by New or Restore")
	}
	return v
}
