package sgsn

import (
	"errors"

	"github.com/keyhop/keyhop/codec/nas"
	"github.com/keyhop/keyhop/codec/nas/umts"
	"github.com/keyhop/keyhop/internal/nf/shared/iucore"
	"github.com/keyhop/keyhop/internal/node/procedure"
)

// detachRequested is TS 24.008 4.7.4.1 and TS 23.060 6.6.1.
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
	case req.Type.Kind == umts.DetachIMSI: // there is no CS registration here to end
		accept()
	case req.Type.SwitchOff:
		c.SwitchOff(id, req)
	case s != nil && s.Conn != c && s.Conn != nil: // its connection has been replaced
	case s != nil:
		detach()
		c.Release(iucore.ErrDetached)
	default: // anyone can send this, and the UE is there to be challenged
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

// detach is TS 24.008 4.7.4.2. The UE ends up detached whether or not it answers.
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
	u.NewJob("network-detach").Enqueue(func(err error) {
		if !errors.Is(err, iucore.ErrStopped) {
			u.Detach("network")
			err = nil
		}
		done(err)
	}, ask)
}
