package mme

import (
	"errors"
	"fmt"

	"github.com/keyhop/keyhop/codec/nas/eps"
)

// Why a procedure can end early.
var (
	errStopped         = errors.New("the MME is stopping")
	errConnectionEnded = errors.New("the UE's signalling connection ended")
	errSuperseded      = errors.New("the UE started another procedure")
	errDetached        = errors.New("the UE is detached")
	errMoved           = fmt.Errorf("%w from this MME: it has moved to another", errDetached)
	errBusy            = errors.New("too many procedures are waiting for this UE")
	errUnreachable     = errors.New("the UE did not answer paging")
	errNoAnswer        = errors.New("no answer")
	errAuthentication  = errors.New("authentication failed")
	errSecurityMode    = errors.New("the UE rejected the security mode command")
)

// refusal ends a procedure with a reject message. It has an EMM cause, an ESM
// cause, or for an attach both.
type refusal struct {
	emm eps.EMMCause
	esm eps.ESMCause
	why string
}

func refuse(cause eps.EMMCause, format string, args ...any) *refusal {
	return &refusal{emm: cause, why: fmt.Sprintf(format, args...)}
}

func refuseESM(cause eps.ESMCause, format string, args ...any) *refusal {
	return &refusal{emm: eps.EMMESMFailure, esm: cause, why: fmt.Sprintf(format, args...)}
}

func (r *refusal) Error() string {
	if r.esm != 0 {
		return fmt.Sprintf("%s: ESM cause %v", r.why, r.esm)
	}
	return fmt.Sprintf("%s: EMM cause %v", r.why, r.emm)
}

// outcome labels the end of a procedure for metrics.
func outcome(err error) string {
	_, refused := errors.AsType[*refusal](err)
	switch {
	case err == nil:
		return "success"
	case refused, errors.Is(err, errAuthentication):
		return "rejected"
	case errors.Is(err, errNoAnswer), errors.Is(err, errUnreachable):
		return "timeout"
	}
	return "aborted"
}
