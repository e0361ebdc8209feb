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
	"github.com/keyhop/keyhop/internal/nf/rnc"
	"github.com/keyhop/keyhop/internal/testkit/must"
	"github.com/keyhop/keyhop/transport/air"
)

func inCallAtRNCs(t *testing.T, seed uint64, count int, settings ...string) rncsRig {
	t.Helper()
	r := attachedToRNCs(t, seed, count, append(settings, "rnc.timers.dch=0s")...)
	r.do(r.UE, "call number=100")
	r.Loop.RunFor(100 * time.Millisecond)
	return r
}

// The air addresses of rnc1 and rnc2.
var firstCell, secondCell = netip.MustParseAddrPort("127.0.0.3:4998"), netip.MustParseAddrPort("127.0.4.2:4998")

// loseAtTarget drops one direction of the second cell's dedicated channels.
func (r rncsRig) loseAtTarget(lost air.Direction) {
	r.OnUDP = func(p *sim.Packet) bool {
		f, err := air.ParseUMTSFrame(p.Payload)
		return err != nil || p.From != secondCell && p.To != secondCell || f.Bearer == 0 || f.Direction != lost
	}
}

func isSpeech(p *sim.Packet) bool {
	f, err := air.ParseUMTSFrame(p.Payload)
	isRTP := 16384 <= p.To.Port() && p.To.Port() < 32768
	return err == nil && f.Bearer == rnc.VoiceRB || isRTP && len(p.Payload) > 40
}

// Each failure leaves the UE with the source, in its call. It is tried three times, and then without the fault.
func TestAFailedRelocationLeavesTheUEWithTheSource(t *testing.T) {
	give := func(node, line string) func(rncsRig) { return func(r rncsRig) { r.do(r.Node(node), line) } }
	reload := func(node string, settings ...string) func(rncsRig) {
		return func(r rncsRig) { must.Get(r.Node(node).Reload(settings...)) }
	}
	nothing, mendAir := func(rncsRig) {}, func(r rncsRig) { r.OnUDP = nil }
	faults := []struct {
		says        string
		cause, mend func(rncsRig)
	}{
		{"failure in the target", reload("rnc2", "ciphering=uea1"), reload("rnc2", "ciphering=uea2")},
		{"failure in the target", reload("rnc1", "neighbours.0.cell=2"), reload("rnc1", "neighbours.0.cell=1")},
		{"unknown target", reload("rnc1", "neighbours.0.rnc=9"), reload("rnc1", "neighbours.0.rnc=2")},
		{"the ps core", give("rnc1", "intercept action=drop message=RelocationRequired"), nothing}, // The MSC never asks the target.
		{"the cs core", give("rnc1", "intercept action=set message=RelocationRequired ie=TargetID.targetRNC-ID.rNC-ID value=9"), nothing},
		{"not prepared in time", give("sgsn", "intercept action=drop message=RelocationCommand"), nothing},
		{"the UE came back", give("ue", "umts-signal psc=11 dbm=-120"), give("ue", "umts-signal psc=11 dbm=-82")},
		{"cell update", func(r rncsRig) { r.loseAtTarget(air.Uplink) }, mendAir},
		{"cell update", func(r rncsRig) { r.loseAtTarget(air.Downlink) }, mendAir},
	}
	t.Parallel()
	for i, fault := range slices.Concat(faults, faults) {
		r := inCallAtRNCs(t, uint64(i), 2, relocationKeys[i/len(faults)])
		check := r.streams(20 * time.Millisecond)
		for range 3 {
			fault.cause(r)
			if err := r.rncs[0].Do("handover", "to=11"); err == nil || !strings.Contains(err.Error(), fault.says) {
				r.fatal("the relocation ended with %v, want %q", err, fault.says)
			}
			r.speechFlows(1)
			r.agreeOnOneRNC()
		}
		fault.mend(r)
		r.relocate()
		r.speechFlows(1)
		check()
		r.agreeOnOneRNC()
		r.leaksNoConnection()
	}
}

