package simlab_test

import (
	"errors"
	"flag"
	"fmt"
	"net/netip"
	"slices"
	"testing"
	"time"

	"github.com/keyhop/keyhop/codec/gtpv2"
	"github.com/keyhop/keyhop/internal/host/sim"
	"github.com/keyhop/keyhop/internal/lab/simlab"
	"github.com/keyhop/keyhop/internal/testkit/must"
	"github.com/keyhop/keyhop/internal/testkit/need"
)

var (
	onlySeed  = flag.Int64("seed", -1, "play only this schedule")
	schedules = flag.Int("schedules", 0, "schedules for each seeded test, in place of its own number")
)

// eachSeed plays the seeds from 0, and stops at the first that fails.
func eachSeed(t *testing.T, count int, play func(seed uint64)) {
	t.Parallel()
	if *onlySeed >= 0 {
		play(uint64(*onlySeed))
		return
	}
	if *schedules > 0 {
		count = *schedules
	} else if !need.Long() {
		count = min(count, 2)
	}
	for seed := 0; seed < count && !t.Failed(); seed++ {
		play(uint64(seed))
	}
}

// checks is what the tests of every kind of network share.
type checks struct {
	lab  *simlab.Lab
	t    testing.TB
	name string
}

// rig is an LTE network and its checks.
type rig struct {
	*simlab.LTE
	checks
}

func newRig(t *testing.T, seed uint64, n *simlab.LTE) rig {
	return rig{n, checks{n.Lab, t, fmt.Sprint("seed ", seed)}}
}

func start(t *testing.T, seed uint64, enbs int, settings ...string) rig {
	return newRig(t, seed, simlab.NewLTE(seed, enbs, settings...))
}

func attached(t *testing.T, seed uint64, enbs int, settings ...string) rig {
	t.Helper()
	r := start(t, seed, enbs, settings...)
	r.await("ue", "attached")
	r.Loop.RunFor(time.Second)
	return r
}

func (r checks) fatal(format string, args ...any) {
	r.t.Helper()
	events := slices.DeleteFunc(slices.Clone(r.lab.Events), func(e sim.Event) bool { return e.Get("layer") == "gtpu" })
	r.t.Fatalf("%s: %s\n%v", r.name, fmt.Sprintf(format, args...), events[max(0, len(events)-120):])
}

// ok ends the test at any error, with the seed and the last events.
func (r checks) ok(errs ...error) {
	r.t.Helper()
	if err := errors.Join(errs...); err != nil {
		r.fatal("%v", err)
	}
}

func (r checks) await(host, event string, fields ...string) {
	r.t.Helper()
	r.awaitWithin(2*time.Minute, host, event, fields...)
}

func (r checks) awaitWithin(limit time.Duration, host, event string, fields ...string) {
	r.t.Helper()
	if !r.lab.Await(limit, host, event, fields...) {
		r.fatal("%s never logged %s %v", host, event, fields)
	}
}

func (r checks) do(n *simlab.Node, line string) {
	r.t.Helper()
	if err := r.lab.Wait(r.lab.Give(n.Name + " " + line)); err != nil {
		r.fatal("%s %s: %v", n.Name, line, err)
	}
}

func (r checks) expect(count int, host, event string, fields ...string) {
	r.t.Helper()
	if got := len(r.lab.Events.Find(host, event, fields...)); got != count {
		r.fatal("%s logged %s %v %d times, want %d", host, event, fields, got, count)
	}
}

// refuses requires a command to fail. harm says what its success means.
func (r checks) refuses(n *simlab.Node, line, harm string) {
	r.t.Helper()
	if r.lab.Wait(r.lab.Give(n.Name+" "+line)) == nil {
		r.fatal("%s", harm)
	}
}

func (r checks) expectSome(host, event string, fields ...string) {
	r.t.Helper()
	if len(r.lab.Events.Find(host, event, fields...)) == 0 {
		r.fatal("%s never logged %s %v", host, event, fields)
	}
}

func (r checks) usedNoCountTwice() {
	r.t.Helper()
	r.ok(r.lab.Audit.Err())
}

// upTo draws a time from the schedule's seed.
func (r checks) upTo(limit time.Duration) time.Duration {
	return time.Duration(r.lab.Rand.Int64N(int64(limit)))
}

func (r checks) pause(limit time.Duration) { r.lab.Loop.RunFor(r.upTo(limit)) }

// onGTPC lets change alter each GTPv2-C message of a type on its way.
func (r checks) onGTPC(kind gtpv2.MessageType, change func(*gtpv2.Message)) {
	r.lab.OnUDP = func(p *sim.Packet) bool {
		if p.To.Port() == gtpv2.Port && gtpv2.MessageType(p.Payload[1]) == kind {
			m := must.Get(gtpv2.Decode(p.Payload))
			change(&m)
			p.Payload = must.Get(m.Append(nil))
		}
		return true
	}
}

func (r rig) ping() {
	r.t.Helper()
	r.do(r.UE, "ping to=10.45.0.1 count=2 interval=100ms")
}

// serverAddress is that of a host behind the gateway.
var serverAddress = netip.MustParseAddrPort("192.0.2.1:9000")

