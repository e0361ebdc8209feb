package s11

import (
	"errors"
	"fmt"

	"github.com/keyhop/keyhop/codec/nas/eps"
)

// Cause is why a request failed, numbered as in table 8.4-1. Test with errors.Is.
type Cause uint8

// The causes in use.
const (
	ErrContextNotFound    Cause = 64
	ErrInvalidRequest     Cause = 69
	ErrNoResources        Cause = 73
	ErrBadOperation       Cause = 74
	ErrOperationSyntax    Cause = 75
	ErrBadFilters         Cause = 76
	ErrFilterSyntax       Cause = 77
	ErrUnknownAPN         Cause = 78
	ErrPDNTypeUnsupported Cause = 83
	ErrNoAddress          Cause = 84
	ErrUENotResponding    Cause = 87
	ErrUERefuses          Cause = 88
	ErrDenied             Cause = 89
	ErrUnableToPage       Cause = 90
	ErrRejected           Cause = 94
	ErrBadTAD             Cause = 97
	ErrTADSyntax          Cause = 98
	ErrUnavailable        Cause = 100
	ErrBusyWithMobility   Cause = 110
)

var causes = map[Cause]struct {
	text string
	esm  eps.ESMCause
}{
	ErrContextNotFound:    {"context not found", eps.ESMPDNConnectionDoesNotExist},
	ErrInvalidRequest:     {"invalid request", eps.ESMRejectedByGateway},
	ErrNoResources:        {"no resources available", eps.ESMInsufficientResources},
	ErrBadFilters:         {"semantic errors in packet filters", eps.ESMSemanticErrorInFilter},
	ErrFilterSyntax:       {"syntactic errors in packet filters", eps.ESMSyntacticalErrorInFilter},
	ErrBadOperation:       {"semantic error in the TFT operation", eps.ESMSemanticErrorInTFT},
	ErrOperationSyntax:    {"syntactic error in the TFT operation", eps.ESMSyntacticalErrorInTFT},
	ErrBadTAD:             {"semantic error in the TAD operation", eps.ESMSemanticErrorInTFT},
	ErrTADSyntax:          {"syntactic error in the TAD operation", eps.ESMSyntacticalErrorInTFT},
	ErrDenied:             {"service denied", eps.ESMRejectedByGateway},
	ErrUnknownAPN:         {"missing or unknown APN", eps.ESMUnknownAPN},
	ErrPDNTypeUnsupported: {"PDN type not supported", eps.ESMUnknownPDNType},
	ErrNoAddress:          {"all dynamic addresses are occupied", eps.ESMInsufficientResources},
	ErrUENotResponding:    {"UE not responding", eps.ESMRequestRejected},
	ErrUERefuses:          {"UE refuses", eps.ESMRequestRejected},
	ErrUnableToPage:       {"unable to page UE", eps.ESMRequestRejected},
	ErrRejected:           {"request rejected", eps.ESMRejectedByGateway},
	ErrUnavailable:        {"gateway unavailable", eps.ESMNetworkFailure},
	ErrBusyWithMobility:   {"a handover, an area update or another modification is in progress", eps.ESMRequestRejected},
}

func (c Cause) Error() string {
	if known, ok := causes[c]; ok {
		return known.text
	}
	return fmt.Sprintf("GTP cause %d", uint8(c))
}

// ESMCause returns what to tell a UE whose request failed with err.
func ESMCause(err error) eps.ESMCause {
	if e, ok := errors.AsType[PDNTypeError](err); ok {
		return e.Cause
	}
	if cause, ok := errors.AsType[Cause](err); ok && causes[cause].esm != 0 {
		return causes[cause].esm
	}
	return eps.ESMRejectedByGateway
}

// TemplateCause returns the cause that stands for the ESM cause of a faulty traffic flow template.
func TemplateCause(esm eps.ESMCause) Cause {
	for _, cause := range [...]Cause{ErrBadOperation, ErrOperationSyntax, ErrFilterSyntax} {
		if causes[cause].esm == esm {
			return cause
		}
	}
	return ErrBadFilters
}

// PDNTypeError is ErrPDNTypeUnsupported from a gateway that knows which type the UE should try.
type PDNTypeError struct{ Cause eps.ESMCause }

func (e PDNTypeError) Error() string { return fmt.Sprintf("%v: %v", ErrPDNTypeUnsupported, e.Cause) }

func (PDNTypeError) Unwrap() error { return ErrPDNTypeUnsupported }
