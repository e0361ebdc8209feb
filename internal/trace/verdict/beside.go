package verdict

import (
	"slices"

	"github.com/keyhop/keyhop/codec/ident"
	"github.com/keyhop/keyhop/internal/trace/packet"
)

// Count is how often something came, and where first.
type Count struct {
	Name  string
	Frame packet.Frame
	Times int
}

func countIn(list *[]*Count, frame packet.Frame, name string) {
	const others = "others"
	if len(*list) >= maxCounts && !slices.ContainsFunc(*list, func(c *Count) bool { return c.Name == name }) {
		name = others
	}
	if i := slices.IndexFunc(*list, func(c *Count) bool { return c.Name == name }); i >= 0 {
		(*list)[i].Times++
	} else {
		*list = append(*list, &Count{name, frame, 1})
	}
}

// Skip counts a message of a protocol or interface that is not followed, such as "Diameter Gx".
func (l *Ledger) Skip(frame packet.Frame, name string) { countIn(&l.summary.Skipped, frame, name) }

// Subscriber returns the UE that has an IMSI.
func (l *Ledger) Subscriber(imsi ident.IMSI) *UE {
	return l.subscribers.Ensure(imsi, func() *UE { return &UE{IMSI: imsi} }).Resolve()
}

// Report files a warning that belongs to no one message. It is merged only with one of the same words.
func (l *Ledger) Report(frame packet.Frame, ue *UE, f *Finding) {
	l.fileAs(findingID{cause: f.Cause, ue: ue.Resolve(), text: f.Text}, frame, f)
}

// Absorbed returns, once, the UEs that have turned out to be u since their messages were given out.
func (u *UE) Absorbed() (former []*UE) {
	for u.absorbed != nil {
		first := u.absorbed
		u.absorbed, first.nextAbsorbed = first.nextAbsorbed, nil
		former = append(append(former, first), first.Absorbed()...)
	}
	return former
}
