package core

import (
	"cmp"
	"fmt"
	"net/netip"
	"regexp"
	"slices"
	"strings"

	"github.com/keyhop/keyhop/codec/gtpv2"
	"github.com/keyhop/keyhop/codec/ident"
	"github.com/keyhop/keyhop/internal/trace/packet"
	"github.com/keyhop/keyhop/internal/trace/verdict"
)

// gtp takes GTPv2-C. On another port than its own, it must be faultless to be taken for that.
func (f *Follower) gtp(p *packet.Payload) bool {
	usual := p.From.Port() == gtpv2.Port || p.To.Port() == gtpv2.Port
	if len(p.Data) < 8 || p.Data[0]>>5 != 2 {
		if usual = usual && len(p.Data) >= 8 && p.Data[0]>>5 == 1; usual {
			f.ledger.Skip(p.Frame, "GTPv1-C")
		}
		return usual
	}
	if !usual && 4+int(be.Uint16(p.Data[2:])) > len(p.Data) {
		return false
	}
	m, err := gtpv2.Decode(p.Data)
	if !usual && (err != nil || len(m.IEs) == 0 || !isNamed(m.Type.String())) {
		return false
	}
	if f.seenElsewhere(p, p.Data) {
		return true
	}
	second := m.Piggybacked
	m.Piggybacked = nil
	size := min(4+int(be.Uint16(p.Data[2:])), len(p.Data))
	f.gtpMessage(p, m, p.Data[:size], err != nil && m.IEs == nil)
	if second != nil {
		f.gtpMessage(p, *second, p.Data[size:], err != nil && second.IEs == nil)
	}
	return true
}

func isNamed(name string) bool { return name != "" && name[0] > '9' }

var wordStart = regexp.MustCompile(`([a-z])([A-Z])|([A-Z])([A-Z][a-z])`)

// spaced turns a constant's name into the specification's words.
func spaced(name string) string { return wordStart.ReplaceAllString(name, "$1$3 $2$4") }

var gtpNames = func() (names [256]string) {
	for t := range names {
		if names[t] = spaced(gtpv2.MessageType(t).String()); !isNamed(names[t]) {
			names[t] = fmt.Sprint("Message ", t)
		}
	}
	return names
}()

func (f *Follower) gtpMessage(p *packet.Payload, g gtpv2.Message, wire []byte, unread bool) {
	switch g.Type {
	case 0:
		f.ledger.Skip(p.Frame, "unreadable GTP-C")
		return
	case gtpv2.EchoRequest, gtpv2.EchoResponse:
		f.ledger.Skip(p.Frame, "GTP-C echo")
		return
	}
	m := &verdict.Message{Frame: p.Frame, Dissector: "gtpv2"}
	s := &Signal{Unread: unread}
	x := f.pair(p, g, wire, m, s)
	if !x.link.followed() {
		f.noteOwnEnd(p, g, x)
		f.ledger.Skip(p.Frame, "GTP-C "+x.link.String())
		return
	}
	s.Sender, s.Receiver = f.gtpEnds(p, g, x)
	m.From, m.To = f.node(nodeAt(s.Sender, p.From.Addr())), f.node(nodeAt(s.Receiver, p.To.Addr()))
	if s.Part == Request {
		x.asker, x.asked = m.From, m.To
	} else if s.Part == Answer && x.asker != nil {
		m.From, m.To = x.asked, x.asker
	}
	if isMobility(g.Type) && (s.Sender == SGSN || s.Receiver == SGSN) {
		x.link = s3
	}
	m.Link = x.link.String()
	f.identify(p, g, x)
	m.UE = x.ue
	if s.Part == Request {
		for _, alias := range aliases(g.Type, g.Sequence, p.From, x.ue) {
			f.aliased.Put(alias, x)
		}
	}
	r := g.Reader()
	s.APN, _ = gtpv2.IEAPN.Get(r, 0)
	s.Refusal = gtpRefusal(g)
	m.Detail = cmp.Or(m.Detail, gtpDetail(g, s.APN))
	switch g.Type {
	case gtpv2.CreateSessionRequest, gtpv2.ModifyBearerRequest, gtpv2.ContextRequest, gtpv2.IdentificationRequest, gtpv2.ForwardRelocationRequest:
		f.serves(m, s.Sender)
	}
	if isMobility(g.Type) {
		f.takeContext(r, m)
	} else {
		f.takeBearers(g, m)
	}
	wire = slices.Clone(wire)
	wire[0] &^= 0x10 // what was piggybacked has a row of its own
	f.record(m, "GTPv2", gtpNames[g.Type], s, wire, func() []byte { return marshal(g) })
}

// pair finds or starts a message's exchange (TS 29.274 7.6).
func (f *Follower) pair(p *packet.Payload, g gtpv2.Message, wire []byte, m *verdict.Message, s *Signal) *exchange {
	asker, asked, first := p.From.Addr(), p.To.Addr(), g.Type
	_, awaits := g.Type.Reply()
	switch {
	case g.Type == gtpv2.ContextAcknowledge: // the third of three
		first = gtpv2.ContextRequest
	case g.Type.IsReply():
		asker, asked, first, s.Part = asked, asker, g.Type-1, Answer
	case awaits && !g.Type.IsCommand(): // a command that succeeds has no answer of its own
		s.Part = Request
	}
	if first.IsCommand() || g.Type == gtpv2.VersionNotSupported {
		s.Part = Notice
	}
	s.Exchange = strings.TrimSuffix(gtpNames[first], " Request")
	s.ID = packet.Mix([2]netip.Addr{asker, asked}) ^ packet.Mix([2]uint32{uint32(first), g.Sequence})
	x, content := f.exchange(s.ID, p.Time), packet.Hash(wire)
	if x == nil && s.Part == Answer {
		for _, alias := range aliases(first, g.Sequence, p.To, f.session(p, g).ue) {
			if open := f.aliased.At(alias); open != nil && !open.answered && p.Time.Sub(open.at).Abs() < exchangeLife {
				x = open
			}
		}
	}
	switch {
	case x == nil, first == g.Type && x.content != content:
		x = &exchange{at: p.Time, id: s.ID, content: content, link: f.linkOf(p, g)}
		f.exchanges.Put(s.ID, x)
	case first == g.Type:
		if m.Detail = sentAgain; x.answered { // its answer was lost beyond the tap
			s.Part = Copy
		}
	case s.Part == Answer && x.answered:
		s.Part, m.Detail = Copy, sentAgain
	}
	s.ID, x.answered = x.id, x.answered || s.Part == Answer
	return x
}

