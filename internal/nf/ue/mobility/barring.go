package mobility

import (
	"fmt"
	"slices"
	"strings"

	"github.com/keyhop/keyhop/codec/ident"
	"github.com/keyhop/keyhop/internal/node/loop"
)

// Ban is why the UE is shut out. The zero value is no ban.
type Ban struct {
	Cause error
	// Lasting is false for a ban that T3247 ends, as anyone could have sent its reject.
	Lasting bool
}

// Barring is where the network has told the UE not to try.
type Barring[Area ident.TAI | ident.LAI] struct {
	// USIM says why the USIM is invalid.
	USIM Ban
	// T3247 calls Expire.
	T3247 *loop.Timer

	forbidden []forbidden[Area]
}

type forbidden[Area any] struct {
	Ban
	area *Area // nil for all of plmn
	plmn ident.PLMN
}

// Reason says why the UE must keep silent in an area of a PLMN, or is nil.
func (b *Barring[Area]) Reason(plmn ident.PLMN, area Area) error {
	if b.USIM.Cause != nil {
		return fmt.Errorf("the USIM is invalid: %w", b.USIM.Cause)
	}
	if cause := b.Forbids(plmn, area); cause != nil {
		return fmt.Errorf("area %v is forbidden: %w", area, cause)
	}
	return nil
}

// Forbids returns the cause for which an area is forbidden, or nil.
func (b *Barring[Area]) Forbids(plmn ident.PLMN, area Area) error {
	for _, f := range b.forbidden {
		if f.area == nil && f.plmn == plmn || f.area != nil && *f.area == area {
			return f.Cause
		}
	}
	return nil
}

// ForbidArea forbids one tracking or location area.
func (b *Barring[Area]) ForbidArea(area Area, ban Ban) {
	b.add(forbidden[Area]{Ban: ban, area: &area})
}

// ForbidPLMN forbids every area of a PLMN.
func (b *Barring[Area]) ForbidPLMN(plmn ident.PLMN, ban Ban) {
	b.add(forbidden[Area]{Ban: ban, plmn: plmn})
}

func (b *Barring[Area]) add(f forbidden[Area]) {
	if b.forbidden = append(b.forbidden, f); len(b.forbidden) > maxForbidden {
		b.forbidden = slices.Delete(b.forbidden, 0, 1)
	}
}

// Expire ends the bans that are not lasting (TS 24.301 5.3.7b).
func (b *Barring[Area]) Expire() {
	if !b.USIM.Lasting {
		b.USIM = Ban{}
	}
	b.forbidden = slices.DeleteFunc(b.forbidden, func(f forbidden[Area]) bool { return !f.Lasting })
}

// Lift ends all barring.
func (b *Barring[Area]) Lift() {
	b.T3247.Stop()
	*b = Barring[Area]{}
}

// IsHome reports whether a PLMN is the subscriber's own. An unprotected reject
// shuts the UE out of only one of its areas (TS 24.301 5.3.7b, item 3).
func IsHome(plmn ident.PLMN, imsi ident.IMSI) bool {
	return strings.HasPrefix(string(imsi), plmn.MCC()+plmn.MNC())
}
