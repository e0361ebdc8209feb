// Package cause finds the cause that a protocol gave for a failure, for programs that read a command's result.
package cause

import (
	"errors"
	"regexp"
	"strconv"
)

// Cause is a value of a Cause IE.
type Cause struct {
	Number int `json:"cause"`
	// Group tells apart the numberings outside NAS: gtp, ranap, the alternative of an S1AP cause, such as radioNetwork, or of an X2AP one, after "x2ap.".
	Group string `json:"cause_group,omitempty"`
	// ESM is the cause that an EMM one brings with it, as #19 does.
	ESM int `json:"esm_cause,omitempty"`
}

// Carrier is an error that has a cause.
type Carrier interface {
	error
	ProtocolCause() Cause
}

type carried struct {
	text  string
	cause Cause
}

func (c carried) Error() string        { return c.text }
func (c carried) ProtocolCause() Cause { return c.cause }

// Error returns an error that has a cause.
func Error(text string, c Cause) error { return carried{text, c} }

// Every NAS cause prints as the specifications write it, "#11 PLMN not allowed", so it survives any wrapping.
var nasCause = regexp.MustCompile(`(ESM cause |^| )#(\d{1,3})\b`)

// Of returns the cause of an error, or nil if it has none. That of NAS comes first, as the others only relay it.
func Of(err error) *Cause {
	var c *Cause
	for _, match := range nasCause.FindAllStringSubmatch(err.Error(), -1) {
		number, _ := strconv.Atoi(match[2]) // it is digits
		switch {
		case c == nil:
			c = &Cause{Number: number}
		case match[1] == "ESM cause ":
			c.ESM = number
		}
	}
	if carrier, ok := errors.AsType[Carrier](err); ok && c == nil {
		return new(carrier.ProtocolCause())
	}
	return c
}
