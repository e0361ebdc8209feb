package mobility

import (
	"fmt"
	"math/rand/v2"
	"slices"
	"strings"
	"time"

	"github.com/keyhop/keyhop/codec/ident"
	"github.com/keyhop/keyhop/codec/nas"
	"github.com/keyhop/keyhop/codec/nas/eps"
	"github.com/keyhop/keyhop/internal/node/loop"
)

// Rejection is what every reject message, and a network's detach, have in common.
type Rejection struct {
	Why error
	// Cause has the type of EMM's causes, which MM and GMM number alike.
	Cause eps.EMMCause
	// BackOff is the message's T3346 or T3246, or nil.
	BackOff   *nas.GPRSTimer
	Protected bool
}

// Rejected returns the rejection that a message with an EMM, MM or GMM cause stands for.
func Rejected[Cause interface {
	~uint8
	fmt.Stringer
}](cause Cause, backOff *nas.GPRSTimer, protected bool) Rejection {
	return Rejection{Failure(cause.String()), eps.EMMCause(cause), backOff, protected}
}

// Area is a tracking area or a location area.
type Area struct {
	PLMN ident.PLMN
	Code uint16
}

// Scope is what a rejection shuts the UE out of.
type Scope uint8

// The scopes.
const (
	// ThisArea is the tracking or location area of the UE's cell.
	ThisArea Scope = iota
	// PLMN is all the areas of the cell's PLMN.
	PLMN
	// FailedPLMN is PLMN until T3247 expires, after a severe network failure.
	FailedPLMN
	// USIM is every network, as the USIM counts as invalid.
	USIM
)

// barring is where the network has told the UE not to try.
type barring struct {
	bans  []ban
	t3247 *loop.Timer
}

type ban struct {
	why   error
	scope Scope
	area  Area
	// lasting is false for a ban that ends when T3247 expires.
	lasting bool
}

// Bar notes a rejection that the UE got in an area. Anyone could have sent an
// unprotected one, so that holds only until T3247 expires, and for no more than one
// area of the home PLMN (TS 24.301 5.3.7b, TS 24.008 4.1.1.6A).
func (e *Entity) Bar(r Rejection, scope Scope, area Area) {
	if scope == PLMN && !r.Protected && IsHome(area.PLMN, e.IMSI) {
		scope = ThisArea
	}
	e.Attempts = 0
	b := ban{r.Why, scope, area, r.Protected && scope != FailedPLMN}
	if scope == USIM {
		e.bans = slices.DeleteFunc(e.bans, func(old ban) bool { return old.scope == USIM })
	}
	e.bans = append(e.bans, b)
	if len(e.bans) > maxForbidden {
		oldest := slices.IndexFunc(e.bans, func(old ban) bool { return old.scope != USIM })
		e.bans = slices.Delete(e.bans, oldest, oldest+1)
	}
	if !b.lasting && !e.t3247.Running() {
		e.Start(&e.t3247, e.UpToTwice(e.protocol.Parameters().T3247), func() {
			e.bans = slices.DeleteFunc(e.bans, func(b ban) bool { return !b.lasting })
		})
	}
}

// BarredIn says why the UE must keep silent in an area, or is nil.
func (b *barring) BarredIn(area Area) error {
	for _, ban := range b.bans {
		if ban.scope == USIM {
			return fmt.Errorf("the USIM is invalid: %w", ban.why)
		}
	}
	if why := b.Forbids(area); why != nil {
		return fmt.Errorf("area %v-%d is forbidden: %w", area.PLMN, area.Code, why)
	}
	return nil
}

// Forbids says why an area or its PLMN is forbidden, or is nil (TS 24.301 5.3.2, TS 24.008 4.4.1).
func (b *barring) Forbids(area Area) error {
	for _, ban := range b.bans {
		if ban.scope != USIM && ban.area.PLMN == area.PLMN && (ban.scope != ThisArea || ban.area == area) {
			return ban.why
		}
	}
	return nil
}

// UpToTwice returns a random time from d to twice d.
func (e *Entity) UpToTwice(d time.Duration) time.Duration {
	return d + time.Duration(rand.New(e.Env.Rand).Int64N(int64(d)))
}

// IsHome reports whether a PLMN is the subscriber's own.
func IsHome(plmn ident.PLMN, imsi ident.IMSI) bool {
	return strings.HasPrefix(string(imsi), plmn.MCC()+plmn.MNC())
}
