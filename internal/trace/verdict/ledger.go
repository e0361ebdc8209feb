package verdict

import (
	"cmp"
	"slices"

	"github.com/keyhop/keyhop/codec/ident"
	"github.com/keyhop/keyhop/internal/trace/lru"
	"github.com/keyhop/keyhop/internal/trace/packet"
	"github.com/keyhop/keyhop/security"
)

// Ledger counts messages' checks and passes the messages on.
type Ledger struct {
	// Terminal is the one lifeline of all UEs.
	Terminal *Node
	// Observe, if set, sees each message as it is recorded.
	Observe func(*Message)

	summary     Summary
	sink        func(*Message)
	waiting     []*Message
	findings    map[findingID]*Finding
	gaps        map[string]*Gap
	keys        *lru.Map[uint64, *Key]
	checks      *lru.Map[uint64, sighting]
	unmade      *lru.Map[uint64, *unmade]
	uses        *lru.Map[uint64, uint64] // the hash of a message, by that of its Use
	subscribers *lru.Map[ident.IMSI, *UE]
	ues         int
	searches    int
	hindsight
}

type findingID struct {
	cause   Cause
	failure bool
	ue      *UE
	text    string
}

type sighting struct {
	status Status
	views  views
}

// unmade is a check that has been counted as unchecked, once or more.
type unmade struct {
	gap            *Gap // nil if the list had no room
	times, excused int
}

// NewLedger returns a ledger that gives each message to sink.
func NewLedger(sink func(*Message)) *Ledger {
	return &Ledger{
		Terminal: &Node{Name: "UE", Role: Terminal}, sink: sink, findings: map[findingID]*Finding{}, gaps: map[string]*Gap{},
		subscribers: lru.New[ident.IMSI, *UE](MaxUEs), unmade: lru.New[uint64, *unmade](maxKnownChecks),
		keys: lru.New[uint64, *Key](maxKnownKeys), checks: lru.New[uint64, sighting](maxKnownChecks), uses: lru.New[uint64, uint64](maxKnownUses),
	}
}

// OnAir starts a message between the UE and a node of the radio network.
func (l *Ledger) OnAir(frame packet.Frame, ran *Node, d security.Direction, link string) *Message {
	if d == security.Downlink {
		return &Message{Frame: frame, From: ran, To: l.Terminal, Link: link}
	}
	return &Message{Frame: frame, From: l.Terminal, To: ran, Link: link}
}

// Key puts a key in the tree, unless it is there already. Its UE is its parent's if it has none.
func (l *Ledger) Key(k Key) *Key {
	if k.UE == nil && k.Parent != nil {
		k.UE = k.Parent.UE
	}
	if k.Source == "" && k.Parent != nil {
		k.Source = k.Parent.Source
	}
	id := packet.Mix(k.Secret)
	if k.Parent == nil { // subscribers of a lab share one K
		id ^= packet.Mix(k.UE.Resolve())
	}
	if known := l.keys.At(id); known != nil {
		return known
	}
	s := &l.summary
	k.ID = len(s.Keys) + s.LeftOut.Keys + 1
	if len(s.Keys) < MaxKeys {
		s.Keys = append(s.Keys, &k)
	} else {
		s.LeftOut.Keys++
		k.Parent = nil // or a chain of hops would keep every key alive
	}
	l.keys.Put(id, &k)
	return &k
}

// Identify gives a UE its IMSI, which makes it one with any that another radio system has seen.
func (l *Ledger) Identify(u *UE, imsi ident.IMSI) {
	if known := l.subscribers.At(imsi); known != nil {
		u.Is(known)
	} else {
		l.subscribers.Put(imsi, u)
	}
	u.IMSI, u.Resolve().IMSI = imsi, cmp.Or(u.Resolve().IMSI, imsi)
}

// Use is what must never protect two different messages.
type Use struct {
	Key *Key
	security.Input
	Fresh security.Fresh
}

