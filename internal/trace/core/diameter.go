package core

import (
	"cmp"
	"fmt"
	"net/netip"
	"regexp"
	"slices"
	"strings"

	"github.com/keyhop/keyhop/codec/ident"
	"github.com/keyhop/keyhop/internal/iface/diameter"
	"github.com/keyhop/keyhop/internal/trace/auth"
	"github.com/keyhop/keyhop/internal/trace/packet"
	"github.com/keyhop/keyhop/internal/trace/verdict"
	"github.com/keyhop/keyhop/security"
	"github.com/keyhop/keyhop/security/aka"
)

// diameterMessage is a header (RFC 6733 3) and its AVPs.
type diameterMessage struct {
	avps
	wire                 []byte
	request, cut         bool
	command, application uint32
	hopByHop, endToEnd   uint32
}

// hop is a node on a request's way.
type hop struct {
	node *verdict.Node
	kind Kind
	at   netip.AddrPort
}

// diameter takes Diameter on any port. Some stacks give it no PPID, and some put several messages in one of SCTP's.
func (f *Follower) diameter(p *packet.Payload) bool {
	const inDTLS = 47
	if p.PPID == inDTLS {
		f.ledger.Skip(p.Frame, "Diameter in DTLS")
		return true
	}
	named := p.PPID == packet.PPIDDiameter || p.PPID == packet.PPIDDiameter<<24
	if size := packet.DiameterLength(p.Data); !named && (p.PPID != 0 || size == 0 || size > len(p.Data) && !p.Cut) {
		return false
	}
	for b := p.Data; len(b) > 0; {
		size := packet.DiameterLength(b)
		if size == 0 {
			f.ledger.Skip(p.Frame, "unreadable Diameter")
			break
		}
		wire := b[:min(size, len(b))]
		if b = b[len(wire):]; !f.seenElsewhere(p, wire) {
			f.diameterMessage(p, wire, len(wire) < size)
		}
	}
	return true
}

func (f *Follower) diameterMessage(p *packet.Payload, wire []byte, cut bool) {
	d := diameterMessage{
		avps: wire[20:], request: wire[4]&0x80 != 0, cut: cut,
		command: be.Uint32(wire[4:]) & 0xffffff, application: be.Uint32(wire[8:]), hopByHop: be.Uint32(wire[12:]), endToEnd: be.Uint32(wire[16:]),
	}
	if d.command == capabilitiesExchange {
		f.learnNetwork(p.From.Addr(), string(d.get(diameter.OriginHost)))
	}
	refusedPeer := d.command == capabilitiesExchange && d.refusal() != ""
	if d.application != applicationS6a && !refusedPeer {
		f.ledger.Skip(p.Frame, applicationName(d.application))
		return
	}
	d.wire = slices.Clone(wire)
	d.avps = d.wire[20:]
	m := &verdict.Message{Frame: p.Frame, Link: "Diameter", Dissector: "diameter"}
	s := &Signal{Exchange: cmp.Or(commands[d.command], fmt.Sprint("Command ", d.command)), ID: d.identity(), Refusal: d.refusal(), Unread: cut}
	name := s.Exchange + " Answer"
	switch {
	case refusedPeer:
		s.Part, s.Sender, s.Receiver = Answer, Peer, Peer
		m.From, m.To = f.node(nodeAt(Peer, p.From.Addr())), f.node(nodeAt(Peer, p.To.Addr()))
	case d.request:
		name = s.Exchange + " Request"
		f.diameterRequest(p, d, m, s)
	default:
		f.diameterAnswer(p, d, m, s)
	}
	f.record(m, "Diameter", name, s, d.wire, func() []byte { return marshal(d.shown(0)) })
}

// identity is the same on every hop. The End-to-End Identifier is unique only to its sender, whom an answer does not name but by the session.
func (d diameterMessage) identity() uint64 {
	return packet.Mix([2]uint32{d.command, d.endToEnd}) ^ packet.Hash(d.get(diameter.SessionID))
}

// onHop is what pairs an answer with its request on one connection, even if it has no Session-Id.
func (d diameterMessage) onHop(asker, asked netip.AddrPort) uint64 {
	return packet.Mix([2]uint32{d.command, d.hopByHop}) ^ packet.Mix([2]netip.AddrPort{asker, asked})
}

func (d diameterMessage) fromHSS() bool {
	return slices.Contains([]uint32{cancelLocation, insertData, deleteData, reset}, d.command) == d.request
}

