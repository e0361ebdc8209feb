package msc

import (
	"errors"

	"github.com/keyhop/keyhop/codec/nas"
	"github.com/keyhop/keyhop/codec/nas/umts"
	"github.com/keyhop/keyhop/internal/nf/shared/iucore"
	"github.com/keyhop/keyhop/internal/node/procedure"
)

var updateNames = [...]string{umts.UpdatingNormal: "normal", umts.UpdatingPeriodic: "periodic", umts.UpdatingIMSIAttach: "imsi-attach", 3: "normal"}

// locationUpdateRequested runs the location updating procedure, which is the same for the three types (TS 24.008 4.4.4).
func (m *MSC) locationUpdateRequested(c *iucore.Conn, req *umts.LocationUpdatingRequest) {
	p := c.NewRequest()
	accept := func() procedure.Outcome {
		userOf(c.Subscriber).leaveSGs(errors.New("the UE has updated its location in UMTS")) // TS 29.118 5.2.3.5
		c.Subscriber.Register(c.Area)
		m.learnt.Learn(c.IMSI(), c.Subscriber.Subscription.MSISDN)
		return p.GiveTMSI(&umts.LocationUpdatingAccept{
			LAI:             c.Area.LAI(),
			Identity:        &nas.MobileIdentity{TMSI: new(c.Subscriber.OfferTMSI())},
			FollowOnProceed: req.Type.FollowOn,
		}, umts.TypeTMSIReallocationComplete)
	}
	p.Serve(iucore.Request{
		Name: "location-update", Identity: m.Local(req.Identity, req.OldLAI), CKSN: req.CKSN, Reject: rejectUpdate,
		Steps: []procedure.Step{
			p.CheckArea, p.Identify, p.Authenticate, p.Secure, p.UpdateLocation, accept,
			p.Complete("location-updated", req.Type.FollowOn, "type", updateNames[req.Type.Kind&3]), m.found(p),
		},
	})
}

func rejectUpdate(cause uint8) umts.Message {
	return &umts.LocationUpdatingReject{Cause: umts.MMCause(cause)}
}
