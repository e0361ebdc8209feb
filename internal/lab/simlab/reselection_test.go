package simlab_test

import (
	"net/netip"
	"slices"
	"strconv"
	"testing"
	"time"

	"github.com/keyhop/keyhop/codec/ident"
	"github.com/keyhop/keyhop/codec/utranrrc"
	"github.com/keyhop/keyhop/internal/host/sim"
	"github.com/keyhop/keyhop/internal/iface/umtsuu/rrc"
	"github.com/keyhop/keyhop/internal/lab/simlab"
	"github.com/keyhop/keyhop/internal/testkit/must"
	"github.com/keyhop/keyhop/security/termination"
	"github.com/keyhop/keyhop/transport/air"
	"github.com/keyhop/keyhop/transport/umtsrlc"
)

func TestReselectionIntoAnotherRNCIsBackInServiceWithinTwoSeconds(t *testing.T) {
	states := []string{"cell-fach", "cell-pch", "ura-pch"}
	eachSeed(t, 12, func(seed uint64) {
		r := attachedToRNCs(t, seed, 2, []string{"rnc2.cells.0.lac=1", "rnc2.cells.0.lac=2"}[seed/3%2])
		r.SCTPJitter = 8 * time.Millisecond
		r.do(r.rncs[0], "state to="+states[seed%3])
		r.pause(time.Second)
		r.do(r.UE, "umts-signal psc=11 dbm=-70")
		r.Loop.RunFor(time.Second)
		r.expect(1, "ue", "routing-area-updated")
		r.expect(1+int(seed/3%2), "ue", "location-updated")
		up, down := r.streamsBetween(r.UE, r.net.SGSN, 100*time.Millisecond)
		r.Loop.RunFor(time.Second - time.Millisecond)
		if up.Err() != nil || down.Err() != nil {
			r.fatal("uplink: %v; downlink: %v", up.Err(), down.Err())
		}
		r.expect(0, "ue", "release-refused")
		r.Loop.RunFor(3 * time.Second)
		r.agreeOnOneRNC()
		r.callBothWays()
		r.ueIsContent()
	})
}

// Jitter can put the system information that bars a starting cell behind that which opens it.
func TestOvertakenSystemInformationIsAcquiredAgain(t *testing.T) {
	l := simlab.Describe(1, `{sgsn: {}, rnc: {key-file: ""}, ue: {umts-domains: ps}}`)
	r := checks{l, t, "rnc"}
	var barred sim.Packet
	l.OnUDP = func(p *sim.Packet) bool {
		if f, err := air.ParseUMTSFrame(p.Payload); err == nil && f.Channel == air.UMTSBCCH && barred.Payload == nil {
			barred = sim.Packet{From: p.From, To: p.To, Payload: slices.Clone(p.Payload)}
		}
		return true
	}
	l.Start("rnc")
	l.Start("ue")
	l.Loop.RunFor(100 * time.Millisecond)
	l.Start("sgsn")
	r.await("ue", "camped")
	l.InjectUDP(barred)
	l.Loop.RunFor(1500 * time.Millisecond)
	r.expect(2, "ue", "camped")
}

// A release with no key is obeyed only in a cell of another RNC, to which a UE without a call has gone itself.
func TestARedirectionCannotBeForged(t *testing.T) {
	t.Parallel()
	for name, arrange := range map[string]func(rncsRig) (cell netip.AddrPort){
		"in the serving cell": func(r rncsRig) netip.AddrPort { return firstCell },
		"during a cell update": func(r rncsRig) netip.AddrPort {
			r.do(r.UE, "umts-fail-link")
			return firstCell
		},
		"from a cell that the UE is not in": func(r rncsRig) netip.AddrPort {
			r.do(r.UE, "umts-fail-link")
			return secondCell
		},
		"behind forged system information": func(r rncsRig) netip.AddrPort {
			r.broadcast(firstCell, air.UMTSBCCH, &rrc.SystemInformation{RAI: ident.RAI{PLMN: ident.TestPLMN(), LAC: 1, RAC: 1}, Cell: 2<<16 | 1, URA: 1,
				Domains: [2]bool{true, true}, MinLevel: -115, T302: time.Second, N302: 7})
			r.do(r.UE, "umts-fail-link")
			return firstCell
		},
		"to a call that has lost its RNC": func(r rncsRig) netip.AddrPort {
			r.do(r.UE, "call number=100")
			r.do(r.UE, "umts-signal psc=1 dbm=-135")
			return secondCell
		},
	} {
		r := attachedToRNCs(t, 0, 2, "rnc.timers.dch=0s")
		r.do(r.rncs[0], "state to=cell-fach")
		r.OnUDP = func(p *sim.Packet) bool { // No cell update is confirmed.
			f, err := air.ParseUMTSFrame(p.Payload)
			return err != nil || f.Bearer != 1
		}
		urnti := must.Get(strconv.ParseUint(r.connection().URNTI, 16, 32))
		r.broadcast(arrange(r), air.UMTSCCCH, &rrc.CommonRelease{
			Groups: []termination.Group{{URNTI: ident.URNTI(urnti)}}, Cause: utranrrc.ReleaseCauseDirectedsignallingconnectionreEstablishment,
		})
		if heard := name != "from a cell that the UE is not in"; len(r.Events.Find("ue", "rrc-released")) > 0 || heard != (len(r.Events.Find("ue", "release-refused")) > 0) {
			r.fatal("a release %s was obeyed, or reached nobody", name)
		}
	}
}

// broadcast gives the UE a message as if a cell had sent it.
func (r rncsRig) broadcast(cell netip.AddrPort, channel air.UMTSChannel, m rrc.Message) {
	var radio netip.AddrPort
	others := r.OnUDP
	r.OnUDP = func(p *sim.Packet) bool {
		if p.To == cell {
			radio = p.From
		}
		return others(p)
	}
	r.Loop.RunUntil(2*time.Second, func() bool { return radio != netip.AddrPort{} })
	r.OnUDP = others
	pdu := must.Get(rrc.Encode(air.Downlink, channel, m, false))
	if channel == air.UMTSCCCH {
		pdu = must.Get(new(umtsrlc.UM).Send(pdu, nil))
	}
	r.InjectUDP(sim.Packet{From: cell, To: radio, Payload: air.UMTSFrame{Direction: air.Downlink, Channel: channel, PDU: pdu}.Append(nil), Delay: 5 * time.Millisecond})
	r.Loop.RunFor(10 * time.Millisecond)
}