// client tells an SGSN from an MME (TS 29.272 7.3.7), or else goes by what is known of the address.
func (f *Follower) client(d diameterMessage, address netip.Addr) Kind {
	const fromMME = 1 << 1
	flags, flagged := d.number(ulrFlags)
	switch {
	case flagged && flags&fromMME != 0, d.get(requestedEUTRAN) != nil:
		return MME
	case flagged, d.get(requestedUTRAN) != nil:
		return SGSN
	}
	return f.mobilityKind(address)
}

// ends returns the two ends of a message whose way is not known.
func (f *Follower) ends(p *packet.Payload, d diameterMessage) (from, to hop) {
	server, client := p.To, p.From
	if d.fromHSS() {
		server, client = client, server
	}
	kind := f.client(d, client.Addr())
	from, to = hop{node: f.node(nodeAt(kind, client.Addr())), kind: kind, at: client}, f.server(server, client)
	if d.fromHSS() {
		return to, from
	}
	return from, to
}

// server is the HSS, until it shows itself to be an agent.
func (f *Follower) server(at, peer netip.AddrPort) hop {
	id := nodeAt(HSS, at.Addr())
	if at.Addr() == peer.Addr() {
		id.at = at
	}
	h := hop{node: f.node(id), kind: HSS, at: at}
	if f.agents.Contains(h.node) {
		h.kind = Agent
	}
	return h
}

func (f *Follower) makeAgent(h *hop) {
	h.kind, h.node.Name = Agent, f.name(Agent, h.at.Addr())
	f.agents.Put(h.node, struct{}{})
}

func (f *Follower) diameterRequest(p *packet.Payload, d diameterMessage, m *verdict.Message, s *Signal) {
	from, to := f.ends(p, d)
	x, relayed := f.exchange(s.ID, p.Time), d.get(routeRecord) != nil
	if x != nil && !relayed { // an agent may hide the route
		relayed = x.hops[0].at.Addr() != p.From.Addr() && x.hops[1].at.Addr() == p.From.Addr()
	}
	s.Part = Request
	switch {
	case x == nil || x.answered && !relayed:
		if relayed {
			from = f.server(p.From, p.To)
			f.makeAgent(&from)
		}
		x = &exchange{at: p.Time, id: s.ID, link: s6a, hops: []hop{from}}
		if imsi, err := ident.ParseIMSI(string(d.get(diameter.UserName))); err == nil {
			x.ue = f.ledger.Subscriber(imsi)
		}
		f.exchanges.Put(s.ID, x)
	case relayed && x.hops[0].at != p.From:
		s.Part = Copy
		i := max(slices.IndexFunc(x.hops, func(h hop) bool {
			return h.at.Addr() == p.From.Addr() && h.node.Role == verdict.Backend && h.node != x.hops[0].node
		}), 1)
		if x.hops[i].node.Role != verdict.Backend { // it was taken for the MME
			guess := x.hops[i].node
			x.hops[i].node = f.server(x.hops[i].at, x.hops[0].at).node
			guess.Is(x.hops[i].node)
		}
		f.makeAgent(&x.hops[i])
		from = x.hops[i]
	default:
		m.Detail = sentAgain
	}
	if from.kind == SGSN || to.kind == SGSN {
		x.link = s6d
	}
	if len(x.hops) <= maxHops {
		x.hops = append(x.hops, to)
	}
	f.hops.Put(d.onHop(p.From, p.To), leg{x, from, to, s.Part == Copy})
	m.From, m.To, m.UE, m.Link, s.Sender, s.Receiver = from.node, to.node, x.ue, x.link.String(), from.kind, to.kind
	if from.node.Role == verdict.Core {
		f.learnNetwork(p.From.Addr(), string(d.get(diameter.OriginHost)))
		if d.command == authenticate || d.command == updateLocation {
			f.serves(m, from.kind)
		}
	}
	if reason, ok := d.number(cancellationType); ok {
		m.Detail = numbered(reason, cancellations[reason])
	} else if d.get(requestedEUTRAN).get(resynchronisation) != nil || d.get(requestedUTRAN).get(resynchronisation) != nil {
		m.Detail = "to resynchronise"
	}
}

// leg is a request on one connection.
type leg struct {
	*exchange
	from, to hop
	relayed  bool
}

