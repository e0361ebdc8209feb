package check

import (
	"github.com/keyhop/keyhop/codec/nas/eps"
)

var _ = misbehave(map[string]misbehaviour{
	"update-into-new-area": change(func(m *eps.TrackingAreaUpdateAccept) { m.TAIList = eps.TAIList{{PLMN: m.TAIList[0].PLMN, TAC: 1}} }),
})
