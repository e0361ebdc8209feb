package tester

import (
	"cmp"
	"encoding/binary"
	"maps"
	"net/netip"
	"slices"
	"time"

	"github.com/keyhop/keyhop/codec/gtpv2"
	"github.com/keyhop/keyhop/codec/ident"
	"github.com/keyhop/keyhop/codec/nas/eps"
)

// Session is what a gateway holds for one UE.
type Session struct {
	IMSI ident.IMSI
	// TEID is the gateway's, and MME is the other end.
	TEID ident.TEID
	MME  gtpv2.FTEID
	// Bearers is kept up to date only by a serving gateway.
	Bearers map[ident.EBI]*Bearer
}

// Bearer is an EPS bearer at a gateway.
type Bearer struct {
	// Linked is the default bearer of its PDN connection.
	Linked ident.EBI
	// Downlink is the eNB's end, and is zero while the UE is idle.
	Downlink gtpv2.FTEID
}

// sessions is what a gateway shares with its views.
type sessions struct {
	byTEID   map[ident.TEID]*Session
	byIMSI   map[ident.IMSI]*Session
	views    map[ident.IMSI]*Gateway // nil unless it is serving
	lastTEID ident.TEID
	lastUE   uint16
}

func (all *sessions) add(imsi ident.IMSI, mme gtpv2.FTEID) *Session {
	all.lastTEID++
	s := &Session{IMSI: imsi, TEID: all.lastTEID, MME: mme, Bearers: map[ident.EBI]*Bearer{}}
	all.byTEID[s.TEID], all.byIMSI[imsi] = s, s
	return s
}

// Serving makes the gateway answer by itself, soundly. It carries no user data. Requests no
// longer go to its inbox: a script sees those about its own subscriber through [Gateway.About].
func (g *Gateway) Serving() *Gateway {
	g.sessions.views = map[ident.IMSI]*Gateway{}
	return g
}

// About returns a view of a serving gateway, whose inbox has the requests about one subscriber until the
// script ends. They have been answered already, unless their type is among those that the view Holds.
func (g *Gateway) About(imsi ident.IMSI) *Gateway {
	view := &Gateway{Inbox: newInbox[*GTPMessage](g.Network, g.owner), Address: g.Address, endpoint: g.endpoint, sessions: g.sessions, imsi: imsi}
	g.sessions.views[imsi] = view
	g.Cleanup(func() { delete(g.sessions.views, imsi) })
	return view
}

// Hold leaves the requests of these types, and of no others, for the script to answer.
func (g *Gateway) Hold(types ...gtpv2.MessageType) { g.held = types }

// Session returns the latest session of a view's subscriber. One that has been deleted has no bearers.
func (g *Gateway) Session() *Session {
	g.Helper()
	s := g.sessions.byIMSI[g.imsi]
	if s == nil {
		g.Fatalf("the MME has made no session at the gateway")
	}
	return s
}

func (g *Gateway) receive(m *GTPMessage) {
	if g.sessions.views == nil {
		g.Unread = append(g.Unread, m)
		return
	}
	imsi, _ := gtpv2.IEIMSI.Get(m.Reader(), 0)
	if s := g.sessions.byTEID[m.TEID]; s != nil {
		imsi = s.IMSI
	}
	g.noteSubscriber(imsi)
	view := g.sessions.views[imsi]
	if view != nil {
		view.Unread = append(view.Unread, m)
	}
	if view == nil || !slices.Contains(view.held, m.Type) {
		g.Serve(m)
	}
}