func (f *Follower) diameterAnswer(p *packet.Payload, d diameterMessage, m *verdict.Message, s *Signal) {
	asked, found := f.hops.Get(d.onHop(p.To, p.From))
	if !found || p.Time.Sub(asked.at).Abs() > exchangeLife {
		asked.to, asked.from = f.ends(p, d)
		if asked.exchange = f.exchange(s.ID, p.Time); asked.exchange == nil {
			asked.exchange = &exchange{at: p.Time, id: s.ID, link: s6a, hops: []hop{asked.from, asked.to}}
			f.exchanges.Put(s.ID, asked.exchange)
		}
	}
	m.From, m.To, m.UE, m.Link = asked.to.node, asked.from.node, asked.ue, asked.link.String()
	s.ID, s.Part, s.Sender, s.Receiver = asked.id, Answer, asked.to.kind, asked.from.kind
	code, experimental := d.result()
	undelivered := !experimental && code/1000 == 3
	switch {
	case asked.answered, asked.relayed && undelivered: // the agent may try another way
		s.Part = Copy
	case undelivered && s.Sender == HSS && code <= 3006 && code != 3001 && code != 3004: // only an agent routes
		s.Sender = Agent
	case !undelivered && s.Sender == Agent && d.fromHSS():
		s.Sender = HSS
	}
	asked.answered = asked.answered || s.Part == Answer
	vectors := f.takeVectors(d, m)
	if s.Refusal == "" && !d.cut && d.command == authenticate && vectors == 0 {
		s.Refusal = fmt.Sprint(code, " with no vector")
	}
	m.Detail = fmt.Sprint(code)
}

func (d diameterMessage) result() (code uint32, experimental bool) {
	if code, ok := d.get(diameter.ExperimentalResult).number(diameter.ExperimentalCode); ok {
		return code, true
	}
	code, _ = d.number(diameter.ResultCode)
	return code, false
}

// refusal returns an answer's result in words, unless that is success.
func (d diameterMessage) refusal() string {
	code, experimental := d.result()
	switch {
	case d.request, code/1000 == 2, code == 0 && d.cut:
		return ""
	case code == 0:
		return "with no result"
	}
	text := numbered(code, results[code])
	if experimental {
		text = numbered(code, experimentalResults[code])
	}
	for a := range d.get(diameter.FailedAVP).all() {
		name, _ := describe(a)
		text += " for " + name
		break
	}
	if words := d.get(diameter.ErrorMessage); len(words) > 0 {
		text += fmt.Sprintf(" %.100q", string(words))
	}
	return text
}

// takeVectors gives the keyring an answer's vectors (TS 29.272 7.3.17), and returns how many there are.
func (f *Follower) takeVectors(d diameterMessage, m *verdict.Message) (n int) {
	for _, vector := range d.get(authenticationInfo).all() {
		n++
		rand, autn := vector.get(randAVP), vector.get(autnAVP)
		if len(rand) != len(aka.RAND{}) || len(autn) != len(aka.AUTN{}) {
			continue
		}
		v := &auth.Vector{Carried: auth.Carried{Link: m.Link, IMSI: imsiOf(m.UE)}, XRES: slices.Clone(vector.get(xresAVP))}
		v.KASME, _ = security.KeyFromBytes[security.KASME](vector.get(kasmeAVP)) // a key that is absent stays zero
		v.CK, _ = security.KeyFromBytes[security.CK](vector.get(confidentialityKey))
		v.IK, _ = security.KeyFromBytes[security.IK](vector.get(integrityKey))
		f.keys.AddVector(aka.RAND(rand), aka.AUTN(autn), v)
		if m.UE != nil {
			f.clues.Put(packet.Hash(rand)^packet.Hash(autn), m.UE)
		}
	}
	return n
}

func imsiOf(u *verdict.UE) ident.IMSI {
	if u == nil {
		return ""
	}
	return u.Resolve().IMSI
}

var mmeName = regexp.MustCompile(`(?i)mme.*\.(mnc(\d{3})\.mcc(\d{3}))\.`)

// learnNetwork keeps the PLMN in an MME's name (TS 23.003 19.4.2.4), which pads an MNC of two digits.
func (f *Follower) learnNetwork(address netip.Addr, host string) {
	if f.networks.Contains(address) {
		return
	}
	if match := mmeName.FindStringSubmatch(host); match != nil {
		f.networks.Put(address, fmt.Sprintf("%s/%s, by the %s in its Diameter name", match[3], strings.TrimPrefix(match[2], "0"), match[1]))
	}
}
