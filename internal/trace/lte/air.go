package lte

import (
	"bytes"
	"cmp"
	"net/netip"
	"slices"
	"time"

	"github.com/keyhop/keyhop/asn1/per"
	"github.com/keyhop/keyhop/codec/ident"
	"github.com/keyhop/keyhop/codec/lterrc"
	"github.com/keyhop/keyhop/internal/iface/lteuu/rrc"
	"github.com/keyhop/keyhop/internal/trace/lru"
	"github.com/keyhop/keyhop/internal/trace/lteair"
	"github.com/keyhop/keyhop/internal/trace/packet"
	"github.com/keyhop/keyhop/internal/trace/verdict"
	"github.com/keyhop/keyhop/security"
	"github.com/keyhop/keyhop/security/nexthop"
	"github.com/keyhop/keyhop/transport/air"
)

// radio is what is known of the air link.
type radio struct {
	cells      *lru.Map[cellID, *cell]
	knownCells *lru.Map[nexthop.Cell, struct{}]
	radioLinks *lru.Map[radioLinkID, *radioLink]
	byRNTI     *lru.Map[ident.CRNTI, []*radioLink] // the newest first, as are those below
	hops       *lru.Map[ident.CRNTI, []*hop]       // handovers that have been commanded
	requests   *lru.Map[uint64, request]           // of captures of MAC PDUs
	budget     *lteair.Budget
	swept      int // searches of every EARFCN
}

func newRadio() radio {
	r := radio{
		cells: lru.New[cellID, *cell](maxNodes), knownCells: lru.New[nexthop.Cell, struct{}](wireKeys), radioLinks: lru.New[radioLinkID, *radioLink](maxRadioLinks),
		byRNTI: lru.New[ident.CRNTI, []*radioLink](maxRadioLinks), hops: lru.New[ident.CRNTI, []*hop](maxRadioLinks), budget: new(lteair.Budget),
		requests: lru.New[uint64, request](maxRecent),
	}
	r.radioLinks.Evicted = (*radioLink).flush
	return r
}

// cellID is a cell's end of the link, or a whole capture of MAC PDUs.
type cellID struct {
	address netip.AddrPort
	file    int
}

type cell struct {
	node *verdict.Node
	// physical is known only from our own links' Sync signal.
	physical   *nexthop.Cell
	networks   []ident.PLMN
	identities []ident.CellID // a capture of MAC PDUs may hold several cells
	broadcast  []uint64       // the latest hashes of system information
	shared     bool           // it is in several captures
}

// request is where and when a UE asked for a connection.
type request struct {
	cell *cell
	file int
	at   time.Time
}

// sameCell joins the captures of MAC PDUs that a UE and its eNB made, which hold
// the same requests. From then on RLC takes one's PDUs for repeats of the other's.
func (f *Follower) sameCell(p *packet.Payload, c *cell, b lteair.Block) *cell {
	id := packet.Hash(b.PDU) ^ packet.Mix(b.RNTI)
	first, seen := f.requests.Get(id)
	switch {
	case !seen || first.cell == c || p.Time.Sub(first.at) > sameMessage:
		f.requests.Put(id, request{c, p.File, p.Time})
	case c.shared:
		f.cells.Put(cellID{file: first.file}, c)
		first.cell.node.Is(c.node)
	default:
		f.cells.Put(cellID{file: p.File}, first.cell)
		c.node.Is(first.cell.node)
		c, first.cell.shared = first.cell, true
	}
	return c
}

// isLogged reports whether a frame's addresses, if it has any, are only its logger's.
func isLogged(p *packet.Payload) bool {
	return lteair.IsMAC(p.Data) || !p.From.IsValid()
}

func (f *Follower) cell(p *packet.Payload, downlink bool) *cell {
	id := cellID{address: p.To}
	if downlink {
		id.address = p.From
	}
	if isLogged(p) {
		id = cellID{file: p.File}
	}
	return f.cells.Ensure(id, func() *cell {
		return &cell{node: &verdict.Node{Role: verdict.RAN, Provisional: true, Name: cmp.Or(f.Names[id.address.Addr()], "eNB")}}
	})
}

// signal reports whether a datagram is a signal of our own physical layer.
func (f *Follower) signal(p *packet.Payload) bool {
	if !bytes.HasPrefix(p.Data, []byte("keyhop-phy")) {
		return false
	}
	if s, err := air.ParseSignal(p.Data); err == nil && s.Kind == air.Sync {
		physical := nexthop.Cell{PCI: s.PCI, EARFCN: s.EARFCN}
		f.cell(p, true).physical = &physical
		f.knownCells.Put(physical, struct{}{})
	}
	return true
}

func (f *Follower) block(p *packet.Payload, b lteair.Block) {
	c := f.cell(p, b.Direction == air.Downlink)
	if b.Channel == air.CCCH && b.Direction == air.Uplink && isLogged(p) {
		c = f.sameCell(p, c, b)
	}
	id := radioLinkID{c, b.RNTI, b.UE}
	switch b.Channel {
	case air.SRB, air.DRB:
		f.dedicated(p.Frame, id, b)
	case air.CCCH:
		f.common(p.Frame, id, b)
	case air.BCCH:
		f.systemInformation(p, c, b.PDU)
	case air.PCCH:
		if _, again := f.seenElsewhere(p, nil, false); !again {
			f.page(p.Frame, c, b.PDU)
		}
	}
}

