package lte

import (
	"cmp"
	"encoding/binary"
	"errors"
	"net/netip"
	"reflect"
	"slices"
	"time"

	"github.com/keyhop/keyhop/asn1/per"
	"github.com/keyhop/keyhop/codec/ident"
	"github.com/keyhop/keyhop/codec/s1ap"
	"github.com/keyhop/keyhop/internal/iface/s1"
	"github.com/keyhop/keyhop/internal/mechanism/interrat"
	"github.com/keyhop/keyhop/internal/trace/lru"
	"github.com/keyhop/keyhop/internal/trace/packet"
	"github.com/keyhop/keyhop/internal/trace/verdict"
	"github.com/keyhop/keyhop/security"
	"github.com/keyhop/keyhop/security/nexthop"
)

// wired is what is known of S1 and X2.
type wired struct {
	associations *lru.Map[associationID, *association]
	byENBID      *lru.Map[connectionID, *connection]
	byMMEID      *lru.Map[connectionID, *connection] // without the association, as a handover changes it
	byContainer  *lru.Map[uint64, *connection]       // S1 handovers in preparation
	x2Handovers  *lru.Map[x2ID, x2Handover]
	byCommand    *lru.Map[uint64, x2Handover] // by the hash of the RRC message
	tapped       *lru.Map[uint64, tapping]
	lastServing  ident.PLMN
	mmeOf        *lru.Map[*verdict.Node, *verdict.Node] // the MME that last spoke to an eNB
}

func newWired() wired {
	return wired{
		associations: lru.New[associationID, *association](maxNodes), mmeOf: lru.New[*verdict.Node, *verdict.Node](maxNodes),
		byENBID: lru.New[connectionID, *connection](maxConnections), byMMEID: lru.New[connectionID, *connection](maxConnections),
		byContainer: lru.New[uint64, *connection](maxRecent), x2Handovers: lru.New[x2ID, x2Handover](maxRecent),
		byCommand: lru.New[uint64, x2Handover](maxRecent), tapped: lru.New[uint64, tapping](maxRecent),
	}
}

// associationID names an association by its two ends, the lower first. On a link type without addresses, the file names it.
type associationID struct {
	low, high netip.AddrPort
	file      int
}

func associationOf(p *packet.Payload) associationID {
	switch {
	case !p.From.IsValid():
		return associationID{file: p.File}
	case p.From.Compare(p.To) < 0:
		return associationID{low: p.From, high: p.To}
	}
	return associationID{low: p.To, high: p.From}
}

type association struct {
	enb, mme *verdict.Node
	enbEnd   netip.AddrPort
	global   *s1ap.GlobalENBID // from S1 Setup
	shared   bool              // several eNBs have set up on it, as in a capture without addresses
}

type connectionID struct {
	at   *association
	mme  *verdict.Node
	ueID uint32
}

// connection is a UE's context at the MME, as S1 shows it.
type connection struct {
	*session
	chain    chain
	answered bool // the MME has given it a number
	// before is the chain from before a change of K_eNB that the eNB has not yet confirmed.
	before *chain
}

// tapping is where and when a message was captured.
type tapping struct {
	tap         packet.Tap
	at          time.Time
	id          associationID
	association *association
}

// seenElsewhere reports whether another tap has just given the same message.
func (w *wired) seenElsewhere(p *packet.Payload, a *association, isOfAUE bool) (tapping, bool) {
	id, hash := associationOf(p), packet.Hash(p.Data)
	before, seen := w.tapped.Get(hash)
	sameLink := before.id == id || !p.From.IsValid() || !before.id.low.IsValid() ||
		before.tap.File != p.File && isOfAUE // address translation may lie between two captures
	if seen && sameLink && before.tap != p.Tap && p.Time.Sub(before.at).Abs() < sameMessage {
		return before, true
	}
	w.tapped.Put(hash, tapping{p.Tap, p.Time, id, a})
	return tapping{}, false
}

// usable reports whether a decoder gave a message, which it does in spite of faulty IEs.
func usable(err error) bool { return err == nil || errors.As(err, new(*per.IEError)) }

