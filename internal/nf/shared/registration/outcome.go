package registration

import (
	"errors"

	"github.com/keyhop/keyhop/internal/node/procedure"
)

// Why a procedure can end early, at any core node.
var (
	ErrUnreachable    = errors.New("the UE did not answer paging")
	ErrAuthentication = errors.New("authentication failed")
)

// Outcome labels the end of a procedure for metrics. Refusal is the node's error for a reject message.
func Outcome[Refusal error](err error) string {
	_, refused := errors.AsType[Refusal](err)
	switch {
	case err == nil:
		return "success"
	case refused, errors.Is(err, ErrAuthentication):
		return "rejected"
	case errors.Is(err, procedure.ErrNoAnswer), errors.Is(err, ErrUnreachable):
		return "timeout"
	}
	return "aborted"
}
