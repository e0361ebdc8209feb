package simlab_test

import (
	"fmt"
	"net/netip"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/keyhop/keyhop/internal/host/sim"
	"github.com/keyhop/keyhop/internal/lab/simlab"
	"github.com/keyhop/keyhop/internal/testkit/must"
	"github.com/keyhop/keyhop/transport/air"
)

var keyModes = []string{"mapped", "fresh", "cached"}

// twoSystems is a UE that has attached in LTE, with UMTS in range.
type twoSystems struct {
	*simlab.InterRAT
	checks
}

func newTwoSystems(t testing.TB, seed uint64, settings ...string) twoSystems {
	n := simlab.NewInterRAT(seed, settings...)
	return twoSystems{n, checks{n.Lab, t, fmt.Sprint("seed ", seed, settings)}}
}

func attachedToBoth(t testing.TB, seed uint64, settings ...string) twoSystems {
	t.Helper()
	r := newTwoSystems(t, seed, settings...)
	r.awaitWithin(5*time.Minute, "mme", "attached")
	r.Loop.RunFor(time.Second)
	return r
}

// do lets the move that a command begins come to its end.
func (r twoSystems) do(n *simlab.Node, line string) {
	r.t.Helper()
	r.checks.do(n, line)
	r.Loop.RunFor(2 * time.Second)
}

// play gives the command of a line that starts with the node's name, and lets the move that it begins come to its end.
func (r twoSystems) play(line string) {
	r.t.Helper()
	r.succeed(r.Give(line))
	r.Loop.RunFor(2 * time.Second)
}

// agree checks that packets pass both ways in one of the systems, that both ends of
// the radio have the same key, and that no COUNT has protected two messages.
func (r twoSystems) agree(systems ...string) {
	r.t.Helper()
	r.do(r.UE, "ping to=10.45.0.1 count=3 interval=1s")
	type radio struct {
		Key  string
		KeNB string `json:"k_enb_fingerprint"`
	}
	ue := simlab.Ask[[]struct {
		System string
		RRC    radio
		UMTS   struct{ RRC radio }
	}](r.UE, "ues")[0]
	own, serving := ue.RRC, r.ENB
	if ue.System == "umts" {
		own, serving = ue.UMTS.RRC, r.RNC
	}
	if theirs := simlab.Ask[[]radio](serving, "ues"); !slices.Contains(systems, ue.System) || own == (radio{}) || !slices.Contains(theirs, own) {
		r.fatal("the UE is in %s with %v, and %s has %v", ue.System, own, serving.Name, theirs)
	}
	r.usedNoCountTwice()
}

func (r twoSystems) leaksNothing() {
	r.t.Helper()
	r.do(r.UE, "detach")
	r.Loop.RunFor(time.Minute)
	r.UE.Stop(func() {})
	r.Loop.RunFor(3 * time.Hour) // a core that was never told has only its timers
	lasting := []string{"enbs", "mmes", "rncs", "sgsns", "m3ua_associations", "sccp_destinations", "s6a_servers"}
	r.emptied([]*simlab.Node{r.Gateway, r.MME, r.SGSN, r.ENB, r.RNC}, allBut(lasting...))
	r.emptied([]*simlab.Node{r.UE}, allBut(append(lasting, "ues")...))
}