// withoutSurplus drops octets that follow an S1AP or X2AP PDU, as other stacks' decoders do.
func withoutSurplus(pdu []byte) []byte {
	const length = 3 // after the kind, the procedure and the criticality
	switch {
	case len(pdu) < length+2:
	case pdu[length] < 0x80:
		return pdu[:min(length+1+int(pdu[length]), len(pdu))]
	case pdu[length] < 0xc0:
		return pdu[:min(length+2+int(binary.BigEndian.Uint16(pdu[length:])&0x3fff), len(pdu))]
	}
	return pdu
}

// fromENB tells the sender by the procedure (TS 36.413 8.1). sure is false for those that either end starts.
func fromENB(info per.MessageInfo) (enb, sure bool) {
	byENB := []uint8{
		s1ap.IDHandoverPreparation, s1ap.IDHandoverNotification, s1ap.IDPathSwitchRequest, s1ap.IDHandoverCancel, s1ap.IDERABReleaseIndication,
		s1ap.IDInitialUEMessage, s1ap.IDUplinkNASTransport, s1ap.IDNASNonDeliveryIndication, s1ap.IDS1Setup, s1ap.IDUEContextReleaseRequest,
		s1ap.IDUECapabilityInfoIndication, s1ap.IDENBStatusTransfer, s1ap.IDENBConfigurationUpdate, s1ap.IDLocationReport,
		s1ap.IDENBConfigurationTransfer, s1ap.IDERABModificationIndication,
	}
	return slices.Contains(byENB, info.Procedure) == (info.Kind == per.Initiating),
		info.Procedure != s1ap.IDReset && info.Procedure != s1ap.IDErrorIndication
}

func (f *Follower) association(p *packet.Payload, info per.MessageInfo) (a *association, uplink bool) {
	uplink, sure := fromENB(info)
	if a = f.associations.At(associationOf(p)); a == nil {
		if !sure || p.From.Port() != p.To.Port() && (p.From.Port() == portS1AP || p.To.Port() == portS1AP) {
			uplink = p.To.Port() == portS1AP
		}
		enb, mme := p.From, p.To
		if !uplink {
			enb, mme = mme, enb
		}
		a = &association{enb: f.host(verdict.RAN, enb.Addr(), p.File), mme: f.host(verdict.Core, mme.Addr(), p.File), enbEnd: enb}
		f.associations.Put(associationOf(p), a)
	}
	if a.enbEnd.IsValid() && (p.From == a.enbEnd || p.To == a.enbEnd) {
		uplink = p.From == a.enbEnd
	}
	return a, uplink
}

func (f *Follower) s1(p *packet.Payload) {
	decoded, err := s1ap.Decode(withoutSurplus(p.Data))
	if !usable(err) {
		f.unreadable(p, "S1", "s1ap")
		return
	}
	a, uplink := f.association(p, decoded.Info())
	_, isOfAUE := number(decoded, "ENBUES1APID")
	if first, again := f.seenElsewhere(p, a, isOfAUE); again {
		if uplink && first.association != nil {
			f.associations.Put(associationOf(p), first.association)
		}
		return
	}
	wire := slices.Clone(p.Data)
	c := carrier{Message: &verdict.Message{Frame: p.Frame, Link: "S1", Layers: []verdict.Layer{verdict.ASN1Layer("S1AP", decoded)}, Dissector: "s1ap"}}
	c.Plain = func() []byte {
		if plain, err := s1ap.Append(nil, decoded); err == nil && len(c.Layers) > 1 {
			return plain
		}
		return wire
	}
	f.learnNodes(a, decoded)
	f.mmeOf.Put(a.enb.Resolve(), a.mme)
	c.From, c.To = a.enb, a.mme
	if !uplink {
		c.From, c.To, c.direction = a.mme, a.enb, security.Downlink
	}
	if conn := f.connection(a, decoded); conn != nil {
		c.session, c.UE, c.Connection = conn.session, conn.ue().UE, packet.Mix(conn)
		f.ueAssociated(c, a, conn, decoded)
	} else if paging, ok := decoded.(*s1ap.Paging); ok && paging.UEPagingID.STMSI != nil {
		c.UE = f.paged(s1.ReadSTMSI(*paging.UEPagingID.STMSI))
	}
	f.ledger.Record(c.Message)
}

