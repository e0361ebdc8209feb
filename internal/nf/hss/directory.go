package hss

import (
	"github.com/keyhop/keyhop/codec/ident"
	"github.com/keyhop/keyhop/internal/iface/s6a"
	"github.com/keyhop/keyhop/internal/nf/hss/subscriber"
)

var _ s6a.Directory = (*HSS)(nil)

// Identify implements s6a.Directory.
func (h *HSS) Identify(number ident.MSISDN, done func(ident.IMSI, error)) {
	h.submit(&request{number: &number, finish: func(r *request) {
		if r.err != nil {
			done("", r.err)
			return
		}
		done(r.result.IMSI, nil)
	}})
}

// identify serves the batch's look-ups by number.
func (b *batch) identify(store *subscriber.Store) {
	var numbers []ident.MSISDN
	for _, r := range b.requests {
		if r.number != nil {
			numbers = append(numbers, *r.number)
		}
	}
	var results []subscriber.Result
	if len(numbers) > 0 && b.err == nil {
		results, b.err = store.GetByMSISDN(numbers...)
	}
	for _, r := range b.requests {
		if r.number != nil {
			r.take(&results, b.err)
		}
	}
}
