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
	"github.com/keyhop/keyhop/internal/trace/exposure"
	"github.com/keyhop/keyhop/transport/air"
)

// overheardRNCs is three RNCs whose air link has been overheard from the start.
type overheardRNCs struct {
	rncsRig
	air *exposure.Air
	// deaf is an RNC that hears nothing on its dedicated channels, or nil.
	deaf *simlab.Node
}

func overhearRNCs(t *testing.T, seed uint64, settings ...string) *overheardRNCs {
	n := simlab.NewRNCs(seed, 3, append(settings, "rnc.timers.dch=0s")...)
	return listen(rncsRig{umtsRig{newRig(t, seed, &simlab.LTE{Lab: n.Lab, UE: n.UE}), n.UMTS}, n.RNCs})
}

func listen(network rncsRig) *overheardRNCs {
	r := &overheardRNCs{rncsRig: network, air: new(exposure.Air)}
	r.OnUDP = func(p *sim.Packet) bool {
		r.air.Overhear(p.From, p.To, p.Payload)
		f, err := air.ParseUMTSFrame(p.Payload)
		return err != nil || f.Bearer == 0 || r.deaf == nil || r.rncAt(p.To) != r.deaf.Name
	}
	return r
}

func (r *overheardRNCs) rncAt(cell netip.AddrPort) string {
	for _, n := range r.rncs {
		if n.Own[0].Contains(cell.Addr()) {
			return n.Name
		}
	}
	return ""
}

// readers returns, for each ciphered hop in turn, the numbers of the RNCs that read its NAS or its packets.
func (r *overheardRNCs) readers() string {
	var holders []exposure.Holder
	for _, n := range r.rncs {
		holders = append(holders, exposure.Holder{Node: n.Name, Role: exposure.Radio, Secrets: must.Get(exposure.SecretsIn(n.Keys))})
	}
	matrix := r.air.UMTSMatrix(holders, r.rncAt)
	var hops []string
	for i, hop := range matrix.Hops {
		readers := ""
		for _, row := range matrix.Rows {
			if row.Readings[i].Readable() {
				readers += strings.TrimPrefix(row.Node, "rnc")
			}
		}
		if readers != "" {
			hops = append(hops, strings.TrimPrefix(hop.Node, "rnc")+":"+readers)
		}
	}
	return strings.Join(slices.Compact(hops), " ")
}

func (r *overheardRNCs) attach() {
	r.do(r.UE, "attach")
	r.Loop.RunFor(2 * time.Second)
}

// speak has NAS of both domains and packets cross the air.
func (r *overheardRNCs) speak() {
	r.t.Helper()
	r.Loop.RunFor(time.Second)
	r.ping()
	r.do(r.net.SGSN, "reallocate-tmsi")
	r.do(r.net.MSC, "reallocate-tmsi")
	r.Loop.RunFor(time.Second)
}

func TestASwitchOffFromIdleIsNoHop(t *testing.T) {
	t.Parallel()
	for _, ciphering := range []string{"uea2", "uea0"} {
		r := overhearRNCs(t, 0, "umts-ciphering="+ciphering, "umts-domains=cs")
		r.attach()
		r.Loop.RunFor(time.Minute)
		r.do(r.UE, "detach switch-off=true")
		r.expect(2, "rnc1", "rrc-connected")
		if m := r.air.UMTSMatrix(nil, r.rncAt); len(m.Hops) != 1 || m.Ciphered(0) != (ciphering != "uea0") {
			r.fatal("under %s the hops are %+v", ciphering, m.Hops)
		}
	}
}

