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
)

// relocationKeys has the standard first. Every RNC then has the same keys, so only the COUNTs keep them apart.
var relocationKeys = []string{"next-hop=3gpp", "next-hop=cell-bound"}

// rncsRig is a UMTS network with several RNCs.
type rncsRig struct {
	umtsRig
	rncs []*simlab.Node
}

func attachedToRNCs(t *testing.T, seed uint64, count int, settings ...string) rncsRig {
	t.Helper()
	n := simlab.NewRNCs(seed, count, settings...)
	r := rncsRig{umtsRig{newRig(t, seed, &simlab.LTE{Lab: n.Lab, UE: n.UE}), n.UMTS}, n.RNCs}
	r.do(r.UE, "attach")
	r.Loop.RunFor(2 * time.Second)
	return r
}

func TestAStrongerNeighbourStartsARelocation(t *testing.T) {
	for _, carrier := range []string{"10700", "10600"} {
		r := attachedToRNCs(t, 0, 2, "rnc2.cells.0.uarfcn="+carrier, "rnc1.neighbours.0.uarfcn="+carrier)
		r.do(r.UE, "umts-signal psc=11 dbm=-78")
		r.Loop.RunFor(time.Second)
		r.expect(0, "rnc1", "neighbour-reported")
		r.do(r.UE, "umts-signal psc=11 dbm=-77")
		r.Loop.RunFor(time.Second)
		r.expect(1, "rnc1", "neighbour-reported", "psc=11", "dbm=-77")
		r.expect(1, "ue", "handed-over", "psc=11")
		r.do(r.UE, "umts-signal psc=1 dbm=-50") // It would drown the link, if it were the serving RNC's.
		r.Loop.RunFor(time.Second)
		r.expect(1, "ue", "handed-over", "psc=1")
		r.expect(0, "ue", "cell-updated")
		r.agreeOnOneRNC()
	}
}

// rrcView is what an RNC and the UE both say of an RRC connection.
type rrcView struct {
	State, URNTI, Key string
	PSC               int
	Codes             int `json:"release_codes"`
}

func (r rncsRig) connection() rrcView {
	return simlab.Ask[[]struct{ UMTS struct{ RRC rrcView } }](r.UE, "ues")[0].UMTS.RRC
}

// servingRNC returns the RNC of the cell that the UE is in.
func (r rncsRig) servingRNC() *simlab.Node { return r.rncs[r.connection().PSC/10] }

// nextPSC returns the cell of the next RNC in turn.
func (r rncsRig) nextPSC() int { return (r.connection().PSC/10+1)%len(r.rncs)*10 + 1 }

func (r rncsRig) relocate() {
	r.t.Helper()
	to := r.nextPSC()
	r.do(r.servingRNC(), fmt.Sprint("handover to=", to))
	if got := r.connection().PSC; got != to {
		r.fatal("the UE is in cell %d, and not in %d", got, to)
	}
}

// agreeOnOneRNC checks that one RNC has the UE, under the UE's own U-RNTI and key, and the others nothing.
func (r rncsRig) agreeOnOneRNC() {
	r.t.Helper()
	ue, serving := r.connection(), r.servingRNC()
	contexts := simlab.Ask[[]rrcView](serving, "ues")
	if len(contexts) != 1 || contexts[0].URNTI != ue.URNTI || contexts[0].Key != ue.Key || ue.Codes == 0 {
		r.fatal("the UE has %+v, and %s %+v", ue, serving.Name, contexts)
	}
	for _, n := range r.rncs {
		if n != serving {
			r.emptied([]*simlab.Node{n}, isOfAUE)
		}
	}
	r.usedNoCountTwice()
}

func isOfAUE(gauge string) bool {
	return slices.Contains([]string{"rrc_connections", "urntis", "tunnels", "iu_connections", "half_relocations", "rtp_ports", "rabs"}, gauge)
}

// streams runs them between the UE and the SGSN's gateway.
func (r rncsRig) streams(interval time.Duration) (check func()) {
	return r.checkedStreams(r.UE, r.net.SGSN, interval)
}

