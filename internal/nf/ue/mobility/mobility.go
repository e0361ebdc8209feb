// Package mobility is what EMM (TS 24.301), MM and GMM (TS 24.008) do alike.
package mobility

import (
	"fmt"
	"math/rand/v2"
	"time"

	"github.com/keyhop/keyhop/codec/ident"
	"github.com/keyhop/keyhop/codec/nas"
	"github.com/keyhop/keyhop/internal/node/loop"
)

// Waiters are the commands that wait for the end of a procedure.
type Waiters []func(error)

// Add adds done, unless it is nil.
func (w *Waiters) Add(done func(error)) {
	if done != nil {
		*w = append(*w, done)
	}
}

// Answer ends the wait. Each answer is an event of its own, so it may give the next command.
func (w *Waiters) Answer(l *loop.Loop, err error) {
	for _, done := range *w {
		l.Post(func() { done(err) })
	}
	*w = nil
}

// Identify returns the identity that an Identity Request asks for, or none. tmsi may be nil.
func Identify(kind nas.IdentityType, imsi ident.IMSI, imeisv ident.IMEISV, tmsi *ident.TMSI) (id nas.MobileIdentity) {
	switch kind {
	case nas.IdentityIMSI:
		id.IMSI = imsi
	case nas.IdentityIMEISV:
		id.IMEISV = imeisv
	case nas.IdentityIMEI:
		id.IMEI = ident.IMEI(imeisv[:14] + "0") // the check digit is sent as 0 (TS 23.003 6.2.1)
	case nas.IdentityTMSI:
		id.TMSI = tmsi
	}
	return id
}

// NetworkName returns the name that an Information message gives, or else old.
func NetworkName(old string, full, short *nas.NetworkName) string {
	switch {
	case full != nil:
		return full.Text
	case short != nil:
		return short.Text
	}
	return old
}

// UpToTwice returns a random time from d to twice d.
func UpToTwice(random rand.Source, d time.Duration) time.Duration {
	return d + time.Duration(rand.New(random).Int64N(int64(d)))
}

// CheckTimer says whether the setting with the given key is a usable time.
func CheckTimer(key string, d time.Duration) error {
	if d < minTimer || d > maxTimer {
		return fmt.Errorf("%s must be from %v to %v, not %v", key, minTimer, maxTimer, d)
	}
	return nil
}
