package simlab_test

import (
	"fmt"
	"testing"
	"time"

	"github.com/keyhop/keyhop/internal/host/sim"
	"github.com/keyhop/keyhop/internal/lab/simlab"
	"github.com/keyhop/keyhop/transport/air"
	"github.com/keyhop/keyhop/transport/umtsrlc"
)

// slowNetwork is a core, and a radio node and some ue daemons that are slow enough for a few hundred UEs to swamp.
type slowNetwork struct {
	checks
	radio  *simlab.Node
	crowds []*simlab.Node
	frames int
}

// burstSystem names the nodes of a slowNetwork.
type burstSystem struct{ core, radio, radioSettings, ueSettings string }

var (
	burstLTE  = burstSystem{"mme", "enb", "inactivity: 0s", ""}
	burstUMTS = burstSystem{"sgsn", "rnc", `key-file: "", timers: {pch: 0s}`, "umts-domains: ps,"}
)

const burstUEs = 400

// A node takes 250 datagrams a second, so that it can attach about ten UEs in one, and max-setups is cut to suit that.
// As with real sockets, its queue holds more than it can read in any timer's time.
var slow = sim.Speed{Interval: 4 * time.Millisecond, Room: 4000}

func (s burstSystem) start(t *testing.T, ues, daemons int, settings ...string) *slowNetwork {
	nodes := fmt.Sprintf("%s: {subscribers: [{imsi: '001010000000001', k: 465b5ce8b199b49faa5f0a2ee238a6bc, opc: cd63cb71954a9f4e48a5994e37a02baf, count: %d}]}\n", s.core, ues)
	nodes += fmt.Sprintf("%s: {max-setups: 8, %s}\n", s.radio, s.radioSettings)
	for i := range daemons {
		nodes += fmt.Sprintf("ue%d: {%s imsi: '%015d', count: %d, attach-rate: 100000, max-setups: 4}\n", i+1, s.ueSettings, 1010000000001+i*ues/daemons, ues/daemons)
	}
	lab := simlab.Describe(1, nodes, settings...)
	n := &slowNetwork{checks: checks{lab, t, s.radio}}
	lab.Start(s.core)
	n.radio = lab.Start(s.radio)
	n.radio.Speed = slow
	lab.Loop.RunFor(time.Second)
	for i := range daemons {
		crowd := lab.Start(fmt.Sprint("ue", i+1))
		crowd.Speed, n.crowds = slow, append(n.crowds, crowd)
	}
	lab.OnUDP = func(p *sim.Packet) bool {
		if air.IsFrame(p.Payload) || air.IsUMTSFrame(p.Payload) {
			n.frames++
		}
		return true
	}
	return n
}

func (n *slowNetwork) sum(gauge string) (total int) {
	for _, crowd := range n.crowds {
		total += crowd.Gauges()[gauge]
	}
	return total
}

// serve runs until all the UEs have an address, for at most limit, and returns how many have.
func (n *slowNetwork) serve(limit time.Duration) int {
	for range limit / time.Second {
		n.lab.Loop.RunFor(time.Second)
		if n.sum("pdn_connections") == n.sum("ues") {
			break
		}
	}
	return n.sum("pdn_connections")
}

func (n *slowNetwork) framesForEachUE() int { return n.frames / n.sum("ues") }

func eachBurstSystem(t *testing.T, play func(*testing.T, burstSystem)) {
	for _, s := range []burstSystem{burstLTE, burstUMTS} {
		t.Run(s.radio, func(t *testing.T) {
			t.Parallel()
			play(t, s)
		})
	}
}

func TestABurstIsServedAtThePaceOfTheSlowestNode(t *testing.T) {
	const limit = 80 * time.Second
	eachBurstSystem(t, func(t *testing.T, s burstSystem) {
		gentle := s.start(t, 10, 1, "attach-rate=2")
		gentle.serve(limit)
		most := 2 * gentle.framesForEachUE()
		play := func(name string, daemons int, settings ...string) (n *slowNetwork, sound bool) {
			n = s.start(t, burstUEs, daemons, settings...)
			began := n.lab.Loop.Now()
			served := n.serve(limit)
			t.Logf("%s: %d UEs served in %v, with %d frames for each where %d are allowed", name, served, n.lab.Loop.Now().Sub(began), n.framesForEachUE(), most)
			n.usedNoCountTwice()
			return n, served == burstUEs && n.framesForEachUE() <= most
		}

		one, sound := play("one radio", 1)
		if !sound {
			t.Error("the UEs of one radio did not take turns")
		}
		for _, failure := range []string{"attach-failed", "no-cell", "rrc-failed", "rrc-not-established"} {
			one.expect(0, "", failure)
		}
		many, sound := play("ten radios", 10)
		if !sound {
			t.Error("the cell did not keep the radios in check")
		}
		many.expect(0, "", "no-cell")
		if swamped, _ := play("no admission control", 1, "max-setups=0"); swamped.sum("pdn_connections") > burstUEs/2 {
			t.Error("the network did not collapse without its guard, so this test shows nothing")
		}
	})
}

