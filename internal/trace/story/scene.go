package story

import (
	"cmp"
	"fmt"
	"slices"

	"github.com/keyhop/keyhop/codec/ident"
	"github.com/keyhop/keyhop/internal/trace/verdict"
)

func (s *scene) find(k kind, id uint64) *procedure {
	i := slices.IndexFunc(s.book.open, func(p *procedure) bool { return p.kind == k && (p.id == id || id == anyID) })
	if i < 0 {
		return nil
	}
	return s.book.open[i]
}

// justEnded returns the procedure of a kind that this message may be the aftermath of, or nil.
func (s *scene) justEnded(k kind, id uint64) *procedure {
	if p := s.ended.At(endedID{s.book.owner, k}); p != nil && (p.id == id || id == anyID) && s.Time.Sub(p.End.Time).Abs() < aftermath {
		return p
	}
	return nil
}

// leader returns the procedure that a new one of a kind would be a part of, or nil.
func (s *scene) leader(k kind) *procedure {
	if s.UE == nil {
		return nil
	}
	for _, p := range slices.Backward(s.book.open) {
		otherDomain := p.kind.domain != noDomain && (k.domain != noDomain && k.domain != p.kind.domain ||
			s.Connection != 0 && p.connection != 0 && s.Connection != p.connection)
		if p.kind.is(leads) && !p.blamed && !otherDomain && s.Time.Sub(p.End.Time) < p.kind.patience()+patience {
			return p
		}
	}
	return nil
}

// completed returns the procedure that has just given the UE its radio bearers, or nil.
func (s *scene) completed() (latest *procedure) {
	for _, k := range []kind{attach, trackingAreaUpdate, serviceRequest, extendedService, pdnConnection, handover, routingAreaUpdate, gprsService, pdpActivation} {
		p := s.justEnded(k, anyID)
		if p != nil && p.Result != verdict.Unsuccessful && s.Time.Sub(p.End.Time) < overdue && (latest == nil || p.End.Time.After(latest.End.Time)) {
			latest = p
		}
	}
	return latest
}

// locate notes that this message shows a procedure.
func (s *scene) locate(p *procedure) {
	s.touched = p
	if s.Connection != 0 {
		p.connection, p.node = s.Connection, s.radioNode()
	}
}

func (s *scene) radioNode() *verdict.Node {
	if s.From.Role == verdict.RAN {
		return s.From
	}
	return s.To
}

// ask makes this message the one that p waits to have answered.
func (s *scene) ask(p *procedure) {
	if p.request != s.name {
		p.request, p.asked, p.askedAt, p.sent = s.name, s.receiver, s.Frame, 0
	}
	p.sent++
}

func (s *scene) start(e event) *procedure {
	if len(s.book.open) >= maxOpen {
		s.end(s.book, s.book.open[0], verdict.Unfinished, step(s.Frame, "too many others were under way to follow it"))
	}
	p := &procedure{
		Procedure: &verdict.Procedure{Name: e.kind.name, UE: s.UE, Start: s.Frame, End: s.Frame},
		kind:      e.kind, id: e.id, offer: e.offer, assured: e.assured, unsure: e.unsure,
	}
	if e.kind.is(part) {
		p.parent = s.leader(e.kind)
		if p.parent == nil && e.kind.is(follows) {
			p.parent = s.completed()
		}
	} else if e.kind == pdnConnection {
		p.parent = s.find(attach, 0)
	}
	if p.parent != nil && e.act == begins && e.kind != authentication {
		p.parent.suspect = nil // it has gone further
	}
	if p.parent == nil && !e.kind.is(minor) {
		s.list(p)
	}
	s.book.open = append(s.book.open, p)
	return p
}

