package story

import (
	"github.com/keyhop/keyhop/internal/iface/lteuu/rrc"
	"github.com/keyhop/keyhop/internal/trace/verdict"
)

// readRRC goes by names, which LTE and UMTS mostly share.
func (s *scene) readRRC(layer verdict.Layer) {
	switch layer.Name {
	case "RRCConnectionRequest":
		s.begin(rrcConnection, 0)
	case "RRCConnectionSetup", "RRCConnectionSetupComplete":
		s.settle(rrcConnection, 0)
	case "RRCConnectionReject":
		s.fail(rrcConnection, 0)
	case "SecurityModeCommand":
		s.begin(rrcSecurityMode, 0)
	case "SecurityModeComplete":
		s.settle(rrcSecurityMode, 0)
		s.secured()
	case "SecurityModeFailure":
		s.fail(rrcSecurityMode, 0)
	case "RRCConnectionReconfiguration":
		if body, ok := layer.Value.(*rrc.Reconfiguration); ok && body.MobilityControlInfo != nil {
			s.begin(rrcHandover, 0)
		}
	case "RRCConnectionReconfigurationComplete":
		s.settle(rrcHandover, 0)
		if p := s.find(serviceRequest, 0); p != nil && p.connection == 0 {
			s.settle(serviceRequest, 0)
		}
	case "RRCConnectionReestablishmentRequest":
		s.do(event{kind: rrcHandover, act: breaks, text: "the UE asked to re-establish its connection"})
		s.begin(reestablishment, 0)
	case "RRCConnectionReestablishmentComplete":
		s.succeed(reestablishment, 0)
	case "RRCConnectionReestablishmentReject":
		s.fail(reestablishment, 0)
	case "HandoverFromUTRANFailure", "RadioBearerSetupFailure", "RRCStatus":
		s.complain()
	case "RRCConnectionRelease":
		s.disconnect(step(s.Frame, "%s released the connection", s.sender))
	}
}