// All the connected UEs of a radio lose their cell at once, and come back to it at once.
func TestCellUpdatesTakeTurns(t *testing.T) {
	n := burstUMTS.start(t, burstUEs, 1, "rnc.timers.dch=0s")
	n.serve(time.Minute)
	for _, level := range []string{"dbm=-140", "dbm=-80"} {
		n.do(n.crowds[0], "umts-signal psc=1 "+level)
		n.lab.Loop.RunFor(20 * time.Second)
	}
	n.expect(burstUEs, "ue1", "cell-updated", "attempts=1")
	n.expect(0, "ue1", "connection-lost")
	n.usedNoCountTwice()
}

// With the fifth attempt counted, a UE would stay away for twelve minutes.
func TestARejectedConnectionIsNoAttachAttempt(t *testing.T) {
	eachBurstSystem(t, func(t *testing.T, s burstSystem) {
		n := s.start(t, 2, 1, s.radio+".max-ues=1")
		if served := n.serve(5 * time.Minute); served != 1 {
			n.fatal("%d UEs were served by a cell with room for one", served)
		}
		n.do(n.crowds[0], "detach imsi="+n.lab.Events.Find("ue1", "attached")[0].Get("imsi"))
		n.awaitWithin(time.Minute, "ue1", "attached")
	})
}

func TestACellThatIsHeardIsNotLostWithItsSyncs(t *testing.T) {
	r := attached(t, 1, 1)
	check := r.streams(50 * time.Millisecond)
	r.OnUDP = func(p *sim.Packet) bool {
		signal, err := air.ParseSignal(p.Payload)
		return err != nil || signal.Kind != air.Sync
	}
	r.Loop.RunFor(10 * time.Second)
	r.expect(0, "ue", "radio-link-failure")
	r.OnUDP = nil
	check()
}

func TestRLCLearnsOfASlowLink(t *testing.T) {
	eachBurstSystem(t, func(t *testing.T, s burstSystem) {
		frames := func(delay string) int {
			n := s.start(t, 1, 1, "link.delay="+delay, "umts.link.delay="+delay)
			n.serve(time.Minute)
			ping := "ping to=10.45.0.1 interval=1s timeout=5s count="
			n.do(n.crowds[0], ping+"2")
			n.frames = 0
			n.do(n.crowds[0], ping+"20")
			return n.frames
		}
		if quick, slow := frames("0s"), frames("300ms"); slow > quick+quick/10 {
			t.Errorf("pings took %d frames on a quick link, and %d on a slow one", quick, slow)
		}
	})
}

// Each daemon has more UEs than places, and the UEs that have gone answer no release.
func TestAMassSwitchOffArrives(t *testing.T) {
	eachBurstSystem(t, func(t *testing.T, s burstSystem) {
		n := s.start(t, 100, 2, s.radio+".max-setups=20")
		n.goIdle(s)
		n.switchOff(s)
		n.expect(0, s.radio, "rrc-rejected")
		n.expect(0, s.radio, "discarded", "reason=connection_rejected")
	})
}

func TestARejectedSwitchOffIsTriedAgain(t *testing.T) {
	eachBurstSystem(t, func(t *testing.T, s burstSystem) {
		n := s.start(t, 2, 2, s.radio+".max-setups=1")
		n.goIdle(s)
		n.switchOff(s)
	})
}

func TestAnUnansweredSwitchOffIsTriedAgain(t *testing.T) {
	eachBurstSystem(t, func(t *testing.T, s burstSystem) {
		n := s.start(t, 1, 1)
		n.goIdle(s)
		n.lab.OnUDP = func(p *sim.Packet) bool { return !air.IsFrame(p.Payload) && !air.IsUMTSFrame(p.Payload) }
		n.lab.Loop.After(2500*time.Millisecond, func() { n.lab.OnUDP = nil })
		n.switchOff(s)
	})
}

// goIdle has all the UEs attach and be released, on nodes that are not slow.
func (n *slowNetwork) goIdle(s burstSystem) {
	for _, node := range append(n.crowds, n.radio) {
		node.Speed = sim.Speed{}
	}
	n.serve(time.Minute)
	for i := range n.sum("ues") {
		n.do(n.lab.Node(s.core), fmt.Sprintf("release imsi=%015d", 1010000000001+i))
	}
	n.lab.Loop.RunFor(10 * time.Second)
	n.lab.Events = nil
}

// switchOff switches all the UEs off at once, and requires the core to hear of each.
func (n *slowNetwork) switchOff(s burstSystem) {
	n.t.Helper()
	ues := n.sum("ues")
	for i := range ues {
		n.crowds[i*len(n.crowds)/ues].Go("detach", "switch-off=true", fmt.Sprintf("imsi=%015d", 1010000000001+i))
	}
	n.lab.Loop.RunFor(6 * time.Second)
	if left := n.lab.Node(s.core).Gauges()["registered_ues"]; left != 0 {
		n.fatal("%d of %d UEs are still registered", left, ues)
	}
}

func TestPacketsThatHaveWaitedShareAStatusReport(t *testing.T) {
	r := attachedToUMTS(t, 0)
	r.goIdle()
	reports := 0
	r.OnUDP = func(p *sim.Packet) bool {
		if f, err := air.ParseUMTSFrame(p.Payload); err == nil && f.Channel == air.UMTSDTCH && umtsrlc.IsControl(f.PDU) {
			reports++
		}
		return true
	}
	r.do(r.UE, "ping to=10.45.0.1 count=8 interval=1ms")
	r.Loop.RunFor(time.Second)
	if reports >= 8 {
		r.fatal("%d status reports for 8 requests and 8 replies", reports)
	}
}
