package check

import (
	"context"
	"fmt"
	"net/netip"
	"testing"
	"time"

	"github.com/keyhop/keyhop/internal/host/core"
	"github.com/keyhop/keyhop/internal/host/daemon/mmed"
	"github.com/keyhop/keyhop/internal/host/sim"
	"github.com/keyhop/keyhop/internal/nf/hss"
	"github.com/keyhop/keyhop/internal/nf/hss/subscriber"
	"github.com/keyhop/keyhop/internal/testkit/simtest"
	"github.com/keyhop/keyhop/tester"
)

var (
	mmeAddress = netip.MustParseAddrPort("127.0.0.1:36412")
	everyRole  = Roles{
		HSS: netip.MustParseAddrPort("127.0.0.21:3868"), Gateway: netip.MustParseAddr("127.0.0.22"),
		MME: netip.MustParseAddr("127.0.0.23"), SGSN: netip.MustParseAddr("127.0.0.24"),
	}
)

// bed is the real MME in a simulation, and the options of a run against it.
type bed struct {
	*simtest.Bed
	host *sim.Host
	mme  *core.Parts
	o    Options
}

// newBed starts an MME that knows some subscribers. With roles it has the tester for all its peers.
func newBed(t *testing.T, subscribers int, roles bool, settings ...string) *bed {
	b := &bed{Bed: simtest.New(t, 1), o: DefaultOptions()}
	b.Lull = 100 * time.Millisecond // as on sockets, so that the times are a real run's
	b.o.MME, b.o.Cases = mmeAddress, Cases()
	for i := range subscribers {
		b.o.Subscribers = append(b.o.Subscribers, tester.TestSubscriber(1+i))
	}
	cfg, own := mmed.DefaultConfig(), []string{"tacs=[1,2]"}
	if roles {
		b.o.Play = everyRole
		own = append(own, fmt.Sprint("s6a.servers=", everyRole.HSS), fmt.Sprint("s11.gateway=", everyRole.Gateway),
			fmt.Sprintf("peers=[{address: %v, group: %d, code: %d, tacs: [%d]}]", everyRole.MME, PeerGroup, PeerCode, PeerTAC),
			fmt.Sprintf("sgsns=[{address: %v, lacs: [%d]}]", everyRole.SGSN, PeerLAC))
	} else {
		cfg.HSS.Subscribers = []subscriber.Entry{hss.TestSubscriber()}
		own = append(own, fmt.Sprint("subscribers.0.count=", subscribers))
	}
	b.host = b.Host("mme", mmeAddress.Addr())
	b.mme = simtest.Start(b.Bed, b.host, &cfg, mmed.Start, append(own, settings...)...)
	t.Cleanup(func() { b.mme.Stop(func() {}) })
	return b
}

// bedFor returns a bed for one case.
func bedFor(t *testing.T, c *Case) *bed {
	b := newBed(t, max(c.subscribers(), 1)*max(len(c.Over), 1), c.Needs&(HSS|Gateway|PeerMME|SGSN) != 0)
	b.o.Cases = []*Case{c}
	return b
}

func (b *bed) run() *Report { return Run(context.Background(), b.Network, b.o) }

// runFaulty arms a misbehaviour once the run has found its subscribers.
func (b *bed) runFaulty(m misbehaviour) *Report {
	r, f := newRunner(context.Background(), b.Network, b.o), &faultyMME{Env: b.host.Env}
	r.prepare()
	m(f)
	r.onPoint = func() {
		all(f.atPoint...)(f)
		f.atPoint = nil
	}
	return r.run()
}

// asFound requires that the run has left nothing at the MME but detached UEs.
func (b *bed) asFound(report *Report) {
	b.Helper()
	b.Wait(time.Second)
	gauges := b.mme.Gauges()
	for _, name := range []string{"enbs", "s1_connections", "registered_ues", "bearers", "procedures", "handovers"} {
		if left, ok := gauges[name]; !ok || left != 0 {
			b.Errorf("the MME's gauge %s is not 0: %v", name, gauges)
		}
	}
	if len(report.LeftAttached) > 0 {
		b.Errorf("these are reported as left attached: %v", report.LeftAttached)
	}
}
