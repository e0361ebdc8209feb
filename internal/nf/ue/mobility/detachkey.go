package mobility

import (
	"fmt"
	"io"

	"github.com/keyhop/keyhop/codec/ident"
	"github.com/keyhop/keyhop/internal/mechanism/detachauth"
	"github.com/keyhop/keyhop/security/termination"
)

// Termination is the settings for an authenticated detach. The zero value is off.
type Termination struct {
	Function termination.Function
	KeyBits  int
	// Cores hears of each core with which a detach is not guarded. It may be nil.
	Cores *Cores
}

// Validate checks the settings.
func (t Termination) Validate() error {
	if t.KeyBits != 64 && t.KeyBits != 128 {
		return fmt.Errorf("termination-key-bits must be 64 or 128, not %d", t.KeyBits)
	}
	return nil
}

// DetachKey is the secret whose code one core node has been given. The zero
// value is none. It prints redacted, and marshals in the clear for a state file.
type DetachKey struct{ termination.Key }

// MarshalText writes the key in hexadecimal.
func (k DetachKey) MarshalText() ([]byte, error) { return []byte(k.Hex()), nil }

// obstacle says why no code can be agreed with the sender of accept, or is empty.
func (t Termination) obstacle(accept detachauth.Message, ciphered bool) string {
	switch invited := detachauth.Invitation(accept); {
	case invited == termination.Off:
		return "the core has not invited a detach code"
	case invited != t.Function:
		return fmt.Sprintf("the core's termination-auth is %v, and the UE's is %v", invited, t.Function)
	case t.Function == termination.Plain && !ciphered:
		return "a plain code is the key itself, and NAS is not ciphered"
	}
	return ""
}

// Admit judges a core by a protected message that gives a temporary identity. It
// fails if no code can be agreed and fallback is refuse.
func (t Termination) Admit(core Core, accept detachauth.Message, ciphered bool) error {
	if t.Function == termination.Off || t.Cores == nil {
		return nil
	}
	if why := t.obstacle(accept, ciphered); why != "" {
		return t.Cores.fallBack(core, why)
	}
	t.Cores.guarded(core)
	return nil
}

// Assignment is a protected message that gives a UE a temporary identity, with the one that will confirm it.
type Assignment struct {
	Accept, Complete detachauth.Message
	TMSI             ident.TMSI
	Ciphered         bool
}

// Offer adds the code to the Complete if the core has invited it, and reports whether
// it did. The key stays the same until it is spent, so that a lost message leaves
// the core a code that still works. A core that takes no code gets no key either.
func (k *DetachKey) Offer(a Assignment, t Termination, random io.Reader) bool {
	if t.obstacle(a.Accept, a.Ciphered) != "" {
		*k = DetachKey{}
		return false
	}
	if k.Bits() != t.KeyBits {
		k.Key, _ = termination.NewKey(random, t.KeyBits) // the length is valid, and the generator cannot fail
	}
	code := t.Function.Code(k.Key, termination.ForTMSI(a.TMSI))
	detachauth.SetOffer(a.Complete, detachauth.Offer{Code: code, Over: detachauth.OverTMSI})
	return true
}

// Spend forgets the key, and gives it to reveal once save has taken it off the
// disk: a restart must not offer the code of a public key. If there is no key,
// or the disk keeps it, reveal gets none.
func (k *DetachKey) Spend(save func(done func(error)), reveal func(termination.Key)) {
	key := k.Key
	if key.IsZero() {
		reveal(key)
		return
	}
	*k = DetachKey{}
	save(func(err error) {
		if err != nil {
			key = termination.Key{}
		}
		reveal(key)
	})
}
