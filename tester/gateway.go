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
	sessions *sessions
	imsi     ident.IMSI // of a view
	held     []gtpv2.MessageType
}

// NewGateway listens on the GTP-C port of an address.
func NewGateway(n *Network, address netip.Addr) *Gateway {
	n.Helper()
	g := &Gateway{Inbox: newInbox[*GTPMessage](n, "the gateway"), Address: address,
		sessions: &sessions{byTEID: map[ident.TEID]*Session{}, byIMSI: map[ident.IMSI]*Session{}}}
	var err error
	g.endpoint, err = gtpc.Listen(n.host("gateway", address), netip.AddrPortFrom(address, gtpv2.Port), gtpc.DefaultConfig(), gatewayEvents{g})
	n.keep(g, err)
	return g
}

type gatewayEvents struct{ g *Gateway }

func (e gatewayEvents) Request(m *GTPMessage)  { e.g.receive(m) }
func (gatewayEvents) PeerRestarted(netip.Addr) {}
func (gatewayEvents) PathFailed(netip.Addr)    {}

// Close stops listening. It returns nil.
func (g *Gateway) Close() error {
	g.endpoint.Close()
	return nil
}

// Request requires the next request to be of a type. A view waits for the first that is.
func (g *Gateway) Request(t gtpv2.MessageType) *GTPMessage {
	g.Helper()
	if g.sessions.views != nil {
		return g.first(t.String(), ofType(t))
	}
	m := Expect[*GTPMessage](g)
	Equal(g, "the GTP-C message", m.Type, t)
	return m
}

func accepted() gtpv2.IE { return gtpv2.IECause.New(0, gtpv2.Cause{Value: gtpv2.RequestAccepted}) }

// Accept answers a request about a session with the cause "request accepted", and nothing else.
func (g *Gateway) Accept(t gtpv2.MessageType) *GTPMessage {
	g.Helper()
	m := g.Request(t)
	s := g.sessions.byTEID[m.TEID]
	Equal(g, "whether the request names a session", s != nil, true)
	m.Reply(s.MME.TEID, accepted())
	return m
}

// AcceptSession answers a Create Session Request with an IPv4 address. It returns
// the session's TEID, which is also that of the bearer's uplink tunnel (7.2.2).
func (g *Gateway) AcceptSession(ue netip.Addr) ident.TEID {
	g.Helper()
	m := g.Request(gtpv2.CreateSessionRequest)
	r := m.Reader()
	mme, ebi := gtpv2.IEFTEID.Need(r, 0), gtpv2.IEEBI.Need(r.In(gtpv2.IEBearerContext.Need(r, 0)), 0)
	g.Must(r.Err())
	imsi, _ := gtpv2.IEIMSI.Get(r, 0)
	teid := g.sessions.add(imsi, mme).TEID
	m.Reply(mme.TEID, accepted(), gtpv2.IEFTEID.New(0, gtpv2.NewFTEID(gtpv2.S11S4SGW, teid, g.Address)),
		gtpv2.IEPAA.New(0, gtpv2.PAA{Type: eps.PDNIPv4, IPv4: ue}),
		gtpv2.IEBearerContext.New(0, []gtpv2.IE{gtpv2.IEEBI.New(0, ebi), accepted(), gtpv2.IEFTEID.New(0, gtpv2.NewFTEID(gtpv2.S1USGW, teid, g.Address))}))
	return teid
}

// Send sends a request about a session to its MME. The answer goes to the inbox.
func (g *Gateway) Send(session ident.TEID, t gtpv2.MessageType, ies ...gtpv2.IE) {
	g.Helper()
	s := g.sessions.byTEID[session]
	Equal(g, "whether the gateway has the session", s != nil, true)
	request := gtpv2.New(t, s.MME.TEID, ies...)
	g.endpoint.Request(cmp.Or(s.MME.IPv4, s.MME.IPv6), request, func(answer *GTPMessage, err error) {
		if err == nil {
			g.noteSubscriber(s.IMSI)
			s.noteAnswer(request, answer)
			g.Unread = append(g.Unread, answer)
		}
	})
}
