package check

import (
	"time"

	"github.com/keyhop/keyhop/codec/ident"
	"github.com/keyhop/keyhop/codec/nas"
	"github.com/keyhop/keyhop/codec/nas/eps"
	"github.com/keyhop/keyhop/codec/s1ap"
	"github.com/keyhop/keyhop/internal/iface/s1"
)

var _ = misbehave(map[string]misbehaviour{
	"attach-with-imsi":          change(func(m *eps.AttachAccept) { m.Result = eps.AttachedCombined }),
	"attach-guti-names-the-mme": change(func(m *eps.AttachAccept) { m.GUTI.MME.Group++ }),
	"attach-gutis-differ":       change(func(m *eps.AttachAccept) { m.GUTI.MTMSI = 1 }),
	"attach-area-list":          change(func(m *eps.AttachAccept) { m.TAIList = eps.TAIList{{PLMN: m.TAIList[0].PLMN, TAC: 9}} }),
	"attach-in-second-area":     change(func(m *eps.AttachAccept) { m.TAIList = eps.TAIList{{PLMN: m.TAIList[0].PLMN, TAC: 1}} }),
	"attach-no-unasked-timers":  change(func(m *eps.AttachAccept) { m.T3324 = new(nas.NewGPRSTimer(time.Minute)) }),
	"attach-combined":           change(func(m *eps.AttachAccept) { m.Result, m.Cause = eps.AttachedEPSOnly, nil }),
	"attach-with-own-guti":      rejectsAttach(),
	"attach-with-unknown-guti":  change(func(m *eps.IdentityRequest) { m.Type = nas.IdentityIMEI }),
	"attach-with-foreign-guti":  fromPoint(misread(func(m *eps.AttachRequest) { m.Identity.GUTI = ofAnotherMME(*m.Identity.GUTI) })),
	"attach-while-registered":   fromPoint(trust[*eps.ServiceRequest](), keepsOldGUTI()),
	"attach-while-connected": fromPoint(change(func(m *s1ap.InitialContextSetupRequest) {
		stale := m.ERABToBeSetupListCtxtSUReq[0]
		stale.ERABID, stale.NASPDU = 6, nil
		m.ERABToBeSetupListCtxtSUReq = append(m.ERABToBeSetupListCtxtSUReq, stale)
	})),
	"attach-deletes-radio-capability": keepsRadioCapability(),
})

func keepsRadioCapability() misbehaviour {
	return change(func(m *s1ap.InitialContextSetupRequest) { m.UERadioCapability = []byte{0} })
}

// keepsOldGUTI takes whoever gives an S-TMSI for the UE that was last given one.
func keepsOldGUTI() misbehaviour {
	return func(f *faultyMME) {
		var latest *ident.GUTI
		all(
			change(func(m *eps.AttachAccept) { latest = m.GUTI }),
			change(func(m *eps.TrackingAreaUpdateAccept) { latest = m.GUTI }),
			misread(func(m *s1ap.InitialUEMessage) {
				if latest != nil && m.STMSI != nil {
					m.STMSI = new(s1.STMSI(latest.STMSI()))
				}
			}),
		)(f)
	}
}
