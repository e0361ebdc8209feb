package check

import (
	"github.com/keyhop/keyhop/codec/gtpv2"
	"github.com/keyhop/keyhop/codec/nas/eps"
	"github.com/keyhop/keyhop/codec/s1ap"
	"github.com/keyhop/keyhop/internal/node/intercept"
)

var _ = misbehave(map[string]misbehaviour{
	"service-restores-bearer":    fromPoint(change(func(m *s1ap.InitialContextSetupRequest) { m.ERABToBeSetupListCtxtSUReq[0].GTPTEID[3] ^= 1 })),
	"service-at-another-enb":     rejectsService(),
	"service-while-connected":    fromPoint(ignore[*eps.ServiceRequest]()),
	"service-unknown-s-tmsi":     drop[*eps.ServiceReject](),
	"service-after-detach":       change(func(m *eps.ServiceReject) { m.Cause = eps.EMMEPSServicesNotAllowed }),
	"service-link-lost":          rejectsService(),
	"service-protocol-error":     change(func(m *eps.ServiceReject) { m.Cause = eps.EMMImplicitlyDetached }),
	"service-asked-again":        fromPoint(ignore[*eps.ServiceRequest]()),
	"service-crossed-by-attach":  rejectsAttach(),
	"service-crossed-by-update":  rejectsUpdate(),
	"service-moves-the-downlink": fromPoint(dropGTP(intercept.GTPSent, gtpv2.ModifyBearerRequest)),
})