// do applies an event.
func (s *scene) do(e event) {
	s.Refusal = s.Refusal || e.act == fails || e.act == hinders
	if e.act == hinders {
		s.hinder(e)
		return
	}
	p := s.find(e.kind, e.id)
	if e.act == begins && e.kind.is(exclusive) {
		p = s.supersede(e.kind)
	}
	if p == nil {
		if p = s.orphan(e); p == nil {
			return
		}
	}
	s.locate(p)
	p.reach(s.Frame)
	var last []verdict.Step
	if e.text != "" {
		last = []verdict.Step{{Frame: s.Frame, Text: e.text}}
	}
	switch e.act {
	case begins, joins, continues:
		s.ask(p)
		p.Chain = append(p.Chain[:0], last...)
	case succeeds, settles:
		if len(last)+len(p.Chain) > 0 { // the silence of a part may be why it lacks something
			s.book.blameParts(p, overdueAt(s.Time))
		}
		last, p.Chain = append(p.Chain, last...), nil
		p.unsure = false
		s.end(s.book, p, verdict.Succeeded, last...)
	case fails, breaks:
		s.book.blameParts(p, overdueAt(s.Time))
		p.cause, p.Chain = e.cause, nil
		s.end(s.book, p, verdict.Unsuccessful, last...)
	case withdraws:
		s.interrupt(p, last[0], false)
	}
}

// orphan returns a new procedure for an event that has none under way, or nil if it needs none.
func (s *scene) orphan(e event) *procedure {
	if e.act == begins || e.act == joins {
		return s.start(e)
	}
	before := s.justEnded(e.kind, e.id)
	switch {
	case before != nil && (e.act != fails || before.Result == verdict.Unsuccessful):
		s.touched = before
		told := slices.ContainsFunc(before.Chain, func(old verdict.Step) bool { return old.Text == e.text })
		if e.act == fails && !told && len(before.Chain) < maxChain {
			before.Chain, before.End = append(before.Chain, verdict.Step{Frame: s.Frame, Text: e.text}), s.Frame
		}
	case e.act == continues, e.act == succeeds, e.act == fails:
		p := s.start(e)
		p.headless = true
		return p
	}
	return nil
}

// supersede ends what a new procedure takes the place of. It returns the old one if the request is only its repetition.
func (s *scene) supersede(k kind) *procedure {
	for _, p := range slices.Clone(s.book.open) {
		switch {
		case !p.kind.is(exclusive) || p.kind.domain != k.domain:
		case p.kind == k && (s.Connection != 0 && s.Connection == p.connection || k == detach || k == gprsDetach):
			return p
		case p.kind == k:
			s.interrupt(p, step(s.Frame, "%s started again", s.sender), s.Time.Sub(p.End.Time) >= overdue)
		default:
			s.interrupt(p, step(s.Frame, "%s sent %s", s.sender, s.name), s.Time.Sub(p.End.Time) >= p.kind.patience())
		}
	}
	return nil
}

// interrupt ends a procedure that something else has cut short. fatal says that this alone makes it a failure.
func (s *scene) interrupt(p *procedure, by verdict.Step, fatal bool) {
	late := overdueAt(s.Time)
	s.book.blameParts(p, late)
	if !p.assured {
		p.Chain = nil
	}
	switch {
	case p.assured:
		s.end(s.book, p, verdict.Succeeded)
	case p.hindered() || fatal && !p.mayBeAnswered():
		if len(p.clues) == 0 && p.request != "" && late(p) && s.Time.Sub(p.End.Time) >= overdue {
			p.add(clue{p.silence(), p.kind, verdict.Unanswered})
		}
		p.reach(s.Frame)
		s.end(s.book, p, verdict.Unsuccessful, by)
	case p.hidden.any:
		s.end(s.book, p, verdict.Unfinished, unreadable(p))
	default:
		by.Text += " before it ended"
		s.end(s.book, p, verdict.Unfinished, by)
	}
}

// hinder gives an error to the procedure that is under way, or else reports it.
func (s *scene) hinder(e event) {
	if p := s.leader(kind{}); p != nil && p.kind != release {
		s.touched = p
		p.add(clue{Step: verdict.Step{Frame: s.Frame, Text: e.text, Aside: true}, kind: e.kind})
		return
	}
	s.ledger.Report(s.Frame, s.UE, verdict.Because(verdict.PeerError, "Outside any procedure, %s.", e.text))
}

