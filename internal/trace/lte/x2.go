package lte

import (
	"slices"

	"github.com/keyhop/keyhop/codec/ident"
	"github.com/keyhop/keyhop/codec/lterrc"
	"github.com/keyhop/keyhop/codec/x2ap"
	"github.com/keyhop/keyhop/internal/iface/lteuu/rrc"
	"github.com/keyhop/keyhop/internal/trace/packet"
	"github.com/keyhop/keyhop/internal/trace/verdict"
	"github.com/keyhop/keyhop/security"
	"github.com/keyhop/keyhop/security/nexthop"
)

// x2ID is the source eNB's name for a handover.
type x2ID struct {
	association associationID
	source      *verdict.Node
	old         uint32
}

// x2Handover is what the source gave the target.
type x2Handover struct {
	ue   *verdict.UE
	star security.KeNB
}

func (f *Follower) x2(p *packet.Payload) {
	decoded, err := x2ap.Decode(withoutSurplus(p.Data))
	if !usable(err) {
		f.unreadable(p, "X2", "x2ap")
		return
	}
	if _, again := f.seenElsewhere(p, nil, false); again {
		return
	}
	switch d := decoded.(type) {
	case *x2ap.X2SetupRequest:
		f.learnCells(p, d.ServedCells)
	case *x2ap.X2SetupResponse:
		f.learnCells(p, d.ServedCells)
	}
	wire := slices.Clone(p.Data)
	m := &verdict.Message{
		Frame: p.Frame, From: f.host(verdict.RAN, p.From.Addr(), p.File), To: f.host(verdict.RAN, p.To.Addr(), p.File), Link: "X2",
		Layers: []verdict.Layer{verdict.ASN1Layer("X2AP", decoded)}, Dissector: "x2ap", Plain: func() []byte { return wire },
	}
	old, named := number(decoded, "OldENBUEX2APID")
	id := x2ID{associationOf(p), m.To, old}
	switch d := decoded.(type) {
	case *x2ap.HandoverRequest:
		id.source = m.From
		f.x2Handovers.Put(id, f.offer(m.From, d))
	case *x2ap.SNStatusTransfer, *x2ap.HandoverCancel:
		id.source = m.From
	case *x2ap.HandoverRequestAcknowledge:
		var command lterrc.HandoverCommand
		if handover, ok := f.x2Handovers.Get(id); ok && lterrc.Unmarshal(d.TargeteNBtoSourceENBTransparentContainer, &command) == nil {
			f.byCommand.Put(packet.Hash(rrc.Optional(rrc.Optional(command.CriticalExtensions.C1).HandoverCommandR8).HandoverCommandMessage), handover)
		}
	}
	if named {
		m.UE = f.x2Handovers.At(id).ue
	}
	f.ledger.Record(m)
}

// offer keeps K_eNB*. It is checked when the air link shows the UE its handover
// command, as hops within the source, which it may derive from, never cross X2.
func (f *Follower) offer(source *verdict.Node, m *x2ap.HandoverRequest) x2Handover {
	context := m.UEContextInformation
	handover := x2Handover{star: security.NewKeNB(context.ASSecurityInformation.KeyENodeBStar)}
	f.onWire.Put(handover.star, nil)
	if conn := f.byMMEID.At(connectionID{mme: f.mmeOf.At(source.Resolve()), ueID: uint32(context.MMEUES1APID)}); conn != nil {
		handover.ue = conn.ue().UE
	}
	return handover
}

func (f *Follower) learnCells(p *packet.Payload, cells x2ap.ServedCells) {
	for i, item := range cells {
		info := item.ServedCellInfo
		if i == 0 {
			f.enbAt(ident.CellID(info.CellId.EUTRANcellIdentifier).ENB(), p.From.Addr())
		}
		earfcn := max(rrc.Optional(info.EUTRAModeInfo.FDD).DLEARFCN, rrc.Optional(info.EUTRAModeInfo.TDD).EARFCN)
		f.knownCells.Put(nexthop.Cell{PCI: ident.PCI(info.PCI), EARFCN: ident.EARFCN(earfcn)}, struct{}{})
	}
}