func (f *Follower) paged(stmsi ident.STMSI) *verdict.UE {
	if u := f.bySTMSI.At(stmsi); u != nil {
		return u.resolve().UE
	}
	return nil
}

func (f *Follower) unreadable(p *packet.Payload, link, dissector string) {
	wire := slices.Clone(p.Data)
	m := &verdict.Message{
		Frame: p.Frame, From: f.host(verdict.RAN, p.From.Addr(), p.File), To: f.host(verdict.RAN, p.To.Addr(), p.File), Link: link,
		Layers: []verdict.Layer{{Protocol: link + "AP", Name: "Unreadable message"}}, Dissector: dissector, Plain: func() []byte { return wire },
		Checks: []verdict.Check{{Name: "content", Status: verdict.Unchecked, Note: "an " + link + "AP message cannot be decoded"}},
	}
	if a := f.associations.At(associationOf(p)); a != nil {
		m.From, m.To = a.enb, a.mme
		if p.From != a.enbEnd {
			m.From, m.To = a.mme, a.enb
		}
	}
	f.ledger.Record(m)
}

func (f *Follower) learnNodes(a *association, m s1ap.Message) {
	name := func(n *verdict.Node, name string) {
		if len(f.Names) == 0 && name != "" {
			n.Resolve().Name = name
		}
	}
	switch m := m.(type) {
	case *s1ap.S1SetupRequest:
		a.shared = a.shared || a.global != nil && s1.ReadENBID(a.global.ENBID) != s1.ReadENBID(m.GlobalENBID.ENBID)
		a.global, a.enb = &m.GlobalENBID, f.enbAt(s1.ReadENBID(m.GlobalENBID.ENBID), a.enbEnd.Addr())
		if m.ENBname != nil {
			name(a.enb, string(*m.ENBname))
		}
	case *s1ap.S1SetupResponse:
		if m.MMEname != nil {
			name(a.mme, string(*m.MMEname))
		}
	case *s1ap.InitialUEMessage:
		if a.global == nil {
			a.enb = f.enbAt(s1.ReadECGI(m.EUTRANCGI).Cell.ENB(), a.enbEnd.Addr())
		}
	}
}

// number reads an identity that many messages have under one name.
func number(m per.Message, field string) (n uint32, ok bool) {
	v := reflect.Indirect(reflect.ValueOf(m).Elem().FieldByName(field))
	if !v.IsValid() || !v.CanUint() {
		return 0, false
	}
	return uint32(v.Uint()), true
}

// connection finds or starts the connection of a message. It returns nil for one that has no UE.
func (f *Follower) connection(a *association, m s1ap.Message) (conn *connection) {
	enbID, hasENB := number(m, "ENBUES1APID")
	mmeID, hasMME := number(m, "MMEUES1APID")
	fresh := false
	switch m := m.(type) {
	case *s1ap.InitialUEMessage:
		fresh = true
	case *s1ap.PathSwitchRequest:
		conn, fresh = f.byMMEID.At(connectionID{mme: a.mme, ueID: uint32(m.SourceMMEUES1APID)}), true
	case *s1ap.HandoverRequest:
		conn = f.byContainer.At(packet.Hash(m.SourceToTargetTransparentContainer))
	case *s1ap.HandoverRequestAcknowledge:
		conn = f.byMMEID.At(connectionID{mme: a.mme, ueID: mmeID})
	case *s1ap.UEContextReleaseCommand:
		if pair := m.UES1APIDs.UES1APIDPair; pair != nil {
			enbID, mmeID, hasENB, hasMME = uint32(pair.ENBUES1APID), uint32(pair.MMEUES1APID), true, true
		} else if id := m.UES1APIDs.MMEUES1APID; id != nil {
			mmeID, hasMME = uint32(*id), true
		}
	}
	atENB, atMME := connectionID{at: a, ueID: enbID}, connectionID{mme: a.mme, ueID: mmeID}
	if conn == nil && !fresh {
		if hasENB {
			conn = f.byENBID.At(atENB)
		}
		// An MME's capture without addresses has all its eNBs on one link, where their numbers for UEs clash.
		if hasMME && (conn == nil || conn.answered && !a.enbEnd.IsValid()) {
			conn = cmp.Or(f.byMMEID.At(atMME), conn)
		}
	}
	if conn == nil && (hasENB || hasMME) {
		conn = &connection{session: newSession(onS1)}
		_, initial := m.(*s1ap.InitialUEMessage)
		conn.opened = !initial
	}
	if hasENB {
		f.byENBID.Put(atENB, conn)
	}
	if hasMME {
		conn.answered = true
		f.byMMEID.Put(atMME, conn)
	}
	return conn
}

