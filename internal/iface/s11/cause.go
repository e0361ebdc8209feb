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
	ErrBadFilters         Cause = 76
	ErrUnknownAPN         Cause = 78
	ErrPDNTypeUnsupported Cause = 83
	ErrNoAddress          Cause = 84
	ErrUENotResponding    Cause = 87
	ErrUERefuses          Cause = 88
	ErrUnableToPage       Cause = 90
	ErrRejected           Cause = 94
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
	ErrUnknownAPN:         {"missing or unknown APN", eps.ESMUnknownAPN},
	ErrPDNTypeUnsupported: {"PDN type not supported", eps.ESMUnknownPDNType},
	ErrNoAddress:          {"all dynamic addresses are occupied", eps.ESMInsufficientResources},
	ErrUENotResponding:    {"UE not responding", eps.ESMRequestRejected},
	ErrUERefuses:          {"UE refuses", eps.ESMRequestRejected},
	ErrUnableToPage:       {"unable to page UE", eps.ESMRequestRejected},
	ErrRejected:           {"request rejected", eps.ESMRejectedByGateway},
	ErrUnavailable:        {"gateway unavailable", eps.ESMNetworkFailure},
	ErrBusyWithMobility:   {"handover or tracking area update in progress", eps.ESMRequestRejected},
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

// PDNTypeError is ErrPDNTypeUnsupported from a gateway that knows which type the UE should try.
type PDNTypeError struct{ Cause eps.ESMCause }

func (e PDNTypeError) Error() string { return fmt.Sprintf("%v: %v", ErrPDNTypeUnsupported, e.Cause) }

func (PDNTypeError) Unwrap() error { return ErrPDNTypeUnsupported }
