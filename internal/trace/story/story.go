// Package story follows each UE's procedures across all interfaces, gives each an outcome
// and a duration, and traces a failure back to its first cause.
//
// A file for each protocol turns messages into events. A procedure that a UE starts, such
// as an attach, leads the exchanges that it causes, which are its parts. When it fails, the
// parts that were refused or never answered are its chain of causes.
package story

import (
	"cmp"
	"slices"

	"github.com/keyhop/keyhop/internal/trace/lru"
	"github.com/keyhop/keyhop/internal/trace/packet"
	"github.com/keyhop/keyhop/internal/trace/verdict"
)

// Narrator reads the messages that a ledger gives out.
type Narrator struct {
	ledger *verdict.Ledger
	books  *lru.Map[owner, *book]
	ended  *lru.Map[endedID, *procedure]
	copies *lru.Map[copyID, sighting]
	// failed has the procedures that get a finding. One that has ended may still gain a step.
	failed []*procedure
	listed int
}

// owner is a UE, or else a number for two nodes or for one exchange.
type owner struct {
	ue    *verdict.UE
	other uint64
}

// book has an owner's procedures that are under way, the oldest first.
type book struct {
	owner
	open []*procedure
}

type endedID struct {
	owner
	kind kind
}

type copyID struct {
	ue       *verdict.UE
	identity uint64
}

// sighting is a NAS message that the other of the air link and the core's may show again.
type sighting struct {
	onAir, refusal bool
	detail         string
	procedure      *procedure
}

// New returns a Narrator that concludes procedures in ledger.
func New(ledger *verdict.Ledger) *Narrator {
	n := &Narrator{
		ledger: ledger, books: lru.New[owner, *book](maxBooks),
		ended: lru.New[endedID, *procedure](maxRecent), copies: lru.New[copyID, sighting](maxRecent),
	}
	n.books.Evicted = func(b *book) {
		for len(b.open) > 0 {
			n.end(b, b.open[0], verdict.Unfinished, step(b.open[0].End, "too many others were under way to follow it"))
		}
	}
	return n
}

// scene is one message, as it is being told.
type scene struct {
	*Narrator
	*verdict.Message
	book *book
	// sender and receiver are such as "the MME", and name is that of the layer being read.
	sender, receiver, name string
	// touched is the procedure that the message last acted on.
	touched *procedure
}

// Tell follows a message, and fills in its Detail, Refusal and Procedure.
func (n *Narrator) Tell(m *verdict.Message) {
	if m.Background || m.UserData > 0 || len(m.Layers) == 0 {
		return
	}
	s := &scene{Narrator: n, Message: m, book: n.bookOf(m)}
	s.expire()
	for _, layer := range m.Layers {
		s.read(layer)
	}
	s.suspect()
	if p := cmp.Or(s.touched, s.leader(kind{})); p != nil {
		m.Procedure = p.listed()
	}
	if len(s.book.open) > 0 {
		n.books.Put(s.book.owner, s.book)
	} else {
		n.books.Remove(s.book.owner)
	}
}

func (n *Narrator) bookOf(m *verdict.Message) *book {
	o := owner{ue: m.UE}
	if m.UE == nil {
		o.other = packet.Mix(m.From) ^ packet.Mix(m.To)
		if signal := signalOf(m); signal != nil {
			o.other = signal.ID
		}
	}
	b := cmp.Or(n.books.At(o), &book{owner: o})
	if m.UE != nil {
		for _, former := range m.UE.Absorbed() {
			if old := n.books.At(owner{ue: former}); old != nil {
				b.open = append(b.open, old.open...)
				n.books.Remove(old.owner)
			}
		}
	}
	return b
}

// expire ends the procedures that nothing will continue.
func (s *scene) expire() {
	for _, p := range slices.Clone(s.book.open) {
		if silence := s.Time.Sub(p.End.Time); p.Result == "" && silence > p.kind.patience()+forgotten {
			s.fallSilent(s.book, p, func(*procedure) bool { return true })
		}
	}
}

func (s *scene) onAir() bool { return s.From.Role == verdict.Terminal || s.To.Role == verdict.Terminal }

func (s *scene) uplink() bool {
	return s.From.Role == verdict.Terminal || s.From.Role == verdict.RAN && s.To.Role == verdict.Core
}

// Close ends the procedures that the captures' ends have cut or left unanswered, and files the failures.
func (n *Narrator) Close(files []packet.File) {
	waited := func(p *procedure) bool { return files[p.End.File].End.Sub(p.End.Time) >= p.kind.patience() }
	for _, b := range n.books.Values() {
		for len(b.open) > 0 {
			n.fallSilent(b, b.open[0], waited)
		}
	}
	slices.SortStableFunc(n.failed, func(a, b *procedure) int { return a.ID - b.ID })
	for _, p := range n.failed {
		n.ledger.Report(p.Chain[0].Frame, p.UE, p.finding())
	}
}
