package story

import (
	"cmp"
	"fmt"
	"slices"
	"time"

	"github.com/keyhop/keyhop/codec/ident"
	"github.com/keyhop/keyhop/internal/trace/packet"
	"github.com/keyhop/keyhop/internal/trace/verdict"
)

// procedure is one that is under way, or has just ended.
type procedure struct {
	*verdict.Procedure
	kind   kind
	id     uint64
	parent *procedure // nil unless it is a part

	// request is the message that waits for an answer, asked is who owes that, and sent how often it went.
	request, asked string
	askedAt        packet.Frame
	sent           int
	offer          string
	apn            ident.APN

	// connection and node are where S1 or Iu last showed it. They are zero if only the air link has.
	connection uint64
	node       *verdict.Node

	clues []clue
	// suspect is a failed check, which is the cause if the procedure goes no further.
	suspect *verdict.Step
	cause   verdict.Cause

	headless        bool // its start is not in the capture
	assured, unsure bool
	blamed          bool // its parent's chain has told of its silence
	hidden          hiding
}

// hiding is what is known of a procedure's NAS messages that cannot be read.
type hiding struct {
	any          bool
	lastDownlink bool
	// accepted says that one came with the request for a bearer, as an Attach Accept does.
	accepted bool
}

// clue is something that went wrong within a procedure.
type clue struct {
	verdict.Step
	kind  kind
	cause verdict.Cause
}

func step(frame packet.Frame, format string, args ...any) verdict.Step {
	return verdict.Step{Frame: frame, Text: fmt.Sprintf(format, args...)}
}

// listed returns the procedure under which p's messages are shown, or nil.
func (p *procedure) listed() *verdict.Procedure {
	if p.ID == 0 && p.parent != nil {
		return p.parent.listed()
	}
	if p.ID == 0 {
		return nil
	}
	return p.Procedure
}

// reach extends p, and the procedure that it is a part of, to a frame.
func (p *procedure) reach(frame packet.Frame) {
	for ; p != nil && p.Result == ""; p = p.parent {
		p.End = frame
	}
}

func (p *procedure) add(c clue) {
	if len(p.clues) < maxChain && !slices.ContainsFunc(p.clues, func(old clue) bool { return old.Text == c.Text }) {
		p.clues = append(p.clues, c)
	}
}

// hindered reports whether something has happened that p is not expected to survive.
func (p *procedure) hindered() bool {
	return slices.ContainsFunc(p.clues, func(c clue) bool { return !c.kind.is(mild) })
}

func (p *procedure) silence() verdict.Step {
	if p.sent > 1 {
		return step(p.askedAt, "%s did not answer %s (sent %d times)", p.asked, p.request, p.sent)
	}
	return step(p.askedAt, "%s did not answer %s", p.asked, p.request)
}

// mayBeAnswered reports whether p may have had an answer that the capture does not show.
func (p *procedure) mayBeAnswered() bool { return p.kind.is(elsewhere) || p.unsure || p.hidden.any }

func (b *book) partsOf(p *procedure) []*procedure {
	return slices.DeleteFunc(slices.Clone(b.open), func(other *procedure) bool { return other.parent != p })
}

// blameParts makes clues of p's parts that have waited too long.
func (b *book) blameParts(p *procedure, late func(*procedure) bool) {
	for _, child := range b.partsOf(p) {
		if !child.blamed && !child.mayBeAnswered() && late(child) {
			child.blamed = true
			p.add(clue{child.silence(), child.kind, verdict.Unanswered})
		}
	}
}

func overdueAt(now time.Time) func(*procedure) bool {
	return func(p *procedure) bool { return p.sent > 1 || now.Sub(p.askedAt.Time) >= overdue }
}

