package epsnas

import (
	"errors"

	"github.com/keyhop/keyhop/codec/nas"
	"github.com/keyhop/keyhop/codec/nas/eps"
	"github.com/keyhop/keyhop/internal/nf/ue/mobility"
	"github.com/keyhop/keyhop/security"
	"github.com/keyhop/keyhop/security/nassec"
)

// Reasons for a discard, beside those of package security.
const (
	discardUnciphered security.Discard = "unciphered"
	discardNoContext  security.Discard = "no_context"
	discardAlgorithm  security.Discard = "bad_algorithm"
)

// received is a message that passed the gate.
type received struct {
	message   eps.Message
	protected bool
	// commanded is the context that verified a Security Mode Command.
	commanded *nassec.Context
}

// gate decides whether a downlink PDU may be acted on (TS 24.301 4.4.4.2, 4.4.5).
// An *eps.Error is a genuine message that does not decode; any other error leaves
// the UE as it was.
func (u *UE) gate(pdu []byte) (received, error) {
	parts, err := nassec.Split(pdu)
	switch {
	case err != nil:
		return received{}, err
	case parts.Header == nassec.Plain:
		return u.admitPlain(pdu)
	case parts.Header == nassec.IntegrityNewContext:
		return u.admitSecurityMode(pdu, parts.Message)
	case parts.Header != nassec.Integrity && parts.Header != nassec.Ciphered:
		return received{}, security.DiscardHeaderType
	case u.current == nil:
		return received{}, discardNoContext
	case parts.Header == nassec.Integrity && !u.mayBeUnciphered(parts.Message):
		return received{}, discardUnciphered
	}
	verified, err := u.current.Receive(pdu)
	if err != nil {
		return received{}, err
	}
	if parts.Header == nassec.Ciphered || u.current.Algorithms().Ciphering == security.EEA0 {
		u.Conn.Secured = true
	}
	m, err := eps.Decode(nas.Downlink, verified.Plain)
	return received{message: m, protected: true}, err
}

// admitPlain passes what a network may have to send before it shares keys with the UE.
func (u *UE) admitPlain(pdu []byte) (received, error) {
	if u.Conn.Secured {
		return received{}, security.DiscardUnprotected
	}
	m, err := eps.Decode(nas.Downlink, pdu)
	if err != nil {
		return received{}, security.DiscardMalformed
	}
	allowed := false
	switch m := m.(type) {
	case *eps.AuthenticationRequest, *eps.DetachAccept:
		allowed = true
	case *eps.AuthenticationReject:
		allowed = u.Conn.Challenge.UnderWay()
	case *eps.IdentityRequest:
		allowed = m.Type == nas.IdentityIMSI
	case *eps.AttachReject:
		allowed = mayBePlain(m.Cause)
	case *eps.TrackingAreaUpdateReject:
		allowed = mayBePlain(m.Cause)
	case *eps.ServiceReject:
		allowed = mayBePlain(m.Cause)
	}
	if !allowed {
		return received{}, security.DiscardUnprotected
	}
	return received{message: m}, nil
}

// mayBePlain reports whether a reject with this cause counts without protection (4.4.4.2).
func mayBePlain(cause eps.EMMCause) bool {
	return cause != eps.EMMNotAuthorizedForCSG && cause != eps.EMMPLMNNotAllowedAtLocation
}

// mayBeUnciphered reports whether a message may come with integrity protection alone.
// The MAC does not cover the header type, so this is checked first: a ciphered message
// that an attacker has relabelled must not use up its COUNT.
func (u *UE) mayBeUnciphered(message []byte) bool {
	if u.current.Algorithms().Ciphering == security.EEA0 {
		return true
	}
	if u.Conn.Secured {
		return false
	}
	m, err := eps.Decode(nas.Downlink, message)
	return err == nil && m.MessageType() != eps.TypeSecurityModeCommand
}

// admitSecurityMode verifies a command under the keys and algorithms that it
// names, without taking them into use.
func (u *UE) admitSecurityMode(pdu, message []byte) (received, error) {
	m, _ := eps.Decode(nas.Downlink, message)
	command, ok := m.(*eps.SecurityModeCommand)
	if !ok {
		return received{}, security.DiscardMalformed
	}
	algorithms := nassec.AlgorithmsOf(command)
	if err := algorithms.Check(false); err != nil {
		return received{}, unverifiableCommand{discardAlgorithm, err}
	}
	var err error = unverifiableCommand{security.DiscardWrongKSI, mobility.Failure("the UE has no keys with the commanded KSI")}
	// A network that has lost the UE's context may use its KSI again, so both can match.
	if p := u.nonCurrent; p != nil && p.ksi == command.KSI {
		var fresh *nassec.Context
		if fresh, err = p.complete(algorithms); err == nil {
			if _, err = fresh.Receive(pdu); err == nil {
				return received{command, true, fresh}, nil
			}
		}
	}
	if mapped := u.mapInIdle(command); mapped != nil {
		if _, err = mapped.Receive(pdu); err == nil {
			return received{command, true, mapped}, nil
		}
	}
	if c := u.current; c != nil && wireKSI(c.KSI()) == command.KSI {
		before := c.Algorithms()
		if _, err = c.ReceiveAndSwitch(algorithms, pdu); err == nil {
			return received{command, true, c}, c.SetAlgorithms(before)
		}
	}
	return received{}, err
}

// unverifiableCommand is a Security Mode Command whose MAC cannot be checked at all.
type unverifiableCommand struct {
	reason security.Discard
	why    error
}

func (e unverifiableCommand) Error() string { return e.why.Error() }
func (e unverifiableCommand) Unwrap() error { return e.reason }

// refused deals with a PDU that did not pass the gate.
func (u *UE) refused(pdu []byte, err error) {
	if faulty, ok := errors.AsType[*eps.Error](err); ok {
		u.Discard(security.DiscardMalformed, "detail", faulty.Error())
		if status := faulty.Status(); status != nil {
			u.send(status)
		}
		return
	}
	// Once the connection is secure, a forgery must not get even an answer.
	if command, ok := errors.AsType[unverifiableCommand](err); ok && !u.Conn.Secured {
		u.rejectSecurityMode(eps.EMMSecurityModeRejected, command)
	}
	if !u.repeatSecurityModeComplete(pdu) {
		u.Discard(err)
	}
}
