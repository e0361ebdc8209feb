// Package iutest puts an MSC or an SGSN in a simulated world with tester's RNC, for tests.
package iutest

import (
	"net/netip"
	"strings"
	"testing"
	"time"

	"github.com/keyhop/keyhop/codec/ident"
	"github.com/keyhop/keyhop/internal/host/config"
	"github.com/keyhop/keyhop/internal/host/sim"
	"github.com/keyhop/keyhop/internal/nf/gw"
	"github.com/keyhop/keyhop/internal/nf/hss"
	"github.com/keyhop/keyhop/internal/nf/hss/subscriber"
	"github.com/keyhop/keyhop/internal/nf/msc"
	"github.com/keyhop/keyhop/internal/nf/sgsn"
	"github.com/keyhop/keyhop/internal/nf/shared/iucore"
	"github.com/keyhop/keyhop/internal/node"
	"github.com/keyhop/keyhop/internal/testkit/must"
	"github.com/keyhop/keyhop/internal/testkit/simtest"
	"github.com/keyhop/keyhop/internal/testkit/tsharktest"
	"github.com/keyhop/keyhop/tester"
)

// Bed is one core node with an HSS, a gateway and an RNC.
type Bed struct {
	*simtest.Bed
	*tester.RNC
	Node node.Node
	Core *sim.Host
	HSS  *hss.HSS
	Home simtest.ScriptedHSS // the node's way to HSS
	iu   tester.CoreAddress
	rncs []*tester.RNC
}

// Domains runs a test for the MSC and for the SGSN.
func Domains(t *testing.T, test func(*Bed), settings ...string) {
	for _, d := range []ident.CNDomain{ident.CSDomain, ident.PSDomain} {
		t.Run(d.String(), func(t *testing.T) { test(New(t, d, settings...)) })
	}
}

// New starts a domain's node with key=value settings. Its HSS has subscribers 1 to 9.
func New(tb testing.TB, domain ident.CNDomain, settings ...string) *Bed {
	b, entry := &Bed{Bed: simtest.New(tb, 1)}, hss.TestSubscriber()
	b.Core, entry.Count = b.Host("core", netip.MustParseAddr("127.0.0.1")), 9
	b.HSS = simtest.Start(b.Bed, b.Core, &hss.Config{Subscribers: []subscriber.Entry{entry}}, hss.Start)
	b.Home.HSS = b.HSS
	gateway := simtest.Start(b.Bed, b.Core, new(gw.DefaultConfig()), gw.Start)
	if domain == ident.CSDomain {
		cfg := msc.DefaultConfig()
		b.Must(config.Set(&cfg, settings...))
		b.Adopt(domain, must.Get(msc.Start(b.Core.Env, cfg, &b.Home)), cfg.Config)
	} else {
		cfg := sgsn.DefaultConfig()
		b.Must(config.Set(&cfg, settings...))
		b.Adopt(domain, must.Get(sgsn.Start(b.Core.Env, cfg, &b.Home, gateway)), cfg.Config)
	}
	b.Nodes = append(b.Nodes, b.HSS, gateway)
	return b
}

// Adopt connects the RNC to a node that is running on a host named core. The
// node must answer at once, so a test that waits for a timer says for how long.
func (b *Bed) Adopt(domain ident.CNDomain, n node.Node, cfg iucore.Config) {
	b.Patience, b.Lull, b.CommandLimit = 50*time.Millisecond, 50*time.Millisecond, time.Hour
	b.Node, b.Nodes, b.Logger, b.PLMN = n, []node.Node{n}, "core", cfg.PLMN
	b.iu = tester.CoreAddress{Domain: domain, M3UA: cfg.Iu.Listen, PointCode: cfg.Iu.PointCode}
	b.RNC = b.NewRNC(1)
}

// NewRNC connects an RNC, and resets the interface.
func (b *Bed) NewRNC(id ident.RNCID) *tester.RNC {
	r := tester.NewRNC(b.Network, id, netip.AddrFrom4([4]byte{127, 0, 2, byte(id)}), b.iu)
	b.rncs = append(b.rncs, r)
	return r.Reset()
}

// Drains requires that every table empties, and every timer ends, once the first RNC is gone.
func (b *Bed) Drains() {
	b.Helper()
	b.Must(b.Close())
	b.Wait(48 * time.Hour)
	b.Empty()
}

// Dissects has Wireshark read all that the RNCs have received. It must remark on nothing, and show each phrase.
func (b *Bed) Dissects(phrases ...string) {
	b.Helper()
	b.Settle()
	var sent [][]byte
	for _, r := range b.rncs {
		sent = append(sent, r.Received...)
	}
	tsharktest.Check(b.TB, strings.Join(tsharktest.Dissect(b.TB, "ranap", sent), "\n"), phrases...)
}
