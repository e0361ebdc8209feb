package simlab_test

import (
	"fmt"
	"net/netip"
	"strings"
	"testing"
	"time"

	"github.com/keyhop/keyhop/internal/host/sim"
	"github.com/keyhop/keyhop/internal/iface/ippacket"
	"github.com/keyhop/keyhop/internal/lab/simlab"
	"github.com/keyhop/keyhop/transport/air"
)

// crowd is the network of netns-tests/soak: a split core that keeps its records, two eNBs, and many UEs in one process.
type crowd struct{ *keeping }

const crowdSize = 30

func startCrowd(t *testing.T, seed uint64, settings ...string) crowd {
	c := crowd{startKeeping(t, seed, coreApart, append(settings, fmt.Sprint("ue.count=", crowdSize), "ue.tun=none")...)}
	c.attach().Loop.RunFor(5 * time.Second)
	return c
}

func imsiWord(i int) string { return fmt.Sprintf("imsi=%015d", 1010000000001+i) }

// lose drops a share of the datagrams.
func (c crowd) lose(share float64) {
	c.OnUDP = func(*sim.Packet) bool { return c.Rand.Float64() >= share }
}

// use has the UEs ping the gateway at random for a while.
func (c crowd) use(d time.Duration) {
	for end := c.Loop.Now().Add(d); c.Loop.Now().Before(end); c.pause(60 * time.Millisecond) {
		c.UE.Go("ping", imsiWord(c.Rand.IntN(crowdSize)), "to=10.45.0.1", "count=1", "timeout=1s")
	}
}

// rollCall pings each UE from the network's side once a second, and returns how many have not answered in time.
func (c crowd) rollCall(limit time.Duration) int {
	tun, answered := c.gw.TUNs["keyhop-gw"], map[netip.Addr]bool{}
	tun.OnWrite = func(packet []byte) {
		if echo, ok := ippacket.ParseEcho(packet); ok && echo.Reply {
			answered[echo.Src] = true
		}
	}
	for end := c.Loop.Now().Add(limit); len(answered) < crowdSize && c.Loop.Now().Before(end); c.Loop.RunFor(time.Second) {
		for _, s := range simlab.Ask[[]struct{ IPv4 netip.Addr }](c.gw, "sessions") {
			if !answered[s.IPv4] {
				tun.Inject(ippacket.Echo{Src: serverAddress.Addr(), Dst: s.IPv4}.Append(nil))
			}
		}
	}
	return crowdSize - len(answered)
}

func (c crowd) sawNoBadMAC() {
	c.t.Helper()
	for i, e := range c.Events {
		if reason := e.Get("reason"); strings.HasPrefix(reason, "bad_") && strings.HasSuffix(reason, "mac") {
			c.Events = c.Events[:i+1]
			c.fatal("a MAC was wrong: %v", e)
		}
	}
}

var soaked = []string{"hss", "gw", "mme", "enb1", "enb2", "ue"}

func TestSilentUEsAnswerAfterEachKill(t *testing.T) {
	for _, name := range soaked {
		t.Run(name, func(t *testing.T) {
			eachSeed(t, 5, func(seed uint64) {
				c := startCrowd(t, seed, "enb1.inactivity=0s", "enb2.inactivity=0s")
				for i := range crowdSize / 2 {
					c.do(c.MME, "release "+imsiWord(i))
				}
				c.Loop.RunFor(time.Second)
				c.Node(name).Kill()
				c.pause([]time.Duration{time.Second, time.Minute}[seed%2])
				c.Node(name).Restart()
				if absent := c.rollCall(10 * time.Second); absent > 0 {
					c.fatal("%d UEs did not answer within 10 s", absent)
				}
				c.sawNoBadMAC()
				c.usedNoCountTwice()
			})
		})
	}
}

func TestKillsUnderLossCauseNoBadMAC(t *testing.T) {
	eachSeed(t, 10, func(seed uint64) {
		c := startCrowd(t, seed, "enb1.inactivity=1s", "enb2.inactivity=1s", "ue.timers.t3411=1s", "ue.timers.t3402=1s", "mme.timers.t3412=4s")
		c.lose(0.05)
		for range 12 {
			c.UE.Go("signal", fmt.Sprint("pci=", 1+c.Rand.IntN(2)), fmt.Sprint("dbm=", -100+20*c.Rand.IntN(2)))
			c.use(c.upTo(time.Second))
			name := soaked[c.Rand.IntN(len(soaked))]
			if c.Node(name).Kill(); name != "ue" {
				c.use(c.upTo([]time.Duration{300 * time.Millisecond, 3 * time.Second, 15 * time.Second}[c.Rand.IntN(3)]))
			}
			c.Node(name).Restart()
			c.use(c.upTo(8 * time.Second))
		}
		c.sawNoBadMAC()
		c.usedNoCountTwice()
	})
}

// A restarted cell gives the same C-RNTIs out again, so an old one would name another UE.
func TestNoUEGivesARestartedCellItsOldCRNTI(t *testing.T) {
	for _, first := range []string{"ues", "fail-link"} { // The UE hears of the restart, or its link fails before that.
		r := attached(t, 1, 1)
		r.ENBs[0].Restart()
		r.UE.Go(first)
		r.await("ue", "tracking-area-updated")
		r.Loop.RunFor(3 * time.Second)
		r.expect(0, "enb1", "reestablishment-rejected")
		r.agree()
	}
}

func TestARequestEndsWithTheCellThatGaveItsCRNTI(t *testing.T) {
	r := attached(t, 1, 1)
	r.do(r.MME, "release")
	r.Loop.RunFor(time.Second)
	r.OnUDP = func(p *sim.Packet) bool { return !air.IsFrame(p.Payload) }
	r.UE.Go("connect")
	r.Loop.RunFor(10 * time.Millisecond)
	r.ENBs[0].Restart()
	r.await("ue", "rrc-not-established", "cause=the cell restarted")
}
