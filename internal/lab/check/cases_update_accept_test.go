package check

import (
	"time"

	"github.com/keyhop/keyhop/codec/nas"
	"github.com/keyhop/keyhop/codec/nas/eps"
)

var _ = misbehave(map[string]misbehaviour{
	"update-periodic":                 change(func(m *eps.TrackingAreaUpdateAccept) { m.Result = eps.UpdatedCombined }),
	"update-releases-connection":      misread(func(m *eps.TrackingAreaUpdateRequest) { m.Type.Active = true }),
	"update-with-active-flag":         misread(func(m *eps.TrackingAreaUpdateRequest) { m.Type.Active = false }),
	"update-while-connected":          takenForSwitchOff[*eps.TrackingAreaUpdateComplete](),
	"update-bearer-status":            change(func(m *eps.TrackingAreaUpdateAccept) { m.BearerStatus = nil }),
	"update-without-last-bearer":      misread(func(m *eps.TrackingAreaUpdateRequest) { m.BearerStatus = nil }),
	"update-combined":                 change(func(m *eps.TrackingAreaUpdateAccept) { m.Result, m.Cause = eps.UpdatedTA, nil }),
	"update-no-unasked-timers":        change(func(m *eps.TrackingAreaUpdateAccept) { m.T3324 = new(nas.NewGPRSTimer(time.Minute)) }),
	"update-deletes-radio-capability": misread(func(m *eps.TrackingAreaUpdateRequest) { m.RadioCapabilityUpdateNeeded = false }),
	"update-replaces-guti":            keepsOldGUTI(),
	"update-unknown-ie":               readsNoBearers(),
	"update-repeated-ie":              readsNoBearers(),
})

func readsNoBearers() misbehaviour {
	return misread(func(m *eps.TrackingAreaUpdateRequest) { m.BearerStatus = new(statusOfBearers()) })
}
