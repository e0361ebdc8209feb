package lteair

import (
	"slices"

	"github.com/keyhop/keyhop/internal/trace/packet"
)

// Budget bounds what a group of flows holds.
type Budget struct{ held int }

// SDU is a PDCP PDU.
type SDU struct {
	// Frame is the one that held its end.
	Frame packet.Frame
	// Data lasts until the receiver returns.
	Data []byte
	// AfterGap says that the capture lacks something before it.
	AfterGap bool
}

// Flow puts one direction of a radio bearer back in order, and gives each SDU once.
type Flow struct {
	umBits  uint8 // 0 for AM
	budget  *Budget
	deliver func(SDU)

	started, gap bool
	next         int
	early        map[int]*waiting
	partial      []byte
	known        []uint32 // a ring of the hashes of PDUs
	count        int
}

// waiting is a PDU that is incomplete, or behind a gap.
type waiting struct {
	frame    packet.Frame
	segments []segment
	size     int
}

// NewFlow returns an AM flow, or with umBits of 5 or 10 a UM flow.
func NewFlow(umBits uint8, budget *Budget, deliver func(SDU)) *Flow {
	return &Flow{umBits: umBits, budget: budget, deliver: deliver}
}

// Acknowledged reports whether the flow is AM.
func (f *Flow) Acknowledged() bool { return f.umBits == 0 }

func (f *Flow) modulus() int {
	if f.umBits == 5 {
		return 32
	}
	return 1024
}

func (f *Flow) ahead(sn int) int { return (sn - f.next) & (f.modulus() - 1) }

// identity leaves out the poll bit, which a retransmission may change.
func identity(pdu []byte) uint32 { return uint32(packet.Hash(pdu[1:])) ^ uint32(pdu[0]&^0x20) }

// Restarts reports whether pdu is the first of a sender that has been re-established.
func (f *Flow) Restarts(pdu []byte) bool {
	s, ok := parse(pdu, f.umBits)
	return ok && s.sn == 0 && s.offset == 0 && s.last && f.next != 0 && !slices.Contains(f.known, identity(pdu))
}

// Remember makes f ignore late retransmissions of the flow that it replaces.
func (f *Flow) Remember(before *Flow) { f.known, f.count = slices.Clone(before.known), before.count }

// Receive takes a data PDU.
func (f *Flow) Receive(frame packet.Frame, pdu []byte) {
	s, ok := parse(pdu, f.umBits)
	if !ok || f.isKnown(identity(pdu)) {
		return
	}
	if !f.started && s.sn > min(youngSN, f.modulus()/4) {
		f.next, f.gap = s.sn, true
	}
	f.started = true
	if f.umBits != 0 && f.overdue(frame) {
		f.Flush()
	}
	if behind := f.modulus() - f.ahead(s.sn); behind <= f.modulus()/2 {
		if f.umBits == 0 && behind < f.modulus()/4 {
			return // a retransmission, cut up differently
		}
		f.Flush() // the capture has missed most of a window
		f.next, f.gap = s.sn, true
	}
	if s.sn == f.next && s.offset == 0 && s.last {
		f.release(s.sn)
		f.reassemble(frame, s)
	} else {
		f.hold(frame, s)
	}
	for f.step() {
	}
	if f.budget.held > maxHeld {
		f.Flush()
	}
}

func (f *Flow) isKnown(id uint32) bool {
	if slices.Contains(f.known, id) {
		return true
	}
	if len(f.known) < remembered {
		f.known = append(f.known, id)
	} else {
		f.known[f.count%remembered] = id
	}
	f.count++
	return false
}

func (f *Flow) overdue(now packet.Frame) bool {
	for _, w := range f.early {
		if now.Time.Sub(w.frame.Time) > umReordering {
			return true
		}
	}
	return len(f.early) >= f.modulus()/4
}

func (f *Flow) hold(frame packet.Frame, s segment) {
	const overhead = 128
	if f.early == nil {
		f.early = map[int]*waiting{}
	}
	w := f.early[s.sn]
	if w == nil {
		w = new(waiting)
		f.early[s.sn] = w
	}
	if len(w.segments) < maxSegments {
		size := overhead + len(s.data) + 8*len(s.lengths)
		s.data = slices.Clone(s.data)
		w.frame, w.segments, w.size = frame, append(w.segments, s), w.size+size
		f.budget.held += size
	}
}

func (f *Flow) release(sn int) {
	if w := f.early[sn]; w != nil {
		f.budget.held -= w.size
		delete(f.early, sn)
	}
}

// step takes the next PDU if it has come whole.
func (f *Flow) step() bool {
	w := f.early[f.next]
	if w == nil {
		return false
	}
	s, whole := join(w.segments)
	if whole {
		f.release(s.sn)
		f.reassemble(w.frame, s)
	}
	return whole
}

func (f *Flow) skip() {
	if !f.step() {
		f.release(f.next)
		f.setPartial(nil)
		f.next, f.gap = (f.next+1)%f.modulus(), true
	}
}

// Status takes the receiver's STATUS PDU. What that acknowledges and the capture
// lacks will never be sent again, so it is no longer waited for.
func (f *Flow) Status(pdu []byte) {
	sn, ok := acknowledged(pdu)
	if !ok || f.umBits != 0 {
		return
	}
	// With nothing held, the status may only have overtaken its data in the capture.
	for len(f.early) > 0 && f.ahead(sn) > 0 && f.ahead(sn) < f.modulus()/2 {
		f.skip()
	}
	for f.step() {
	}
}

// Flush stops waiting for what is missing, and delivers what waited behind it.
func (f *Flow) Flush() {
	for len(f.early) > 0 {
		f.skip()
	}
	f.setPartial(nil)
}

func (f *Flow) setPartial(b []byte) {
	f.budget.held += len(b) - len(f.partial)
	f.partial = b
}

func (f *Flow) reassemble(frame packet.Frame, s segment) {
	f.next = (s.sn + 1) % f.modulus()
	rest := s.data
	for i := 0; i <= len(s.lengths); i++ {
		part, ends, start := rest, !s.notLast, f.partial
		if i < len(s.lengths) {
			part, rest, ends = rest[:s.lengths[i]], rest[s.lengths[i]:], true
		}
		f.setPartial(nil)
		if i == 0 && s.notFirst {
			if start == nil || len(start)+len(part) > maxSDU {
				f.gap = true
				continue
			}
			part = append(start, part...)
		} else if !ends {
			part = slices.Clone(part)
		}
		if !ends {
			f.setPartial(part)
			continue
		}
		sdu := SDU{frame, part, f.gap}
		f.gap = false
		f.deliver(sdu)
	}
}
