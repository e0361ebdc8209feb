package rnc_test

import (
	"flag"
	"fmt"
	"slices"
	"testing"
	"time"

	"github.com/keyhop/keyhop/codec/ident"
	"github.com/keyhop/keyhop/codec/ranap"
	"github.com/keyhop/keyhop/internal/host/sim"
	"github.com/keyhop/keyhop/internal/iface/umtsuu/rrc"
	"github.com/keyhop/keyhop/internal/nf/ue/utra"
	"github.com/keyhop/keyhop/internal/testkit/must"
	"github.com/keyhop/keyhop/security/utran"
	"github.com/keyhop/keyhop/tester"
	"github.com/keyhop/keyhop/transport/air"
	"github.com/keyhop/keyhop/transport/umtsrlc"
)

var seeds = flag.Uint64("seeds", 100, "schedules for each setting")

var cures = []string{"indicator", "ue-trial", "network-trial", "confirm"}

// inCall is a UE with a call and a packet bearer.
func inCall(t *testing.T, seed uint64, sync string, settings ...string) (*rig, *phone) {
	t.Helper()
	r, p := camped(t, seed, setup{both: []string{"smc-sync=" + sync}, rnc: settings})
	p.withBearer(ps)
	p.withBearer(cs)
	return r, p
}

// openWindow re-keys the call, and keeps the RLC acknowledgement from the UE.
func (r *rig) openWindow(p *phone) utran.KeySet {
	r.Do("umts-fault", "rb=2", "kind=acks", "until=cell-update")
	keys := p.authenticate(cs)
	p.iu(cs).commandSecurity(keys, true)
	r.Wait(300 * ms)
	tester.Equal(r, "whether the UE waits for the acknowledgement", p.Status().Changing, true)
	return keys
}

// wantKeys fails unless both ends are on keys, and everything flows.
func (r *rig) wantKeys(p *phone, keys utran.KeySet) {
	r.Helper()
	r.settle()
	ues := r.rnc.UEs()
	if len(ues) != 1 || p.idle() || len(p.released[cs])+len(p.released[ps]) > 0 {
		r.Fatalf("the call dropped: %v", p.released)
	}
	if want := keys.IK.Fingerprint(); *ues[0].Key != want || *p.Status().Key != want || ues[0].Changing {
		r.Fatalf("the RNC is on %v and the UE on %v; want %v", ues[0].Key, p.Status().Key, want)
	}
	if !p.talks(cs) || !p.talks(ps) || !p.echoes() {
		r.Fatal("nothing flows after the change of keys")
	}
}

func TestEachCureSavesTheCall(t *testing.T) {
	triggers := map[string]func(*rig){
		"reselection": (*rig).reselect,
		"RLC error":   func(r *rig) { r.Await(10*time.Second, "ue", "security-reverted") },
		"out of service": func(r *rig) {
			r.Do("umts-signal", "psc=2", "dbm=-140")
			r.Do("umts-signal", "psc=1", "dbm=-140")
			r.Wait(2 * time.Second)
			r.Do("umts-signal", "psc=1", "dbm=-80")
		},
	}
	for _, cure := range cures {
		for name, trigger := range triggers {
			t.Run(cure+"/"+name, func(t *testing.T) {
				r, p := inCall(t, 1, cure)
				keys := r.openWindow(p)
				trigger(r)
				r.wantKeys(p, keys)
				// One end or the other must really have turned round.
				turned := r.Count("rnc", "security-reverted", "by="+cure)
				if cure == "ue-trial" {
					turned = r.Count("ue", "security-resumed")
				}
				if turned != 1 || r.Count("ue", "security-reverted") != 1 || p.iu(cs).secured != 2 {
					t.Errorf("%d turns by the cure, and the MSC had %d completes", turned, p.iu(cs).secured)
				}
			})
		}
	}
}

func TestWithoutACureTheCallDrops(t *testing.T) {
	for ciphering, reason := range map[string]string{"uea2": "unreadable", "uea0": "wrong_keys"} {
		r, p := inCall(t, 1, "off", "ciphering="+ciphering)
		r.openWindow(p)
		r.reselect()
		r.Until("the call drops", func() bool { return p.idle() && p.iu(cs).Closed && len(r.rnc.UEs()) == 0 })
		if !slices.Equal(p.released[cs], []utra.Release{utra.ConnectionFailure}) || r.Count("ue", "discarded", "reason="+reason) == 0 {
			t.Errorf("%s: released as %v, with discards %v", ciphering, p.released[cs], r.radioHost.Env.Discards())
		}
	}
}

