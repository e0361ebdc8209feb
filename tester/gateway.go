package tester

import (
	"cmp"
	"net/netip"

	"github.com/keyhop/keyhop/codec/gtpv2"
	"github.com/keyhop/keyhop/codec/ident"
	"github.com/keyhop/keyhop/codec/nas/eps"
	"github.com/keyhop/keyhop/internal/iface/gtpc"
)

// GTPMessage is a [gtpv2.Message] that has come, with the address that it is From. Reply(teid, ies...) answers it.
type GTPMessage = gtpc.Received

// Gateway is a serving gateway as an MME sees it on S11. Echoes and retransmissions
// run by themselves, and the script plays the other messages of TS 29.274.
type Gateway struct {
	Inbox[*GTPMessage]
	Address netip.Addr

	endpoint *gtpc.Endpoint
	sessions map[ident.TEID]gtpv2.FTEID // the MME's end, by the gateway's TEID
}

// NewGateway listens on the GTP-C port of an address.
func NewGateway(n *Network, address netip.Addr) *Gateway {
	n.Helper()
	g := &Gateway{Inbox: newInbox[*GTPMessage](n, "the gateway"), Address: address, sessions: map[ident.TEID]gtpv2.FTEID{}}
	var err error
	g.endpoint, err = gtpc.Listen(n.host("gateway", address), netip.AddrPortFrom(address, gtpv2.Port), gtpc.DefaultConfig(), gatewayEvents{g})
	n.keep(g, err)
	return g
}

type gatewayEvents struct{ g *Gateway }

func (e gatewayEvents) Request(m *GTPMessage)  { e.g.Unread = append(e.g.Unread, m) }
func (gatewayEvents) PeerRestarted(netip.Addr) {}
func (gatewayEvents) PathFailed(netip.Addr)    {}

// Close stops listening. It returns nil.
func (g *Gateway) Close() error {
	g.endpoint.Close()
	return nil
}

// Request requires the next request to be of a type.
func (g *Gateway) Request(t gtpv2.MessageType) *GTPMessage {
	g.Helper()
	m := Expect[*GTPMessage](g)
	Equal(g, "the GTP-C message", m.Type, t)
	return m
}

func accepted() gtpv2.IE { return gtpv2.IECause.New(0, gtpv2.Cause{Value: gtpv2.RequestAccepted}) }

// Accept answers a request about a session with the cause "request accepted", and nothing else.
func (g *Gateway) Accept(t gtpv2.MessageType) *GTPMessage {
	g.Helper()
	m := g.Request(t)
	mme, known := g.sessions[m.TEID]
	Equal(g, "whether the request names a session", known, true)
	m.Reply(mme.TEID, accepted())
	return m
}

// AcceptSession answers a Create Session Request with an IPv4 address. It returns
// the session's TEID, which is also that of the bearer's uplink tunnel (7.2.2).
func (g *Gateway) AcceptSession(ue netip.Addr) ident.TEID {
	g.Helper()
	m, teid := g.Request(gtpv2.CreateSessionRequest), ident.TEID(len(g.sessions)+1)
	r := m.Reader()
	mme, ebi := gtpv2.IEFTEID.Need(r, 0), gtpv2.IEEBI.Need(r.In(gtpv2.IEBearerContext.Need(r, 0)), 0)
	g.Must(r.Err())
	g.sessions[teid] = mme
	m.Reply(mme.TEID, accepted(), gtpv2.IEFTEID.New(0, gtpv2.NewFTEID(gtpv2.S11S4SGW, teid, g.Address)),
		gtpv2.IEPAA.New(0, gtpv2.PAA{Type: eps.PDNIPv4, IPv4: ue}),
		gtpv2.IEBearerContext.New(0, []gtpv2.IE{gtpv2.IEEBI.New(0, ebi), accepted(), gtpv2.IEFTEID.New(0, gtpv2.NewFTEID(gtpv2.S1USGW, teid, g.Address))}))
	return teid
}

// Send sends a request about a session to its MME. The answer goes to the inbox.
func (g *Gateway) Send(session ident.TEID, t gtpv2.MessageType, ies ...gtpv2.IE) {
	mme := g.sessions[session]
	g.endpoint.Request(cmp.Or(mme.IPv4, mme.IPv6), gtpv2.New(t, mme.TEID, ies...), func(answer *GTPMessage, err error) {
		if err == nil {
			g.Unread = append(g.Unread, answer)
		}
	})
}
