// Package subscriber stores subscribers and issues their sequence numbers.
package subscriber

import (
	"errors"
	"io"

	"github.com/keyhop/keyhop/internal/iface/provision"
)

// What a store holds and takes. Package provision defines them, so that ue can read a file of subscribers without a database.
type (
	Subscriber  = provision.Subscriber
	Credentials = provision.Credentials
	Static      = provision.Static
	Entry       = provision.Entry
)

// Import stores all of a table or none of it, replacing subscribers that exist.
func (s *Store) Import(t *provision.Table) (Summary, error) {
	summary, err := s.Put(Replace, t.Subscribers...)
	if fault, ok := errors.AsType[PutError](err); ok {
		err = t.Locate(fault.Index, fault.FieldError)
	}
	return summary, err
}

// WriteCSV writes every subscriber of a store, keys included.
func WriteCSV(w io.Writer, store *Store) (count int, err error) {
	return provision.WriteCSV(w, store.Each)
}
