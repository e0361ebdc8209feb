package umts

import (
	"cmp"
	"fmt"
	"net/netip"
	"slices"
	"time"

	"github.com/keyhop/keyhop/asn1/per"
	"github.com/keyhop/keyhop/codec/ident"
	"github.com/keyhop/keyhop/codec/m3ua"
	"github.com/keyhop/keyhop/codec/ranap"
	"github.com/keyhop/keyhop/codec/sccp"
	"github.com/keyhop/keyhop/internal/iface/iu"
	"github.com/keyhop/keyhop/internal/mechanism/cellbound"
	"github.com/keyhop/keyhop/internal/trace/packet"
	"github.com/keyhop/keyhop/internal/trace/verdict"
	"github.com/keyhop/keyhop/security"
)

// point is a signalling point. Its role shows only in what it sends.
type point struct {
	code uint32
	node *verdict.Node
}

// reference is one end's name for an SCCP connection.
type reference struct {
	point uint32
	local sccp.Reference
}

// iuConnection is an Iu signalling connection.
type iuConnection struct {
	*session
	domain   ident.CNDomain
	isRANAP  bool      // a message of it has decoded
	used     time.Time // on Iuh
	segments [2][]byte // by whether the sender's point code is the higher
}

func newIuConnection() *iuConnection { return &iuConnection{session: newSession()} }

func (f *Follower) point(code uint32, end netip.AddrPort) *point {
	return f.points.Ensure(code, func() *point {
		p := &point{code, &verdict.Node{Role: verdict.RAN, Provisional: true, Name: cmp.Or(f.names[end.Addr()], sccp.PointCode(code).String())}}
		if end.Port() == m3ua.Port {
			p.node.Role = verdict.Core
		}
		return p
	})
}

func (f *Follower) m3ua(p *packet.Payload) {
	adapted, err := m3ua.Decode(p.Data)
	switch {
	case err != nil:
		f.ledger.Skip(p.Frame, "M3UA that cannot be decoded")
		return
	case adapted.Data == nil:
		return
	case adapted.Data.Service != m3ua.ServiceSCCP:
		f.ledger.Skip(p.Frame, "M3UA that is not SCCP")
		return
	}
	data := adapted.Data
	m, err := sccp.Decode(data.Payload)
	if err != nil {
		f.ledger.Skip(p.Frame, "SCCP that cannot be decoded")
		return
	}
	if f.seenElsewhere(p, packet.Hash(data.Payload)^packet.Mix([2]uint32{data.OPC, data.DPC})) {
		return
	}
	sender, receiver := reference{data.OPC, m.Source}, reference{data.DPC, m.Destination}
	var conn *iuConnection
	switch m.Type {
	case sccp.UDT, sccp.XUDT:
	case sccp.CR:
		conn = newIuConnection()
		f.ius.Put(sender, conn)
	case sccp.CC, sccp.DT1, sccp.RLSD, sccp.CREF:
		conn = f.ius.Ensure(receiver, func() *iuConnection {
			if m.Type == sccp.DT1 {
				return f.stray(receiver, data.OPC)
			}
			return cmp.Or(f.ius.At(sender), newIuConnection())
		})
		if other := f.ius.At(sender); m.Type == sccp.RLSD && other != nil && other.ue().IMSI == "" { // the other direction of a stray
			other.is(conn.ue())
		} else if m.Type == sccp.RLSD && other != nil && conn.ue().IMSI == "" {
			conn.is(other.ue())
		}
		if m.Type == sccp.CC {
			f.ius.Put(sender, conn)
		}
	default:
		return
	}
	whole := slices.Clone(m.Data)
	if m.Type == sccp.DT1 {
		waiting := &conn.segments[max(cmp.Compare(data.OPC, data.DPC), 0)]
		whole, *waiting = append(*waiting, m.Data...), nil
		if m.More {
			*waiting = whole[:min(len(whole), maxRANAP)]
			return
		}
	}
	decoded, err := ranap.Decode(whole)
	switch {
	case len(whole) == 0:
	case !usable(err) && conn != nil && conn.isRANAP:
		f.ledger.Unread(p.Frame, whyUnreadableRANAP)
	case !usable(err):
		f.ledger.Skip(p.Frame, "SCCP that is not RANAP")
	default:
		from, to := f.point(data.OPC, p.From), f.point(data.DPC, p.To)
		f.learnRoles(p, from, to, decoded)
		learnSender(from.node, to.node, decoded)
		f.ranap(&verdict.Message{Frame: p.Frame, From: from.node, To: to.node, Link: "Iu", Dissector: "ranap", Plain: func() []byte { return whole }}, conn, decoded)
	}
}

func (f *Follower) learnRoles(p *packet.Payload, from, to *point, message ranap.Message) {
	var id *ranap.GlobalRNCID
	var domain ranap.CNDomainIndicator
	switch m := message.(type) {
	case *ranap.InitialUEMessage:
		id, domain = &m.GlobalRNCID, m.CNDomainIndicator
	case *ranap.Reset:
		id, domain = m.GlobalRNCID, m.CNDomainIndicator
	case *ranap.ResetAcknowledge:
		id, domain = m.GlobalRNCID, m.CNDomainIndicator
	}
	if id == nil || from.node.Role == verdict.Core && !from.node.Provisional { // only an RNC sends its identity, but osmo-sgsn echoes it
		return
	}
	known := f.rnc(iu.ReadGlobalRNCID(*id).RNC, p.From.Addr())
	from.node.Is(known)
	if to.node.Provisional {
		core := &verdict.Node{Role: verdict.Core, Address: p.To.Addr(), Name: cmp.Or(f.names[p.To.Addr()], fmt.Sprint([2]string{"MSC ", "SGSN "}[domain&1], sccp.PointCode(to.code)))}
		to.node.Is(core)
		to.node = core
	}
	from.node = known
}

