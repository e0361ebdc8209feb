package subscriber

import (
	"fmt"

	"github.com/keyhop/keyhop/codec/ident"
	"github.com/keyhop/keyhop/internal/iface/provision"
)

// Change edits all of the subscribers or none. It reads and writes in one transaction,
// so it never undoes an SQN that was issued meanwhile, or another process's change.
func (s *Store) Change(edit provision.Edit, imsis ...ident.IMSI) (summary Summary, err error) {
	err = s.transact(true, func() error {
		found, edited := make([]Result, len(imsis)), make([]Subscriber, len(imsis))
		if _, err := s.findAll(found, func(i int) ident.IMSI { return imsis[i] }); err != nil {
			return err
		}
		for i, r := range found {
			if r.Err != nil {
				return r.Err
			}
			if edited[i], err = edit.Of(r.Subscriber); err != nil {
				return fmt.Errorf("IMSI %s: %w", r.IMSI, err)
			}
		}
		summary, err = s.put(Replace, edited)
		return err
	})
	return summary, err
}