// downlink sends a packet to a port of the handset every interval.
func (r checks) downlink(handset, core *simlab.Node, port uint16, interval time.Duration) *simlab.Stream {
	ue := handset.TUNs["keyhop-ue"]
	return r.lab.Stream(core.TUNs["keyhop-gw"], ue, serverAddress, netip.AddrPortFrom(ue.Addresses[0].Addr(), port), interval)
}

// streamsBetween sends a packet each way every interval.
func (r checks) streamsBetween(handset, core *simlab.Node, interval time.Duration) (up, down *simlab.Stream) {
	ue := handset.TUNs["keyhop-ue"]
	up = r.lab.Stream(ue, core.TUNs["keyhop-gw"], netip.AddrPortFrom(ue.Addresses[0].Addr(), 9000), serverAddress, interval)
	return up, r.downlink(handset, core, 9000, interval)
}

// streams runs them between the UE and the MME's gateway.
func (r rig) streams(interval time.Duration) (check func()) {
	return r.checkedStreams(r.UE, r.MME, interval)
}

// checkedStreams returns what stops the streams, and fails the test unless all arrived once and in order.
func (r checks) checkedStreams(handset, core *simlab.Node, interval time.Duration) (check func()) {
	up, down := r.streamsBetween(handset, core, interval)
	return func() {
		r.t.Helper()
		up.Stop()
		down.Stop()
		r.lab.Loop.RunFor(3 * time.Second)
		if up.Err() != nil || down.Err() != nil {
			r.fatal("uplink: %v; downlink: %v", up.Err(), down.Err())
		}
	}
}

// view is what the three kinds of node list about a UE.
type view struct {
	State, EMM, ECM, GUTI string
	Connected             bool
	KSI                   int
	Ciphering, Integrity  string
	Bearers               []any
	PDNs                  []struct{ Bearers []any }
	RRC                   *view
	PCI, RNTI, NCC        int
	Key                   string `json:"k_enb_fingerprint"`
	ASCiphering           string `json:"as_ciphering"`
	MMEUEID               int    `json:"mme_ue_id"`
}

func (r rig) ue() view { return simlab.Ask[[]view](r.UE, "ues")[0] }

// serving returns the eNB of the cell that the UE is in.
func (r rig) serving() *simlab.Node { return r.ENBs[r.ue().RRC.PCI%100-1] }

// disagreement returns what the UE and the network see differently, or "".
func (r rig) disagreement() string {
	ue := r.ue()
	var mme view
	if list := simlab.Ask[[]view](r.MME, "ues"); len(list) > 0 {
		mme = list[0]
	}
	var contexts []view
	for _, enb := range r.ENBs {
		contexts = append(contexts, simlab.Ask[[]view](enb, "ues")...)
	}
	bearers := 0
	for _, pdn := range ue.PDNs {
		bearers += len(pdn.Bearers)
	}
	switch {
	case ue.State != "registered" || mme.EMM != "registered":
		return fmt.Sprintf("the UE is %s, and %s at the MME", ue.State, mme.EMM)
	case ue.KSI != mme.KSI || ue.Ciphering != mme.Ciphering || ue.Integrity != mme.Integrity || bearers != len(mme.Bearers):
		return fmt.Sprintf("the UE has %+v, and the MME %+v", ue, mme)
	case ue.Connected != (mme.ECM == "connected") || ue.Connected != (len(contexts) == 1) || len(contexts) > 1:
		return fmt.Sprintf("UE connected: %v; the MME says %s; the eNBs have %+v", ue.Connected, mme.ECM, contexts)
	case ue.Connected && (contexts[0].Key != ue.RRC.Key || contexts[0].RNTI != ue.RRC.RNTI || contexts[0].NCC != ue.RRC.NCC):
		return fmt.Sprintf("the UE has %+v, and its eNB %+v", *ue.RRC, contexts[0])
	}
	return ""
}

// agree checks that both ends have the same keys, that they work, and that no
// COUNT has protected two messages.
func (r rig) agree() {
	r.t.Helper()
	r.ping()
	r.Loop.RunFor(time.Second)
	if d := r.disagreement(); d != "" {
		r.fatal("%s", d)
	}
	r.usedNoCountTwice()
}

// leaksNothing detaches the UE and checks that every table of contexts empties.
func (r rig) leaksNothing() {
	r.t.Helper()
	r.do(r.UE, "detach")
	r.Loop.RunFor(15 * time.Second)
	r.emptied(append(r.ENBs, r.MME), allBut("enbs", "mmes", "neighbours", "detached_ues", "hss_registrations"))
}

// emptied checks that the nodes' chosen gauges are zero.
func (r checks) emptied(nodes []*simlab.Node, chosen func(gauge string) bool) {
	r.t.Helper()
	for _, n := range nodes {
		for name, size := range n.Gauges() {
			if size != 0 && chosen(name) {
				r.fatal("%s still has %d %s", n.Name, size, name)
			}
		}
	}
}

func allBut(lasting ...string) func(gauge string) bool {
	return func(gauge string) bool { return !slices.Contains(lasting, gauge) }
}