// The UE goes from rnc1 to rnc2, rnc3 and rnc1. A hop is its RNC's number, and then those of its readers.
func TestWhichRNCReadsWhichHop(t *testing.T) {
	t.Parallel()
	for _, c := range []struct {
		settings, want string
		challenges     int
		reporters      []string
	}{
		{"", "1:1 2:2 3:3 1:1", 2, nil},
		{"umts-ciphering=uea1 umts-integrity=uia1", "1:1 2:2 3:3 1:1", 2, nil},
		{"next-hop=3gpp", "1:123 2:123 3:123 1:123", 2, nil},
		{"next-hop=off", "1:123 2:123 3:123 1:123", 2, nil},
		{"ue.next-hop=3gpp", "1:123 2:123 3:123 1:123", 2, []string{"msc", "sgsn"}},
		// The standard rnc2 has rnc1's PS keys, and rnc3 has them until the SGSN has changed them. The CS keys
		// are a root, so a connection at rnc2 takes AKA, and the next one at rnc3 another.
		{"rnc2.next-hop=3gpp", "1:123 2:123 3:3 1:1", 4, []string{"msc", "sgsn", "ue"}},
	} {
		r := overhearRNCs(t, 0, strings.Fields(c.settings)...)
		r.name = c.settings
		r.attach()
		r.speak()
		for range 3 {
			r.relocate()
			r.speak()
			r.agreeOnOneRNC()
		}
		if got := r.readers(); got != c.want {
			r.fatal("the readers are %s, want %s", got, c.want)
		}
		r.expect(c.challenges, "ue", "authenticated")
		for _, node := range []string{"msc", "sgsn", "rnc1", "rnc2", "rnc3", "ue"} {
			if reported := len(r.Events.Find(node, "next-hop-fallback")) > 0; reported != slices.Contains(c.reporters, node) {
				r.fatal("whether %s reported the lost guard: %v", node, reported)
			}
		}
		r.ueIsContent()
	}
}

// The call's NAS at rnc1 is under CS keys that every RNC gets. From the first relocation on, signalling is under PS keys.
func TestOneCoreWithNextHopKeysGuardsTheSignalling(t *testing.T) {
	r := overhearRNCs(t, 0, "msc.next-hop=3gpp")
	r.attach()
	r.do(r.UE, "call number=100")
	for range 2 {
		r.relocate()
		r.speak()
		r.speechFlows(1)
		r.agreeOnOneRNC()
	}
	must.Equal(t, "the readers", r.readers(), "1:123 2:2 3:3")
	r.expect(1, "rnc1", "next-hop-fallback", "domain=cs")
}

func TestAnIdleMoveGivesTheNextRNCOtherKeys(t *testing.T) {
	r := overhearRNCs(t, 0)
	r.attach()
	r.speak()
	r.goIdle()
	r.do(r.UE, "umts-signal psc=11 dbm=-60")
	r.speak()
	must.Equal(t, "the readers", r.readers(), "1:1 2:2")
	r.expect(2, "ue", "authenticated")
}

func TestAUEWithoutNextHopKeysCanBeRefused(t *testing.T) {
	r := overhearRNCs(t, 0, "ue.next-hop=3gpp", "msc.fallback=refuse", "sgsn.fallback=refuse")
	r.Loop.RunFor(5 * time.Second)
	r.expect(1, "msc", "peer-refused")
	r.expect(1, "sgsn", "peer-refused")
	r.expect(0, "ue", "as-secured")
}

func TestAUECanRefuseARelocationThatKeepsItsKeys(t *testing.T) {
	r := overhearRNCs(t, 0, "rnc2.next-hop=3gpp", "ue.fallback=refuse")
	r.attach()
	r.refuses(r.rncs[0], "handover to=11", "the UE went to rnc2 on the keys of rnc1")
	r.expect(1, "ue", "peer-refused")
	r.speak()
	r.agreeOnOneRNC()
}

// START must cover the COUNTs of every hop, or a key set would never reach THRESHOLD.
func TestNextHopKeysWearOutTheirRoot(t *testing.T) {
	r := overhearRNCs(t, 0, "umts.threshold=8")
	r.attach()
	for range 4 {
		r.relocate()
		r.speak()
	}
	r.goIdle()
	r.expectSome("ue", "keys-retired", "domain=ps")
}