func TestRelocationKeepsACallAndLosesNoPacket(t *testing.T) {
	eachSeed(t, 6, func(seed uint64) {
		r := attachedToRNCs(t, seed, 3, fmt.Sprint("umts-ciphering=uea", (seed+1)%3), relocationKeys[seed%2])
		r.SCTPJitter = 8 * time.Millisecond
		r.do(r.UE, "call number=100")
		check := r.streams(5 * time.Millisecond)
		for range 4 {
			r.pause(300 * time.Millisecond)
			r.relocate()
			r.speechFlows(1)
			r.agreeOnOneRNC()
		}
		check()
		r.expect(4, "msc", "relocated")
		r.expect(4, "sgsn", "relocated")
		r.expect(0, "ue", "cell-updated")
		if got := framesOf(r.UE); got.garbled > 0 || got.lost > 4*10 {
			r.fatal("%+v", got)
		}
		r.do(r.UE, "hang-up")
		r.Loop.RunFor(time.Second)
		r.relocate() // The signalling bearers are still under the keys of the call.
		r.callBothWays()
		r.ping()
		r.ueIsContent()
	})
}

func TestARelocationThatMeasurementsStartedIsTriedAgain(t *testing.T) {
	r := attachedToRNCs(t, 0, 2, "rnc.timers.dch=0s")
	r.do(r.net.SGSN, "intercept action=drop message=RelocationCommand")
	r.do(r.UE, "umts-signal psc=11 dbm=-70")
	r.Loop.RunFor(12 * time.Second)
	r.expect(1, "rnc1", "handover-failed")
	r.expect(1, "ue", "handed-over", "psc=11")
	r.agreeOnOneRNC()
}

// The source's keys release the UE no more, and the target's do.
func TestARelocationBringsNewReleaseCodes(t *testing.T) {
	t.Parallel()
	for _, setting := range []string{"termination-auth=kasumi", "termination-auth=plain", "termination-key-bits=128 termination-code-bits=128 termination-halves=both",
		"release-identity=imsi", "release-identity=tmsi"} {
		r := attachedToRNCs(t, 0, 2, strings.Fields(setting)...)
		r.relocate()
		r.Loop.RunFor(time.Second)
		r.agreeOnOneRNC()
		var overheard [][]byte
		var radio netip.AddrPort
		r.OnUDP = func(p *sim.Packet) bool {
			if p.From == firstCell {
				overheard, radio = append(overheard, slices.Clone(p.Payload)), p.To
			}
			return true
		}
		r.do(r.rncs[0], "release-group via=ccch")
		for _, datagram := range overheard {
			r.InjectUDP(sim.Packet{From: secondCell, To: radio, Payload: datagram})
		}
		r.Loop.RunFor(time.Second)
		r.expectSome("ue", "release-refused")
		r.expect(0, "ue", "rrc-released")
		r.do(r.rncs[1], "release via=ccch")
		r.Loop.RunFor(time.Second)
		r.expect(1, "ue", "rrc-released")
	}
}

// The stream takes COUNT-C through several HFNs, and RB3 is silent for more relocations than there are RRC sequence numbers.
func TestTwentyRelocationsInARow(t *testing.T) {
	t.Parallel()
	r := attachedToRNCs(t, 0, 3, relocationKeys[0])
	check := r.streams(time.Millisecond)
	r.Loop.RunFor(5 * time.Second)
	for range 20 {
		r.relocate()
	}
	check()
	r.do(r.UE, "umts-fail-link")
	r.do(r.net.SGSN, "reallocate-tmsi")
	r.goIdle()
	r.ping()
	r.agreeOnOneRNC()
	r.ueIsContent()
}

// The signalling bearers may be under the IK of one domain and the CK of the other, and either may have no connection.
func TestRelocationKeepsEachDomainsAlgorithms(t *testing.T) {
	t.Parallel()
	mixes := []string{"msc.umts-ciphering=uea0", "sgsn.umts-ciphering=uea0", "msc.umts-ciphering=uea1 msc.umts-integrity=uia1"}
	for i, settings := range slices.Concat(mixes, mixes) {
		r := inCallAtRNCs(t, 0, 2, append(strings.Fields(settings), relocationKeys[i/len(mixes)])...)
		for _, line := range []string{"sgsn rekey", "msc rekey", "sgsn release", "ue ping to=10.45.0.1", "ue hang-up", "ue call number=100"} {
			r.succeed(r.Give(line))
			for range 2 {
				r.Loop.RunFor(500 * time.Millisecond)
				r.relocate()
			}
		}
		r.speechFlows(1)
		r.ping()
		r.agreeOnOneRNC()
		r.ueIsContent()
	}
}
