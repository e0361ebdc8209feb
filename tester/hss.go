package tester

import (
	"net/netip"

	"github.com/keyhop/keyhop/internal/iface/diameter"
	"github.com/keyhop/keyhop/internal/node"
	"github.com/keyhop/keyhop/security/aka"
)

type (
	// DiameterMessage is a request that has come. Answer(result, avps...) answers it, Command() gives its
	// code, and Has, Number, Text, Bytes and Group each read the AVP of an [Attribute].
	DiameterMessage = diameter.Message
	// Attribute is an AVP's Code and Vendor. Its methods Number, Text, Bytes and Group each make an [AVP].
	Attribute = diameter.Attribute
	// AVP is an attribute with a value.
	AVP = diameter.AVP
	// Result is a result's Code, with a Vendor if it is an experimental one.
	Result = diameter.Result
)

// Vendor3GPP is the vendor of S6a's attributes and results.
const Vendor3GPP = 10415

// HSS is an HSS as an MME or an SGSN sees it on S6a, over TCP. Diameter's base protocol
// runs by itself, and the script plays the commands of TS 29.272.
type HSS struct {
	Inbox[*DiameterMessage]
	// SQN is that of the last vector.
	SQN aka.SQN

	node *diameter.Node
}

// NewHSS listens, as a host of a realm, for nodes whose addresses are in a prefix.
func NewHSS(n *Network, host, realm string, listen netip.AddrPort, from netip.Prefix) *HSS {
	n.Helper()
	h, cfg := &HSS{Inbox: newInbox[*DiameterMessage](n, host)}, diameter.DefaultConfig()
	cfg.Host, cfg.Realm = host, realm
	h.node = diameter.NewNode(n.host(host, listen.Addr()), cfg, diameter.Application{Vendor: Vendor3GPP, ID: 16777251}, hssEvents{h})
	n.keep(h, h.node.Listen(diameter.TCP, listen, []diameter.Peer{{Address: node.AddressRange{Prefix: from}}}))
	return h
}

type hssEvents struct{ h *HSS }

func (hssEvents) Up(*diameter.Conn) {}

func (e hssEvents) Request(_ *diameter.Conn, m *DiameterMessage) {
	e.h.Unread = append(e.h.Unread, m)
}

// Close takes leave of the HSS's peers, and waits for that. It returns nil.
func (h *HSS) Close() error {
	closed := false
	h.node.Close(func() { closed = true })
	h.loop.RunUntil(h.Patience, func() bool { return closed })
	return nil
}

// Connected waits until a node has exchanged capabilities.
func (h *HSS) Connected() {
	h.Helper()
	h.Until("a Diameter peer", func() bool { return len(h.node.Open()) > 0 })
}

// Request requires the next request to be of a command.
func (h *HSS) Request(command uint32) *DiameterMessage {
	h.Helper()
	m := Expect[*DiameterMessage](h)
	Equal(h, "the Diameter command", m.Command(), command)
	return m
}

// Ask sends the first connected node a request, and returns the result in its answer.
func (h *HSS) Ask(command uint32, avps ...AVP) Result {
	h.Helper()
	h.Connected()
	var answer *DiameterMessage
	var err error
	h.node.Open()[0].Send(&diameter.Request{Command: command}, avps, func(m *DiameterMessage, failure error) { answer, err = m, failure })
	h.Until("a Diameter answer", func() bool { return answer != nil || err != nil })
	h.Must(err)
	result, _ := answer.Result()
	return result
}

func s6aAttribute(code uint32) Attribute { return Attribute{Code: code, Vendor: Vendor3GPP} }

// GiveVector answers an Authentication Information Request about a subscriber with an E-UTRAN vector (5.2.3.1).
func (h *HSS) GiveVector(s Subscriber) aka.Vector {
	h.Helper()
	const authenticationInfo, vectors, eutranVector, rand, xres, autn, kasme = 318, 1413, 1414, 1447, 1448, 1449, 1450
	m, a := h.Request(authenticationInfo), s6aAttribute
	Equal(h, "the IMSI", m.Text(diameter.UserName), string(s.IMSI))
	random := h.challenge(&h.SQN)
	v := aka.NewVector(s.Keys, random, h.SQN, 0, h.PLMN)
	m.Answer(diameter.Success, a(vectors).Group(a(eutranVector).Group(
		a(rand).Bytes(v.RAND[:]), a(xres).Bytes(v.XRES.Bytes()), a(autn).Bytes(v.AUTN[:]), a(kasme).Bytes(v.KASME.Bytes()))))
	return v
}

// GiveSubscription answers an Update Location Request with [Subscription] (5.2.1.1).
func (h *HSS) GiveSubscription(more ...AVP) {
	h.Helper()
	const updateLocation, ulaFlags, separateRegistration = 316, 1406, 1
	h.Request(updateLocation).Answer(diameter.Success, s6aAttribute(ulaFlags).Number(separateRegistration), Subscription(more...))
}

// Subscription returns Subscription-Data for IPv4 at 1 Mbit/s on the APN internet, with any more AVPs in it (7.3.2).
func Subscription(more ...AVP) AVP {
	const data, profile, contextID, allIncluded, configuration, pdnType, serviceSelection = 1400, 1429, 1423, 1428, 1430, 1456, 493
	const qos, qci, arp, priority, ambr, uplink, downlink = 1431, 1028, 1034, 1046, 1435, 516, 515
	a := s6aAttribute
	apn := a(configuration).Group(a(contextID).Number(1), a(pdnType).Number(0), Attribute{Code: serviceSelection}.Text("internet"),
		a(qos).Group(a(qci).Number(9), a(arp).Group(a(priority).Number(8))))
	return a(data).Group(append(more, a(ambr).Group(a(uplink).Number(1e6), a(downlink).Number(1e6)),
		a(profile).Group(a(contextID).Number(1), a(allIncluded).Number(0), apn))...)
}
