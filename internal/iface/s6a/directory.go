package s6a

import "github.com/keyhop/keyhop/codec/ident"

// Directory is an HSS that can say whose a number is. An embedded one can; S6a has no such request.
type Directory interface {
	// Identify fails with ErrUnknownSubscriber if nobody has the number, or with ErrUnavailable.
	Identify(number ident.MSISDN, done func(ident.IMSI, error))
}
