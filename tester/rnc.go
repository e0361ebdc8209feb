package tester

import (
	"fmt"
	"net/netip"

	"github.com/keyhop/keyhop/codec/ident"
	"github.com/keyhop/keyhop/codec/ranap"
	"github.com/keyhop/keyhop/codec/sccp"
	"github.com/keyhop/keyhop/internal/iface/iu"
	"github.com/keyhop/keyhop/internal/iface/sigtran"
	"github.com/keyhop/keyhop/internal/mechanism/extension"
)

// RNC is an RNC as one MSC or SGSN sees it.
type RNC struct {
	*Iu
	id     ident.GlobalRNCID
	lastID ranap.IuSignallingConnectionIdentifier
}

// NewRNC connects from a local address to a core node, and sends no RANAP. Its point code is 1000 plus its identity.
func NewRNC(n *Network, id ident.RNCID, local netip.Addr, core CoreAddress) *RNC {
	n.Helper()
	cfg := sigtran.Config{PointCode: 1000 + sccp.PointCode(id), Source: local, Links: []sigtran.Link{{Address: core.M3UA, PointCodes: []sccp.PointCode{core.PointCode}}}}
	r := &RNC{Iu: newIu(n, fmt.Sprint("RNC ", id), core.Domain, cfg, core.PointCode), id: ident.GlobalRNCID{PLMN: n.PLMN, RNC: id}}
	n.Until("M3UA with "+core.M3UA.String(), func() bool { return r.service.Reachable(core.PointCode) })
	return r
}

// Reset resets the interface (TS 25.413 8.26).
func (r *RNC) Reset() *RNC {
	r.Helper()
	r.Send(&ranap.Reset{Cause: ranap.Cause{Misc: new(ranap.CauseMiscOmIntervention)}, CNDomainIndicator: iu.Domain(r.Domain), GlobalRNCID: new(iu.GlobalRNCID(r.id))})
	Expect[*ranap.ResetAcknowledge](r)
	return r
}

// Announce tells the core node of extensions, and returns its answer.
func (r *RNC) Announce(runs Extensions) Extensions {
	r.Helper()
	r.Send(runs.RANAP())
	answer, _ := extension.FromRANAP(Expect[*ranap.PrivateMessage](r))
	return answer
}

// Open opens a connection with an Initial UE Message that has any octets as its NAS message (8.22).
func (r *RNC) Open(area ident.RAI, pdu []byte) *IuConnection {
	r.Helper()
	r.lastID++
	msg := &ranap.InitialUEMessage{CNDomainIndicator: iu.Domain(r.Domain), LAI: iu.LAI(area.LAI()), NASPDU: pdu,
		SAI: iu.SAI(ident.SAI{PLMN: area.PLMN, LAC: area.LAC, SAC: 1}), IuSigConId: r.lastID, GlobalRNCID: iu.GlobalRNCID(r.id)}
	if r.Domain == ident.PSDomain {
		msg.RAC = &ranap.RAC{byte(area.RAC)}
	}
	c := r.Connect(r.Encode(msg))
	c.ID = r.lastID
	return c
}
