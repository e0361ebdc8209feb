package rnc

import (
	"github.com/keyhop/keyhop/codec/ident"
	"github.com/keyhop/keyhop/codec/ranap"
	"github.com/keyhop/keyhop/internal/iface/iu"
	"github.com/keyhop/keyhop/internal/iface/sigtran"
	"github.com/keyhop/keyhop/internal/iface/umtsuu"
	"github.com/keyhop/keyhop/internal/iface/umtsuu/rrc"
	"github.com/keyhop/keyhop/internal/node/procedure"
)

// part takes the connection and its RABs from the UE, and gives the core a while to close
// it. It reports whether the connection had a UE until now.
func (c *iuConnection) part() bool {
	if c.released() {
		return false
	}
	c.move(iuReleasing)
	c.core.rnc.env.Loop.Restart(&c.guard, iuReleaseTime, c.close)
	c.arrival.stopGathering()
	if c.ue != nil {
		for len(c.rabs) > 0 {
			c.rabs[0].release()
		}
		c.ue.connections[c.domain()] = nil
		c.ue.place.Leave() // A UE that has switched off starts no security, and answers no release.
	}
	return c.ue != nil
}

// requestRelease sends Iu Release Request (TS 25.413 8.4).
func (c *iuConnection) requestRelease(cause ranap.CauseRadioNetwork) {
	c.part()
	c.send(&ranap.IuReleaseRequest{Cause: iu.RadioCause(cause)})
}

// signallingReleased takes the UE's release indication (TS 25.331 8.1.14). The UE may be about
// to connect again, so its RRC connection is left to the inactivity timer.
func (u *ue) signallingReleased(domain ident.CNDomain) {
	if c := u.connections[domain]; c != nil {
		c.requestRelease(ranap.CauseRadioNetworkReleaseDueToUEGeneratedSignallingConnectionRelease)
		u.activeAt = u.rnc.env.Loop.Now()
		u.superviseActivity()
	}
}

// releaseCommand obeys Iu Release Command (TS 25.413 8.5).
func (c *iuConnection) releaseCommand(m *ranap.IuReleaseCommand) {
	arrived := c.departing() && m.Cause.RadioNetwork != nil && *m.Cause.RadioNetwork == ranap.CauseRadioNetworkSuccessfulRelocation
	if arrived {
		c.forward()
	}
	hadUE := c.part()
	c.send(&ranap.IuReleaseComplete{})
	if hadUE {
		c.ue.log().Info("iu-released", "domain", c.domain(), "cause", iu.CauseText(m.Cause))
		if arrived {
			c.ue.completeDeparture()
		} else {
			c.ue.releaseSignalling(c)
		}
	}
}

// Closed implements sigtran.ConnHandler.
func (c *iuConnection) Closed(*sigtran.Conn, error) { c.close() }

func (c *iuConnection) close() {
	hadUE := c.part()
	c.move(iuClosed)
	c.guard.Stop()
	c.conn.Release()
	delete(c.core.connections, c.id)
	if hadUE {
		c.ue.log().Warn("iu-released", "domain", c.domain(), "cause", "the connection was lost or reset")
		c.ue.releaseSignalling(c)
	}
}

// releaseSignalling tells the UE that an Iu connection has ended (TS 25.331 8.1.13), or
// releases the RRC connection if that was its last.
func (u *ue) releaseSignalling(ended *iuConnection) {
	if ended.departing() {
		u.departure.lose(ended)
	}
	// The core has given up on a command that the UE does not answer, so nothing behind it would run.
	stuck := u.commandUnanswered() && !u.securityMode.coreAnswered
	switch {
	case ended.relocation == awaited:
		u.forget()
	case ended.arrival != nil && u.unused(): // The UE may have returned to the source.
		u.release(viaCCCH, reasonNormal)
	case u.unused() && (stuck || u.state.Dormant() && !u.link.Pending()):
		u.release(viaAny, reasonNormal)
	default:
		tell := procedure.Do(func() {
			if u.unused() {
				u.release(viaAny, reasonNormal)
			} else if u.connections[ended.domain()] == nil {
				u.send(umtsuu.RBRRC, &rrc.SignallingRelease{Domain: ended.domain()})
			}
		})
		u.enqueue(ignoreResult, func() procedure.Outcome { return u.afterNAS(tell) })
	}
}
