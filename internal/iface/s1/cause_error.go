package s1

import (
	"github.com/keyhop/keyhop/codec/s1ap"
	"github.com/keyhop/keyhop/internal/node/cause"
)

// CauseError returns an error that reads as CauseText does, and keeps the cause's number.
func CauseError(c s1ap.Cause) error { return cause.Error(CauseText(c), CauseNumber(c)) }

// CauseNumber returns a cause's group, and its number in that (TS 36.413 9.2.1.3).
func CauseNumber(c s1ap.Cause) cause.Cause {
	switch {
	case c.RadioNetwork != nil:
		return cause.Cause{Group: "radioNetwork", Number: int(*c.RadioNetwork)}
	case c.Transport != nil:
		return cause.Cause{Group: "transport", Number: int(*c.Transport)}
	case c.Nas != nil:
		return cause.Cause{Group: "nas", Number: int(*c.Nas)}
	case c.Protocol != nil:
		return cause.Cause{Group: "protocol", Number: int(*c.Protocol)}
	case c.Misc != nil:
		return cause.Cause{Group: "misc", Number: int(*c.Misc)}
	}
	return cause.Cause{Group: "unknown"}
}
