package epsnas

import (
	"slices"

	"github.com/keyhop/keyhop/codec/nas"
	"github.com/keyhop/keyhop/codec/nas/eps"
	"github.com/keyhop/keyhop/internal/nf/ue/eutra"
	"github.com/keyhop/keyhop/internal/nf/ue/mobility"
	"github.com/keyhop/keyhop/internal/node/intercept"
	"github.com/keyhop/keyhop/security"
	"github.com/keyhop/keyhop/security/nassec"
)

// This file takes NAS through the rules of the interception point. None of it runs while no rule is armed.

// uplink is how a message that a rule holds is to be sent.
type uplink struct {
	*UE
	header nassec.HeaderType
	cause  eutra.Cause
	// initial says that it may open a connection. Any other is lost with its own.
	initial bool
	count   security.Count // of a Service Request, which has its MAC already
	// plain is the message as it was last given protection.
	plain []byte
}

// interceptSent returns the plain message that went, or m's if none has yet.
func (u *UE) interceptSent(header nassec.HeaderType, cause eutra.Cause, m eps.Message) []byte {
	up := &uplink{UE: u, header: header, cause: cause, initial: u.Conn.Link == mobility.Idle}
	up.plain, _ = eps.Encode(m) // seal reports a fault
	intercept.Pass[*uplink, any](&u.Env.Intercept, intercept.NASSent, up, m, (*uplink).seal)
	return up.plain
}

func (u *UE) interceptServiceRequest(cause eutra.Cause, pdu []byte, count security.Count) {
	m, _ := eps.Decode(nas.Uplink, pdu) // the UE has just made it
	up := &uplink{UE: u, header: nassec.Plain, cause: cause, initial: true, count: count}
	intercept.Pass[*uplink, any](&u.Env.Intercept, intercept.NASSent, up, m, (*uplink).seal)
}

func (up *uplink) seal(message any) {
	var pdu []byte
	var err error
	protects := up.current != nil && up.header != nassec.Plain
	switch message := message.(type) {
	case eps.Message:
		pdu, err = eps.Encode(message)
	case intercept.Plaintext:
		pdu = message
	case []byte:
		pdu, protects = message, false
	}
	up.plain = pdu
	if err == nil && protects {
		pdu, up.count, err = up.current.Protect(up.header, pdu)
	}
	if err != nil {
		up.Warn("not-sent", err)
		return
	}
	intercept.Pass(&up.Env.Intercept, intercept.NASSealed, up, pdu, func(up *uplink, pdu []byte) {
		if up.Conn.Link != mobility.Idle || up.initial {
			up.sendPDU(up.header, up.cause, pdu, up.count)
		}
	})
}

func (u *UE) interceptAdmitted(in received, pdu []byte) {
	pdu = slices.Clone(pdu)
	intercept.Pass(&u.Env.Intercept, intercept.NASAdmitted, u, in.message, func(u *UE, m eps.Message) {
		if u.Conn.Link != mobility.Idle && !u.procedure.switchOff {
			in.message = m
			u.dispatch(in, pdu)
			u.Advance()
		}
	})
}
