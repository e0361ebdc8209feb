package rnc_test

import (
	"encoding/binary"
	"fmt"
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

// flow is two domains at work together; late's request is overtaken.
type flow struct {
	name  string
	late  ident.CNDomain
	begin func(*phone)
}

var flows = []flow{
	{"location update beside attach", cs, func(p *phone) { p.open(cs); p.open(ps) }},
	{"paging response beside service request", cs, func(p *phone) {
		p.connect(ps)
		p.rig.Wait(10 * ms)
		p.rig.cores[cs].Page(p.imsi)
		p.rig.Until("paged", func() bool { return p.paged[cs] == 1 })
		p.open(cs)
	}},
	{"PS request behind the CS command", ps, func(p *phone) { p.open(ps); p.open(cs) }},
}

// overtake has one core send its authentication request first, and the other its
// command a moment later. It reports whether the request reached NAS.
func overtake(t *testing.T, seed uint64, scope string, f flow) (arrived, overtaken bool) {
	t.Helper()
	tti := 10 * ms << (seed % 4)
	r, p := camped(t, seed, setup{both: []string{"integrity-scope=" + scope}, rnc: []string{fmt.Sprint("signalling-tti=", tti)}})
	f.begin(p)
	r.Until("both connections", func() bool { return p.iu(cs) != nil && p.iu(ps) != nil })
	r.Wait(time.Second)
	r.Do("umts-link", fmt.Sprint("delay=", r.between(0, 50*ms)))
	lag := r.between(0, 2*tti-ms)
	if seed%3 == 0 { // the request is sent whole, but a part of it has to be sent again
		r.Do("umts-fault", "rb=3", "kind=data", "count=3")
		lag = r.between(2*tti, 2*tti+50*ms)
	}
	request := authenticationRequest(f.late, 1)
	p.iu(f.late).SayBytes(request)
	r.Wait(lag)
	p.iu(f.late^1).commandSecurity(p.authenticate(f.late^1), true)
	r.Until("the command", func() bool { return p.secured[f.late^1] == 1 })
	overtaken = len(p.received[f.late]) == 0
	r.Wait(3 * time.Second)
	if arrived = p.got(f.late, request, utra.Unprotected); arrived {
		p.iu(f.late).commandSecurity(p.authenticate(f.late), true)
		r.Until("the second command", func() bool { return p.iu(f.late).secured == 1 })
		if !p.talks(cs) || !p.talks(ps) {
			t.Error("the flow did not complete")
		}
	} else if r.Count("ue", "discarded", "reason=unprotected", "rb=3") != 1 {
		t.Error("the request was lost, but not for lack of protection")
	}
	return arrived, overtaken
}

func TestAnOvertakenRequestArrivesOnlyWithScopeDomain(t *testing.T) {
	for _, f := range flows {
		for seed := range *seeds / 3 {
			for _, scope := range []string{"domain", "connection"} {
				t.Run(fmt.Sprint(f.name, "/", scope, "/", seed), func(t *testing.T) {
					if arrived, overtaken := overtake(t, seed, scope, f); !overtaken || arrived != (scope == "domain") {
						t.Errorf("overtaken: %v; arrived: %v", overtaken, arrived)
					}
				})
			}
		}
	}
}

func TestWithTimeToSpareNothingIsOvertaken(t *testing.T) {
	r, p := camped(t, 1, setup{both: []string{"integrity-scope=connection"}})
	first, second := p.connect(cs), p.connect(ps)
	first.SayBytes(authenticationRequest(cs, 1))
	r.Wait(50 * ms)
	second.commandSecurity(p.authenticate(ps), true)
	r.Until("secured", func() bool { return second.secured == 1 })
	first.SayBytes(authenticationRequest(cs, 2))
	r.Wait(time.Second)
	if !p.got(cs, authenticationRequest(cs, 1), utra.Unprotected) || !p.got(cs, authenticationRequest(cs, 2), utra.OtherDomain) {
		t.Errorf("NAS got %v", p.received[cs])
	}
}

func TestAnOvertakenUplinkMessageArrivesToo(t *testing.T) {
	for scope, want := range map[string]int{"domain": 1, "connection": 0} {
		r, p := camped(t, 1, setup{both: []string{"integrity-scope=" + scope}})
		first, second := p.connect(cs), p.connect(ps)
		r.Do("umts-fault", "rb=3", "direction=up", "kind=data", "count=1")
		p.SendNAS(cs, identityResponse(cs, p.imsi))
		second.commandSecurity(p.authenticate(ps), true)
		r.Wait(time.Second)
		tester.Equal(t, "the messages at the MSC with scope "+scope, len(first.nas), want)
	}
}

func TestNothingUnprotectedReachesASecuredDomain(t *testing.T) {
	for _, secured := range []ident.CNDomain{cs, ps} {
		r, p := camped(t, 1, setup{rnc: []string{"ciphering=uea0"}})
		p.connect(secured ^ 1)
		p.withBearer(secured)
		before := p.Status()
		others := []rrc.Message{
			&rrc.DirectTransfer{Domain: secured, NAS: []byte{5, 0x11}}, &rrc.Release{}, &rrc.StateChange{State: rrc.CellFACH},
			&rrc.SignallingRelease{Domain: cs}, &rrc.SignallingRelease{Domain: ps}, &rrc.BearerRelease{RBs: []utran.RB{5}},
			&rrc.BearerSetup{RABs: []rrc.RAB{{Domain: secured, ID: 6, RB: 9}}}, &rrc.MobilityInformation{URNTI: new(p.urnti() + 1)},
			&rrc.DedicatedPaging{}, &rrc.CellUpdateConfirm{}, &rrc.URAUpdateConfirm{}, &rrc.SecurityModeCommand{Domain: secured ^ 1},
		}
		for _, m := range others {
			p.forgeDedicated(m)
		}
		after := p.Status()
		if r.Count("ue", "discarded", "reason=unprotected") != len(others) || len(p.received[secured]) > 0 || fmt.Sprint(before.State, before.URNTI, before.RABs) != fmt.Sprint(after.State, after.URNTI, after.RABs) {
			t.Errorf("%v: something got through: %+v", secured, after)
		}
		p.forgeDedicated(&rrc.DirectTransfer{Domain: secured ^ 1, NAS: []byte{5, 0x11}})
		tester.Equal(t, "whether the other domain has its message, marked unprotected", p.got(secured^1, []byte{5, 0x11}, utra.Unprotected), true)

		// A new signalling connection does not open the domain again.
		p.iu(secured).release()
		r.Until("released", func() bool { return len(p.released[secured]) == 1 })
		p.connect(secured)
		p.forgeDedicated(others[0])
		tester.Equal(t, "the unprotected messages on a new connection of a secured domain", len(p.received[secured]), 0)
	}
}

func TestSignallingBearersShareAChannelByPriority(t *testing.T) {
	r, p := camped(t, 1, setup{rnc: []string{"signalling-tti=40ms"}})
	l := p.connect(cs)
	r.Wait(time.Second)
	var order string
	var times []time.Time
	r.onFrames(func(_ *sim.Packet, f air.UMTSFrame) bool {
		if f.Direction == air.Downlink && f.Bearer > 0 {
			order, times = order+fmt.Sprint(f.Bearer), append(times, r.Loop.Now())
		}
		return true
	})
	l.Send(&ranap.DirectTransfer{NASPDU: make([]byte, 20), SAPI: new(ranap.SAPISapi_3)})
	l.SayBytes(authenticationRequest(cs, 1))
	r.cores[ps].Page(p.imsi)
	r.Wait(210 * ms)
	if order != "423334" || times[5].Sub(times[0]) != 5*40*ms {
		t.Errorf("bearers %s at %v", order, times)
	}
}

// A bearer keeps its order, so an unprotected message behind a protected one was not
// overtaken. Nor was one after a re-establishment, which protects all that is sent again.
func TestNothingUnprotectedFollowsProtectedNAS(t *testing.T) {
	reject := &rrc.DirectTransfer{Domain: cs, NAS: []byte{5, 0x11}}
	for _, c := range []struct {
		name   string
		before func(*rig, *phone)
		passes bool
	}{
		{"nothing", func(*rig, *phone) {}, true},
		{"protected NAS", func(_ *rig, p *phone) { p.talks(ps) }, false},
		{"a re-establishment", func(r *rig, p *phone) {
			r.Do("umts-fault", "rb=2", "kind=acks", "until=cell-update")
			r.Do("reallocate-urnti")
			r.Await(time.Minute, "rnc", "cell-updated", "reestablished=true")
		}, false},
	} {
		for _, rb := range []uint8{1, 3, 4} {
			r, p := camped(t, 1, setup{rnc: []string{"ciphering=uea0"}})
			var crnti uint32
			var sent [utran.SRBs]int
			r.onFrames(func(_ *sim.Packet, f air.UMTSFrame) bool {
				if f.Direction == air.Downlink && f.Bearer > 1 && !umtsrlc.IsControl(f.PDU) {
					sent[f.Bearer] = int(umtsrlc.SequenceNumber(f.PDU)) + 1
				} else if f.Bearer > 1 {
					crnti = f.UE
				}
				return true
			})
			p.connect(cs)
			p.secure(ps)
			c.before(r, p)
			r.Wait(time.Second)
			if rb == 1 {
				p.forgeDedicated(reject)
			} else {
				pdu := must.Get(rrc.Encode(air.Downlink, air.UMTSDCCH, reject, false))
				header := binary.BigEndian.AppendUint16(nil, 0x8002|uint16(sent[rb])<<3) // a data PDU that ends an SDU
				p.downlink(air.UMTSFrame{Channel: air.UMTSDCCH, Bearer: rb, UE: crnti, PDU: append(header, pdu...)})
				r.Wait(5 * ms)
			}
			if passed := p.got(cs, reject.NAS, utra.Unprotected); passed != c.passes || passed == (r.Count("ue", "discarded", "reason=unprotected") == 1) {
				t.Errorf("after %s, an unprotected message on RB%d passed: %v", c.name, rb, passed)
			}
		}
	}
}
