package story

import (
	"slices"

	"github.com/keyhop/keyhop/internal/iface/umtsuu/rrc"
	"github.com/keyhop/keyhop/internal/trace/verdict"
	"github.com/keyhop/keyhop/transport/air"
)

// This file follows the connections and calls that the radio side loses.

// lose fails a connection that the radio network asks to release as it has lost the UE.
func (s *scene) lose() {
	text := s.askedRelease()
	if s.find(cellUpdate, 0) != nil {
		s.failCellUpdate(text)
		return
	}
	// What was under way on it fails with this cause, and a UE that has detached may well be gone.
	told := slices.ContainsFunc(s.book.open, func(p *procedure) bool {
		return p.connection == s.Connection && (p.kind.domain != noDomain || p.kind == handover) && !p.mayBeAnswered()
	})
	gone := slices.ContainsFunc([]kind{detach, gprsDetach, imsiDetach}, func(k kind) bool {
		return s.find(k, 0) != nil || s.justEnded(k, 0) != nil
	})
	if !told && !gone {
		s.do(event{kind: radioConnection, act: fails, text: text})
	}
}

// converse follows a call from its answer until it is cleared.
func (s *scene) converse(id uint64) {
	setUp := s.touched
	if setUp == nil || s.find(activeCall, id) != nil {
		return
	}
	p := s.start(event{kind: activeCall, id: id})
	p.connection, p.node = setUp.connection, setUp.node
}

// confirmCellUpdate ends a cell update, unless the confirm gives a C-RNTI, which the UE must answer (TS 25.331 8.3.1.7).
func (s *scene) confirmCellUpdate() {
	p := s.find(cellUpdate, 0)
	if p == nil {
		return
	}
	channel := air.UMTSDCCH
	if s.Link == "CCCH" {
		channel = air.UMTSCCCH
	}
	message, _ := rrc.Decode(air.Downlink, channel, s.Plain()) // one of a later release is taken to need no answer
	if confirm, ok := message.(*rrc.CellUpdateConfirm); !ok || confirm.CRNTI == 0 {
		s.settle(cellUpdate, 0)
		return
	}
	if slices.ContainsFunc(s.Warnings, func(f *verdict.Finding) bool { return f.Cause == verdict.KeyMismatch }) {
		p.add(clue{Step: step(s.Frame, "the RNC confirmed under new keys while the UE was on the old"), kind: cellUpdate})
	}
	s.do(event{kind: cellUpdate, act: continues})
}

// updateCell begins a cell update. A repeat leaves it waiting for the answer to its confirm, if it has had one.
func (s *scene) updateCell() {
	if p := s.find(cellUpdate, 0); p != nil && p.request != s.name {
		p.reach(s.Frame)
		s.touched = p
		return
	}
	s.begin(cellUpdate, 0)
}

// failCellUpdate fails a cell update, after which the UE is idle and has no call (TS 25.331 8.3.1.12).
func (s *scene) failCellUpdate(how string) {
	p := s.find(cellUpdate, 0)
	if !s.giveUp(p, how) {
		return
	}
	for _, c := range slices.Clone(s.book.open) {
		if c.kind == activeCall || c.kind == call {
			c.reach(s.Frame)
			c.Chain = nil
			s.end(s.book, c, verdict.Unsuccessful, p.Chain[0], step(s.Frame, "the cell update failed and the call dropped"))
		}
	}
}

// giveUp fails an RRC procedure that will never be completed, and reports whether it did.
// It leaves one whose answer may be among the messages that could not be read.
func (s *scene) giveUp(p *procedure, how string) bool {
	if p == nil || p.unsure {
		return false
	}
	p.add(clue{Step: p.silence(), kind: p.kind})
	p.reach(s.Frame)
	s.end(s.book, p, verdict.Unsuccessful, step(s.Frame, "%s", how))
	return true
}

// startAfresh fails what was under way on a connection that the UE has left for a new one.
func (s *scene) startAfresh() {
	const how = "the UE gave up its connection and asked for a new one"
	if s.UE == nil {
		return
	}
	s.giveUp(s.find(rrcSecurityMode, 0), how)
	s.giveUp(s.find(reestablishment, 0), how)
	s.failCellUpdate(how)
}

// hear notes a message of the UE's on its own channel. That completes a cell update, and shows
// that the UE was there after a security mode command, whose answer the capture may have missed.
func (s *scene) hear() {
	if !s.uplink() || s.Link == "CCCH" {
		return
	}
	if p := s.find(cellUpdate, 0); p != nil {
		s.end(s.book, p, verdict.Succeeded)
	}
	if p := s.find(rrcSecurityMode, 0); p != nil {
		p.unsure = true
	}
}

// mishear notes an RRC message that cannot be read, and may be any answer.
func (s *scene) mishear() {
	for _, k := range []kind{cellUpdate, reestablishment, rrcSecurityMode} {
		if p := s.find(k, 0); p != nil {
			p.unsure, p.clues = true, nil
		}
	}
}
