package simlab_test

import (
	"testing"
	"time"

	"github.com/keyhop/keyhop/codec/gtpv2"
	"github.com/keyhop/keyhop/internal/host/sim"
)

// Open5GS's MME answers "UE already re-attached" to a notification that crosses its Modify Bearer Request.
func TestGatewayKeepsItsBufferWhenTheUEIsOnItsWay(t *testing.T) {
	const causeAt = 12 + 4 // after the header and that of the first IE
	for _, c := range []struct {
		cause gtpv2.CauseValue
		kept  bool
	}{{gtpv2.UEAlreadyReattached, true}, {gtpv2.RejectedDuringMobility, true}, {gtpv2.UnableToPageUE, false}} {
		t.Run(c.cause.String(), func(t *testing.T) {
			s := startSplit(t, 1, 1)
			s.attach()
			s.do(s.MME, "release")
			s.Loop.RunFor(3 * time.Second)
			changed := 0
			s.OnUDP = func(p *sim.Packet) bool {
				if p.To.Port() == 2123 && gtpv2.MessageType(p.Payload[1]) == gtpv2.DownlinkDataNotificationAcknowledge {
					p.Payload[causeAt] = byte(c.cause)
					changed++
				}
				return true
			}
			down := s.downlink(s.UE, s.gw, 9000, time.Second)
			s.await("ue", "paged")
			down.Stop()
			s.Loop.RunFor(5 * time.Second)
			if changed != 1 || down.Sent != 1 || (down.Received == 1) != c.kept {
				s.fatal("%d acknowledgements changed; %d of %d packets arrived", changed, down.Received, down.Sent)
			}
		})
	}
}

// NextEPC's SGW finds a UE by its IMSI, and loses both sessions if the two requests overlap.
func TestNewSessionWaitsForTheOldOneToBeDeleted(t *testing.T) {
	s := startSplit(t, 1, 1)
	s.attach()
	var deleted time.Time
	created := 0
	s.OnUDP = func(p *sim.Packet) bool {
		if p.To.Port() != 2123 {
			return true
		}
		switch gtpv2.MessageType(p.Payload[1]) {
		case gtpv2.DeleteSessionResponse:
			p.Delay = time.Second
			deleted = s.Loop.Now().Add(p.Delay)
		case gtpv2.CreateSessionRequest:
			created++
			if deleted.IsZero() || s.Loop.Now().Before(deleted) {
				s.fatal("Create Session Request came before Delete Session Response")
			}
		}
		return true
	}
	s.do(s.UE, "detach")
	s.do(s.UE, "attach")
	s.ping()
	if created != 1 {
		s.fatal("%d sessions were asked for", created)
	}
	s.detachesCleanly()
}