// aliases are what else pairs an answer with its request, when it comes from another address than was asked, or
// goes to the address of the asker's F-TEID: the asker's socket, and the UE of the tunnel.
func aliases(request gtpv2.MessageType, sequence uint32, asker netip.AddrPort, ue *verdict.UE) []uint64 {
	number := packet.Mix([2]uint32{uint32(request), sequence})
	list := []uint64{number ^ packet.Mix(asker)}
	if ue != nil {
		list = append(list, number^packet.Mix(ue.Resolve()))
	}
	return list
}

// identify finds an exchange's UE, and notes the tunnels that will name it.
func (f *Follower) identify(p *packet.Payload, g gtpv2.Message, x *exchange) {
	r := g.Reader()
	here := sessionAt(p.To.Addr(), g.TEID, x.link)
	if imsi, ok := gtpv2.IEIMSI.Get(r, 0); ok {
		subscriber := f.ledger.Subscriber(imsi)
		tie(x.ue, subscriber)
		x.ue = subscriber
	}
	if x.ue == nil && g.TEID != 0 {
		x.ue = f.sessions.At(here).ue
	}
	for _, clue := range mobilityClues(r) {
		known := f.clues.At(clue)
		tie(known, x.ue)
		x.ue = cmp.Or(x.ue, known)
	}
	_, hasOwn := gtpv2.IEFTEID.Get(r, 0)
	if x.ue == nil && (g.TEID != 0 || hasOwn) {
		x.ue = new(verdict.UE)
	}
	if x.ue == nil {
		return
	}
	if g.Type == gtpv2.ForwardRelocationRequest {
		for _, clue := range mobilityClues(r) {
			f.clues.Put(clue, x.ue)
		}
	}
	if g.TEID != 0 {
		f.sessions.Put(here, session{x.ue, x.link})
	}
	f.noteOwnEnd(p, g, x)
}

// noteOwnEnd keeps the tunnel that a message's sender names for itself.
func (f *Follower) noteOwnEnd(p *packet.Payload, g gtpv2.Message, x *exchange) {
	own, ok := gtpv2.IEFTEID.Get(g.Reader(), 0)
	for _, address := range []netip.Addr{own.IPv4, own.IPv6, p.From.Addr()} { // the last differs behind a NAT
		if ok && address.IsValid() {
			f.sessions.Put(sessionAt(address, own.TEID, x.link), session{x.ue, x.link})
		}
	}
}

func causeText(c gtpv2.Cause) string {
	name := spaced(c.Value.String())
	if !isNamed(name) {
		name = ""
	}
	words := strings.Fields(name)
	for i, word := range words {
		if word != strings.ToUpper(word) {
			words[i] = strings.ToLower(word)
		}
	}
	text := numbered(uint8(c.Value), strings.Join(words, " "))
	if c.Offending != 0 {
		text += " for the IE " + c.Offending.String()
	}
	if c.Remote {
		text += " from the node beyond it"
	}
	return text
}

// gtpRefusal returns the cause that refuses a request, or one of its bearers (TS 29.274 8.4).
func gtpRefusal(g gtpv2.Message) string {
	r := g.Reader()
	cause, ok := gtpv2.IECause.Get(r, 0)
	switch {
	case g.Type == gtpv2.VersionNotSupported:
		return "version not supported"
	case !g.Type.IsReply() && g.Type != gtpv2.DownlinkDataNotificationFailureIndication:
		return ""
	case ok && cause.Value >= gtpv2.ContextNotFound:
		return causeText(cause)
	}
	var refused []string
	bearers := gtpv2.IEBearerContext.All(r, 0)
	for _, bearer := range bearers {
		if cause, ok := gtpv2.IECause.Get(r.In(bearer), 0); ok && cause.Value >= gtpv2.ContextNotFound {
			ebi, _ := gtpv2.IEEBI.Get(r.In(bearer), 0)
			refused = append(refused, fmt.Sprintf("%s for bearer %d", causeText(cause), ebi))
		}
	}
	return strings.Join(refused[:min(len(refused), 2)], " and ")
}

func gtpDetail(g gtpv2.Message, apn ident.APN) string {
	r := g.Reader()
	var parts []string
	if cause, ok := gtpv2.IECause.Get(r, 0); ok {
		parts = append(parts, causeText(cause))
	}
	if apn != "" {
		parts = append(parts, fmt.Sprintf("APN %q", string(apn)))
	}
	if paa, ok := gtpv2.IEPAA.Get(r, 0); ok && g.Type.IsReply() {
		for _, address := range []netip.Addr{paa.IPv4, paa.IPv6} {
			if address.IsValid() {
				parts = append(parts, address.String())
			}
		}
	}
	return strings.Join(parts, ", ")
}
