// Package core follows the interfaces behind the MME and the SGSN: S6a and S6d, S11 and S4,
// S10 and S3, SGs, and GTP-U. It ties their messages to UEs, and takes the keys that they carry.
//
// Other Diameter applications and other uses of GTP are named and counted, and not read.
package core

import (
	"cmp"
	"net/netip"
	"time"

	"github.com/keyhop/keyhop/codec/gtpu"
	"github.com/keyhop/keyhop/codec/ident"
	"github.com/keyhop/keyhop/internal/trace/auth"
	"github.com/keyhop/keyhop/internal/trace/lru"
	"github.com/keyhop/keyhop/internal/trace/packet"
	"github.com/keyhop/keyhop/internal/trace/verdict"
)

// Part is a message's part in an exchange.
type Part uint8

// The parts.
const (
	Notice Part = iota // nothing answers it
	Request
	Answer
	// Copy is a request or answer that an agent passes on, or an answer that is sent again.
	Copy
)

// Signal is the Value of a layer of the core: what a message does, whatever its protocol.
type Signal struct {
	// Exchange names a request and its answer, such as "Update Location", and ID pairs the two.
	Exchange         string
	ID               uint64
	Part             Part
	Sender, Receiver Kind
	// Refusal is the cause, in words, of a message that says no.
	Refusal string
	// Unread says that the message is damaged or cut short, so that its cause is unknown.
	Unread bool
	APN    ident.APN
}

// Kind is what a node is.
type Kind string

// The kinds of node.
const (
	MME     Kind = "MME"
	SGSN    Kind = "SGSN"
	HSS     Kind = "HSS"
	Agent   Kind = "Diameter agent"
	Gateway Kind = "SGW"
	VLR     Kind = "VLR"
	Peer    Kind = "peer" // the capture does not show what it is
)

// Follower reads the core's interfaces.
type Follower struct {
	ledger *verdict.Ledger
	keys   *auth.Keyring
	names  map[netip.Addr]string

	nodes     *lru.Map[nodeID, *verdict.Node]
	networks  *lru.Map[netip.Addr, string] // that MMEs' Diameter names hold
	exchanges *lru.Map[uint64, *exchange]
	aliased   *lru.Map[uint64, *exchange]
	hops      *lru.Map[uint64, leg]
	agents    *lru.Map[*verdict.Node, struct{}]
	tapped    *lru.Map[uint64, tapping]

	paths    *lru.Map[path, link]
	sessions *lru.Map[sessionID, session]

	met     *lru.Map[*verdict.Node, struct{}] // the MMEs of S1
	serving *lru.Map[*verdict.UE, service]
	clues   *lru.Map[uint64, *verdict.UE]

	tunnels   *lru.Map[gtpu.Endpoint, tunnel]
	flows     *lru.Map[*verdict.UE, *flow]
	hosts     *lru.Map[path, *flow]
	talkers   *lru.Map[[2]netip.Addr, *flow] // the hosts that carry packets from one user address to another
	handovers bool                           // so that data may be forwarded, which goes one way
}

// New returns a Follower that records its messages in ledger. names has the names of nodes.
func New(ledger *verdict.Ledger, keys *auth.Keyring, names map[netip.Addr]string) *Follower {
	f := &Follower{
		ledger: ledger, keys: keys, names: names,
		nodes: lru.New[nodeID, *verdict.Node](maxNodes), networks: lru.New[netip.Addr, string](maxNodes),
		exchanges: lru.New[uint64, *exchange](maxExchanges), tapped: lru.New[uint64, tapping](maxRecent),
		hops: lru.New[uint64, leg](maxExchanges), agents: lru.New[*verdict.Node, struct{}](maxNodes), met: lru.New[*verdict.Node, struct{}](maxNodes),
		aliased: lru.New[uint64, *exchange](maxRecent), talkers: lru.New[[2]netip.Addr, *flow](maxNodes),
		paths: lru.New[path, link](maxNodes), sessions: lru.New[sessionID, session](maxSessions),
		serving: lru.New[*verdict.UE, service](maxRecent), clues: lru.New[uint64, *verdict.UE](maxRecent),
		tunnels: lru.New[gtpu.Endpoint, tunnel](maxTunnels), flows: lru.New[*verdict.UE, *flow](maxFlows), hosts: lru.New[path, *flow](maxNodes),
	}
	f.flows.Evicted = func(old *flow) { f.judge(old, old.last) }
	return f
}

// Take reads a payload, and reports whether it was the core's.
func (f *Follower) Take(p *packet.Payload) bool {
	switch {
	case !p.From.IsValid():
		return false
	case p.Transport == packet.UDP:
		return f.userPlane(p) || f.gtp(p)
	}
	return f.diameter(p) || f.sgs(p)
}

// nodeID has a port only where the address does not tell two nodes of a kind apart.
type nodeID struct {
	kind Kind
	at   netip.AddrPort
}

func nodeAt(kind Kind, address netip.Addr) nodeID {
	return nodeID{kind, netip.AddrPortFrom(address, 0)}
}

func (f *Follower) node(id nodeID) *verdict.Node {
	return f.nodes.Ensure(id, func() *verdict.Node {
		n := &verdict.Node{Role: verdict.Backend, Provisional: true, Name: f.name(id.kind, id.at.Addr())}
		if id.kind == MME || id.kind == SGSN {
			n.Role = verdict.Core
		}
		return n
	})
}

func (f *Follower) name(kind Kind, address netip.Addr) string {
	return cmp.Or(f.names[address], string(kind)+" "+address.String())
}

const sentAgain = "sent again"

// exchange is a request that has been seen.
type exchange struct {
	ue          *verdict.UE
	at          time.Time
	id, content uint64
	answered    bool
	link        link
	// asker and asked are the ends of a request of GTP-C.
	asker, asked *verdict.Node
	// hops has a Diameter request's way: its sender, and then each receiver.
	hops []hop
}

func (f *Follower) exchange(id uint64, now time.Time) *exchange {
	if x := f.exchanges.At(id); x != nil && now.Sub(x.at).Abs() < exchangeLife {
		return x
	}
	return nil
}

type tapping struct {
	tap packet.Tap
	at  time.Time
}

// seenElsewhere reports whether a message has just been captured on another tap or interface.
func (f *Follower) seenElsewhere(p *packet.Payload, data []byte) bool {
	id := packet.Hash(data) ^ packet.Mix([2]netip.AddrPort{p.From, p.To})
	before, seen := f.tapped.Get(id)
	apart := p.Time.Sub(before.at).Abs()
	if seen && (before.tap != p.Tap && apart < sameMessage || p.Transport == packet.UDP && apart < sameFrame) {
		return true
	}
	f.tapped.Put(id, tapping{p.Tap, p.Time})
	return false
}

// tie records that two UEs are one, unless their IMSIs say otherwise. The one that the radio network knows is kept if it can be.
func tie(radio, other *verdict.UE) {
	switch radio, other = radio.Resolve(), other.Resolve(); {
	case radio == nil || other == nil:
	case other.IMSI == "":
		other.Is(radio)
	case radio.IMSI == "":
		radio.Is(other)
	}
}

func (f *Follower) record(m *verdict.Message, protocol, name string, s *Signal, wire []byte, fields func() []byte) {
	m.Layers = []verdict.Layer{{Protocol: protocol, Name: name, Value: s, Fields: fields}}
	m.Plain = func() []byte { return wire }
	m.Detail = cmp.Or(s.Refusal, m.Detail)
	if s.Unread {
		m.Detail = "damaged or cut short"
	}
	f.ledger.Record(m)
}