// decodeRRC adds the layer of an RRC PDU. Its body is nil if it is of no interest, or unreadable.
func decodeRRC(m *verdict.Message, d security.Direction, channel air.Channel, pdu []byte) (body per.Value, readable bool) {
	class := rrcClasses[d][channel]
	if class.dissector == "" {
		return nil, false
	}
	pdu = slices.Clone(pdu)
	v := lterrc.New(class.name)
	if lterrc.Unmarshal(pdu, v) != nil {
		return nil, false
	}
	m.Layers, m.Dissector, m.Plain = append(m.Layers, verdict.ASN1Layer("RRC", v)), class.dissector, func() []byte { return pdu }
	message, err := rrc.Decode(air.Direction(d), channel, pdu)
	if err == nil && message.Body != nil {
		m.Layers[len(m.Layers)-1].Value = message.Body
	}
	if err == nil && channel == air.SRB {
		m.Plain = func() []byte { // its NAS has been deciphered in place by now
			if plain, err := rrc.Encode(message); err == nil && len(m.Layers) > 1 {
				return plain
			}
			return pdu
		}
	}
	return message.Body, true
}

var rrcClasses = [2]map[air.Channel]struct{ name, dissector string }{
	security.Uplink: {air.CCCH: {"UL-CCCH-Message", "lte-rrc.ul.ccch"}, air.SRB: {"UL-DCCH-Message", "lte-rrc.ul.dcch"}},
	security.Downlink: {
		air.CCCH: {"DL-CCCH-Message", "lte-rrc.dl.ccch"}, air.SRB: {"DL-DCCH-Message", "lte-rrc.dl.dcch"},
		air.BCCH: {"BCCH-DL-SCH-Message", "lte-rrc.bcch.dl.sch"}, air.PCCH: {"PCCH-Message", "lte-rrc.pcch"},
	},
}

func (f *Follower) systemInformation(p *packet.Payload, c *cell, pdu []byte) {
	hash := packet.Hash(pdu)
	if slices.Contains(c.broadcast, hash) {
		return
	}
	c.broadcast = prepend(c.broadcast, hash)
	m := f.ledger.OnAir(p.Frame, c.node, security.Downlink, "BCCH")
	body, readable := decodeRRC(m, security.Downlink, air.BCCH, pdu)
	if sib1, ok := body.(*rrc.SIB1); ok {
		f.learnCell(c, p.From.Addr(), sib1.CellAccessRelatedInfo)
	}
	m.Background = true
	if readable {
		f.ledger.Record(m)
	}
}

func (f *Follower) learnCell(c *cell, address netip.Addr, info lterrc.SystemInformationBlockType1CellAccessRelatedInfo) {
	identity := ident.CellID(info.CellIdentity)
	known := f.enb(identity.ENB(), address)
	c.node.Is(known)
	c.node, c.identities, c.networks = known, prepend(c.identities, identity), networksOf(info)
}

func networksOf(info lterrc.SystemInformationBlockType1CellAccessRelatedInfo) (networks []ident.PLMN) {
	var mcc lterrc.MCC
	for _, item := range info.PlmnIdentityList {
		if item.PlmnIdentity.Mcc == nil { // it is that of the one before (TS 36.331 6.3.4)
			item.PlmnIdentity.Mcc = mcc
		}
		mcc = item.PlmnIdentity.Mcc
		network, _ := rrc.ReadPLMN(item.PlmnIdentity)
		networks = append(networks, network)
	}
	return networks
}

// prepend keeps the latest few.
func prepend[T any](list []T, item T) []T {
	return append([]T{item}, list[:min(len(list), maxSameRNTI-1)]...)
}

func (f *Follower) page(frame packet.Frame, c *cell, pdu []byte) {
	m := f.ledger.OnAir(frame, c.node, security.Downlink, "PCCH")
	body, _ := decodeRRC(m, security.Downlink, air.PCCH, pdu)
	paging, ok := body.(*rrc.Paging)
	if !ok || len(paging.PagingRecordList) == 0 {
		return
	}
	if stmsi := paging.PagingRecordList[0].UeIdentity.STMSI; stmsi != nil {
		m.UE = f.paged(rrc.ReadSTMSI(stmsi))
	}
	f.ledger.Record(m)
}

// sighting is a CCCH message, which has no sequence number to tell a repeat by.
type sighting struct {
	hash uint64
	at   time.Time
}

func (f *Follower) common(frame packet.Frame, id radioLinkID, b lteair.Block) {
	d, l, now := security.Direction(b.Direction), f.radioLinks.At(id), sighting{packet.Hash(b.PDU), frame.Time}
	if l != nil && !l.released && l.common[d].hash == now.hash && now.at.Sub(l.common[d].at) < sameMessage {
		return
	}
	m := f.ledger.OnAir(frame, id.cell.node, d, "CCCH")
	body, readable := decodeRRC(m, d, air.CCCH, b.PDU)
	if !readable {
		return
	}
	if l == nil || d == security.Uplink || len(l.flows) > 0 {
		old := l
		l = f.newRadioLink(id, newSession(onAir))
		l.replaced = old
	}
	l.common[d] = now
	switch body := body.(type) {
	case *rrc.Request:
		if stmsi := body.UeIdentity.STMSI; stmsi != nil {
			f.present(l.session, rrc.ReadSTMSI(stmsi))
		}
	case *rrc.Setup:
		l.source, l.inClear, l.session.opened, l.adrift = nil, true, false, [2][2]bool{}
		l.configure(m, &body.RadioResourceConfigDedicated)
	case *rrc.ReestablishmentRequest:
		f.requestReestablishment(m, l, body.UeIdentity)
	case *rrc.Reestablishment:
		f.reestablish(m, l, body)
	}
	m.UE = l.session.ue().UE
	f.ledger.Record(m)
}
