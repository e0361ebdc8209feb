package lte

import (
	"slices"

	"github.com/keyhop/keyhop/codec/ident"
	"github.com/keyhop/keyhop/internal/trace/lteair"
	"github.com/keyhop/keyhop/internal/trace/packet"
	"github.com/keyhop/keyhop/security"
	"github.com/keyhop/keyhop/security/nexthop"
	"github.com/keyhop/keyhop/transport/air"
)

type radioLinkID struct {
	cell *cell
	rnti ident.CRNTI
	ue   uint16
}

// radioLink is a UE's time under one K_eNB in one cell.
type radioLink struct {
	radioLinkID
	session *session
	place   place
	flows   []flow
	before  []flow // of the radio link that had this C-RNTI until a handover
	common  [2]sighting
	bearers map[uint8]*bearer // DRBs, by identity

	// keys is nil before the security mode command. stray is what one end uses in its place.
	keys, stray *access
	// inClear says that the connection was seen to start, and no command has followed.
	inClear bool
	// completed says that the UE has taken the keys into use.
	completed bool
	released  bool
	// source is the radio link that this one asks to re-establish. It may be the one that
	// it replaced under the same C-RNTI.
	source, replaced *radioLink

	// These are by SRB and direction.
	next   [2][2]security.Count
	adrift [2][2]bool
	gates  [2][2]*srbGate
}

// place holds those of a cell's inputs to K_eNB* (PCI and EARFCN) that are known.
type place struct {
	nexthop.Cell
	hasPCI, hasEARFCN bool
}

func (p place) mayBe(pci ident.PCI) bool { return !p.hasPCI || p.PCI == pci }

type flowID struct {
	channel   air.Channel
	bearer    uint8
	direction air.Direction
}

type flow struct {
	flowID
	*lteair.Flow
}

func findFlow(flows []flow, id flowID) *lteair.Flow {
	if i := slices.IndexFunc(flows, func(f flow) bool { return f.flowID == id }); i >= 0 {
		return flows[i].Flow
	}
	return nil
}

func (l *radioLink) flush() {
	for _, f := range l.flows {
		f.Flush()
	}
}

func (f *Follower) newRadioLink(id radioLinkID, s *session) *radioLink {
	if old := f.radioLinks.At(id); old != nil {
		old.flush()
		old.before, old.replaced, old.source = nil, nil, nil // or each radio link would keep alive all that had its C-RNTI
	}
	s.opened = true // until an RRCConnectionSetup says otherwise
	l := &radioLink{radioLinkID: id, session: s, bearers: map[uint8]*bearer{}, adrift: [2][2]bool{{true, true}, {true, true}}}
	if physical := id.cell.physical; physical != nil {
		l.place = place{*physical, true, true}
	}
	f.radioLinks.Put(id, l)
	others := slices.DeleteFunc(f.byRNTI.At(id.rnti), func(other *radioLink) bool { return other.radioLinkID == id })
	f.byRNTI.Put(id.rnti, prepend(others, l))
	return l
}

// radioLinkOf finds the radio link of an RLC PDU, which may be the first of a handover's target.
func (f *Follower) radioLinkOf(frame packet.Frame, id radioLinkID, fid flowID, pdu []byte) *radioLink {
	l := f.radioLinks.At(id)
	h := f.awaited(frame, id)
	switch {
	case l == nil && h == nil:
		return f.newRadioLink(id, newSession(onAir))
	case l == nil:
		return f.arrive(frame, id, h)
	case h == nil || lteair.IsStatus(pdu):
		return l
	}
	// The C-RNTI stays, or was someone else's. Only RLC shows that it has begun again.
	if old := findFlow(l.flows, fid); old != nil && old.Acknowledged() && old.Restarts(pdu) || len(l.flows) == 0 && l.source == nil && !l.inClear {
		arrived := f.arrive(frame, id, h)
		arrived.before = l.flows
		return arrived
	}
	return l
}

func (f *Follower) dedicated(frame packet.Frame, id radioLinkID, b lteair.Block) {
	if b.Channel == air.SRB && b.Bearer != 1 && b.Bearer != 2 || b.Channel == air.DRB && (b.Bearer < 1 || b.Bearer > 32) {
		return
	}
	fid := flowID{b.Channel, b.Bearer, b.Direction}
	l := f.radioLinkOf(frame, id, fid, b.PDU)
	var drb *bearer
	umBits := b.UMBits
	if b.Channel == air.DRB {
		drb = l.bearer(b.Bearer, b.ByLCID)
		if b.ByLCID {
			umBits = drb.umBits[b.Direction]
		}
		if drb.restarted {
			drb.restarted = false
			l.forget(b.Bearer)
		}
	}
	if umBits == 0 && lteair.IsStatus(b.PDU) {
		if data := findFlow(l.flows, flowID{b.Channel, b.Bearer, b.Direction ^ 1}); data != nil {
			data.Status(b.PDU)
		}
		return
	}
	data := findFlow(l.flows, fid)
	if data == nil && len(l.flows) < maxFlows {
		d := security.Direction(b.Direction)
		deliver := func(sdu lteair.SDU) { f.signalling(l, fid.bearer, d, sdu) }
		if drb != nil {
			deliver = func(sdu lteair.SDU) { f.userData(l, drb, d, sdu) }
		}
		data = lteair.NewFlow(umBits, f.budget, deliver)
		if before := findFlow(l.before, fid); before != nil && (l.keys == nil || l.keys.algorithms.Integrity != security.EIA0) {
			data.Remember(before)
		}
		l.flows = append(l.flows, flow{fid, data})
	}
	if data != nil {
		data.Receive(frame, b.PDU)
	}
}

// forget drops the flows of a DRB that has been set up again.
func (l *radioLink) forget(bearer uint8) {
	var kept []flow
	for _, f := range l.flows {
		if f.channel == air.DRB && f.bearer == bearer {
			f.Flush()
		} else {
			kept = append(kept, f)
		}
	}
	l.flows = kept
}