// leaksNoConnection detaches the UE, and checks that no node has anything of its connections left.
func (r rncsRig) leaksNoConnection() {
	r.t.Helper()
	r.UE.Go("hang-up")
	r.do(r.UE, "detach")
	r.Loop.RunFor(30 * time.Second)
	r.emptied(append(slices.Clone(r.rncs), r.net.MSC, r.net.SGSN), isOfAUE)
}

// recoversAtAnRNC mends the links, and checks that every command is answered and that service resumes without help.
func (r rncsRig) recoversAtAnRNC(calls ...*simlab.Call) {
	r.t.Helper()
	r.OnSCTP, r.OnUDP = nil, nil
	r.do(r.UE, "umts-link loss=0 jitter=0s")
	for range 7 { // A call may still be on its way.
		r.Loop.RunFor(3 * time.Second)
		r.UE.Go("hang-up")
	}
	r.Loop.RunFor(50 * time.Second)
	if slices.ContainsFunc(calls, func(c *simlab.Call) bool { return !c.Done }) {
		r.fatal("a command was never answered")
	}
	r.do(r.UE, "attach")
	r.ping()
	r.do(r.UE, "call number=100")
	r.relocate()
	r.speechFlows(1)
	r.agreeOnOneRNC()
	r.leaksNoConnection()
}

// giveAtRNCs starts a command on the node that its first word names. "rnc" is the serving one.
func (r rncsRig) giveAtRNCs(line string) *simlab.Call {
	if rest, ok := strings.CutPrefix(line, "rnc "); ok {
		line = r.servingRNC().Name + " " + strings.Replace(rest, "NEXT", fmt.Sprint(r.nextPSC()), 1)
	}
	r.UE.Env.Log.Info("test", "gives", line)
	return r.Give(line)
}

// Whatever crosses a relocation, the call and the connection survive, and only a cell update or a release may stop it.
func TestRelocationCollidesWithEveryOtherProcedure(t *testing.T) {
	rivals := []string{
		"msc rekey", "sgsn rekey", "ue umts-fail-link", "sgsn reallocate-tmsi", "msc reallocate-tmsi", "rnc reallocate-urnti",
		"ue update domain=ps", "ue add-pdn apn=internet pdn-type=ipv6", "ue remove-pdn", "sgsn release", "ue hang-up",
	}
	eachSeed(t, 66, func(seed uint64) {
		rival := rivals[int(seed)%len(rivals)]
		r := inCallAtRNCs(t, seed, 2, relocationKeys[seed%2])
		r.SCTPJitter = 20 * time.Millisecond
		r.do(r.UE, "umts-link jitter=3ms")
		lines := []string{"rnc1 handover to=11", rival}
		r.Rand.Shuffle(2, func(i, j int) { lines[i], lines[j] = lines[j], lines[i] })
		first := r.giveAtRNCs(lines[0])
		r.pause(250 * time.Millisecond)
		second := r.giveAtRNCs(lines[1])
		r.Loop.RunFor(4 * time.Second)
		if lines[0] == rival {
			first, second = second, first
		}
		switch {
		case !first.Done || !second.Done:
			r.fatal("a command was never answered")
		case first.Err != nil && rival != "ue umts-fail-link" && rival != "sgsn release": // A release may take the target away from a UE that has left.
			r.fatal("the relocation failed beside %s: %v", rival, first.Err)
		case second.Err != nil && rival != "ue umts-fail-link" && rival != "rnc reallocate-urnti":
			r.fatal("%s failed: %v", rival, second.Err)
		case rival != "ue hang-up":
			r.do(r.UE, "umts-link jitter=0s")
			r.speechFlows(1)
		}
		r.expect(1, "ue", "rrc-connected")
		r.agreeOnOneRNC()
		r.relocate()
		r.Loop.RunFor(time.Second)
		r.agreeOnOneRNC()
		r.leaksNoConnection()
	})
}

