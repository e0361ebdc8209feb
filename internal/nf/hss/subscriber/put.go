package subscriber

import (
	"fmt"
	"net/netip"

	"github.com/keyhop/keyhop/codec/ident"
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
	*FieldError
}

// Put stores all of the subscribers or none.
func (s *Store) Put(existing Existing, subscribers ...Subscriber) (summary Summary, err error) {
	err = s.transact(true, func() error {
		p := plan{db: s.db, existing: existing, writes: map[ident.IMSI]bool{}}
		for i, sub := range subscribers {
			if err := p.add(i, sub); err != nil {
				return err
			}
		}
		if err := p.checkAddresses(); err != nil {
			return err
		}
		for _, c := range p.changes {
			if err := s.apply(c); err != nil {
				return err
			}
		}
		summary = p.Summary
		return nil
	})
	return summary, err
}

func (s *Store) apply(c change) error {
	if err := s.db.put(c.Subscriber); err != nil || !c.withdraws {
		return err
	}
	return s.withdraw(withdrawal(c.IMSI, true), c.SQN)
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
	index int
	// withdraws says that nodes may hold keys from before: the SIM has others, or had been removed.
	withdraws bool
}

func (p *plan) add(index int, sub Subscriber) error {
	if _, seen := p.writes[sub.IMSI]; seen {
		return PutError{index, &FieldError{"imsi", fmt.Errorf("IMSI %s is given twice", sub.IMSI)}}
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
		return PutError{index, &FieldError{"imsi", fmt.Errorf("IMSI %s %w", sub.IMSI, ErrExists)}}
	case sub == stored:
		p.Unchanged++
		return nil
	case p.existing == Keep:
		p.Kept++
		return nil
	default:
		p.Updated++
	}
	p.writes[sub.IMSI], p.changes = true, append(p.changes, change{sub, index, withdraws})
	return nil
}

// checkAddresses judges the store as it will be, so two subscribers may swap theirs.
func (p *plan) checkAddresses() error {
	taken := map[netip.Addr]ident.IMSI{}
	for _, c := range p.changes {
		for _, slot := range c.slots() {
			if !slot.IsValid() {
				continue
			}
			holder, err := p.db.holder(slot)
			if err != nil {
				return err
			}
			if holder == "" || p.writes[holder] {
				holder = taken[slot]
			}
			if holder != "" {
				return PutError{c.index, &FieldError{"ip", fmt.Errorf("%v belongs to IMSI %s", slot, holder)}}
			}
			taken[slot] = c.IMSI
		}
	}
	return nil
}
