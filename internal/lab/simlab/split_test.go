package simlab_test

import (
	"fmt"
	"strings"
	"testing"
	"time"

	"github.com/keyhop/keyhop/internal/host/sim"
	"github.com/keyhop/keyhop/internal/lab/simlab"
)

// split is an LTE network whose HSS and gateway are daemons of their own.
type split struct {
	rig
	hss, gw *simlab.Node
}

func startSplit(t *testing.T, seed uint64, enbs int, settings ...string) *split {
	l := simlab.Describe(seed, simlab.ENBs(enbs)+"hss: {s6a: {transports: [tcp, sctp]}}\ngw:\nmme:\nue:", settings...)
	s := &split{hss: l.Start("hss"), gw: l.Start("gw"), rig: newRig(t, seed, &simlab.LTE{Lab: l, MME: l.Start("mme")})}
	for i := range enbs {
		s.ENBs = append(s.ENBs, l.Start(fmt.Sprint("enb", i+1)))
	}
	return s
}

func (s *split) attach() {
	s.t.Helper()
	s.UE = s.Start("ue")
	s.await("ue", "attached")
	s.Loop.RunFor(time.Second)
}

func (s *split) detachesCleanly() {
	s.t.Helper()
	s.do(s.UE, "detach")
	s.Loop.RunFor(30 * time.Second)
	s.emptied([]*simlab.Node{s.MME, s.gw}, func(name string) bool { return strings.HasPrefix(name, "gateway_") || strings.HasPrefix(name, "s11_") })
}

// rejected waits for an Attach Reject whose cause has the given words.
func (s *split) rejected(words string) {
	s.t.Helper()
	s.await("ue", "attach-rejected")
	if events := s.Events.Find("ue", "attach-rejected"); !strings.Contains(strings.ToLower(events.String()), words) {
		s.fatal("the UE was not told %q", words)
	}
}

func TestSplitCoreCarriesAWholeLife(t *testing.T) {
	eachSeed(t, 40, func(seed uint64) {
		s := startSplit(t, seed, 2, "s6a.transport="+[]string{"tcp", "sctp"}[seed%2], "mme.s11.t3=100ms", "mme.s11.n3=15")
		s.OnUDP = func(p *sim.Packet) bool { // the MME's requests and their answers are lost, delayed and repeated
			if p.To.Port() != 2123 || seed < 2 {
				return true
			}
			p.Delay += time.Duration(s.Rand.IntN(30)) * time.Millisecond
			if s.Rand.IntN(5) == 0 {
				s.InjectUDP(sim.Packet{From: p.From, To: p.To, Payload: append([]byte(nil), p.Payload...), Delay: 300 * time.Millisecond})
			}
			return s.Rand.IntN(10) > 0
		}
		s.attach()
		for _, step := range []func(){
			func() {},
			func() { s.do(s.MME, "add-bearer qci=5 filter=udp") },
			func() { s.do(s.serving(), "handover via=x2 pci="+[]string{"2", "1"}[s.ue().RRC.PCI%100-1]) },
			func() { s.do(s.serving(), "handover via=s1 pci="+[]string{"2", "1"}[s.ue().RRC.PCI%100-1]) },
			func() { s.do(s.MME, "release") },
			func() { s.do(s.MME, "remove-bearer") },
		} {
			step()
			s.Loop.RunFor(3 * time.Second)
			s.agree()
		}
		s.do(s.MME, "release")
		s.Loop.RunFor(3 * time.Second)
		down := s.downlink(s.UE, s.gw, 9000, 100*time.Millisecond)
		s.await("ue", "paged")
		down.Stop()
		s.Loop.RunFor(5 * time.Second)
		s.ok(down.Err())
		s.expect(1, "ue", "attached")
		s.detachesCleanly()
	})
}

func TestAttachWhileTheHSSIsDown(t *testing.T) {
	s := startSplit(t, 1, 1)
	s.Loop.RunFor(time.Second)
	s.hss.Kill()
	s.UE = s.Start("ue")
	s.rejected("network failure")
	s.hss = s.Start("hss")
	s.await("ue", "attached")
	s.agree()
}

func TestAttachWhileTheGatewayIsDown(t *testing.T) {
	s := startSplit(t, 1, 1)
	s.gw.Kill()
	s.UE = s.Start("ue")
	s.rejected("esm failure")
	if events := s.Events.Find("mme", "attach-rejected"); !strings.Contains(events.String(), "gateway unavailable") {
		s.fatal("the MME does not name the cause")
	}
	s.gw = s.Start("gw")
	s.await("ue", "attached")
	s.agree()
	s.detachesCleanly()
}

func TestGatewayRestartEndsItsSessions(t *testing.T) {
	for _, echo := range []string{"1m", "0s"} {
		s := startSplit(t, 1, 1, "mme.s11.echo="+echo)
		s.attach()
		s.gw.Restart()
		// Without echoes an idle UE is never told, and nothing can reach it.
		if again := s.Await(2*time.Minute, "ue", "attached"); again != (echo != "0s") {
			s.fatal("with echo=%s, attached again: %v", echo, again)
		} else if again {
			s.expect(1, "mme", "sessions-lost")
			s.agree()
			s.detachesCleanly()
		}
	}
}

func TestMMERestartEndsItsSessions(t *testing.T) {
	s := startSplit(t, 1, 1)
	s.attach()
	s.UE.Kill()
	s.MME.Restart()
	s.Loop.RunFor(time.Hour + time.Second) // s11.hold
	if s.gw.Gauges()["gateway_sessions"] != 0 {
		s.fatal("the gateway keeps the sessions of an MME that has restarted")
	}
}
