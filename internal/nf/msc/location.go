package msc

import (
	"github.com/keyhop/keyhop/codec/nas"
	"github.com/keyhop/keyhop/codec/nas/umts"
	"github.com/keyhop/keyhop/internal/nf/shared/iucore"
	"github.com/keyhop/keyhop/internal/node/procedure"
)

var updateNames = [...]string{umts.UpdatingNormal: "normal", umts.UpdatingPeriodic: "periodic", umts.UpdatingIMSIAttach: "imsi-attach", 3: "normal"}

// locationUpdate is the location updating procedure, which is the same for the three types (TS 24.008 4.4.4).
type locationUpdate struct {
	*iucore.Procedure
	req *umts.LocationUpdatingRequest
}

func (m *MSC) locationUpdateRequested(c *iucore.Conn, req *umts.LocationUpdatingRequest) {
	l := locationUpdate{c.NewRequest(), req}
	l.Serve(iucore.Request{
		Name: "location-update", Identity: m.core.Local(req.Identity, req.OldLAI), CKSN: req.CKSN,
		Reject: func(cause uint8) umts.Message { return &umts.LocationUpdatingReject{Cause: umts.MMCause(cause)} },
		Steps:  []procedure.Step{l.CheckArea, l.Identify, l.Authenticate, l.Secure, l.UpdateLocation, l.accept, procedure.Do(l.complete)},
	})
}

func (l locationUpdate) accept() procedure.Outcome {
	c := l.Conn
	c.Subscriber.Register(c.Area)
	return l.GiveTMSI(&umts.LocationUpdatingAccept{
		LAI:             c.Area.LAI(),
		Identity:        &nas.MobileIdentity{TMSI: new(c.Subscriber.OfferTMSI())},
		FollowOnProceed: l.req.Type.FollowOn,
	}, umts.TypeTMSIReallocationComplete)
}

func (l locationUpdate) complete() {
	c := l.Conn
	c.Info("location-updated", "tmsi", c.Subscriber.TMSI(), "lai", c.Area.LAI().String(), "type", updateNames[l.req.Type.Kind&3])
	if l.req.Type.FollowOn {
		c.Hold()
	}
}