// The nth packet of the relocation, on whichever interface, is the first not to
// arrive: either it alone, or all on its link for a while.
func TestRelocationFailsAtEachStep(t *testing.T) {
	const packets = 60
	eachSeed(t, 3*packets, func(seed uint64) {
		r := inCallAtRNCs(t, seed, 2, relocationKeys[(seed+seed/packets)%2])
		countdown, outage := int(seed%packets), []time.Duration{3 * time.Second, 0, 12 * time.Second}[seed/packets%3]
		var cut sim.Packet
		var mended time.Time
		isCut := func(p *sim.Packet) bool {
			if !isSpeech(p) {
				if countdown--; countdown == -1 {
					cut, mended = *p, r.Loop.Now().Add(outage)
				}
			}
			sameLink := p.From == cut.From && p.To == cut.To || p.From == cut.To && p.To == cut.From
			return sameLink && !r.Loop.Now().After(mended)
		}
		r.OnUDP = func(p *sim.Packet) bool { return !isCut(p) }
		r.OnSCTP = func(p *sim.Packet) bool { // SCTP delivers it in the end.
			if isCut(p) {
				p.Delay += max(mended.Sub(r.Loop.Now()), 200*time.Millisecond)
			}
			return true
		}
		call := r.rncs[0].Go("handover", "to=11")
		r.Loop.RunFor(13 * time.Second)
		r.recoversAtAnRNC(call)
		r.expect(1, "ue", "attached")
	})
}

func TestAnyScheduleOfRelocationsEndsInAgreement(t *testing.T) {
	lines := []string{
		"rnc handover to=NEXT", "rnc handover to=NEXT", "rnc handover to=NEXT", "rnc handover to=NEXT", "rnc state to=cell-pch", "rnc reallocate-urnti", "rnc release",
		"msc rekey", "sgsn rekey", "sgsn release", "msc call", "ue call number=100", "ue hang-up", "ue update", "ue umts-fail-link",
		"ue ping to=10.45.0.1 count=20 interval=20ms", "ue ping to=10.45.0.1 count=20 interval=20ms",
		"ue umts-signal psc=11 dbm=-70", "ue umts-signal psc=11 dbm=-82", "ue umts-signal psc=21 dbm=-120",
	}
	eachSeed(t, 40, func(seed uint64) {
		lac := fmt.Sprint(".lac=", 1+seed%2)
		r := attachedToRNCs(t, seed, 3, "smc-sync="+[]string{"indicator", "ue-trial", "network-trial", "confirm"}[seed/2%4],
			relocationKeys[seed/8%2], "rnc3.cells.0"+lac, "rnc1.neighbours.1"+lac, "rnc2.neighbours.1"+lac)
		r.SCTPJitter = time.Duration(r.Rand.IntN(30)) * time.Millisecond
		r.do(r.UE, fmt.Sprintf("umts-link loss=%.2f jitter=%dms", r.Rand.Float64()*0.4, r.Rand.IntN(40)))
		var calls []*simlab.Call
		for range 16 {
			r.pause([]time.Duration{50 * time.Millisecond, 500 * time.Millisecond, 2 * time.Second}[r.Rand.IntN(3)])
			calls = append(calls, r.giveAtRNCs(lines[r.Rand.IntN(len(lines))]))
		}
		r.do(r.UE, "umts-signal psc=11 dbm=-82")
		r.do(r.UE, "umts-signal psc=21 dbm=-82")
		r.recoversAtAnRNC(calls...)
		r.expect(0, "ue", "voice-garbled")
	})
}

func TestAUEThatVanishesInARelocationLeavesNothingBehind(t *testing.T) {
	r := inCallAtRNCs(t, 0, 2)
	r.loseAtTarget(air.Downlink)
	call := r.rncs[0].Go("handover", "to=11")
	r.Loop.RunFor(500 * time.Millisecond)
	r.UE.Kill()
	r.Loop.RunFor(11 * time.Second)
	if !call.Done || call.Err == nil {
		r.fatal("the command ended with %+v", call)
	}
	r.emptied(append(slices.Clone(r.rncs), r.net.MSC, r.net.SGSN), isOfAUE)
}
