// Package diagnosis says what to tell the sender of a message that did not decode.
// The rules are the same in clause 10 of TS 36.413, TS 36.423 and TS 25.413.
package diagnosis

import (
	"errors"

	"github.com/keyhop/keyhop/asn1/per"
)

// Cause is a protocol cause, which each protocol numbers in its own way.
type Cause uint8

// Other is the cause of an error that is not a decoder's.
const (
	Other Cause = iota
	TransferSyntax
	Reject
	IgnoreAndNotify
	FalselyConstructed
)

// Report is what a Cause and Criticality Diagnostics say of an error.
type Report struct {
	Cause   Cause
	Message *per.MessageInfo // nil if the header could not be read
	IEs     []per.IEProblem  // those that Criticality Diagnostics may list; Fault is numbered as TypeOfError is
}

// Of describes an error of [per.Protocol.Decode].
func Of(err error) Report {
	if e, ok := errors.AsType[*per.SyntaxError](err); ok {
		return Report{Cause: TransferSyntax, Message: e.Message}
	}
	if e, ok := errors.AsType[*per.UnknownProcedureError](err); ok {
		return Report{Cause: abstractSyntax(e.Message.Criticality == per.Reject), Message: &e.Message}
	}
	e, ok := errors.AsType[*per.IEError](err)
	if !ok {
		return Report{}
	}
	r := Report{Cause: abstractSyntax(e.Rejects()), Message: &e.Message}
	for _, p := range e.Problems {
		// Criticality Diagnostics has no type of error for a repeated IE, and may not list an IE of criticality "ignore".
		if p.Fault == per.Repeated {
			r.Cause = FalselyConstructed
		} else if p.Criticality != per.Ignore {
			r.IEs = append(r.IEs, p)
		}
	}
	return r
}

func abstractSyntax(reject bool) Cause {
	if reject {
		return Reject
	}
	return IgnoreAndNotify
}