func (f *Follower) ranap(m *verdict.Message, conn *iuConnection, decoded ranap.Message) {
	m.Layers = []verdict.Layer{verdict.ASN1Layer("RANAP", decoded)}
	defer f.ledger.Record(m)
	f.followRun(m, decoded)
	if paging, ok := decoded.(*ranap.Paging); ok {
		imsi, _ := iu.ReadIMSI(paging.PermanentNASUEID)
		if u := f.byIMSI.At(imsi); u != nil {
			m.UE = u.UE
		}
	}
	if conn == nil {
		return
	}
	d := security.Uplink
	if m.From.Role == verdict.Core {
		d = security.Downlink
	}
	m.UE, m.Connection, conn.isRANAP = conn.ue().UE, packet.Mix(conn), true
	switch message := decoded.(type) {
	case *ranap.InitialUEMessage:
		conn.domain = ident.CNDomain(message.CNDomainIndicator & 1)
		f.nas(m, conn.session, conn.domain, security.Uplink, message.NASPDU)
	case *ranap.DirectTransfer:
		conn.learnDomain(message.NASPDU)
		f.nas(m, conn.session, conn.domain, d, message.NASPDU)
	case *ranap.CommonID:
		imsi, _ := iu.ReadIMSI(message.PermanentNASUEID)
		f.learnIMSI(conn.session, imsi)
	case *ranap.SecurityModeCommand:
		m.Add(f.checkKeys(m, conn, &message.IntegrityProtectionInformation, message.EncryptionInformation, message.Extra))
	case *ranap.RelocationRequest:
		conn.domain = ident.CNDomain(message.CNDomainIndicator & 1)
		if message.PermanentNASUEID != nil {
			imsi, _ := iu.ReadIMSI(*message.PermanentNASUEID)
			f.learnIMSI(conn.session, imsi)
			m.UE = conn.ue().UE
		}
		if u := conn.ue(); u.relocating[conn.domain] != nil {
			conn.session, u.relocating[conn.domain] = u.relocating[conn.domain], nil
		}
		if message.IntegrityProtectionInformation != nil {
			m.Add(f.checkKeys(m, conn, message.IntegrityProtectionInformation, message.EncryptionInformation, message.Extra))
		}
	case *ranap.RelocationRequired:
		if message.TargetID.TargetRNCID != nil {
			conn.ue().relocating[conn.domain] = conn.session
		}
		for _, set := range slices.Backward(conn.ue().sets) {
			f.lately.Put(set, struct{}{})
		}
	case *ranap.RelocationComplete:
		conn.secured[conn.domain] = true
	case *ranap.SecurityModeComplete:
		conn.secured[conn.domain] = true
		if chosen := message.ChosenEncryptionAlgorithm; chosen == nil || *chosen == 0 {
			m.Warn(verdict.NullCiphering, "Null ciphering: the RNC chose UEA0, so anyone can read what follows.")
		}
	}
}

// checkKeys checks the CK and IK that the core gave the RNC.
func (f *Follower) checkKeys(m *verdict.Message, conn *iuConnection, integrity *ranap.IntegrityProtectionInformation, ciphering *ranap.EncryptionInformation, extra *per.Extra) verdict.Check {
	ik, ck := security.NewIK(integrity.Key), security.CK{}
	if ciphering != nil {
		ck = security.NewCK(ciphering.Key)
	}
	f.onWire.Put(ik, ck)
	check := verdict.Check{Name: "CK, IK", Status: verdict.Verified, Identity: packet.Mix(ik)}
	hops, _ := cellbound.HopsFrom(extra)
	if len(hops) == 1 { // It also tells the domain of a connection whose start was missed.
		conn.domain = hops[0].Domain
		conn.ue().carried[conn.domain] = &keySet{domain: conn.domain, ck: ck, ik: ik, hop: hops[0]}
	}
	forRNC := func(set *keySet) *keySet { return set.forRNC(hops, conn.domain) }
	fits := func(set *keySet) bool { return set.ik == ik && (ck.IsZero() || set.ck == ck) }
	for _, root := range conn.ue().sets {
		if set := forRNC(root); fits(set) {
			check.Key = f.adopt(m, conn.session, set).ikKey
			return check
		}
	}
	for from := range f.LTE.Pairs(conn.ue().IMSI) {
		if set := forRNC(&keySet{domain: ident.PSDomain, ik: from.IK, ck: from.CK, brought: &from}); fits(set) {
			check.Key = f.adopt(m, conn.session, set).ikKey
			m.UE = conn.ue().UE
			return check
		}
	}
	switch c := conn.challenges[conn.domain]; {
	case c == nil || c.IK.IsZero() || c.Stale():
		check.Status, check.Note = verdict.Unchecked, conn.why(conn.domain)
		if slices.ContainsFunc(f.loggedIKs(conn.session, 0), func(ik security.IK) bool {
			logged := &keySet{ik: ik, ck: f.keys.LoggedCK(ik)}
			return fits(logged) || fits(forRNC(logged))
		}) {
			check.Note = "they are as in the key log, which cannot show how they were made"
			check.Excused = true
		}
	case forRNC(&keySet{ik: c.IK, ck: c.CK}).ck.Array() == ik.Array():
		check.Blame(verdict.Because(verdict.WrongCKIK, "Wrong CK and IK: the core gave the RNC each in the other's place."))
	default:
		check.Blame(verdict.Because(verdict.WrongCKIK, "Wrong CK or IK: the core gave the RNC keys that are not those of the authentication."))
	}
	return check
}