func TestACureThatThePeerLacks(t *testing.T) {
	for _, c := range []struct {
		rnc, ue  string
		survives bool
	}{{"off", "ue-trial", true}, {"network-trial", "off", true}, {"indicator", "off", false}, {"confirm", "off", false}, {"network-trial", "ue-trial", true}} {
		r, p := camped(t, 1, setup{rnc: []string{"smc-sync=" + c.rnc}, ue: []string{"smc-sync=" + c.ue}})
		p.withBearer(ps)
		p.withBearer(cs) // with no race, any pair works
		keys := r.openWindow(p)
		r.reselect()
		if c.survives {
			r.wantKeys(p, keys)
		} else {
			r.Until("the call drops", p.idle)
		}
	}
}

// disturb does one bad thing to the link.
func (r *rig) disturb() {
	switch r.Rand.IntN(5) {
	case 0, 1:
		r.reselect()
	case 2:
		_ = r.Ctl("umts-fail-link")() // it may be updating already
	default:
		rb := []int{0, 1, 2, 2, 2, 2, 3}[r.Rand.IntN(7)]
		fault := []string{fmt.Sprint("rb=", rb), fmt.Sprint("count=", 1+r.Rand.IntN(2)), "direction=" + []string{"up", "down"}[r.Rand.IntN(2)]}
		if rb >= 2 { // the others have no acknowledgements
			fault = append(fault, "kind="+[]string{"acks", "data"}[r.Rand.IntN(2)])
		}
		if r.Rand.IntN(2) == 0 {
			fault = append(fault, fmt.Sprint("delay=", r.between(ms, 1500*ms)))
		}
		r.Do("umts-fault", fault...)
	}
}

// race re-keys one domain while the link misbehaves and traffic flows.
func (r *rig) race(p *phone) utran.KeySet {
	domain := ident.CNDomain(r.Rand.IntN(2))
	delay := r.between(0, 30*ms)
	r.Do("umts-link", fmt.Sprint("delay=", delay), fmt.Sprint("jitter=", r.between(0, 40*ms)), fmt.Sprint("loss=", r.Rand.Float64()*0.04))
	if r.Rand.IntN(2) == 0 {
		r.Do("umts-fault", "rb=2", "kind=acks", "until=cell-update")
	}
	keys, completes := p.authenticate(domain), p.iu(domain).secured
	r.Loop.After(r.between(0, 100*ms), func() { p.iu(domain).commandSecurity(keys, true) })
	for range 1 + r.Rand.IntN(4) {
		p.SendPacket(nsapi, echoRequest(0))
		p.iu(ps).sendPacket(echoRequest(1))
		p.iu(domain ^ 1).SayBytes(authenticationRequest(domain^1, 0))
		r.Wait(r.between(0, 100*ms+4*delay))
		r.disturb()
	}
	r.Until("the core has its answer", func() bool { return p.iu(domain).secured > completes || p.idle() })
	r.Wait(12 * time.Second)
	r.Do("umts-fault", "clear=true")
	r.Do("umts-link", "loss=0")
	return keys
}

// The rig's audit shows that no COUNT is used twice.
func TestBothEndsFinishOnTheSameKeys(t *testing.T) {
	for _, cure := range cures {
		t.Run(cure, func(t *testing.T) {
			reverted := 0
			for seed := range *seeds {
				t.Run(fmt.Sprint(seed), func(t *testing.T) {
					r, p := inCall(t, seed, cure, "ciphering="+[]string{"uea0", "uea1", "uea2"}[seed%3])
					for range 2 {
						r.wantKeys(p, r.race(p))
					}
					reverted += min(1, r.Count("ue", "security-reverted"))
				})
			}
			t.Logf("%d of %d schedules hit the window", reverted, *seeds)
			if !t.Failed() && uint64(reverted) < *seeds/4 {
				t.Error("that is too few")
			}
		})
	}
}

func TestTheSameSchedulesDropCallsWithNoCure(t *testing.T) {
	dropped := 0
	for seed := range uint64(100) {
		r, p := inCall(t, seed, "off")
		r.race(p)
		if p.idle() {
			dropped++
		}
	}
	if dropped < 10 {
		t.Errorf("only %d of 100 calls dropped", dropped)
	}
}

