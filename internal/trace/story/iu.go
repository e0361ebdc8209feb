package story

import (
	"fmt"

	"github.com/keyhop/keyhop/asn1/per"
	"github.com/keyhop/keyhop/codec/ranap"
	"github.com/keyhop/keyhop/internal/iface/iu"
)

func (s *scene) readIu(message ranap.Message) {
	s.Refusal = message.Info().Kind == per.Unsuccessful
	switch m := message.(type) {
	case *ranap.Reset:
		s.begin(reset, uint64(m.CNDomainIndicator))
	case *ranap.ResetAcknowledge:
		s.succeed(reset, uint64(m.CNDomainIndicator))
	case *ranap.SecurityModeCommand:
		s.begin(iuSecurityMode, s.Connection)
	case *ranap.SecurityModeComplete:
		s.succeed(iuSecurityMode, s.Connection)
		s.secured()
	case *ranap.SecurityModeReject:
		s.fail(iuSecurityMode, s.Connection)
	case *ranap.RABAssignmentRequest:
		s.begin(rabAssignment, s.Connection)
	case *ranap.RABAssignmentResponse:
		s.assigned(m)
	case *ranap.Paging:
		s.page()
	case *ranap.RelocationRequired:
		s.begin(handover, 0)
	case *ranap.RelocationRequest:
		s.do(event{kind: handover, act: joins})
	case *ranap.RelocationRequestAcknowledge, *ranap.RelocationCommand:
		s.prepared()
	case *ranap.RelocationComplete:
		s.succeed(handover, 0)
	case *ranap.RelocationFailure, *ranap.RelocationPreparationFailure, *ranap.RelocationCancel:
		s.fail(handover, 0)
	case *ranap.IuReleaseRequest:
		s.askRelease(isLoss(m.Cause))
	case *ranap.IuReleaseCommand:
		s.release(m.Cause.RadioNetwork != nil && *m.Cause.RadioNetwork == ranap.CauseRadioNetworkSuccessfulRelocation)
	case *ranap.IuReleaseComplete:
		s.succeed(release, s.releaseID())
	case *ranap.ErrorIndication:
		s.complain()
	}
}

func isLoss(c ranap.Cause) bool {
	return c.RadioNetwork != nil &&
		(*c.RadioNetwork == ranap.CauseRadioNetworkRadioConnectionWithUELost || *c.RadioNetwork == ranap.CauseRadioNetworkFailureInTheRadioInterfaceProcedure)
}

func (s *scene) assigned(m *ranap.RABAssignmentResponse) {
	switch {
	case len(m.RABFailedList) > 0:
		item := m.RABFailedList[0].RABFailedItem
		s.Detail = fmt.Sprintf("%s for RAB %d", iu.CauseText(item.Cause), item.RABID)
		s.fail(rabAssignment, s.Connection)
	case len(m.RABQueuedList) == 0:
		s.succeed(rabAssignment, s.Connection)
	}
}

// secured takes the start of protection as the acceptance of a service request (TS 24.008 4.5.1.1, 4.7.13.3).
func (s *scene) secured() {
	for _, k := range []kind{cmService, gprsService} {
		if p := s.find(k, 0); p != nil && p.connection == s.Connection {
			s.settle(k, 0)
		}
	}
}
