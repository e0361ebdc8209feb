package subscriber

import "github.com/keyhop/keyhop/codec/ident"

// A change of subscription marks the subscriber's registrations. The mark stays in the store until the
// node has been told, so it outlasts the node's absence, and whichever process can reach the node tells it.

// Outdated is what a node has yet to be told of a subscription; zero for nothing.
type Outdated uint8

// The marks, which are stored.
const (
	TermsChanged Outdated = 1 << iota
	NumberWithdrawn
)

// Insertion is a registration whose node is to be given the present subscription.
type Insertion struct {
	Registration
	Terms Subscriber // without what only the HSS may know
}

func termsOf(s Subscriber) Subscriber {
	s.Credentials, s.AMF, s.SQN = Credentials{}, 0, 0
	return s
}

// outdatedBy returns what a node that holds s must be told when that is replaced.
func outdatedBy(s, next Subscriber) Outdated {
	switch {
	case termsOf(s) == termsOf(next):
		return 0
	case s.MSISDN != "" && next.MSISDN == "":
		return TermsChanged | NumberWithdrawn
	}
	return TermsChanged
}

func (s *Store) markOutdated(imsi ident.IMSI, mark Outdated) error {
	registrations, err := s.db.serving(imsi)
	for _, r := range registrations {
		if err == nil && !r.Ended {
			r.Outdated |= mark
			err = s.rewrite(r)
		}
	}
	return err
}

// unmark notes that a node has been told, unless the subscription has changed again since.
func (s *Store) unmark(m Move, now Subscriber, registrations []Registration) error {
	for _, r := range registrations {
		if m.concerns(r) && r.Outdated != 0 && *m.Told == termsOf(now) {
			r.Outdated = 0
			return s.rewrite(r)
		}
	}
	return nil
}

// insertions finds the subscription for each of the registrations.
func (s *Store) insertions(outdated []Registration) (list []Insertion, err error) {
	if len(outdated) == 0 {
		return nil, nil
	}
	found := make([]Result, len(outdated))
	_, err = s.findAll(found, func(i int) ident.IMSI { return outdated[i].IMSI })
	for i, r := range outdated {
		if found[i].Err == nil {
			list = append(list, Insertion{r, termsOf(found[i].Subscriber)})
		}
	}
	return list, err
}