func TestHandoversBetweenSystems(t *testing.T) {
	const twoAPNs = "gw.apns=[{name: internet, ipv4: 10.45.0.0/16, ipv6: 'fd00:45::/48'}, {name: second, ipv4: 10.46.0.0/16, ipv6: 'fd00:46::/48'}]"
	t.Parallel()
	for _, mode := range keyModes {
		for _, settings := range []string{"", "umts-ciphering=uea1 umts-integrity=uia1", "umts-ciphering=uea0", "termination-auth=kasumi smc-sync=confirm", "next-hop=cell-bound pdn-type=ipv4v6"} {
			r := attachedToBoth(t, 1, append(strings.Fields(settings), "inter-rat-keys="+mode, twoAPNs)...)
			device := r.UE.TUNs["keyhop-ue"]
			r.do(r.UE, "add-pdn apn=second")
			for range 3 {
				r.do(r.ENB, "handover psc=1")
				r.agree("umts")
				r.do(r.UE, "ping to=10.46.0.1 apn=second")
				r.do(r.RNC, "handover pci=1")
				r.agree("lte")
				r.do(r.ENB, "handover pci=1") // the NH chain starts from the chosen key
				r.do(r.MME, "release")
				r.agree("lte")
			}
			r.expect(3, "mme", "inter-rat-keys", "keys="+mode)
			r.expect(1, "ue", "attached")
			r.expect(0, "ue", "pdn-disconnected")
			if r.UE.TUNs["keyhop-ue"] != device {
				r.fatal("the UE made a new device")
			}
			r.leaksNothing()
		}
	}
}

// forgetUnlessCached makes an idle move map its keys: a native context that both ends have would win in every mode.
func (r twoSystems) forgetUnlessCached(settings string) {
	if !strings.Contains(settings, "cached") {
		r.do(r.UE, "forget keys=cached")
	}
}

func TestIdleMovesBetweenSystems(t *testing.T) {
	t.Parallel()
	for _, mode := range keyModes {
		r := attachedToBoth(t, 1, "inter-rat-keys="+mode)
		for range 3 {
			r.do(r.MME, "release")
			r.do(r.UE, "reselect system=umts")
			r.agree("umts")
			r.do(r.SGSN, "release")
			r.forgetUnlessCached(mode)
			r.do(r.UE, "reselect system=lte")
			r.agree("lte")
		}
		r.expect(3, "mme", "inter-rat-keys", "keys="+mode)
		r.expect(1, "mme", "authenticated")
		r.expect(0, "sgsn", "context-unavailable")

		r.do(r.UE, "signal pci=1 dbm=-140")
		r.Loop.RunFor(15 * time.Second)
		r.agree("umts")
		r.expect(1, "ue", "attached")
		r.leaksNothing()
	}
}

func TestAUEThatLacksTheKeysStaysInStep(t *testing.T) {
	t.Parallel()
	r := attachedToBoth(t, 1, "inter-rat-keys=cached")
	r.do(r.ENB, "handover psc=1")
	r.do(r.UE, "forget keys=cached")
	r.do(r.RNC, "handover pci=1")
	r.agree("lte")
	r.expect(0, "mme", "inter-rat-keys", "keys=cached")
	r.expect(1, "mme", "rekeyed")

	r = attachedToBoth(t, 1, "inter-rat-keys=fresh")
	r.do(r.ENB, "handover psc=1")
	r.do(r.UE, "forget keys=retained")
	r.refuses(r.RNC, "handover pci=1", "the UE took a KSI that it has no keys for")
	r.agree("umts")
	r.do(r.RNC, "handover pci=1")
	r.agree("lte")
	r.expect(1, "mme", "inter-rat-keys", "keys=fresh")
}

func TestAUEThatMissesTheTargetComesBack(t *testing.T) {
	t.Parallel()
	r := attachedToBoth(t, 1)
	for _, c := range []struct {
		source                    *simlab.Node
		cell, handover, remaining string
	}{{r.ENB, "umts-signal psc=1", "psc=1", "lte"}, {r.RNC, "signal pci=1", "pci=1", "umts"}} {
		r.do(r.UE, c.cell+" dbm=-140")
		r.refuses(c.source, "handover "+c.handover, "the UE reached a cell that is out of range")
		r.agree(c.remaining)
		r.do(r.UE, c.cell+" dbm=-80")
		r.do(c.source, "handover "+c.handover)
	}
	r.agree("lte")
	r.expect(2, "ue", "system-changed")
	r.leaksNothing()
}

