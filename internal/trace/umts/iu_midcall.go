package umts

import (
	"slices"

	"github.com/keyhop/keyhop/asn1/per"
	"github.com/keyhop/keyhop/codec/ident"
	"github.com/keyhop/keyhop/codec/nas"
	nasumts "github.com/keyhop/keyhop/codec/nas/umts"
	"github.com/keyhop/keyhop/codec/ranap"
	"github.com/keyhop/keyhop/internal/trace/verdict"
)

// A capture that starts in mid-call has no Reset or Initial UE Message to say which end
// is the RNC, and no SCCP Connection Confirm to say which two references are one connection.

// The procedures that only one end starts (TS 25.413 8.1).
var (
	startedByCore = []uint8{
		ranap.IDRABAssignment, ranap.IDIuRelease, ranap.IDRelocationResourceAllocation, ranap.IDSRNSContextTransfer, ranap.IDSecurityModeControl,
		ranap.IDDataVolumeReport, ranap.IDPaging, ranap.IDCommonID, ranap.IDCNInvokeTrace, ranap.IDLocationReportingControl,
		ranap.IDSRNSDataForward, ranap.IDCNDeactivateTrace, ranap.IDLocationRelatedData, ranap.IDUESpecificInformation,
	}
	startedByRNC = []uint8{
		ranap.IDRelocationPreparation, ranap.IDRelocationCancel, ranap.IDRABReleaseRequest, ranap.IDIuReleaseRequest, ranap.IDRelocationDetect,
		ranap.IDRelocationComplete, ranap.IDLocationReport, ranap.IDInitialUEMessage, ranap.IDRABModifyRequest,
	}
)

// fromCore tells the sender of a message. sure is false for one that either end may send.
func fromCore(message ranap.Message) (core, sure bool) {
	if m, ok := message.(*ranap.DirectTransfer); ok {
		_, notUplink := nasumts.Decode(nas.Uplink, m.NASPDU)
		_, notDownlink := nasumts.Decode(nas.Downlink, m.NASPDU)
		if (notUplink == nil) != (notDownlink == nil) {
			return notDownlink == nil, true
		}
		return m.SAPI != nil, m.SAPI != nil || m.LAI != nil // TS 25.413 8.23.2
	}
	info := message.Info()
	byCore := slices.Contains(startedByCore, info.Procedure)
	return byCore == (info.Kind == per.Initiating), byCore || slices.Contains(startedByRNC, info.Procedure)
}

// learnSender gives their roles to ends that have not said who they are. The messages
// that the ledger still holds share these nodes, and so are put right too.
func learnSender(from, to *verdict.Node, message ranap.Message) {
	if !from.Provisional && !to.Provisional {
		return
	}
	core, sure := fromCore(message)
	switch {
	case !from.Provisional:
		core = from.Role == verdict.Core
	case !to.Provisional:
		core = to.Role != verdict.Core
	case !sure && from.Role != to.Role:
		return
	}
	if core {
		from, to = to, from
	}
	from.Role, to.Role = verdict.RAN, verdict.Core
}

// strays is the connections between two signalling points whose start was missed.
type strays struct {
	count         int
	first, second reference
}

// stray returns the connection of a reference that has not been seen. If each direction has
// just one such, they are taken for one connection, until a third shows that to be a guess.
func (f *Follower) stray(receiver reference, sender uint32) *iuConnection {
	s := f.strays.Ensure([2]uint32{min(sender, receiver.point), max(sender, receiver.point)}, func() *strays { return new(strays) })
	switch s.count++; s.count {
	case 1:
		s.first = receiver
	case 2:
		if conn := f.ius.At(s.first); conn != nil && s.first.point == sender {
			s.second, conn.guessed = receiver, true
			return conn
		}
	case 3:
		if conn := f.ius.At(s.second); conn != nil && conn.guessed {
			f.ius.Put(s.second, newIuConnection())
		}
	}
	return newIuConnection()
}

// learnDomain tells the domain by a NAS message's protocol (TS 24.007 11.2.3.1.1). SMS goes in either.
func (c *iuConnection) learnDomain(pdu []byte) {
	const callControl, mobility, gprsMobility, sessionManagement = 3, 5, 8, 10
	if len(pdu) == 0 {
		return
	}
	switch pdu[0] & 15 {
	case callControl, mobility:
		c.domain = ident.CSDomain
	case gprsMobility, sessionManagement:
		c.domain = ident.PSDomain
	}
}
