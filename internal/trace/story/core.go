package story

import (
	"fmt"
	"slices"

	"github.com/keyhop/keyhop/internal/trace/core"
	"github.com/keyhop/keyhop/internal/trace/verdict"
)

func signalOf(m *verdict.Message) *core.Signal {
	signal, _ := m.Layers[0].Value.(*core.Signal)
	return signal
}

// exchangeTraits has what sets an exchange of the core apart from a plain part.
var exchangeTraits = map[string]trait{
	"Create Bearer": leads, "Update Bearer": leads, "Delete Bearer": leads,
	"Modify Bearer": follows, "Modify Access Bearers": follows, "Forward Relocation Complete Notification": follows,
	// Without these the MME asks the UE who it is, or serves it for EPS only.
	"Identification": mild, "Context": mild, "Location Update": mild,
	// An MME answers this only once the UE has, and need not say that it has not (TS 29.118 5.1.3).
	"Paging": elsewhere,
}

// moving reports whether the UE's tunnels are changing, or have just changed.
func (s *scene) moving() bool {
	return slices.ContainsFunc([]kind{release, handover, detach, gprsDetach, trackingAreaUpdate, routingAreaUpdate}, func(k kind) bool {
		return s.find(k, anyID) != nil || s.justEnded(k, anyID) != nil
	})
}

func (s *scene) readCore(v *core.Signal) {
	k := kind{name: s.Link + " " + v.Exchange, traits: part | exchangeTraits[v.Exchange]}
	if k.is(leads) {
		k.traits |= byUE // it waits for paging, and then for the UE
	}
	s.Refusal = v.Refusal != ""
	switch {
	case v.Part == core.Request:
		s.noteAPN(v.APN)
		s.do(event{kind: k, act: begins, id: v.ID, offer: string(v.APN)})
	case v.Part == core.Copy:
		s.touched = s.find(k, v.ID)
		if s.touched == nil {
			s.touched = s.justEnded(k, v.ID)
		}
	case v.Part == core.Answer && s.Refusal:
		text := fmt.Sprintf("%s answered %s to %s", s.sender, v.Refusal, v.Exchange)
		if p := s.find(k, v.ID); p != nil && p.offer != "" {
			text += fmt.Sprintf(" for the APN %q", p.offer)
		}
		s.do(event{kind: k, act: fails, id: v.ID, text: text})
	case v.Part == core.Answer && v.Unread:
		if p := s.find(k, v.ID); p != nil {
			s.touched = p
			p.reach(s.Frame)
			s.end(s.book, p, verdict.Unfinished, step(s.Frame, "its answer is damaged or cut short"))
		}
	case v.Part == core.Answer:
		s.succeed(k, v.ID)
		if v.Exchange == "Forward Relocation Complete Notification" {
			s.settle(handover, 0)
		}
	case s.Refusal && v.Exchange == "Downlink Data Notification Failure Indication" && s.find(paging, 0) != nil:
		p := s.find(paging, 0)
		p.add(clue{p.silence(), paging, verdict.Unanswered})
		s.do(event{kind: paging, act: breaks, text: s.said()})
	case s.Link == "GTP-U":
		if !s.moving() { // packets that were on their way to a tunnel that has just ended are no fault
			s.ledger.Report(s.Frame, s.UE, verdict.Because(verdict.PeerError, "A GTP-U Error Indication says that there is %s.", v.Refusal))
		}
	case s.Refusal:
		s.complain()
	}
}
