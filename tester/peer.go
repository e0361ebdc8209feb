package tester

import (
	"net/netip"
	"slices"

	"github.com/keyhop/keyhop/codec/gtpv2"
	"github.com/keyhop/keyhop/codec/ident"
	"github.com/keyhop/keyhop/internal/iface/gtpc"
)

// Peer is another MME or an SGSN, as an MME sees it on S10 or S3. Echoes and
// retransmissions run by themselves, and the script plays the other messages of TS 29.274 7.3.
type Peer struct {
	Inbox[*GTPMessage]
	// Address is its own, and MME is the GTP-C address of the one node that it talks to.
	Address, MME netip.Addr
	// Interface is that of its F-TEID: gtpv2.S10MME or gtpv2.S3SGSN.
	Interface gtpv2.Interface
	// TEID is its own for the UE. The M-TMSI or P-TMSI that it gives the UE has the same value.
	TEID ident.TEID

	endpoint *gtpc.Endpoint
	views    *peerViews // nil unless it is serving
	imsi     ident.IMSI // of a view
}

// peerViews is what a serving peer shares with its views.
type peerViews struct {
	all  []*Peer
	last uint16
}

// firstPeerTEID has the two top bits of a P-TMSI (TS 23.003 2.4).
const firstPeerTEID = 0xc0000000

// NewPeer listens on the GTP-C port of an address, for one MME.
func NewPeer(n *Network, kind gtpv2.Interface, address, mme netip.Addr) *Peer {
	n.Helper()
	p := &Peer{Inbox: newInbox[*GTPMessage](n, "the peer at "+address.String()), Address: address, MME: mme, Interface: kind, TEID: firstPeerTEID}
	var err error
	p.endpoint, err = gtpc.Listen(n.host("peer", address), netip.AddrPortFrom(address, gtpv2.Port), gtpc.DefaultConfig(), peerEvents{p})
	n.keep(p, err)
	p.endpoint.Accept = func(from netip.Addr) bool { return from == mme }
	return p
}

type peerEvents struct{ p *Peer }

func (e peerEvents) Request(m *GTPMessage)  { e.p.receive(m) }
func (peerEvents) PeerRestarted(netip.Addr) {}
func (peerEvents) PathFailed(netip.Addr)    {}

// Close stops listening. It returns nil.
func (p *Peer) Close() error {
	p.endpoint.Close()
	return nil
}

// Serving makes the peer answer by itself that it knows no UE. A script plays it for its own subscriber through [Peer.About].
func (p *Peer) Serving() *Peer {
	p.views = new(peerViews)
	return p
}

// About returns a view of a serving peer, with a TEID of its own. Until the script ends, the requests
// that have that TEID, that temporary identity or the IMSI go to its inbox, for the script to answer.
func (p *Peer) About(imsi ident.IMSI) *Peer {
	view := *p
	p.views.last++
	view.Inbox, view.imsi, view.TEID = newInbox[*GTPMessage](p.Network, p.owner), imsi, firstPeerTEID|ident.TEID(p.views.last)
	p.views.all = append(p.views.all, &view)
	p.Cleanup(func() { p.views.all = slices.DeleteFunc(p.views.all, func(other *Peer) bool { return other == &view }) })
	return &view
}

func (p *Peer) receive(m *GTPMessage) {
	if p.views == nil {
		p.Unread = append(p.Unread, m)
		return
	}
	r := m.Reader()
	imsi, _ := gtpv2.IEIMSI.Get(r, 0)
	guti, _ := gtpv2.IEGUTI.Get(r, 0)
	ptmsi, _ := gtpv2.IEPTMSI.Get(r, 0)
	for _, view := range p.views.all {
		if view.imsi == imsi || slices.Contains([]ident.TEID{m.TEID, ident.TEID(guti.MTMSI), ident.TEID(ptmsi)}, view.TEID) {
			p.noteSubscriber(view.imsi)
			view.Unread = append(view.Unread, m)
			return
		}
	}
	m.Refuse(senderOf(m), gtpv2.ContextNotFound, nil)
}

// senderOf returns the TEID to which the answer to a message goes.
func senderOf(m *GTPMessage) ident.TEID {
	sender, _ := gtpv2.IEFTEID.Get(m.Reader(), 0)
	return sender.TEID
}

// Sender returns its Sender F-TEID for Control Plane.
func (p *Peer) Sender() gtpv2.IE {
	return gtpv2.IEFTEID.New(0, gtpv2.NewFTEID(p.Interface, p.TEID, p.Address))
}

// Request waits for the first request of a type.
func (p *Peer) Request(t gtpv2.MessageType) *GTPMessage {
	p.Helper()
	return p.first(t.String(), ofType(t))
}

// Send sends the MME a message once, with TEID 0, and waits for nothing.
func (p *Peer) Send(t gtpv2.MessageType, ies ...gtpv2.IE) {
	p.endpoint.Send(p.MME, gtpv2.New(t, 0, ies...))
}

// Ask sends the MME a request with TEID 0, and returns the answer. That is nil if none comes within Patience.
func (p *Peer) Ask(t gtpv2.MessageType, ies ...gtpv2.IE) *GTPMessage {
	p.Helper()
	return p.exchange(func(done func(*GTPMessage, error)) { p.endpoint.Request(p.MME, gtpv2.New(t, 0, ies...), done) })
}

// Answer answers a request, or acknowledges a Context Response, with a cause and any more IEs.
func (p *Peer) Answer(m *GTPMessage, cause gtpv2.CauseValue, ies ...gtpv2.IE) {
	m.Reply(senderOf(m), append(gtpv2.IEs{gtpv2.IECause.New(0, gtpv2.Cause{Value: cause})}, ies...)...)
}

// GiveContext accepts a Context Request with the IEs of a context (7.3.6). It returns the Context Acknowledge, or nil if none comes within Patience.
func (p *Peer) GiveContext(request *GTPMessage, context ...gtpv2.IE) *GTPMessage {
	p.Helper()
	response := gtpv2.New(gtpv2.ContextResponse, senderOf(request), append(gtpv2.IEs{accepted(), p.Sender()}, context...)...)
	return p.exchange(func(done func(*GTPMessage, error)) { request.Trigger(response, done) })
}

func (p *Peer) exchange(send func(done func(*GTPMessage, error))) *GTPMessage {
	p.Helper()
	asker, ended := p.running, false
	var got *GTPMessage
	send(func(m *GTPMessage, _ error) {
		p.noteScript(asker)
		got, ended = m, true
	})
	p.Within(p.Patience, func() bool { return ended })
	return got
}

// CauseOf returns the cause in a GTP-C answer, or 0 if it has none.
func CauseOf(m *GTPMessage) gtpv2.CauseValue {
	cause, _ := gtpv2.IECause.Get(m.Reader(), 0)
	return cause.Value
}