func TestNextHopKeysStayInStepUnderAnySchedule(t *testing.T) {
	rivals := []string{"msc rekey", "sgsn rekey", "ue call number=100", "ue hang-up", "sgsn reallocate-tmsi", "msc reallocate-tmsi", "ue ping to=10.45.0.1"}
	eachSeed(t, 40, func(seed uint64) {
		r := overhearRNCs(t, seed)
		r.attach()
		r.SCTPJitter = r.upTo(10 * time.Millisecond)
		r.do(r.UE, fmt.Sprintf("umts-link jitter=3ms loss=%.2f", r.Rand.Float64()*0.04))
		for range 8 {
			to := (r.connection().PSC/10 + 1 + r.Rand.IntN(2)) % 3
			if r.deaf = nil; r.Rand.IntN(3) == 0 {
				r.deaf = r.rncs[to]
			}
			lines := []string{fmt.Sprintf("%s handover to=%d", r.servingRNC().Name, 10*to+1), rivals[r.Rand.IntN(len(rivals))]}
			r.Rand.Shuffle(2, func(i, j int) { lines[i], lines[j] = lines[j], lines[i] })
			r.Give(lines[0])
			r.pause(200 * time.Millisecond)
			r.Give(lines[1])
			r.Loop.RunFor(6 * time.Second)
		}
		r.deaf = nil
		r.do(r.UE, "umts-link loss=0")
		r.Loop.RunFor(40 * time.Second)
		r.speak()
		r.relocate()
		r.speak()
		r.agreeOnOneRNC()
		r.expect(1, "ue", "attached")
		r.expect(0, "", "next-hop-fallback")
		r.expect(0, "", "connection-lost")
		for hop := range strings.FieldsSeq(r.readers()) {
			if at, readers, _ := strings.Cut(hop, ":"); readers != at {
				r.fatal("a hop at rnc%s was read by %s", at, readers)
			}
		}
	})
}

// rnc1 gets CK' and IK' themselves from the handover, so they can be no root.
func TestNextHopKeysBetweenTwoStaysInLTE(t *testing.T) {
	const nodes = `{hss: {}, gw: {}, mme: {}, sgsn: {}, enb: {}, rnc1: {key-file: ""}, rnc2: {key-file: ""}, rnc3: {key-file: ""}, ue: {umts-domains: ps}}`
	eachSeed(t, 12, func(seed uint64) {
		l := simlab.Describe(seed, nodes, "inter-rat-keys="+keyModes[seed%3], "rnc.timers.dch=0s")
		n := &simlab.InterRAT{Lab: l, HSS: l.Start("hss"), Gateway: l.Start("gw"), MME: l.Start("mme"), SGSN: l.Start("sgsn"), ENB: l.Start("enb")}
		rncs := []*simlab.Node{l.Start("rnc1"), l.Start("rnc2"), l.Start("rnc3")}
		n.RNC, n.UE = rncs[2], l.Start("ue")
		r := listen(rncsRig{umtsRig{newRig(t, seed, &simlab.LTE{Lab: l, UE: n.UE}), &simlab.UMTS{Lab: l, SGSN: n.SGSN}}, rncs})
		both := twoSystems{n, r.checks}
		r.await("mme", "attached")
		r.Loop.RunFor(time.Second)
		r.SCTPJitter = r.upTo(10 * time.Millisecond)
		both.play("enb handover psc=1")
		for range 2 {
			r.ping()
			r.relocate()
			r.Loop.RunFor(time.Second)
			r.agreeOnOneRNC()
		}
		if seed/3%2 == 1 {
			r.do(n.SGSN, "rekey")
		}
		both.agree("umts")
		both.play("rnc3 handover pci=1")
		both.agree("lte")
		must.Equal(t, "the readers", r.readers(), "1:1 2:2 3:3")
		r.expect(0, "", "next-hop-fallback")
	})
}
