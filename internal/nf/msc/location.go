package msc

import (
	"github.com/keyhop/keyhop/codec/nas"
	"github.com/keyhop/keyhop/codec/nas/umts"
	"github.com/keyhop/keyhop/internal/nf/shared/iucore"
)

var updateNames = [...]string{umts.UpdatingNormal: "normal", umts.UpdatingPeriodic: "periodic", umts.UpdatingIMSIAttach: "imsi-attach", 3: "normal"}

// locationUpdateRequested is TS 24.008 4.4.4, which is the same for the three types.
func (m *MSC) locationUpdateRequested(c *iucore.Conn, req *umts.LocationUpdatingRequest) {
	accept := func(p *iucore.Procedure) {
		s := c.Subscriber
		s.Register(c.Area)
		p.GiveTMSI(&umts.LocationUpdatingAccept{
			LAI:             c.Area.LAI(),
			Identity:        &nas.MobileIdentity{TMSI: new(s.OfferTMSI())},
			FollowOnProceed: req.Type.FollowOn,
		}, umts.TypeTMSIReallocationComplete)
	}
	completed := func(c *iucore.Conn) {
		c.Info("location-updated", "tmsi", c.Subscriber.TMSI(), "lai", c.Area.LAI().String(), "type", updateNames[req.Type.Kind&3])
		if req.Type.FollowOn {
			c.Hold()
		}
	}
	c.Serve(iucore.Request{
		Name:     "location-update",
		Identity: m.core.Local(req.Identity, req.OldLAI),
		CKSN:     req.CKSN,
		Steps: []iucore.Step{
			iucore.CheckArea, iucore.Identify, iucore.Authenticate, iucore.Secure, iucore.UpdateLocation(false), accept, iucore.Do(completed),
		},
		Reject: func(cause uint8) umts.Message { return &umts.LocationUpdatingReject{Cause: umts.MMCause(cause)} },
	})
}