func TestLosingTheLayer3AcknowledgementDoesNotSplitThem(t *testing.T) {
	r, p := inCall(t, 1, "confirm")
	keys := p.authenticate(cs)
	r.onFrames(func(_ *sim.Packet, f air.UMTSFrame) bool {
		switched := *p.Status().Key == keys.IK.Fingerprint() && !p.Status().Changing
		return !switched || f.Direction == air.Downlink
	})
	p.iu(cs).commandSecurity(keys, true)
	r.Wait(time.Second)
	if p.Status().Changing || p.iu(cs).secured != 1 {
		t.Fatal("the UE must have switched, and the RNC not")
	}
	r.OnUDP = nil
	r.reselect()
	r.wantKeys(p, keys)
	if r.Count("", "security-reverted") > 0 || p.iu(cs).secured != 2 {
		t.Error("the cell update's MAC-I should have stood for the acknowledgement")
	}
}

func TestForgedAndReplayedIndicatorsChangeNothing(t *testing.T) {
	r, p := inCall(t, 1, "indicator")
	// Keep a genuine update that says "reverted", and a repeat of it that the RNC never got.
	var updates []sim.Packet
	r.onFrames(func(packet *sim.Packet, f air.UMTSFrame) bool {
		if f.Channel == air.UMTSCCCH {
			updates = append(updates, sim.Packet{From: packet.From, To: packet.To, Payload: slices.Clone(packet.Payload)})
		}
		return f.Channel != air.UMTSCCCH || len(updates) == 1
	})
	keys := r.openWindow(p)
	r.Do("umts-fault", "rb=1", "delay=1100ms", "count=1")
	r.reselect()
	r.wantKeys(p, keys)
	tester.Equal(t, "the cell updates", len(updates), 2)

	// Now the UE switches, and the RNC has not heard so yet: its old keys are still there.
	keys = p.authenticate(cs)
	r.onFrames(func(_ *sim.Packet, f air.UMTSFrame) bool { return f.Direction == air.Downlink || p.iu(cs).secured < 3 })
	p.iu(cs).commandSecurity(keys, true)
	r.Wait(300 * ms)
	if p.Status().Changing || !r.rnc.UEs()[0].Changing {
		t.Fatal("the RNC should hold both configurations")
	}
	for _, protect := range []bool{false, true} {
		pdu := must.Get(rrc.Encode(air.Uplink, air.UMTSCCCH, &rrc.CellUpdate{URNTI: p.urnti(), Starts: rrc.Starts{99, 99}, Reverted: new(true)}, protect))
		updates = append(updates, sim.Packet{From: updates[0].From, To: updates[0].To, Payload: air.UMTSFrame{Channel: air.UMTSCCCH, PDU: pdu}.Append(nil)})
	}
	for _, packet := range updates {
		r.InjectUDP(packet)
	}
	r.Wait(100 * ms)
	r.OnUDP = nil
	r.wantKeys(p, keys)
	if discards := r.Events.Find("rnc", "discarded", "rb=0"); len(discards) != 4 || r.Count("rnc", "security-reverted") != 1 {
		t.Errorf("discards:\n%v", discards)
	}
}

func TestNothingBringsOldKeysBackAfterTheirTimer(t *testing.T) {
	r, p := inCall(t, 1, "indicator", "timers.old-keys=1s")
	r.openWindow(p)
	r.Wait(2 * time.Second)
	r.reselect()
	r.Until("release", func() bool { return p.idle() && len(r.rnc.UEs()) == 0 })
	if r.Count("rnc", "security-reverted") > 0 || r.Count("rnc", "discarded", "rb=0") == 0 || last[*ranap.IuReleaseRequest](p.iu(cs).Unread) == nil {
		t.Error("the update under the old keys was not refused")
	}
}

