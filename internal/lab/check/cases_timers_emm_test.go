package check

import (
	"time"

	"github.com/keyhop/keyhop/codec/nas/eps"
	"github.com/keyhop/keyhop/codec/s1ap"
)

var _ = misbehave(map[string]misbehaviour{
	"t3470-identification":          fromPoint(drop[*eps.IdentityRequest]()),
	"t3460-security-mode":           fromPoint(sendsAgain[*eps.SecurityModeCommand](time.Second)),
	"t3450-attach":                  fromPoint(change(func(m *eps.AttachAccept) { m.GUTI.MTMSI++ })),
	"t3450-update":                  fromPoint(delay[*eps.TrackingAreaUpdateAccept](3 * time.Second)),
	"t3422-detach":                  fromPoint(drop[*eps.NetworkDetachRequest]()),
	"timers-stop-with-attach":       sendsAgain[*eps.IdentityRequest](emmTimer),
	"t3450-stops-with-update":       ignore[*eps.TrackingAreaUpdateComplete](),
	"t3450-stops-with-link":         sendsAgain[*s1ap.InitialContextSetupRequest](emmTimer),
	"attach-survives-lost-messages": fromPoint(change(func(m *eps.AuthenticationRequest) { m.RAND[0] ^= 1 })),
})