// Serve gives a request the answer of a serving gateway.
func (g *Gateway) Serve(m *GTPMessage) {
	s := g.sessions.byTEID[m.TEID]
	if m.Type == gtpv2.CreateSessionRequest && (s != nil || m.TEID == 0) {
		g.createSession(m, s)
		return
	}
	if s == nil || len(s.Bearers) == 0 {
		m.Refuse(0, gtpv2.ContextNotFound, nil)
		return
	}
	switch r := m.Reader(); m.Type {
	case gtpv2.ModifyBearerRequest, gtpv2.ModifyAccessBearersRequest:
		g.modifyBearers(m, s)
	case gtpv2.ReleaseAccessBearersRequest:
		for _, b := range s.Bearers {
			b.Downlink = gtpv2.FTEID{}
		}
		m.Reply(s.MME.TEID, accepted())
	case gtpv2.DeleteSessionRequest:
		linked, named := gtpv2.IEEBI.Get(r, 0)
		maps.DeleteFunc(s.Bearers, func(_ ident.EBI, b *Bearer) bool { return !named || b.Linked == linked })
		m.Reply(s.MME.TEID, accepted())
	case gtpv2.DeleteBearerCommand:
		g.deleteBearers(m, s)
	case gtpv2.CreateIndirectForwardingRequest:
		answer := []gtpv2.IE{accepted()}
		for _, ebi := range ebisIn(r) {
			tunnel := gtpv2.IEFTEID.New(0, gtpv2.NewFTEID(gtpv2.SGWDownlinkForwarding, 1<<31|s.Uplink(ebi), g.Address))
			answer = append(answer, bearerContext(ebi, accepted(), tunnel))
		}
		m.Reply(s.MME.TEID, answer...)
	case gtpv2.DeleteIndirectForwardingRequest, gtpv2.ChangeNotificationRequest, gtpv2.SuspendNotification, gtpv2.ResumeNotification:
		m.Reply(s.MME.TEID, accepted())
	default:
		m.Refuse(s.MME.TEID, gtpv2.ServiceNotSupported, nil)
	}
}

// Uplink returns the TEID that a serving gateway gives for a bearer on S1-U.
func (s *Session) Uplink(ebi ident.EBI) ident.TEID { return s.TEID<<4 | ident.TEID(ebi) }

func bearerContext(ebi ident.EBI, more ...gtpv2.IE) gtpv2.IE {
	return gtpv2.IEBearerContext.New(0, append([]gtpv2.IE{gtpv2.IEEBI.New(0, ebi)}, more...))
}

func ebisIn(r gtpv2.Reader) (ebis []ident.EBI) {
	for _, members := range gtpv2.IEBearerContext.All(r, 0) {
		ebis = append(ebis, gtpv2.IEEBI.Need(r.In(members), 0))
	}
	return ebis
}

func (g *Gateway) uplinkIE(s *Session, ebi ident.EBI) gtpv2.IE {
	return gtpv2.IEFTEID.New(0, gtpv2.NewFTEID(gtpv2.S1USGW, s.Uplink(ebi), g.Address))
}

// createSession adds a PDN connection to s, or to a new session if that is nil (7.2.2).
func (g *Gateway) createSession(m *GTPMessage, s *Session) {
	r := m.Reader()
	mme, imsi, ebi := gtpv2.IEFTEID.Need(r, 0), gtpv2.IEIMSI.Need(r, 0), gtpv2.IEEBI.Need(r.In(gtpv2.IEBearerContext.Need(r, 0)), 0)
	if err := r.Err(); err != nil {
		m.Refuse(mme.TEID, gtpv2.RequestRejected, err)
		return
	}
	if s == nil {
		if old := g.sessions.byIMSI[imsi]; old != nil && old.MME == mme && len(old.Bearers) > 0 && old.Bearers[ebi] == nil {
			s = old // Some MMEs ask for a further connection without the gateway's TEID.
		} else {
			s = g.sessions.add(imsi, mme)
		}
	}
	s.Bearers[ebi] = &Bearer{Linked: ebi}
	const pgwControl, pgwUser = 1, 2 // instances
	m.Reply(mme.TEID, accepted(),
		gtpv2.IEFTEID.New(0, gtpv2.NewFTEID(gtpv2.S11S4SGW, s.TEID, g.Address)),
		gtpv2.IEFTEID.New(pgwControl, gtpv2.NewFTEID(gtpv2.S5CPGW, s.TEID, g.Address)),
		gtpv2.IEPAA.New(0, g.allocate(r)), gtpv2.IEAPNRestriction.New(0, 0),
		bearerContext(ebi, accepted(), g.uplinkIE(s, ebi), gtpv2.IEFTEID.New(pgwUser, gtpv2.NewFTEID(gtpv2.S5UPGW, s.Uplink(ebi), g.Address))))
}

// allocate returns addresses of the type that a request asks for, from 10.45.0.0/16 and 2001:db8::/32.
func (g *Gateway) allocate(r gtpv2.Reader) gtpv2.PAA {
	g.sessions.lastUE++
	asked, _ := gtpv2.IEPAA.Get(r, 0)
	kind, _ := gtpv2.IEPDNType.Get(r, 0)
	paa := gtpv2.PAA{Type: cmp.Or(kind, asked.Type, eps.PDNIPv4)}
	number := binary.BigEndian.AppendUint16(nil, g.sessions.lastUE)
	if paa.Type != eps.PDNIPv6 {
		paa.IPv4 = netip.AddrFrom4([4]byte{10, 45, number[0], number[1]})
	}
	if paa.Type != eps.PDNIPv4 {
		paa.IPv6, paa.PrefixBits = netip.AddrFrom16([16]byte{0x20, 0x01, 0x0d, 0xb8, 6: number[0], number[1], 15: 1}), 64
	}
	return paa
}

