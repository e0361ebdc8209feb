package sm

import (
	"slices"

	"github.com/keyhop/keyhop/codec/nas/umts"
	"github.com/keyhop/keyhop/internal/nf/ue/mobility"
	"github.com/keyhop/keyhop/internal/node/loop"
)

// passingCauses say that the network cannot serve a request now, and not that it never will.
var passingCauses = []umts.SMCause{umts.SMInsufficientResources, umts.SMServiceOptionOutOfOrder, umts.SMNetworkFailure}

// retry asks again for the context of a UE that a passing failure has left with none. In LTE such a UE
// would be detached, and attach again. TS 24.008 leaves the pause to the UE, which takes that of an attach.
type retry struct {
	timer    *loop.Timer
	attempts uint8
}

// rejected ends an activation that the network has refused.
func (s *SM) rejected(c *context, cause umts.SMCause) {
	s.activationFailed(c, "rejected", mobility.Failure(cause.String()))
	if slices.Contains(passingCauses, cause) {
		s.retryLater(c)
	}
}

func (s *SM) retryLater(failed *context) {
	if !failed.standing || len(s.contexts) > 0 {
		return
	}
	pause := s.ps.PauseAfter(&s.retry.attempts, s.ps.Timers.T3302)
	s.ps.Start(&s.retry.timer, pause, func() { s.addStanding(failed.apn, failed.kind) })
}