// fallSilent ends a procedure of which nothing more is in the capture. waited tells whether an answer would have been there by now.
func (n *Narrator) fallSilent(b *book, p *procedure, waited func(*procedure) bool) {
	parts := b.partsOf(p)
	b.blameParts(p, waited)
	switch {
	case p.assured:
		n.end(b, p, verdict.Succeeded)
	case p.hindered() && (waited(p) || slices.ContainsFunc(parts, func(child *procedure) bool { return child.blamed })):
		n.end(b, p, verdict.Unsuccessful)
	case p.hidden.any:
		n.end(b, p, verdict.Unfinished, unreadable(p))
	case !waited(p) && len(parts) > 0:
		last := parts[len(parts)-1]
		n.end(b, p, verdict.Unfinished, step(last.askedAt, "the capture ends before %s answers %s", last.asked, last.request))
	case !waited(p):
		n.end(b, p, verdict.Unfinished, step(p.End, "the capture ends before %s answers %s", p.asked, p.request))
	case p.mayBeAnswered():
		n.end(b, p, verdict.Unfinished, step(p.End, "the capture shows no answer to %s", p.request))
	default:
		p.cause = verdict.Unanswered
		n.end(b, p, verdict.Unsuccessful, p.silence())
	}
}

func unreadable(p *procedure) verdict.Step {
	return step(p.End, "the messages that would show its end are ciphered, unreadable or missing")
}

// end gives a procedure its result. The last steps follow its clues in its chain.
func (n *Narrator) end(b *book, p *procedure, result verdict.Result, last ...verdict.Step) {
	b.open = slices.DeleteFunc(b.open, func(other *procedure) bool { return other == p })
	n.ended.Put(endedID{b.owner, p.kind}, p)
	if p.headless && result == verdict.Succeeded {
		result, last = verdict.Unfinished, []verdict.Step{step(p.Start, "it ended well, but its start is not in the capture")}
	}
	p.Result = result
	if result == verdict.Unsuccessful && p.suspect != nil && len(p.clues) == 0 {
		p.Chain = append(p.Chain, *p.suspect)
	}
	for _, c := range p.clues {
		if p.Chain = append(p.Chain, c.Step); p.cause == "" {
			p.cause = c.cause
		}
	}
	p.Chain = append(p.Chain, last...)
	for _, child := range b.partsOf(p) {
		if child.kind.domain != noDomain || result != verdict.Succeeded { // its answer no longer matters
			child.blamed = true
		}
	}
	if parent := p.parent; parent != nil {
		if parent.Result == "" {
			parent.learn(p)
			return
		}
		if result != verdict.Unsuccessful || p.blamed {
			return
		}
	}
	if p.kind.is(minor) && result != verdict.Unsuccessful {
		return
	}
	n.list(p)
	if n.ledger.Conclude(p.Procedure); (result == verdict.Unsuccessful || result == verdict.Succeeded && len(p.clues) > 0) && len(n.failed) < verdict.MaxFindings {
		n.failed = append(n.failed, p)
	}
	p.clues, p.suspect = nil, nil
}

// learn takes the result of a part. One that succeeds makes up for an earlier try, as after a resynchronisation.
func (p *procedure) learn(child *procedure) {
	switch child.Result {
	case verdict.Succeeded:
		p.clues = slices.DeleteFunc(p.clues, func(c clue) bool { return c.kind == child.kind })
	case verdict.Unsuccessful:
		if p.suspect != nil && len(p.clues) == 0 {
			p.add(clue{Step: *p.suspect, kind: child.kind})
		}
		for _, s := range child.Chain {
			p.add(clue{s, child.kind, child.cause})
		}
	}
}

func (n *Narrator) list(p *procedure) {
	if p.ID == 0 {
		n.listed++
		p.ID = n.listed
	}
}

func (p *procedure) finding() *verdict.Finding {
	if p.Result == verdict.Succeeded {
		return verdict.Because(verdict.Partial, "The %s succeeded, but %s.", p.Name, p.Reason())
	}
	return verdict.Because(cmp.Or(p.cause, verdict.ProcedureFailed), "The %s failed: %s.", p.Name, p.Reason())
}
