package lte

import (
	"slices"

	"github.com/keyhop/keyhop/codec/nas/eps"
	"github.com/keyhop/keyhop/internal/trace/verdict"
	"github.com/keyhop/keyhop/security"
)

// followDetachCode keeps the code that a UE agrees, and checks a switch-off's key against it.
// first says that the message opens its connection.
func followDetachCode(c carrier, opened openedNAS, protected, first bool) {
	u := c.session.ue()
	switch m := opened.message.(type) {
	case *eps.AttachComplete, *eps.TrackingAreaUpdateComplete, *eps.GUTIReallocationComplete:
		if protected && opened.trusted {
			u.detach.Agree(m.Extras(), u.IMSI, c.session.given)
		}
	case *eps.DetachRequest:
		holds := slices.ContainsFunc(c.Checks, func(check verdict.Check) bool { return check.Status == verdict.Verified })
		if c.direction == security.Uplink && m.Type.SwitchOff {
			u.detach.Check(c.Message, m.Extras(), holds || !first || c.copied)
		}
	}
}
