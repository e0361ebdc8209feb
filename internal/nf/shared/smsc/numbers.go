package smsc

import (
	"github.com/keyhop/keyhop/codec/ident"
	"github.com/keyhop/keyhop/internal/iface/s6a"
)

// Numbers is the directory when the HSS is remote, as S6a cannot ask whose a number is.
// It has the subscribers who have attached since the start, so that messages can wait for them.
type Numbers struct {
	owners map[ident.MSISDN]ident.IMSI
	of     map[ident.IMSI]ident.MSISDN
}

// NewNumbers returns an empty directory.
func NewNumbers() *Numbers {
	return &Numbers{map[ident.MSISDN]ident.IMSI{}, map[ident.IMSI]ident.MSISDN{}}
}

// Learn notes a subscriber's number, or that there is none. n may be nil.
func (n *Numbers) Learn(imsi ident.IMSI, number ident.MSISDN) {
	if n == nil || n.of[imsi] == number {
		return
	}
	n.forget(imsi)
	if number == "" {
		return
	}
	n.forget(n.owners[number])
	for other := range n.of {
		if len(n.of) < maxNumbers {
			break
		}
		n.forget(other)
	}
	n.owners[number], n.of[imsi] = imsi, number
}

func (n *Numbers) forget(imsi ident.IMSI) {
	delete(n.owners, n.of[imsi])
	delete(n.of, imsi)
}

// Identify implements s6a.Directory.
func (n *Numbers) Identify(number ident.MSISDN, done func(ident.IMSI, error)) {
	if imsi, ok := n.owners[number]; ok {
		done(imsi, nil)
	} else {
		done("", s6a.ErrUnknownSubscriber)
	}
}

// Owner returns the subscriber who has a number, or "". n may be nil.
func (n *Numbers) Owner(number ident.MSISDN) ident.IMSI {
	if n == nil {
		return ""
	}
	return n.owners[number]
}

// Of returns a subscriber's number, or "". n may be nil.
func (n *Numbers) Of(imsi ident.IMSI) ident.MSISDN {
	if n == nil {
		return ""
	}
	return n.of[imsi]
}
