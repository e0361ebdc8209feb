package sgsn

import (
	"errors"

	"github.com/keyhop/keyhop/codec/nas"
	"github.com/keyhop/keyhop/codec/nas/umts"
	"github.com/keyhop/keyhop/internal/nf/shared/iucore"
	"github.com/keyhop/keyhop/internal/node/procedure"
)

// detachRequested takes a UE's Detach Request (TS 24.008 4.7.4.1, TS 23.060 6.6.1).
func detachRequested(c *iucore.Conn, req *umts.DetachRequest) {
	id := nas.MobileIdentity{TMSI: req.PTMSI}
	accept := func() {
		if !req.Type.SwitchOff {
			c.Send(&umts.NetworkDetachAccept{})
		}
	}
	detach := func() {
		accept()
		c.Subscriber.Detach("ue", "switch_off", false, "protected", true)
	}
	switch s := c.Subscriber; {
	case req.Type.Kind == umts.DetachIMSI: // There is no CS registration here to end.
		accept()
	case req.Type.SwitchOff:
		c.SwitchOff(id, req)
	case s != nil && s.Conn != c && s.Conn != nil: // The UE has a newer connection.
	case s != nil:
		detach()
		c.Release(iucore.ErrDetached)
	default: // Anyone can send an unprotected request, so the UE is challenged first.
		acceptIfDetached := func() procedure.Outcome {
			if c.Identified().Registered() {
				return procedure.Next()
			}
			accept()
			return procedure.Done()
		}
		r := c.NewRequest()
		r.Serve(iucore.Request{
			Name: "detach", Identity: id, CKSN: umts.NoKey,
			Steps: []procedure.Step{r.Identify, acceptIfDetached, r.Authenticate, r.Secure, procedure.Do(detach)},
		})
	}
}

// detach sends the network's Detach Request. The UE ends up detached whether or not it answers (TS 24.008 4.7.4.2).
func (u *ue) detach(d iucore.Dismissal, done func(error)) {
	request := &umts.NetworkDetachRequest{Type: umts.ReattachNotRequired, Cause: d.Cause}
	if d.Reattach {
		request.Type = umts.ReattachRequired
	}
	ask := func() procedure.Outcome {
		u.BeginDetach()
		return procedure.Exchange(nasTimer("T3322", u.g.cfg.Timers.T3322), func() { u.Conn.Send(request) },
			func(*umts.DetachAccept) procedure.Outcome { return procedure.Next() })
	}
	u.NewJob("network-detach").Enqueue(regardless(func() { u.Detach("network") }, done), ask)
}

// regardless returns the end of a job that takes effect whether or not the UE answers, unless the node is stopping.
func regardless(effect func(), done func(error)) func(error) {
	return func(err error) {
		if !errors.Is(err, iucore.ErrStopped) {
			effect()
			err = nil
		}
		done(err)
	}
}
