package rnc

import (
	"github.com/keyhop/keyhop/codec/ident"
	"github.com/keyhop/keyhop/codec/ranap"
	"github.com/keyhop/keyhop/internal/iface/iu"
	"github.com/keyhop/keyhop/internal/iface/sigtran"
	"github.com/keyhop/keyhop/internal/iface/umtsuu"
	"github.com/keyhop/keyhop/internal/iface/umtsuu/rrc"
)

// part takes the connection and its RABs from the UE, and returns that UE, or nil.
func (c *iuConnection) part() *ue {
	u := c.ue
	if u == nil {
		return nil
	}
	c.removeRABs(func(*rab) bool { return true })
	c.ue, u.connections[c.domain()] = nil, nil
	u.restart(&c.guard, iuReleaseTime, c.close)
	return u
}

// requestRelease follows TS 25.413 8.4.
func (c *iuConnection) requestRelease(cause ranap.CauseRadioNetwork) {
	c.part()
	c.send(&ranap.IuReleaseRequest{Cause: iu.RadioCause(cause)})
}

// signallingReleased follows TS 25.331 8.1.14. The UE may be about to connect
// again, so its RRC connection is left to the inactivity timer.
func (u *ue) signallingReleased(domain ident.CNDomain) {
	if c := u.connections[domain]; c != nil {
		c.requestRelease(ranap.CauseRadioNetworkReleaseDueToUEGeneratedSignallingConnectionRelease)
		u.activeAt = u.rnc.env.Loop.Now()
		u.superviseActivity()
	}
}

// releaseCommand follows TS 25.413 8.5.
func (c *iuConnection) releaseCommand(m *ranap.IuReleaseCommand) {
	if c.departure.succeeded(m.Cause) {
		c.departure.forward()
	}
	u := c.part()
	c.send(&ranap.IuReleaseComplete{})
	if u != nil {
		u.log().Info("iu-released", "domain", c.domain(), "cause", iu.CauseText(m.Cause))
		c.departure.released(m.Cause)
		u.releaseSignalling(c)
	}
}

// Closed implements sigtran.ConnHandler.
func (c *iuConnection) Closed(*sigtran.Conn, error) { c.close() }

func (c *iuConnection) close() {
	u := c.part()
	c.guard.Stop()
	c.conn.Release()
	delete(c.core.connections, c.id)
	if u != nil {
		u.log().Warn("iu-released", "domain", c.domain(), "cause", "the connection was lost or reset")
		u.releaseSignalling(c)
	}
}

// releaseSignalling tells the UE once it has the core's last NAS messages, which a
// release on a faster bearer would overtake. With the last goes the RRC connection.
func (u *ue) releaseSignalling(ended *iuConnection) {
	ended.departure.end(errReleased)
	if ended.arrival.awaited() {
		u.forget()
	}
	unused := func() bool { return u.connections == [2]*iuConnection{} }
	stuck := u.securing != nil && !u.securing.completed && !u.securing.answered
	if unused() && (stuck || u.state.Dormant() && !u.link.Pending()) {
		u.release(viaAny, reasonNormal)
		return
	}
	u.enqueue(&job{start: func() {
		u.link.Flush(func() {
			switch {
			case u.releasing:
			case unused():
				u.release(viaAny, reasonNormal)
			case u.connections[ended.domain()] == nil:
				u.send(umtsuu.RBRRC, &rrc.SignallingRelease{Domain: ended.domain()})
			}
			u.finishJob()
		})
	}})
}
