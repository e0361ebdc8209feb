package epsnas

import (
	"slices"

	"github.com/keyhop/keyhop/codec/nas/eps"
	"github.com/keyhop/keyhop/internal/nf/ue/messages"
	"github.com/keyhop/keyhop/internal/nf/ue/mobility"
)

// SendSMS sends a text, after a service request if the UE is idle (TS 24.301 5.6.3).
func (u *UE) SendSMS(draft messages.Draft, done func(error)) {
	switch {
	case !u.inService():
		done(mobility.ErrNotAttached)
	case !u.cfg.Combined:
		done(mobility.Failure("SMS needs a combined attach: start the UE with combined=true"))
	case !u.combined && !u.mustUpdate() && u.state != UpdateInitiated:
		done(mobility.Failure("the network has attached the UE for EPS only, without SMS"))
	default:
		u.LiftRestrictions()
		u.messages().Send(draft, done)
		u.Advance()
	}
}

// Inbox returns the short messages that the UE has received.
func (u *UE) Inbox() []messages.Received { return u.sms.Inbox() }

// messages makes the client when it is first needed, as most UEs of a load never need one.
func (u *UE) messages() *messages.Client {
	if u.sms == nil {
		u.sms = messages.New(u.Env, u, func(message []byte) {
			if u.Conn.Link == mobility.Connected {
				u.send(&eps.UplinkNASTransport{Container: message})
			}
		})
	}
	return u.sms
}

func (u *UE) receiveSMS(m *eps.DownlinkNASTransport) { u.messages().Receive(slices.Clone(m.Container)) }
