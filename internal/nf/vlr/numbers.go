package vlr

import (
	"github.com/keyhop/keyhop/codec/ident"
	"github.com/keyhop/keyhop/internal/iface/s6a"
)

// numbers is the directory when the HSS is remote, as S6a cannot ask whose a number is.
// It has the subscribers who have attached since the start, so that messages can wait for them.
type numbers struct {
	owners map[ident.MSISDN]ident.IMSI
	of     map[ident.IMSI]ident.MSISDN
}

func newNumbers() *numbers {
	return &numbers{map[ident.MSISDN]ident.IMSI{}, map[ident.IMSI]ident.MSISDN{}}
}

// learn notes a subscriber's number, or that there is none. n may be nil.
func (n *numbers) learn(imsi ident.IMSI, number ident.MSISDN) {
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

func (n *numbers) forget(imsi ident.IMSI) {
	delete(n.owners, n.of[imsi])
	delete(n.of, imsi)
}

// Identify implements s6a.Directory.
func (n *numbers) Identify(number ident.MSISDN, done func(ident.IMSI, error)) {
	if imsi, ok := n.owners[number]; ok {
		done(imsi, nil)
	} else {
		done("", s6a.ErrUnknownSubscriber)
	}
}
