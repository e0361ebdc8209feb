package check

import (
	"github.com/keyhop/keyhop/codec/gtpv2"
	"github.com/keyhop/keyhop/codec/ident"
	"github.com/keyhop/keyhop/codec/nas/eps"
	"github.com/keyhop/keyhop/codec/nas/tft"
	"github.com/keyhop/keyhop/codec/s1ap"
	"github.com/keyhop/keyhop/tester"
)

// This file has the played gateway's steps for bearers.

// voiceQoS is a dedicated bearer's. Its rates all differ, and NAS can say each exactly.
var voiceQoS = gtpv2.BearerQoS{
	QoS: eps.QoS{QCI: 1, MaxUplink: 128_000, MaxDownlink: 256_000, GuaranteedUplink: 32_000, GuaranteedDownlink: 64_000},
	ARP: gtpv2.ARP{Priority: 3, MayPreempt: true},
}

// dedicatedUplink is the gateway's TEID for a dedicated bearer.
const dedicatedUplink = 0x0ded1ca7

// attachedAtGateway returns a connected UE, once the gateway knows its eNB's tunnel.
func attachedAtGateway(c *C) (*tester.UE, *tester.Gateway) {
	u := c.UE()
	gateway := c.Gateway(u)
	subscribeTwoAPNs(c, u)
	u.Attach()
	requireDownlink(c, gateway, u.S1Connection, firstBearer(c, u))
	return u, gateway
}

// requireDownlink waits until the gateway sends a bearer's packets to a connection's tunnel.
func requireDownlink(c *C, g *tester.Gateway, to *tester.S1Connection, ebi ident.EBI) {
	tunnel := to.Tunnel(s1ap.ERABID(ebi))
	want := gtpv2.NewFTEID(gtpv2.S1UENB, tunnel.TEID, tunnel.Addr)
	awaitDownlink(c, g, ebi, want)
}

// requireNoDownlink waits until the gateway has a bearer without a tunnel to an eNB.
func requireNoDownlink(c *C, g *tester.Gateway, ebi ident.EBI) {
	awaitDownlink(c, g, ebi, gtpv2.FTEID{})
}

func awaitDownlink(c *C, g *tester.Gateway, ebi ident.EBI, want gtpv2.FTEID) {
	bearers := g.Session().Bearers
	c.Within(c.Patience, func() bool { return bearers[ebi] != nil && bearers[ebi].Downlink == want })
	c.Require(bearers[ebi] != nil, "the gateway does not have bearer %d", ebi)
	got := bearers[ebi].Downlink
	c.Require(want.TEID != 0 || got == want, "the gateway still has the eNB's tunnel for bearer %d", ebi)
	c.Require(got == want, "the gateway's downlink for bearer %d is %+v, want %+v", ebi, got, want)
}

func requireGoneAtGateway(c *C, g *tester.Gateway, ebi ident.EBI) {
	bearers := g.Session().Bearers
	c.Require(c.Within(c.Patience, func() bool { return bearers[ebi] == nil }), "the gateway still has bearer %d", ebi)
}

// voiceTemplate returns a template that creates one packet filter.
func voiceTemplate(c *C) tft.Encoded {
	filter, err := tft.ParseFilter("udp remote-port 5004")
	c.Must(err)
	template, err := tft.New(1, filter).Encode()
	c.Must(err)
	return template
}

// createBearerIEs is a Create Bearer Request for a bearer with voiceQoS (TS 29.274 7.2.3).
func createBearerIEs(c *C, g *tester.Gateway, linked ident.EBI) []gtpv2.IE {
	return []gtpv2.IE{gtpv2.IEEBI.New(0, linked), gtpv2.IEBearerContext.New(0, gtpv2.List(
		gtpv2.IEEBI.New(0, 0), gtpv2.IEBearerTFT.New(0, voiceTemplate(c)),
		gtpv2.IEFTEID.New(0, gtpv2.NewFTEID(gtpv2.S1USGW, dedicatedUplink, g.Address)),
		gtpv2.IEFTEID.New(1, gtpv2.NewFTEID(gtpv2.S5UPGW, dedicatedUplink, g.Address)),
		gtpv2.IEBearerQoS.New(0, voiceQoS), gtpv2.IEChargingID.New(0, 1)))}
}

func askDedicatedBearer(c *C, g *tester.Gateway, linked ident.EBI) {
	g.Send(g.Session().TEID, gtpv2.CreateBearerRequest, createBearerIEs(c, g, linked)...)
}

// addDedicatedBearer takes a connected UE through the activation of one.
func addDedicatedBearer(c *C, u *tester.UE, g *tester.Gateway, linked ident.EBI) ident.EBI {
	askDedicatedBearer(c, g, linked)
	ebi := u.AcceptDedicatedBearer().EBI
	requireGatewayAnswer(c, g, gtpv2.CreateBearerResponse, true)
	return ebi
}

// withDedicatedBearer returns a connected UE that has one beside its default bearer.
func withDedicatedBearer(c *C) (*tester.UE, *tester.Gateway, ident.EBI) {
	u, gateway := attachedAtGateway(c)
	return u, gateway, addDedicatedBearer(c, u, gateway, firstBearer(c, u))
}

// askBearerUpdate sends an Update Bearer Request with an APN-AMBR, and any changes to the bearer (7.2.15).
func askBearerUpdate(g *tester.Gateway, ebi ident.EBI, ambr eps.AMBR, changes ...gtpv2.IE) {
	bearer := gtpv2.IEBearerContext.New(0, append(gtpv2.List(gtpv2.IEEBI.New(0, ebi)), changes...))
	g.Send(g.Session().TEID, gtpv2.UpdateBearerRequest, bearer, gtpv2.IEAMBR.New(0, ambr))
}

// requireGatewayAnswer waits for the MME's answer about one bearer, which must accept or must refuse.
func requireGatewayAnswer(c *C, g *tester.Gateway, t gtpv2.MessageType, accepts bool) {
	r := g.Request(t).Reader()
	cause := gtpv2.IECause.Need(r, 0).Value
	if members, ok := gtpv2.IEBearerContext.Get(r, 0); ok && cause.Accepted() {
		cause = gtpv2.IECause.Need(r.In(members), 0).Value
	}
	c.Must(r.Err())
	c.Require(cause.Accepted() == accepts, "the %v has the cause %v", t, cause)
}
