package umts

import (
	"cmp"
	"errors"
	"net/netip"
	"slices"

	"github.com/keyhop/keyhop/asn1/per"
	"github.com/keyhop/keyhop/codec/ident"
	"github.com/keyhop/keyhop/codec/ranap"
	"github.com/keyhop/keyhop/codec/rua"
	"github.com/keyhop/keyhop/internal/trace/packet"
	"github.com/keyhop/keyhop/internal/trace/verdict"
)

const (
	ppidRUA = 19
	portIuh = 29169
)

// ruaID names a connection. The association's lower end comes first.
type ruaID struct {
	low, high netip.AddrPort
	domain    rua.CNDomainIndicator
	context   rua.ContextID
}

func (f *Follower) iuhEnd(end, other netip.AddrPort) *verdict.Node {
	return f.iuhEnds.Ensure(end, func() *verdict.Node {
		n := &verdict.Node{Role: verdict.RAN, Provisional: true}
		if end.Port() == portIuh && other.Port() != portIuh {
			n.Role = verdict.Core
		}
		return n
	})
}

// rua reads Iuh's user adaptation (TS 25.468), which carries RANAP between a home NodeB and its gateway.
func (f *Follower) rua(p *packet.Payload) {
	decoded, err := rua.Decode(p.Data)
	if !usable(err) {
		f.ledger.Unread(p.Frame, "a RUA message cannot be decoded")
		return
	}
	id := ruaID{low: p.From, high: p.To}
	if id.low.Compare(id.high) > 0 {
		id.low, id.high = id.high, id.low
	}
	if f.seenElsewhere(p, packet.Hash(p.Data)^packet.Mix(id)) {
		return
	}
	m := &verdict.Message{Frame: p.Frame, From: f.iuhEnd(p.From, p.To), To: f.iuhEnd(p.To, p.From), Link: verdict.LinkIuh}
	var conn *iuConnection
	var pdu []byte
	switch message := decoded.(type) {
	case *rua.Connect:
		id.domain, id.context, pdu = message.CNDomainIndicator, message.ContextID, message.RANAPMessage
		conn = newIuConnection()
		f.ruas.Put(id, conn)
	case *rua.DirectTransfer:
		id.domain, id.context, pdu = message.CNDomainIndicator, message.ContextID, message.RANAPMessage
		conn = f.ruas.Ensure(id, newIuConnection)
	case *rua.Disconnect:
		id.domain, id.context, pdu = message.CNDomainIndicator, message.ContextID, message.RANAPMessage
		conn = f.ruas.Ensure(id, newIuConnection)
	case *rua.ConnectionlessTransfer:
		pdu = message.RANAPMessage
	}
	if conn != nil {
		conn.domain = ident.CNDomain(id.domain & 1)
		// One context stands for the UE in both domains.
		id.domain ^= 1
		if other := f.ruas.At(id); other != nil && conn.ue().IMSI == "" && p.Time.Sub(other.used).Abs() < sameMessage {
			conn.is(other.ue())
		}
		m.UE, conn.used = conn.ue().UE, p.Time
	}
	defer f.nameIuhEnd(m.From, p.From.Addr())
	defer f.nameIuhEnd(m.To, p.To.Addr())
	if len(pdu) == 0 {
		wire := slices.Clone(p.Data)
		m.Layers, m.Dissector, m.Plain = []verdict.Layer{verdict.ASN1Layer("RUA", decoded)}, "rua", func() []byte { return wire }
		f.ledger.Record(m)
		return
	}
	pdu = slices.Clone(pdu)
	carried, err := ranap.Decode(pdu)
	if !usable(err) {
		f.ledger.Unread(p.Frame, whyUnreadableRANAP)
		return
	}
	m.Dissector, m.Plain = "ranap", func() []byte { return pdu }
	learnSender(m.From, m.To, carried)
	f.ranap(m, conn, carried)
}

func (f *Follower) nameIuhEnd(n *verdict.Node, address netip.Addr) {
	kind := "HNB "
	if n.Role == verdict.Core {
		kind = "HNB-GW "
	}
	n.Name = cmp.Or(f.names[address], kind+address.String())
}

// usable reports whether a decoder gave a message, which it does in spite of faulty IEs.
func usable(err error) bool { return err == nil || errors.As(err, new(*per.IEError)) }