// The first command has no old keys to go back to, and the second domain's has the first's.
func TestCellUpdatesDuringEachDomainsFirstCommand(t *testing.T) {
	for seed := range *seeds {
		t.Run(fmt.Sprint(seed), func(t *testing.T) {
			r, p := camped(t, seed, setup{both: []string{"smc-sync=" + cures[seed%4]}})
			r.Do("umts-link", fmt.Sprint("delay=", r.between(0, 20*ms)), "jitter=10ms")
			var keys utran.KeySet
			for _, d := range []ident.CNDomain{ps, cs} {
				l := p.connect(d)
				keys = p.authenticate(d)
				if r.Rand.IntN(2) == 0 {
					r.Do("umts-fault", "rb=2", "kind=acks", "until=cell-update")
				}
				l.commandSecurity(keys, true)
				r.Wait(r.between(0, 150*ms))
				r.reselect()
				r.Until("secured", func() bool { return l.secured == 1 })
				l.assign(nsapi)
				r.Wait(r.between(0, 200*ms))
				r.reselect()
				r.Until("a RAB", func() bool { return l.assigned != nil })
			}
			r.wantKeys(p, keys)
		})
	}
}

func TestWhatIsHeldOutlastsTheSignallingConnection(t *testing.T) {
	for name, leave := range map[string]func(*phone){
		"by the core": func(p *phone) { p.iu(cs).release() },
		"by the UE":   func(p *phone) { p.Disconnect(cs) },
	} {
		t.Run(name, func(t *testing.T) {
			r, p := inCall(t, 1, "indicator")
			keys, l := r.openWindow(p), p.iu(cs)
			r.Do("umts-fault", "rb=3", "until=cell-update")
			down, heard := authenticationRequest(ps, 7), len(p.iu(ps).nas)
			p.iu(ps).SayBytes(down)
			p.SendNAS(ps, identityResponse(ps, p.imsi))
			leave(p)
			r.Wait(10 * ms)
			r.reselect()
			r.Wait(2 * time.Second)
			if !l.Closed || !p.got(ps, down, utra.Protected) || len(p.iu(ps).nas) != heard+1 || *p.Status().Key != keys.IK.Fingerprint() || !p.echoes() {
				t.Errorf("the UE has %v, and is %+v", p.received[ps], p.Status())
			}
		})
	}
}

func TestACoresLastMessageFollowsTheRepeatedCommand(t *testing.T) {
	r, p := camped(t, 1, setup{})
	l := p.secure(cs)
	r.openWindow(p)
	r.Do("umts-fault", "rb=3", "until=cell-update")
	l.SayBytes(authenticationRequest(cs, 7))
	r.Do("umts-link", "delay=20ms")
	r.reselect()
	r.Await(time.Second, "rnc", "cell-updated")
	l.release()
	r.Until("idle", p.idle)
	if !p.got(cs, authenticationRequest(cs, 7), utra.Protected) || r.Count("ue", "as-secured") != 2 {
		t.Errorf("the UE has %v", p.received[cs])
	}
}

func TestACommandThatCrossesADisconnectLeavesTheOtherDomainUp(t *testing.T) {
	r, p := inCall(t, 1, "indicator")
	p.iu(ps).commandSecurity(p.authenticate(ps), true)
	p.Disconnect(ps)
	r.Wait(time.Minute)
	if p.idle() || !p.talks(cs) || p.secured[ps] != 1 {
		t.Errorf("released as %v", p.released)
	}
}

func TestNothingIsHeldForEver(t *testing.T) {
	t.Run("every command is undone", func(t *testing.T) {
		r, p := inCall(t, 1, "indicator")
		r.Do("umts-fault", "rb=2", "kind=acks")
		p.iu(cs).commandSecurity(p.authenticate(cs), true)
		r.Until("release", func() bool { return p.idle() && len(r.rnc.UEs()) == 0 })
	})
	t.Run("no command follows", func(t *testing.T) {
		r, p := inCall(t, 1, "indicator", "timers.procedure=10m")
		r.openWindow(p)
		r.reselect()
		r.OnUDP = func(packet *sim.Packet) bool {
			if s, err := air.ParseSignal(packet.Payload); err == nil {
				return s.Kind != air.Unknown // The RNC must not call for another cell update either.
			}
			f, err := air.ParseUMTSFrame(packet.Payload)
			return err != nil || f.Direction == air.Uplink || f.Bearer < 2 || umtsrlc.IsControl(f.PDU)
		}
		r.Until("the UE leaves", p.idle)
		tester.Equal(t, "the connections given up", r.Count("ue", "connection-lost", "cause=the security mode command was not repeated after a cell update"), 1)
	})
}