// identity tells a use in one view from all others. It has the key's number, so that the key need not stay in memory.
func (u Use) identity(view views) uint64 {
	type seen struct {
		key   int
		input security.Input
		fresh security.Fresh
		view  views
	}
	s := seen{input: u.Input, fresh: u.Fresh, view: view}
	if u.Key != nil {
		s.key = u.Key.ID
	}
	return packet.Mix(s)
}

// NoteReplay is the note of a check that found a copy of an earlier message.
const NoteReplay = "the MAC holds, but this is a replay"

// Note records a message whose MAC held. passed says that the receiver's COUNT is
// beyond it. Replays become Discarded, and a COUNT used twice gets a warning.
func (l *Ledger) Note(m *Message, c *Check, use Use, pdu []byte, passed bool) {
	id, hash := use.identity(m.view()), packet.Hash(pdu)
	before, used := l.uses.Get(id)
	l.uses.Put(id, hash)
	switch {
	case used && before != hash:
		m.Warn(CountReuse, "COUNT reuse: two different %v messages are protected under %s with COUNT %d, which repeats the keystream.", use.Direction, use.Key.Name, use.Count)
		if passed {
			c.Status, c.Note = Discarded, "the MAC holds, but this COUNT was used for another message"
		}
	case used && passed:
		c.Status, c.Note = Discarded, NoteReplay
		m.Warn(Replay, "The %v message was sent again with COUNT %d. Its receiver must discard it.", use.Direction, use.Count)
	case passed:
		c.Note = "out of order"
	}
}

// Excuse says that nothing rests on the unchecked checks with these identities.
func (l *Ledger) Excuse(identities []uint64) {
	for _, identity := range identities {
		if u := l.unmade.At(identity); u != nil {
			l.summary.Excused += u.times - u.excused
			u.excused = u.times
		}
	}
}

// MaySearch takes the credit for one search for a cause, if there is any.
func (l *Ledger) MaySearch() bool {
	may := l.searches < firstSearches+l.summary.Messages/messagesPerSearch
	if may {
		l.searches++
	}
	return may
}

// Record counts a finished message.
func (l *Ledger) Record(m *Message) {
	l.qualify(m)
	if l.Observe != nil {
		l.Observe(m)
	}
	s := &l.summary
	switch {
	case m.UserData > 0 && m.Status() == Deciphered:
		s.Deciphered++
	case m.UserData > 0 && m.Status() == Lost:
		s.Lost++
	case m.UserData > 0:
		s.Opaque++
	case !m.Background:
		s.Messages++
		for i := range m.Checks {
			l.count(m, &m.Checks[i])
		}
	}
	for _, w := range m.Warnings {
		l.file(m, w, false)
	}
	if l.waiting = append(l.waiting, m); len(l.waiting) > delay {
		l.giveOut()
	}
}

func (l *Ledger) count(m *Message, c *Check) {
	s, view := &l.summary, m.view()
	add := func(status Status, n int) {
		s.add(status, n)
		if m.UE != nil {
			m.UE.Resolve().add(status, n)
		}
	}
	if first, seen := l.checks.Get(c.Identity); seen && first.views&view == 0 {
		if c.Repeat = first.status == c.Status || c.Status == Unchecked; c.Repeat {
			l.checks.Put(c.Identity, sighting{first.status, first.views | view})
			return
		}
		l.checks.Put(c.Identity, sighting{c.Status, first.views | view})
		if first.status == Unchecked { // this link told what the first could not
			add(Unchecked, -1)
			l.closeGap(c.Identity)
		}
	} else if c.Identity != 0 {
		l.checks.Put(c.Identity, sighting{c.Status, view})
	}
	add(c.Status, 1)
	switch c.Status {
	case Verified:
		if c.Name == "AUTN" {
			s.Challenges++
		}
		if c.Key != nil && c.Key.Source != "" {
			countIn(&s.RestOn, m.Frame, c.Key.Source)
		}
	case Discarded:
		s.Discarded++
	case Lost:
		s.Lost++
	case Unchecked:
		l.openGap(m.Frame, c)
	}
	if c.Finding != nil {
		l.file(m, c.Finding, c.Status == Failed)
	}
}