// modifyBearers also lets another MME take the session over (7.2.8).
func (g *Gateway) modifyBearers(m *GTPMessage, s *Session) {
	r, answer := m.Reader(), []gtpv2.IE{accepted()}
	if mme, ok := gtpv2.IEFTEID.Get(r, 0); ok {
		s.MME = mme
	}
	for _, members := range gtpv2.IEBearerContext.All(r, 0) {
		ebi := gtpv2.IEEBI.Need(r.In(members), 0)
		b := s.Bearers[ebi]
		if b == nil {
			answer = append(answer, bearerContext(ebi, gtpv2.IECause.New(0, gtpv2.Cause{Value: gtpv2.ContextNotFound})))
			continue
		}
		if downlink, ok := gtpv2.IEFTEID.Get(r.In(members), 0); ok {
			b.Downlink = downlink
		}
		answer = append(answer, bearerContext(ebi, accepted(), g.uplinkIE(s, ebi)))
	}
	m.Reply(s.MME.TEID, answer...)
}

// deleteBearers answers a Delete Bearer Command with the request that it asks for (7.2.17.1).
func (g *Gateway) deleteBearers(m *GTPMessage, s *Session) {
	const dedicated = 1 // the instance
	var ies []gtpv2.IE
	for _, ebi := range ebisIn(m.Reader()) {
		delete(s.Bearers, ebi)
		ies = append(ies, gtpv2.IEEBI.New(dedicated, ebi))
	}
	m.Trigger(gtpv2.New(gtpv2.DeleteBearerRequest, s.MME.TEID, ies...), func(*GTPMessage, error) { g.noteSubscriber(s.IMSI) })
}

// noteAnswer keeps a session up to date with the MME's answer to a request of the gateway.
func (s *Session) noteAnswer(request gtpv2.Message, answer *GTPMessage) {
	r := answer.Reader()
	switch request.Type {
	case gtpv2.CreateBearerRequest:
		linked, _ := gtpv2.IEEBI.Get(request.Reader(), 0)
		for _, members := range gtpv2.IEBearerContext.All(r, 0) {
			if b := r.In(members); gtpv2.IECause.Need(b, 0).Value.Accepted() {
				downlink, _ := gtpv2.IEFTEID.Get(b, 0)
				s.Bearers[gtpv2.IEEBI.Need(b, 0)] = &Bearer{linked, downlink}
			}
		}
	case gtpv2.DeleteBearerRequest:
		linked, dedicated := gtpv2.IEEBI.All(request.Reader(), 0), gtpv2.IEEBI.All(request.Reader(), 1)
		maps.DeleteFunc(s.Bearers, func(ebi ident.EBI, b *Bearer) bool {
			return slices.Contains(linked, b.Linked) || slices.Contains(dedicated, ebi)
		})
	}
}

// Notify tells the MME that downlink data waits on the first bearer of a view's subscriber (7.2.11.1). The answer goes to the inbox.
func (g *Gateway) Notify() {
	g.Helper()
	s := g.Session()
	if len(s.Bearers) == 0 {
		g.Fatalf("the MME has deleted the session at the gateway")
	}
	first := slices.Min(slices.Collect(maps.Keys(s.Bearers)))
	g.Send(s.TEID, gtpv2.DownlinkDataNotification, gtpv2.IEEBI.New(0, first), gtpv2.IEARP.New(0, gtpv2.ARP{Priority: 8}))
}

// Never listens for a time, in which no message of a type may come. Those that have come before count too.
func (g *Gateway) Never(d time.Duration, t gtpv2.MessageType) {
	g.Helper()
	if g.Within(d, func() bool { return slices.ContainsFunc(g.Unread, ofType(t)) }) {
		g.Fatalf("the gateway got a %v, which must not come", t)
	}
}

func ofType(t gtpv2.MessageType) func(*GTPMessage) bool {
	return func(m *GTPMessage) bool { return m.Type == t }
}
