package subscriber

import (
	"cmp"
	"fmt"
	"net/netip"

	"github.com/keyhop/keyhop/codec/ident"
	"github.com/keyhop/keyhop/internal/iface/provision"
	"github.com/keyhop/keyhop/security/aka"
)

// Existing says what Put does with a subscriber that the store has already.
type Existing int

// The choices.
const (
	Refuse  Existing = iota
	Keep             // as it is stored
	Replace          // all but its SQN, which only moves forward
)

// Summary counts what Put did.
type Summary struct {
	Added, Updated, Unchanged int
	// Kept counts those that differ from what is stored, which was kept.
	Kept int
}

// PutError is a fault of the subscriber at Index.
type PutError struct {
	Index int
	*provision.FieldError
}

// Put stores all of the subscribers or none.
func (s *Store) Put(existing Existing, subscribers ...Subscriber) (summary Summary, err error) {
	err = s.transact(true, func() (err error) {
		summary, err = s.put(existing, subscribers)
		return err
	})
	return summary, err
}

func (s *Store) put(existing Existing, subscribers []Subscriber) (Summary, error) {
	p := plan{db: s.db, existing: existing, writes: map[ident.IMSI]bool{}}
	for i, sub := range subscribers {
		if err := p.add(i, sub); err != nil {
			return Summary{}, err
		}
	}
	if err := p.checkUnique(); err != nil {
		return Summary{}, err
	}
	// All old rows go first, as one may have a number that another takes over.
	for _, c := range p.changes {
		if !c.replaces {
			continue
		}
		if err := s.db.remove(c.IMSI); err != nil {
			return Summary{}, err
		}
	}
	for _, c := range p.changes {
		if err := s.apply(c); err != nil {
			return Summary{}, err
		}
	}
	return p.Summary, nil
}

func (s *Store) apply(c change) error {
	switch err := s.db.add(c.Subscriber); {
	case err != nil:
		return err
	case c.withdraws:
		return s.withdraw(withdrawal(c.IMSI, true), c.SQN)
	case c.replaces && c.outdates != 0:
		return s.markOutdated(c.IMSI, c.outdates)
	}
	return nil
}

// plan is what a Put will write.
type plan struct {
	Summary
	db       database
	existing Existing
	writes   map[ident.IMSI]bool // has every IMSI seen
	changes  []change
}

type change struct {
	Subscriber
	index    int
	replaces bool
	outdates Outdated
	// withdraws says that nodes may hold keys from before: the SIM has others, or had been removed.
	withdraws bool
}

func (p *plan) add(index int, sub Subscriber) error {
	if _, seen := p.writes[sub.IMSI]; seen {
		return PutError{index, &provision.FieldError{Field: "imsi", Err: fmt.Errorf("IMSI %s is given twice", sub.IMSI)}}
	}
	p.writes[sub.IMSI] = false
	var stored Subscriber
	err := p.db.getAll([]ident.IMSI{sub.IMSI}, func(s Subscriber) { stored = s })
	found, withdraws := stored.IMSI != "", sub.Credentials != stored.Credentials
	if err == nil && !found {
		var retired map[ident.IMSI]aka.SQN
		retired, err = p.db.retiredSQNs(sub.IMSI)
		stored.SQN, withdraws = retired[sub.IMSI]
	}
	sub.SQN = max(sub.SQN, stored.SQN)
	switch {
	case err != nil:
		return err
	case !found:
		p.Added++
	case p.existing == Refuse:
		return PutError{index, &provision.FieldError{Field: "imsi", Err: fmt.Errorf("IMSI %s %w", sub.IMSI, ErrExists)}}
	case sub == stored:
		p.Unchanged++
		return nil
	case p.existing == Keep:
		p.Kept++
		return nil
	default:
		p.Updated++
	}
	p.writes[sub.IMSI], p.changes = true, append(p.changes, change{sub, index, found, outdatedBy(stored, sub), withdraws})
	return nil
}

// checkUnique judges the store as it will be, so two subscribers may swap their addresses or numbers.
func (p *plan) checkUnique() error {
	addresses := claims[netip.Addr]{"ip", p.db.holder, map[netip.Addr]ident.IMSI{}}
	numbers := claims[ident.MSISDN]{"msisdn", p.db.owner, map[ident.MSISDN]ident.IMSI{}}
	for _, c := range p.changes {
		slots := c.Slots()
		if err := cmp.Or(addresses.claim(p, c, slots[0]), addresses.claim(p, c, slots[1]), numbers.claim(p, c, c.MSISDN)); err != nil {
			return err
		}
	}
	return nil
}

// claims is the values of a field that no two subscribers may share.
type claims[V comparable] struct {
	field  string
	stored func(V) (ident.IMSI, error)
	taken  map[V]ident.IMSI
}

func (all claims[V]) claim(p *plan, c change, value V) error {
	var unset V
	if value == unset {
		return nil
	}
	holder, err := all.stored(value)
	if err != nil {
		return err
	}
	if holder == "" || p.writes[holder] {
		holder = all.taken[value]
	}
	if holder != "" {
		return PutError{c.index, &provision.FieldError{Field: all.field, Err: fmt.Errorf("%v belongs to IMSI %s", value, holder)}}
	}
	all.taken[value] = c.IMSI
	return nil
}
