package iucore

import (
	"errors"
	"fmt"

	"github.com/keyhop/keyhop/codec/nas/umts"
	"github.com/keyhop/keyhop/internal/node/procedure"
)

// Why a procedure can end early.
var (
	ErrStopped        = errors.New("the node is stopping")
	ErrDetached       = errors.New("the UE is detached")
	ErrUnreachable    = errors.New("the UE did not answer paging")
	ErrDisconnected   = errors.New("the UE's signalling connection ended")
	ErrSuperseded     = errors.New("the UE started another procedure")
	errAuthentication = errors.New("authentication failed")
)

// Refusal ends a procedure with a reject message.
type Refusal struct {
	// Cause is an MM or a GMM cause. The common procedures use those that both number alike.
	Cause uint8
	text  string
}

// Refuse returns a refusal, with the reason for the log.
func Refuse[C interface {
	umts.MMCause | umts.GMMCause
	fmt.Stringer
}](cause C, format string, args ...any) *Refusal {
	return &Refusal{uint8(cause), fmt.Sprintf(format, args...) + ": cause " + cause.String()}
}

func (r *Refusal) Error() string { return r.text }

// outcome labels the end of a procedure for metrics.
func outcome(err error) string {
	_, refused := errors.AsType[*Refusal](err)
	switch {
	case err == nil:
		return "success"
	case refused, errors.Is(err, errAuthentication):
		return "rejected"
	case errors.Is(err, procedure.ErrNoAnswer), errors.Is(err, ErrUnreachable):
		return "timeout"
	}
	return "aborted"
}

// Ignore is a done function for work whose outcome is logged elsewhere.
func Ignore(error) {}
