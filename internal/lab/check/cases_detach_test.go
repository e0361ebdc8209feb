package check

import (
	"github.com/keyhop/keyhop/codec/gtpv2"
	"github.com/keyhop/keyhop/codec/nas/eps"
	"github.com/keyhop/keyhop/codec/s1ap"
	"github.com/keyhop/keyhop/internal/node/intercept"
)

var _ = misbehave(map[string]misbehaviour{
	"detach-while-connected":         onlySaysDetached(),
	"detach-while-idle":              drop[*eps.DetachAccept](),
	"switch-off-while-connected":     misread(func(m *eps.DetachRequest) { m.Type.SwitchOff = false }),
	"switch-off-while-idle":          onlySaysDetached(),
	"detach-releases-connection":     drop[*s1ap.UEContextReleaseCommand](),
	"detach-combined":                misread(func(m *eps.DetachRequest) { m.Type.Kind = eps.DetachIMSI }),
	"detach-imsi-only":               misread(func(m *eps.DetachRequest) { m.Type.Kind = eps.DetachEPS }),
	"detach-type-unassigned":         misread(func(m *eps.DetachRequest) { m.Type.Kind = eps.DetachIMSI }),
	"detach-deletes-session":         keepsSessions(),
	"switch-off-deletes-session":     keepsSessions(),
	"new-attach-deletes-session":     keepsSessions(),
	"aborted-attach-deletes-session": keepsSessions(),
})

func keepsSessions() misbehaviour { return dropGTP(intercept.GTPSent, gtpv2.DeleteSessionRequest) }
