package check

import (
	"slices"

	"github.com/keyhop/keyhop/codec/ident"
	"github.com/keyhop/keyhop/codec/nas/eps"
)

var _ = define(Update,
	Case{
		Name: "update-into-new-area", Clause: "TS 24.301 5.5.3.2.4", Needs: SecondTAC, ENBs: 2,
		Expected: "An idle UE that enters another tracking area is accepted, and that area is then in its list.",
		Script: func(c *C) {
			ue := c.UE()
			ue.Open(ue.AttachRequest())
			attached, _ := ue.CompleteAttach()
			ue.GoIdle().Camp(c.SecondAreaENB())

			c.Point()
			areas := ue.Update(eps.UpdateNormal, false).TAIList
			if areas == nil { // The old list stays valid.
				areas = attached.TAIList
			}
			c.Require(slices.Contains(areas, ident.TAI{PLMN: c.PLMN, TAC: ue.TAC}), "the UE's list is %v", areas)
		},
	},
)
