package check

import (
	"github.com/keyhop/keyhop/codec/ident"
	"github.com/keyhop/keyhop/codec/nas/eps"
	"github.com/keyhop/keyhop/codec/s1ap"
	"github.com/keyhop/keyhop/internal/iface/s1"
	"github.com/keyhop/keyhop/tester"
)

var _ = define(S1,
	Case{
		Name: "context-setup-failure", Clause: "TS 36.413 8.3.1.3",
		Expected: "A UE whose context the eNB fails to set up after a Service Request stays registered, with its bearer.",
		Script: func(c *C) {
			ue := c.UE().Attach()
			ebi := firstBearer(c, ue)
			request := contextRequestAfterIdle(ue)

			c.Point()
			ue.Send(&s1ap.InitialContextSetupFailure{MMEUES1APID: request.MMEUES1APID, ENBUES1APID: ue.ENBID, Cause: noRadioResources})
			if command, ok := ue.Follow(&s1ap.UEContextReleaseCommand{}, &eps.ServiceReject{}, tester.Silence(3*c.Lull)).(*s1ap.UEContextReleaseCommand); ok {
				ue.ConfirmRelease(command)
			}
			requireBearerKept(c, ue, ebi)
		},
	},
	Case{
		Name: "context-setup-partly-failed", Clause: "TS 23.401 5.3.4.1",
		Expected: "A default bearer whose E-RAB the eNB fails to set up after a Service Request is deactivated, and the other is kept.",
		Script: func(c *C) {
			ue, further := withTwoPDNs(c)
			request := contextRequestAfterIdle(ue)
			response := &s1ap.InitialContextSetupResponse{MMEUES1APID: request.MMEUES1APID, ENBUES1APID: ue.ENBID,
				ERABFailedToSetupListCtxtSURes: s1ap.ERABList{{ERABID: s1ap.ERABID(further), Cause: noRadioResources}}}
			for _, item := range request.ERABToBeSetupListCtxtSUReq {
				if ident.EBI(item.ERABID) != further {
					response.ERABSetupListCtxtSURes = append(response.ERABSetupListCtxtSURes,
						s1ap.ERABSetupItemCtxtSURes{ERABID: item.ERABID, TransportLayerAddress: s1.Address(ue.Address), GTPTEID: ue.TEID(item.ERABID)})
				}
			}

			c.Point()
			ue.Send(response)
			requireBearerGone(c, ue, further)
		},
	},
)

// contextRequestAfterIdle returns the unanswered Initial Context Setup Request for a UE's Service Request.
func contextRequestAfterIdle(u *tester.UE) *s1ap.InitialContextSetupRequest {
	u.GoIdle()
	u.OpenBytes(u.ServiceRequest())
	request := tester.Await[*s1ap.InitialContextSetupRequest](u)
	u.MMEID, u.Secured = request.MMEUES1APID, true
	return request
}
