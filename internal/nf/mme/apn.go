package mme

import (
	"errors"

	"github.com/keyhop/keyhop/codec/ident"
	"github.com/keyhop/keyhop/codec/nas"
	"github.com/keyhop/keyhop/codec/nas/eps"
	"github.com/keyhop/keyhop/internal/iface/s11"
	"github.com/keyhop/keyhop/internal/nf/shared/registration"
	"github.com/keyhop/keyhop/internal/node"
	"github.com/keyhop/keyhop/internal/node/procedure"
)

// UnknownAPN says what a UE gets that names an APN which its subscription allows and the gateway lacks.
type UnknownAPN string

// The choices.
const (
	UseDefaultAPN    UnknownAPN = "default"
	RejectUnknownAPN UnknownAPN = "reject"
)

// UnmarshalText reads default or reject.
func (a *UnknownAPN) UnmarshalText(text []byte) error {
	return node.ReadChoice(a, text, UseDefaultAPN, RejectUnknownAPN)
}

// createSession asks the gateway for the APN that the UE has named.
func (s *pdnSetup) createSession() procedure.Outcome { return s.createSessionOn(s.req.APN) }

// gatewayRefused falls back on the default APN, as a phone often has the APN of its last operator.
func (s *pdnSetup) gatewayRefused(apn ident.APN, err error) procedure.Outcome {
	r := refuseESM(s11.ESMCause(err), "the gateway refused APN %q: %v", apn, err)
	if s.unknownAPN != nil || s.req.APN == "" || !errors.Is(err, s11.ErrUnknownAPN) || s.ue.m.cfg.Offer.UnknownAPN == RejectUnknownAPN {
		return s.refused(r)
	}
	s.unknownAPN = r
	return s.createSessionOn("")
}

// refused ends the procedure. A UE that has a connection, and for which the default APN was
// tried in vain, is told of the APN that it named: any other cause would make it ask again.
func (s *pdnSetup) refused(err error) procedure.Outcome {
	if s.unknownAPN != nil && len(s.ue.bearers) > 0 {
		return procedure.Fail(s.unknownAPN)
	}
	return procedure.Fail(err)
}

// versionsInConflict returns the IP versions with which the UE must not be connected to the APN
// already. The default APN stands in for another only if the UE does not use it at all.
func (s *pdnSetup) versionsInConflict(granted eps.PDNType) eps.PDNType {
	if s.unknownAPN != nil {
		return eps.PDNIPv4v6
	}
	return granted
}

// options returns what the UE asks of the gateway, and whether it used the extended IE
// (TS 24.301 6.6.1.1). A faulty IE counts as absent (7.7.1).
func (s *pdnSetup) options() (_ nas.PCO, extended bool) {
	if s.req.ExtendedPCO != nil {
		if options, err := nas.DecodeExtendedPCO(nas.Uplink, s.req.ExtendedPCO); err == nil {
			return options, true
		}
	}
	return s.req.PCO, false
}

// esmBackOff returns how long a UE must not ask for an APN again (6.5.1.4.2, 6.5.1.4.3),
// or nil for a cause that says by itself what to change.
func (m *MME) esmBackOff(cause eps.ESMCause) *nas.GPRSTimer3 {
	switch cause {
	case eps.ESMUnknownAPN, eps.ESMOperatorDeterminedBarring, eps.ESMUserAuthenticationFailed, eps.ESMServiceOptionNotSubscribed:
		return new(nas.NewGPRSTimer3(m.cfg.Timers.T3396))
	case eps.ESMInsufficientResources: // This passes sooner, and meets many UEs at once.
		wait, _ := registration.BackOff(m.env, m.cfg.Timers.T3346).Duration()
		return new(nas.NewGPRSTimer3(wait))
	}
	return nil
}