func (f *Follower) serve(s *session, tai s1ap.TAI) {
	s.serving = s1.ReadPLMN(tai.PLMNidentity)
	s.misread, _ = ident.NASPLMN(tai.PLMNidentity).PLMN() // zero if it has no such meaning
	f.lastServing = s.serving
}

func (f *Follower) ueAssociated(c carrier, a *association, conn *connection, m s1ap.Message) {
	switch m := m.(type) {
	case *s1ap.InitialUEMessage:
		f.serve(c.session, m.TAI)
		if m.STMSI != nil {
			f.present(c.session, s1.ReadSTMSI(*m.STMSI))
		}
		f.nas(c, m.NASPDU)
	case *s1ap.UplinkNASTransport:
		f.serve(c.session, m.TAI)
		f.nas(c, m.NASPDU)
	case *s1ap.DownlinkNASTransport:
		f.nas(c, m.NASPDU)
	case *s1ap.NASNonDeliveryIndication:
		c.Add(verdict.Check{Name: "delivery", Status: verdict.Lost, Note: "the eNB could not deliver a NAS message: " + s1.CauseText(m.Cause)})
	case *s1ap.ERABSetupRequest:
		for _, item := range m.ERABToBeSetupListBearerSUReq {
			f.nas(c, item.NASPDU)
		}
	case *s1ap.ERABModifyRequest:
		for _, item := range m.ERABToBeModifiedListBearerModReq {
			f.nas(c, item.NASPDU)
		}
	case *s1ap.ERABReleaseCommand:
		f.nas(c, m.NASPDU)
	case *s1ap.InitialContextSetupRequest:
		f.newKeNB(c, conn, security.NewKeNB(m.SecurityKey), m.Extra)
		for _, item := range m.ERABToBeSetupListCtxtSUReq {
			f.nas(c, item.NASPDU)
		}
	case *s1ap.UEContextModificationRequest:
		if m.SecurityKey != nil {
			conn.before = new(conn.chain)
			f.newKeNB(c, conn, security.NewKeNB(*m.SecurityKey), m.Extra)
		}
	case *s1ap.UEContextModificationResponse:
		conn.before = nil
	case *s1ap.UEContextModificationFailure:
		conn.revertIf(func(nexthop.MME) bool { return true })
	case *s1ap.HandoverRequired:
		if x := conn.context; x != nil {
			f.lately.Put(x, struct{}{})
			if m.HandoverType != s1ap.HandoverTypeIntralte {
				x.track(onS1).adrift[security.Downlink] = true // mapping keys spends a COUNT
			}
		}
		f.byContainer.Put(packet.Hash(m.SourceToTargetTransparentContainer), conn)
	case *s1ap.HandoverRequest:
		if len(m.NASSecurityParameterstoEUTRAN) == len(interrat.ToEUTRA{}.Bytes()) {
			f.admit(c, conn, m)
		} else {
			f.prepareHandover(c, conn, m)
		}
	case *s1ap.HandoverNotify:
		f.serve(c.session, m.TAI)
		conn.chain.mme = conn.chain.mme.CompleteS1()
	case *s1ap.PathSwitchRequest:
		f.requestPathSwitch(c, a, conn, m)
	case *s1ap.PathSwitchRequestAcknowledge:
		f.switchPath(c, conn, m)
	}
}
