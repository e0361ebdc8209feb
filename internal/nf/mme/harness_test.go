package mme

import (
	"log/slog"
	"net/netip"
	"testing"
	"time"

	"github.com/keyhop/keyhop/codec/ident"
	"github.com/keyhop/keyhop/codec/nas/eps"
	"github.com/keyhop/keyhop/internal/host/config"
	"github.com/keyhop/keyhop/internal/host/sim"
	"github.com/keyhop/keyhop/internal/iface/ippacket"
	"github.com/keyhop/keyhop/internal/nf/gw"
	"github.com/keyhop/keyhop/internal/nf/hss"
	"github.com/keyhop/keyhop/internal/nf/hss/subscriber"
	"github.com/keyhop/keyhop/internal/node"
	"github.com/keyhop/keyhop/internal/testkit/must"
	"github.com/keyhop/keyhop/internal/testkit/simtest"
	"github.com/keyhop/keyhop/tester"
)

// bed is an MME with the real HSS and gateway. A test plays the eNBs and UEs, message by message.
type bed struct {
	*simtest.Bed
	host    *sim.Host
	mme     *MME
	home    simtest.ScriptedHSS
	gateway *gw.Gateway
}

func newBed(tb testing.TB, settings ...string) *bed {
	tb.Helper()
	b, cfg, subscribers := &bed{Bed: simtest.New(tb, 1)}, DefaultConfig(), hss.TestSubscriber()
	b.host, cfg.TACs, subscribers.Count = b.Host("mme", cfg.S1.Addr()), []ident.TAC{1, 2}, 3
	if _, measuring := tb.(*testing.B); measuring {
		subscribers.Count = benchmarkUEs
		b.host.Env.Audit, b.host.Env.Keys, b.host.Env.Log = nil, nil, slog.New(slog.DiscardHandler)
	}
	store := simtest.Start(b.Bed, b.host, &hss.Config{Subscribers: []subscriber.Entry{subscribers}}, hss.Start)
	tb.Cleanup(func() { store.Stop(func() {}) })
	b.gateway = simtest.Start(b.Bed, b.host, new(gw.DefaultConfig()), gw.Start, "apns.0.dns=192.0.2.53", "apns.1.name=ims", "apns.1.ipv4=10.46.0.0/24")
	cfg.Offer.NetworkName, cfg.Offer.NetworkTime = "", false // So no script has to read EMM Information.
	b.Must(config.Set(&cfg, settings...))
	b.home.HSS = store
	b.mme = must.Get(Start(b.host.Env, cfg, &b.home, b.gateway))
	b.Nodes, b.PLMN = []node.Node{b.mme, b.gateway}, cfg.PLMN
	return b
}

// unattached returns a bed with one eNB, and the first subscriber's UE in its cell.
func unattached(tb testing.TB, settings ...string) (*bed, *tester.UE) {
	b := newBed(tb, settings...)
	return b, b.enb(1).TestUE(1)
}

func attached(tb testing.TB, settings ...string) (*bed, *tester.UE) {
	b, p := unattached(tb, settings...)
	return b, p.Attach()
}

// dial opens an association without S1 Setup.
func (b *bed) dial() *tester.ENB { return tester.NewENB(b.Network, b.mme.cfg.S1) }

func (b *bed) enb(tac ident.TAC) *tester.ENB {
	b.Helper()
	e := b.dial()
	e.TAC = tac
	return e.SetUp()
}

func (b *bed) status(p *tester.UE) UEStatus {
	b.Settle()
	return b.mme.byIMSI.Get(p.IMSI).status()
}

// stillServed shows that the UE's connection, keys and COUNTs are the MME's too.
func (b *bed) stillServed(p *tester.UE) {
	b.Helper()
	p.Quiet()
	wait := b.Ctl("reallocate-guti", "imsi="+string(p.IMSI))
	p.GUTI = &tester.Hear[*eps.GUTIReallocationCommand](p).GUTI
	p.Say(&eps.GUTIReallocationComplete{})
	b.Must(wait())
	tester.Equal(b, "the GUTI", b.status(p).GUTI, p.GUTI.String())
}

func (b *bed) addBearer(p *tester.UE) *eps.ActivateDedicatedBearerRequest {
	b.Helper()
	wait := b.Ctl("add-bearer", "imsi="+string(p.IMSI), "qci=1", "filter=udp remote-port 5060")
	request := p.AcceptDedicatedBearer()
	b.Must(wait())
	return request
}

// drains checks that nothing is left once every peer has been silent for long enough.
func (b *bed) drains() {
	b.Helper()
	for _, e := range b.mme.sortedENBs() {
		e.association.Abort()
	}
	b.Settle()
	tester.Equal(b, "the gauge of eNBs", b.mme.Gauges()["enbs"], 0)
	for a := range b.mme.associations { // those whose set-up was refused
		a.Abort()
	}
	b.Wait(4 * time.Hour)
	b.Empty()
	tester.Equal(b, "the number of GUTIs, areas and associations at the end", b.mme.byTMSI.Len()+len(b.mme.byArea)+len(b.mme.associations), 0)
}

// downlinkPacket has the data network send the UE a packet.
func (b *bed) downlinkPacket(p *tester.UE) {
	b.host.TUNs["keyhop-gw"].Inject(ippacket.Datagram{Src: netip.MustParseAddrPort("192.0.2.1:9"), Dst: netip.AddrPortFrom(p.IPv4, 9)}.Append(nil))
}

// gatewaySendsTo returns the address to which the first UE's default bearer points.
func (b *bed) gatewaySendsTo() netip.Addr {
	b.Settle()
	return b.gateway.Sessions()[0].Bearers[0].Downlink.Addr
}