// Unread counts signalling that is in the capture but cannot be read, and so may hide a failure.
func (l *Ledger) Unread(frame packet.Frame, why string) {
	l.summary.Unchecked++
	l.openGap(frame, &Check{Note: why})
}

func (l *Ledger) openGap(frame packet.Frame, c *Check) {
	s, gap := &l.summary, l.gaps[c.Note]
	if gap == nil && len(s.Gaps) < MaxFindings {
		gap = &Gap{Reason: c.Note, Frame: frame}
		l.gaps[c.Note], s.Gaps = gap, append(s.Gaps, gap)
	}
	if gap != nil {
		gap.Times++
	}
	u := cmp.Or(l.unmade.At(c.Identity), &unmade{gap: gap})
	u.times++
	if c.Excused {
		u.excused++
		s.Excused++
	}
	if c.Identity != 0 {
		l.unmade.Put(c.Identity, u)
	}
}

// closeGap undoes one openGap.
func (l *Ledger) closeGap(identity uint64) {
	u := l.unmade.At(identity)
	if u == nil || u.times == 0 {
		return
	}
	if u.times--; u.excused > u.times {
		u.excused--
		l.summary.Excused--
	}
	if u.gap != nil {
		u.gap.Times--
	}
}

func (l *Ledger) file(m *Message, f *Finding, failure bool) {
	l.fileAs(findingID{cause: f.Cause, failure: failure, ue: m.UE.Resolve()}, m.Frame, f)
}

func (l *Ledger) fileAs(id findingID, frame packet.Frame, f *Finding) {
	s, failure := &l.summary, id.failure
	room := MaxFindings
	if !failure {
		room /= 2 // warnings must not crowd out a failure
	}
	switch first := l.findings[id]; {
	case first != nil && f.Refines:
		first.Text = f.Text
	case first != nil:
		first.Times++
	case len(s.Findings) < room:
		l.findings[id] = &Finding{Cause: f.Cause, Text: f.Text, Failure: failure, Frame: frame, UE: id.ue, Times: 1}
		s.Findings = append(s.Findings, l.findings[id])
	default:
		s.LeftOut.Findings++
	}
}

func (l *Ledger) giveOut() {
	m, s := l.waiting[0], &l.summary
	l.waiting[0], l.waiting = nil, l.waiting[1:]
	m.From, m.To, m.UE = m.From.Resolve(), m.To.Resolve(), m.UE.Resolve()
	if m.UE != nil && m.UE.ID == 0 {
		l.ues++
		m.UE.ID = l.ues
		if len(s.UEs) < MaxUEs {
			s.UEs = append(s.UEs, m.UE)
		} else {
			s.LeftOut.UEs++
		}
	}
	l.sink(m)
}

// Flush gives out the messages that wait.
func (l *Ledger) Flush() {
	for len(l.waiting) > 0 {
		l.giveOut()
	}
}

// Close gives out the last messages, and returns the verdict.
func (l *Ledger) Close(files []packet.File) *Summary {
	l.Flush()
	s := &l.summary
	slices.SortFunc(s.Procedures, func(a, b *Procedure) int { return a.ID - b.ID })
	s.Files = files
	s.UEs = slices.DeleteFunc(s.UEs, func(u *UE) bool { return u.same != nil })
	s.Gaps = slices.DeleteFunc(s.Gaps, func(g *Gap) bool { return g.Times <= 0 })
	slices.SortStableFunc(s.Findings, func(a, b *Finding) int {
		switch {
		case a.Failure == b.Failure:
			return 0
		case a.Failure:
			return -1
		}
		return 1
	})
	return s
}
