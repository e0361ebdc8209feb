package mme

import (
	"errors"
	"fmt"

	"github.com/keyhop/keyhop/codec/nas/eps"
	"github.com/keyhop/keyhop/internal/iface/s6a"
	"github.com/keyhop/keyhop/internal/nf/shared/registration"
)

// Why a procedure can end early.
var (
	errStopped         = errors.New("the MME is stopping")
	errConnectionEnded = errors.New("the UE's signalling connection ended")
	errSuperseded      = errors.New("the UE started another procedure")
	errDetached        = errors.New("the UE is detached")
	errMoved           = fmt.Errorf("%w from this MME: it has moved to another", errDetached)
	errUnreachable     = registration.ErrUnreachable
	errAuthentication  = registration.ErrAuthentication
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

// refuseForHSS tells the UE why the HSS did not serve a request.
func refuseForHSS(err error) *refusal { return refuse(s6a.Causes(err).EMM, "%v", err) }

func (r *refusal) Error() string {
	if r.esm != 0 {
		return fmt.Sprintf("%s: ESM cause %v", r.why, r.esm)
	}
	return fmt.Sprintf("%s: EMM cause %v", r.why, r.emm)
}

// outcome labels the end of a procedure for metrics.
func outcome(err error) string { return registration.Outcome[*refusal](err) }