// disconnect ends the NAS procedures of a signalling connection that is released. why is the step that did it.
func (s *scene) disconnect(why ...verdict.Step) {
	for _, p := range slices.Clone(s.book.open) {
		here := p.connection == s.Connection && (p.node == nil || p.node.Resolve() == s.radioNode())
		if p.Result != "" || p.kind.domain == noDomain || !here || p.parent != nil && p.parent.Result == "" && p.parent.kind.domain != noDomain {
			continue
		}
		last := why[len(why)-1]
		if p.kind == attach && p.hidden.lastDownlink && !p.hidden.accepted && s.Connection != 0 {
			p.hidden = hiding{} // no Attach Complete can have followed
			last.Text = "the MME sent a ciphered message in place of a bearer, and " + last.Text
		}
		if parts := s.book.partsOf(p); len(p.clues) == 0 && !p.hidden.any && len(parts) > 0 && !parts[len(parts)-1].mayBeAnswered() {
			last.Text += ", with " + parts[len(parts)-1].request + " unanswered"
		}
		if len(why) > 1 && !p.assured && !p.mayBeAnswered() {
			s.book.blameParts(p, overdueAt(s.Time))
			p.add(clue{Step: why[0], kind: release})
		}
		s.interrupt(p, last, true)
	}
}

// hide notes a NAS message that cannot be read. What follows what still shows a few things.
func (s *scene) hide() {
	ciphered := s.Status() != verdict.Lost
	for _, p := range slices.Backward(slices.Clone(s.book.open)) {
		if p.kind.domain == noDomain || p.Result != "" || s.onAir() && p.connection != 0 {
			continue
		}
		p.hidden.any, p.hidden.lastDownlink = true, ciphered && !s.uplink()
		p.reach(s.Frame)
		switch {
		case !ciphered || s.onAir():
		case p.kind == securityMode && s.uplink():
			s.do(event{kind: securityMode, act: settles})
		case p.kind == attach && s.find(contextSetup, 0) != nil && !s.uplink():
			p.hidden.accepted = true
		case p.kind == attach && p.hidden.accepted && s.uplink():
			s.do(event{kind: attach, act: settles, text: "its NAS is ciphered, but the MME set up a bearer and the UE answered"})
		}
	}
}

// suspect notes a failed check, in case the procedure goes no further.
func (s *scene) suspect() {
	p := s.leader(kind{})
	i := slices.IndexFunc(s.Checks, func(c verdict.Check) bool {
		return c.Status == verdict.Failed && c.Finding != nil && !c.Repeat && c.Finding.Cause != verdict.Refused && c.Name != "authentication"
	})
	if p != nil && i >= 0 && (p.kind.domain != noDomain || s.Checks[i].Name != "NAS-MAC") {
		c := s.Checks[i]
		p.suspect = new(step(s.Frame, "the %s of %s failed its check (%s)", c.Name, s.Layers[len(s.Layers)-1].Name, c.Finding.Cause))
	}
}

// noteAPN keeps the APN that a procedure is about.
func (s *scene) noteAPN(apn ident.APN) {
	if p := s.leader(kind{}); p != nil {
		p.apn = cmp.Or(p.apn, apn)
	}
}

// forAPN names the APN of a procedure, for the end of a clause.
func (s *scene) forAPN(k kind, id uint64) string {
	if p := cmp.Or(s.find(k, id), s.leader(kind{})); p != nil && p.apn != "" {
		return fmt.Sprintf(", for the APN %q", string(p.apn))
	}
	return ""
}

func (s *scene) begin(k kind, id uint64)   { s.do(event{kind: k, act: begins, id: id}) }
func (s *scene) succeed(k kind, id uint64) { s.do(event{kind: k, act: succeeds, id: id}) }
func (s *scene) settle(k kind, id uint64)  { s.do(event{kind: k, act: settles, id: id}) }

// said is the clause for this message, with the cause that it carries.
func (s *scene) said() string {
	if s.Detail == "" {
		return fmt.Sprintf("%s sent %s", s.sender, s.name)
	}
	return fmt.Sprintf("%s sent %s with %s", s.sender, s.name, s.Detail)
}

func (s *scene) fail(k kind, id uint64) { s.do(event{kind: k, act: fails, id: id, text: s.said()}) }

// reject fails a procedure that the network has turned down. more ends the clause.
func (s *scene) reject(k kind, id uint64, more string) {
	s.do(event{kind: k, act: fails, id: id, cause: verdict.Rejected, text: fmt.Sprintf("%s rejected with %s%s", s.sender, s.Detail, more)})
}

func (s *scene) complain() { s.do(event{kind: kind{traits: mild}, act: hinders, text: s.said()}) }
