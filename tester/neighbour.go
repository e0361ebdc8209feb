package tester

import (
	"fmt"
	"net/netip"

	"github.com/keyhop/keyhop/codec/ident"
	"github.com/keyhop/keyhop/codec/x2ap"
	"github.com/keyhop/keyhop/internal/iface/s1"
	"github.com/keyhop/keyhop/internal/node"
	"github.com/keyhop/keyhop/security/nexthop"
)

// Neighbour is an eNB with one cell, as another eNB sees it on X2 (TS 36.423).
type Neighbour struct {
	*Association[x2ap.Message]
	ID   ident.ENBID
	TAC  ident.TAC
	Cell nexthop.Cell
}

// NewNeighbour opens an association from a local address with an eNB, and sends nothing.
// Its cell starts in tracking area 1 on EARFCN 3350, with its identity as the PCI.
func NewNeighbour(n *Network, id ident.ENBID, local netip.Addr, enb netip.AddrPort) *Neighbour {
	n.Helper()
	x := &Neighbour{ID: id, TAC: 1, Cell: nexthop.Cell{PCI: ident.PCI(id), EARFCN: 3350},
		Association: &Association[x2ap.Message]{Inbox: newInbox[x2ap.Message](n, fmt.Sprint("neighbour ", id)), encode: x2ap.Append, decode: x2ap.Decode}}
	x.dial(n.host(fmt.Sprint("neighbour", id), local), local, enb, node.PPIDX2AP)
	return x
}

// SetupRequest returns its X2 Setup Request.
func (x *Neighbour) SetupRequest() *x2ap.X2SetupRequest {
	const uplinkOffset = 18000 // of the FDD bands up to 28 (TS 36.101 5.7.3)
	plmn := x2ap.PLMNIdentity(x.PLMN.RAN())
	return &x2ap.X2SetupRequest{
		GlobalENBID: x2ap.GlobalENBID{PLMNIdentity: plmn, ENBID: x2ap.ENBID{MacroENBID: new(uint32(x.ID))}},
		ServedCells: x2ap.ServedCells{{ServedCellInfo: x2ap.ServedCellInformation{
			PCI: x2ap.PCI(x.Cell.PCI), TAC: x2ap.TAC(s1.TAC(x.TAC)), BroadcastPLMNs: x2ap.BroadcastPLMNsItem{plmn},
			CellId:        x2ap.ECGI{PLMNIdentity: plmn, EUTRANcellIdentifier: x2ap.EUTRANCellIdentifier(x.ID.Cell(1))},
			EUTRAModeInfo: x2ap.EUTRAModeInfo{FDD: &x2ap.FDDInfo{DLEARFCN: x2ap.EARFCN(x.Cell.EARFCN), ULEARFCN: x2ap.EARFCN(x.Cell.EARFCN + uplinkOffset)}},
		}}},
	}
}

// SetUp runs X2 Setup (8.3.3).
func (x *Neighbour) SetUp() *Neighbour {
	x.Helper()
	x.Send(x.SetupRequest())
	Expect[*x2ap.X2SetupResponse](x)
	return x
}

// Acknowledge returns the answer that admits a handover's first E-RAB, with an RRC container and no forwarding (8.2.1).
func (x *Neighbour) Acknowledge(request *x2ap.HandoverRequest, rrcContainer []byte) *x2ap.HandoverRequestAcknowledge {
	return &x2ap.HandoverRequestAcknowledge{
		OldENBUEX2APID: request.OldENBUEX2APID, NewENBUEX2APID: request.OldENBUEX2APID + 100, TargeteNBtoSourceENBTransparentContainer: rrcContainer,
		ERABsAdmittedList: x2ap.ERABsAdmittedList{{ERABID: request.UEContextInformation.ERABsToBeSetupList[0].ERABID}},
	}
}
