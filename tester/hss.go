package tester

import (
	"fmt"
	"net/netip"
	"slices"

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
const Vendor3GPP = diameter.Vendor3GPP

// HSS is an HSS as an MME or an SGSN sees it on S6a, over TCP. Diameter's base protocol
// runs by itself, and the script plays the commands of TS 29.272.
type HSS struct {
	Inbox[*DiameterMessage]
	// SQN is that of the last vector.
	SQN aka.SQN
	// Vector is the last that a view has served.
	Vector aka.Vector
	// Data is the Subscription-Data that a view serves. If it is nil, that is [Subscription].
	Data AVP

	node *diameter.Node
	home *home // nil unless it is serving
	held []uint32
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

func (e hssEvents) Request(_ *diameter.Conn, m *DiameterMessage) { e.h.receive(m) }

// Close takes leave of the HSS's peers, and waits for that. It returns nil.
func (h *HSS) Close() error {
	closed := false
	h.node.Close(func() { closed = true })
	h.runUntil(h.Patience, func() bool { return closed })
	return nil
}

// Connected waits until a node has exchanged capabilities.
func (h *HSS) Connected() {
	h.Helper()
	h.Until("a Diameter peer", h.HasPeer)
}

// HasPeer reports whether one has.
func (h *HSS) HasPeer() bool { return len(h.node.Open()) > 0 }

// Request requires the next request to be of a command. A view waits for the first that is.
func (h *HSS) Request(command uint32) *DiameterMessage {
	h.Helper()
	if h.home != nil {
		return h.first(fmt.Sprint("the Diameter command ", command), ofCommand(command))
	}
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
	peer := h.node.Open()[0]
	for _, route := range []AVP{diameter.DestinationRealm.Text(peer.Realm), diameter.DestinationHost.Text(peer.Host)} {
		if !slices.ContainsFunc(avps, func(given AVP) bool { return given.Code() == route.Code() }) {
			avps = append([]AVP{route}, avps...)
		}
	}
	asker := h.running
	peer.Send(&diameter.Request{Command: command}, avps, func(m *DiameterMessage, failure error) {
		h.noteScript(asker)
		answer, err = m, failure
	})
	h.Until("a Diameter answer", func() bool { return answer != nil || err != nil })
	h.Must(err)
	return answer.Result()
}

// S6a returns the attribute that has a code in TS 29.272 7.3.1.
func S6a(code uint32) Attribute { return diameter.Of3GPP(code) }

// GiveVector answers an Authentication Information Request about a subscriber with an E-UTRAN vector (5.2.3.1).
func (h *HSS) GiveVector(s Subscriber) aka.Vector {
	h.Helper()
	m := h.Request(AuthenticationInfo)
	Equal(h, "the IMSI", m.Text(diameter.UserName), string(s.IMSI))
	random := h.challenge(&h.SQN)
	v := aka.NewVector(s.Keys, random, h.SQN, 0, h.PLMN)
	m.Answer(diameter.Success, vectorAVP(v))
	return v
}

func vectorAVP(v aka.Vector) AVP {
	const vectors, eutranVector, rand, xres, autn, kasme = 1413, 1414, 1447, 1448, 1449, 1450
	return S6a(vectors).Group(S6a(eutranVector).Group(
		S6a(rand).Bytes(v.RAND[:]), S6a(xres).Bytes(v.XRES.Bytes()), S6a(autn).Bytes(v.AUTN[:]), S6a(kasme).Bytes(v.KASME.Bytes())))
}

// GiveSubscription answers an Update Location Request with [Subscription] (5.2.1.1).
func (h *HSS) GiveSubscription(more ...AVP) {
	h.Helper()
	const ulaFlags, separateRegistration = 1406, 1
	h.Request(UpdateLocation).Answer(diameter.Success, S6a(ulaFlags).Number(separateRegistration), Subscription(more...))
}

// Subscription returns Subscription-Data for IPv4 at 1 Mbit/s on the APN internet, with any more AVPs in it (7.3.2).
func Subscription(more ...AVP) AVP {
	const data, profile, contextID, allIncluded, configuration, pdnType, serviceSelection = 1400, 1429, 1423, 1428, 1430, 1456, 493
	const qos, qci, arp, priority, ambr, uplink, downlink = 1431, 1028, 1034, 1046, 1435, 516, 515
	const capability, vulnerability, disabled = 1047, 1048, 1
	a := S6a
	rates := a(ambr).Group(a(uplink).Number(1e6), a(downlink).Number(1e6))
	apn := a(configuration).Group(a(contextID).Number(1), a(pdnType).Number(0), Attribute{Code: serviceSelection}.Text("internet"),
		a(qos).Group(a(qci).Number(9), a(arp).Group(a(priority).Number(8), a(capability).Number(disabled), a(vulnerability).Number(0))), rates)
	return a(data).Group(append(more, rates, a(profile).Group(a(contextID).Number(1), a(allIncluded).Number(0), apn))...)
}
