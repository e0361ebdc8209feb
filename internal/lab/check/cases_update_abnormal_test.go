package check

import (
	"github.com/keyhop/keyhop/codec/nas/eps"
)

var _ = misbehave(map[string]misbehaviour{
	"update-with-unknown-guti":     change(func(m *eps.TrackingAreaUpdateReject) { m.Cause = eps.EMMIllegalUE }),
	"update-with-foreign-guti":     misread(func(m *eps.TrackingAreaUpdateRequest) { m.OldGUTI.GUTI = ofAnotherMME(*m.OldGUTI.GUTI) }),
	"update-after-detach":          onlySaysDetached(),
	"update-protocol-error":        change(func(m *eps.TrackingAreaUpdateReject) { m.Cause = eps.EMMIllegalUE }),
	"update-link-lost-old-guti":    all(confirmsGUTIItself(), misread(func(m *eps.TrackingAreaUpdateRequest) { m.Type.Active = true })),
	"update-link-lost-new-guti":    change(func(m *eps.TrackingAreaUpdateAccept) { m.GUTI.MTMSI++ }),
	"update-repeated-after-accept": fromPoint(change(func(m *eps.TrackingAreaUpdateAccept) { m.GUTI.MTMSI++ })),
	"update-changed-after-accept":  misread(func(m *eps.TrackingAreaUpdateRequest) { m.Type.Active = false }),
	"update-crossed-by-switch-off": ignore[*eps.DetachRequest](),
	"update-crossed-by-detach":     onlySaysDetached(),
})
