package iucore

import (
	"errors"
	"fmt"

	"github.com/keyhop/keyhop/codec/nas/umts"
	"github.com/keyhop/keyhop/internal/nf/shared/registration"
)

// Why a procedure can end early.
var (
	ErrStopped        = errors.New("the node is stopping")
	ErrDetached       = errors.New("the UE is detached")
	ErrUnreachable    = registration.ErrUnreachable
	ErrDisconnected   = errors.New("the UE's signalling connection ended")
	ErrSuperseded     = errors.New("the UE started another procedure")
	errAuthentication = registration.ErrAuthentication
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
func outcome(err error) string { return registration.Outcome[*Refusal](err) }

// Ignore is a done function for work whose outcome is logged elsewhere.
func Ignore(error) {}
