package report

import (
	"slices"
	"sort"
	"strings"
	"time"

	"github.com/keyhop/keyhop/internal/node/event"
	"github.com/keyhop/keyhop/internal/trace/output"
	"github.com/keyhop/keyhop/internal/trace/verdict"
)

// act is what a node says that it did with a message.
type act string

const (
	forged     act = "forged"
	obeyed     act = "obeyed" // it is kept only for a forgery
	refused    act = "refused"
	unreadable act = "unreadable"
	dropped    act = "dropped"
)

// mark is an act on a row. A message to a group has one mark for all the UEs that did alike.
type mark struct {
	Act   act    `json:"act"`
	Node  string `json:"node"`
	Cause string `json:"cause,omitempty"`
	Times int    `json:"times"`
}

// testimony is an event that is about the latest message of some kind.
type testimony struct {
	event.Event
	act   act
	cause string
	about func(*row) bool
}

func named(names ...string) func(*row) bool {
	return func(r *row) bool {
		return slices.ContainsFunc(r.Layers, func(l layer) bool { return slices.Contains(names, l.Name) })
	}
}

var (
	isDetach  = named("Detach request", "IMSI detach indication")
	isRelease = named("RRCConnectionRelease", "PagingType1")
)

var forgedKeys = map[string]string{
	"missing": "with no key", "guessed": "with a guessed key", "replayed": "with a key that it overheard", "own": "with a key of its own subscription",
}

// testimonyOf reports false for an event that points to no one message.
func testimonyOf(e event.Event) (testimony, bool) {
	t := testimony{Event: e, cause: e.Get("cause")}
	switch e.Name {
	case "detach-forged":
		t.act, t.about, t.cause = forged, isDetach, forgedKeys[e.Get("key")]
	case "release-forged":
		t.act, t.about, t.cause = forged, isRelease, forgedKeys[e.Get("key")]
	case "detach-refused":
		t.act, t.about = refused, isDetach
	case "release-refused":
		t.act, t.about = refused, isRelease
	case "detached":
		t.act, t.about, t.cause = obeyed, isDetach, "the subscriber was detached"
		return t, e.Get("protected") == "false"
	case "rrc-released":
		t.act, t.about, t.cause = obeyed, isRelease, "the connection was released"
	case "discarded":
		return discard(e)
	}
	return t, t.act != ""
}

func discard(e event.Event) (testimony, bool) {
	reason, link := e.Get("reason"), "RB"+e.Get("rb")
	switch {
	// What a wrong key deciphers may pass for a PDU, which then has no MAC-I or a wrong one.
	case reason == "unreadable", link == "RB1" && (reason == "unprotected" || reason == "bad_mac"):
		return testimony{e, unreadable, "it does not decipher under the receiver's key", func(r *row) bool { return r.Link == link }}, true
	case reason == "unprotected" && e.Get("layer") == "rrc":
		domain := `"` + e.Get("domain") + `-domain"`
		return testimony{e, dropped, reason, func(r *row) bool {
			return r.Link == link && !r.hasMACI() && (e.Get("domain") == "" || strings.Contains(r.Layers[0].Fields, domain))
		}}, true
	}
	return testimony{e, dropped, reason, named(e.Get("message"))}, e.Get("message") != ""
}

// hearing puts a lab's events on the rows that they are about.
type hearing struct {
	*Lab
	rows []*row
	// heard keeps one witness from marking a row twice.
	heard map[statement]bool
}

type statement struct {
	row        *row
	node, imsi string
}

// mark takes the forgeries first, as an intruder logs one only when its receiver has dealt with it.
func (l *Lab) mark(rows []*row) {
	h := hearing{l, slices.Clone(rows), map[statement]bool{}}
	slices.SortStableFunc(h.rows, func(a, b *row) int { return a.time.Compare(b.time) })
	for _, forgeries := range []bool{true, false} {
		for _, e := range l.Events {
			if t, ok := testimonyOf(e); ok && (t.act == forged) == forgeries {
				h.take(t)
			}
		}
	}
}

func (h *hearing) take(t testimony) {
	found := h.candidates(t)
	if len(found) == 0 {
		return
	}
	r := found[0]
	switch {
	case t.act == forged:
		for i, r := range found {
			if r.has(forged) || i > 0 && r.As == "" { // only a release has several copies, one for each listener
				break
			}
			r.add(t)
			h.followRelay(r, t)
		}
		return
	case t.act == obeyed && !r.has(forged):
		return
	case t.act == unreadable && (r.Status == verdict.Failed || !r.hasMACI()): // the fault is in the message, and not in its receiver's key
		return
	case t.Get("imsi") == "" && slices.ContainsFunc(found, func(other *row) bool { return other.UE != r.UE && r.time.Sub(other.time) < sameMoment }):
		return // it could be either UE's
	}
	if t.act != obeyed {
		if i := slices.IndexFunc(found, func(r *row) bool { return !h.heard[statement{r, t.Node, t.Get("imsi")}] }); i > 0 && r.time.Sub(found[i].time) < sameMoment {
			r = found[i]
		}
	}
	if s := (statement{r, t.Node, t.Get("imsi")}); !h.heard[s] {
		h.heard[s] = true
		r.add(t)
		if r.original != nil {
			r.original.add(t)
		}
	}
}

// candidates returns the rows that a testimony may be about, the latest first.
func (h *hearing) candidates(t testimony) (found []*row) {
	end, imsi := h.firstAfter(t.Time), t.Get("imsi")
	for _, r := range slices.Backward(h.rows[max(end-maxLookedAt, 0):end]) {
		if t.Time.Sub(r.time) > maxTestimonyDelay {
			break
		}
		party := r.to
		if t.act == forged {
			party = r.from
		}
		if party.Name != t.Node && (party.Role != verdict.Terminal || !slices.Contains(h.UEs, t.Node)) || !t.about(r) {
			continue
		}
		// A forgery is in one UE's name on another's connection.
		if u := r.ue.Resolve(); u == nil || u.IMSI == "" || imsi == "" || string(u.IMSI) == imsi || r.has(forged) {
			found = append(found, r)
		}
	}
	return found
}

func (h *hearing) firstAfter(t time.Time) int {
	return sort.Search(len(h.rows), func(i int) bool { return h.rows[i].time.After(t) })
}

// followRelay marks the copy of a forged NAS message that the radio network passed to the core.
func (h *hearing) followRelay(r *row, t testimony) {
	later := h.rows[h.firstAfter(r.time.Add(-time.Nanosecond)):h.firstAfter(t.Time)]
	for _, next := range later[:min(len(later), maxLookedAt)] {
		if next.from == r.to && next.to.Role != verdict.Terminal && t.about(next) {
			next.original, next.Relayed = r, true
			next.add(t)
			return
		}
	}
}

func (r *row) has(a act) bool {
	return slices.ContainsFunc(r.Marks, func(m mark) bool { return m.Act == a })
}

func (r *row) hasMACI() bool {
	return slices.ContainsFunc(r.Checks, func(c output.Check) bool { return c.Name == "MAC-I" })
}

func (r *row) add(t testimony) {
	i := slices.IndexFunc(r.Marks, func(m mark) bool { return m.Act == t.act && m.Node == t.Node && m.Cause == t.cause })
	if i < 0 {
		i, r.Marks = len(r.Marks), append(r.Marks, mark{Act: t.act, Node: t.Node, Cause: t.cause})
	}
	r.Marks[i].Times++
}