func TestAUEThatIsStillArrivingIsNotHandedBack(t *testing.T) {
	t.Parallel()
	r := attachedToBoth(t, 1)
	r.ENB.Go("handover", "psc=1")
	r.Loop.RunUntil(time.Minute, func() bool { return r.RNC.Gauges()["rrc_connections"] == 1 })
	must.FailSaying(t, r.RNC.Do("handover", "pci=1"), "still on its way from LTE")
	r.Loop.RunFor(2 * time.Second)
	r.agree("umts")
}

// outage silences the cells at some addresses for a while, from the nth signalling frame or core message.
func (r twoSystems) outage(n int, length time.Duration, cells ...string) {
	var end time.Time
	step := func(*sim.Packet) bool {
		if n--; n == -1 {
			end = r.Loop.Now().Add(length)
		}
		return true
	}
	silent := func(a netip.AddrPort) bool { return slices.Contains(cells, a.String()) && r.Loop.Now().Before(end) }
	r.OnSCTP = step
	r.OnUDP = func(p *sim.Packet) bool {
		lte, notLTE := air.ParseFrame(p.Payload)
		umts, notUMTS := air.ParseUMTSFrame(p.Payload)
		if notLTE == nil && lte.Channel == air.SRB || notUMTS == nil && umts.Channel == air.UMTSDCCH {
			step(p)
		}
		return !silent(p.From) && !silent(p.To)
	}
}

// A seed picks the direction, the step at which the outage begins, and the rest at random.
func TestALinkLostAtEachStepOfAHandoverBetweenSystems(t *testing.T) {
	const steps, lteCell, umtsCell = 100, "127.0.1.1:4997", "127.0.0.3:4998"
	eachSeed(t, 6*steps, func(seed uint64) {
		r := attachedToBoth(t, seed, "inter-rat-keys="+keyModes[seed/(2*steps)%3])
		source, target, targetCell := r.ENB, "psc=1", umtsCell
		if seed%2 == 1 {
			r.do(r.ENB, "handover psc=1")
			source, target, targetCell = r.RNC, "pci=1", lteCell
		}
		length := []time.Duration{300 * time.Millisecond, 3 * time.Second, 8 * time.Second, 40 * time.Second}[r.Rand.IntN(4)]
		cells := [][]string{{lteCell}, {umtsCell}, {lteCell, umtsCell}}[r.Rand.IntN(3)]
		r.name += fmt.Sprint(" ", target, " ", length, " ", cells)
		r.outage(int(seed/2%steps), length, cells...)
		call := source.Go("handover", target)
		r.Loop.RunFor(length + 2*time.Minute)
		r.OnUDP = nil
		if !call.Done {
			r.fatal("the command was never answered")
		}
		r.agree("lte", "umts")
		// A UE that arrives, loses the target for long and goes back may find that the source has let it go.
		if stranded := length > 3*time.Second && slices.Equal(cells, []string{targetCell}); !stranded {
			r.expect(1, "ue", "attached")
		}
		r.leaksNothing()
	})
}

func TestHandoversBetweenSystemsOnLossyLinks(t *testing.T) {
	eachSeed(t, 60, func(seed uint64) {
		r := attachedToBoth(t, seed, "inter-rat-keys="+keyModes[seed%3], "link.loss=0.1", "link.jitter=10ms", "umts.link.loss=0.1", "umts.link.jitter=10ms")
		for range 3 {
			_ = r.ENB.Do("handover", "psc=1") // it may fail, or find no UE
			r.Loop.RunFor(time.Duration(r.Rand.IntN(1000)) * time.Millisecond)
			_ = r.RNC.Do("handover", "pci=1")
			r.Loop.RunFor(time.Duration(r.Rand.IntN(1000)) * time.Millisecond)
		}
		r.Loop.RunFor(time.Minute)
		r.agree("lte", "umts")
		r.expect(1, "ue", "attached")
		r.leaksNothing()
	})
}
