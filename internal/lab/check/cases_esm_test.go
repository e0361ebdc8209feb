package check

import (
	"net/netip"
	"time"

	"github.com/keyhop/keyhop/codec/gtpv2"
	"github.com/keyhop/keyhop/codec/nas"
	"github.com/keyhop/keyhop/codec/nas/eps"
	"github.com/keyhop/keyhop/codec/s1ap"
	"github.com/keyhop/keyhop/internal/iface/s1"
	"github.com/keyhop/keyhop/internal/node/intercept"
	"github.com/keyhop/keyhop/internal/testkit/must"
)

var _ = misbehave(map[string]misbehaviour{
	"default-bearer-identities": changeActivation(func(m *eps.ActivateDefaultBearerRequest) { m.PTI = 1 }),
	"default-bearer-qos":        change(func(m *s1ap.InitialContextSetupRequest) { m.ERABToBeSetupListCtxtSUReq[0].ERABlevelQoSParameters.QCI-- }),
	"default-bearers-of-two-ues": changeActivation(func(m *eps.ActivateDefaultBearerRequest) {
		m.Address.IPv4 = netip.MustParseAddr("10.45.0.2")
	}),
	"default-bearer-as-subscribed": change(func(m *s1ap.InitialContextSetupRequest) {
		m.UEaggregateMaximumBitrate.UEaggregateMaximumBitRateDL = subscribedAPNDown
	}),
	"default-bearer-tunnels":    misread(func(m *s1ap.InitialContextSetupResponse) { m.ERABSetupListCtxtSURes[0].GTPTEID[0]++ }),
	"attach-refused-by-gateway": change(func(m *eps.AttachReject) { m.ESM = nil }),
	"pdn-type-dual-stack":       misreadPDNRequest(func(m *eps.PDNConnectivityRequest) { m.PDNType = eps.PDNIPv4 }),
	"pdn-type-ipv6":             misreadPDNRequest(func(m *eps.PDNConnectivityRequest) { m.PDNType = eps.PDNIPv4 }),
	"pdn-type-narrowed":         changeActivation(func(m *eps.ActivateDefaultBearerRequest) { m.Cause = new(eps.ESMSingleAddressBearersOnly) }),
	"pdn-type-not-subscribed":   misreadPDNRequest(func(m *eps.PDNConnectivityRequest) { m.PDNType = eps.PDNIPv4v6 }),
	"apn-not-subscribed": all(
		misreadPDNRequest(func(m *eps.PDNConnectivityRequest) { m.APN = "" }),
		changeActivation(func(m *eps.ActivateDefaultBearerRequest) { m.APN = furtherAPN })),

	"esm-information-request":        misreadPDNRequest(func(m *eps.PDNConnectivityRequest) { m.ESMInformationTransfer = false }),
	"esm-information-not-offered":    misreadPDNRequest(func(m *eps.PDNConnectivityRequest) { m.ESMInformationTransfer = true }),
	"esm-information-apn":            misread(func(m *eps.ESMInformationResponse) { m.APN = "" }),
	"esm-information-other-pti":      misread(func(m *eps.ESMInformationResponse) { m.PTI = 1 }),
	"esm-information-invalid-header": misread(func(m *eps.ESMInformationResponse) { m.EBI = 0 }),

	"further-pdn":                 change(func(m *eps.ActivateDefaultBearerRequest) { m.PTI = 0 }),
	"further-pdn-requested-again": fromPoint(ignore[*eps.PDNConnectivityRequest]()),
	"further-pdn-rejected-by-ue": receiving(func(m *eps.ActivateDefaultBearerReject, w way) {
		w.Pass(&eps.ActivateDefaultBearerAccept{ESMHeader: m.ESMHeader})
	}),
	"further-pdn-refused-by-enb":     overlookRefusedERAB(func(h eps.ESMHeader) any { return &eps.ActivateDefaultBearerAccept{ESMHeader: h} }),
	"further-pdn-refused-by-gateway": drop[*eps.PDNConnectivityReject](),
	"pdn-handover-of-nothing":        misread(func(m *eps.PDNConnectivityRequest) { m.RequestType = eps.RequestInitial }),
	"pdn-disconnect":                 change(func(m *eps.DeactivateBearerRequest) { m.PTI = 0 }),
	"pdn-disconnect-first":           misread(func(m *eps.PDNDisconnectRequest) { m.LinkedEBI = 6 }),
	"pdn-disconnect-last": receiving(func(m *eps.PDNDisconnectRequest, w way) {
		w.Send(&eps.PDNDisconnectReject{ESMHeader: m.ESMHeader, Cause: eps.ESMLastPDNDisconnectionNotAllowed})
		w.Receive(&eps.ESMStatus{ESMHeader: eps.ESMHeader{EBI: m.LinkedEBI}, Cause: eps.ESMInvalidEBI})
	}),
	"pdn-disconnect-unknown-bearer": misread(func(m *eps.PDNDisconnectRequest) { m.LinkedEBI = 5 }),
	"erab-release-indication":       ignore[*s1ap.ERABReleaseIndication](),

	"resource-allocation-answered":         misread(func(m *eps.BearerResourceAllocationRequest) { m.PTI++ }),
	"resource-allocation-unknown-bearer":   misread(func(m *eps.BearerResourceAllocationRequest) { m.LinkedEBI = 5 }),
	"resource-modification-unknown-bearer": change(func(m *eps.BearerResourceModificationReject) { m.Cause = eps.ESMRequestRejected }),
	"esm-request-invalid-pti":              misread(func(m *eps.PDNDisconnectRequest) { m.PTI = min(m.PTI, reservedPTI-1) }),
	"esm-request-with-bearer-identity":     misread(func(m *eps.PDNConnectivityRequest) { m.EBI = 0 }),
	"esm-request-cut-short":                rejectsOnlySoundModifications(),
	"esm-answer-reserved-pti":              misread(func(m *eps.ActivateDefaultBearerReject) { m.PTI = 0 }),
	"esm-answer-unknown-bearer":            misread(func(m *eps.ActivateDefaultBearerReject) { m.EBI = 6 }),
	"esm-unknown-message":                  change(func(m *eps.ESMStatus) { m.Cause = eps.ESMInvalidEBI }),
	"esm-unknown-ie": fromPoint(answer(func(*eps.AttachRequest) any {
		return &eps.AttachReject{Cause: eps.EMMESMFailure}
	})),
	"esm-status-invalid-bearer": ignore[*eps.ESMStatus](),

	"dedicated-bearer-to-ue": change(func(m *eps.ActivateDedicatedBearerRequest) {
		m.QoS.MaxUplink, m.QoS.MaxDownlink = m.QoS.MaxDownlink, m.QoS.MaxUplink
	}),
	"dedicated-bearer-to-enb": change(func(m *s1ap.ERABSetupRequest) {
		m.ERABToBeSetupListBearerSUReq[0].ERABlevelQoSParameters.AllocationRetentionPriority.PreEmptionCapability ^= 1
	}),
	"dedicated-bearer-while-idle": drop[*s1ap.Paging](),
	"dedicated-bearer-rejected-by-ue": receiving(func(m *eps.ActivateDedicatedBearerReject, w way) {
		w.Pass(&eps.ActivateDedicatedBearerAccept{ESMHeader: m.ESMHeader})
	}),
	"dedicated-bearer-refused-by-enb": overlookRefusedERAB(func(h eps.ESMHeader) any { return &eps.ActivateDedicatedBearerAccept{ESMHeader: h} }),
	"dedicated-bearer-unknown-link": changeGTP(intercept.GTPReceived, gtpv2.CreateBearerRequest, func(m *gtpv2.Message) {
		m.IEs[0] = gtpv2.IEEBI.New(0, 5)
	}),
	"dedicated-bearer-and-disconnect": ignore[*eps.PDNDisconnectRequest](),
	"bearer-qos-modified":             change(func(m *eps.ModifyBearerRequest) { m.QoS = nil }),
	"apn-ambr-modified": fromPoint(change(func(m *s1ap.InitialContextSetupRequest) {
		m.UEaggregateMaximumBitrate.UEaggregateMaximumBitRateDL = subscribedUEDown
	})),
	"bearer-modification-rejected":         receiving(func(m *eps.ModifyBearerReject, w way) { w.Pass(&eps.ModifyBearerAccept{ESMHeader: m.ESMHeader}) }),
	"dedicated-bearer-deleted":             change(func(m *eps.DeactivateBearerRequest) { m.EBI = 5 }),
	"last-pdn-deleted":                     drop[*eps.NetworkDetachRequest](),
	"pdn-disconnect-with-dedicated-bearer": fromPoint(changeGTP(intercept.GTPSent, gtpv2.DeleteSessionRequest, func(m *gtpv2.Message) { m.IEs = nil })),

	"t3485-default-bearer":   fromPoint(drop[*eps.ActivateDefaultBearerRequest]()),
	"t3485-dedicated-bearer": fromPoint(delay[*eps.ActivateDedicatedBearerRequest](4 * time.Second)),
	"t3485-stopped":          ignore[*eps.ActivateDefaultBearerAccept](),
	"t3486-modification":     fromPoint(repeatOnceMore[*eps.ModifyBearerRequest]()),
	"t3489-esm-information": change(func(m *eps.AttachReject) {
		m.ESM = must.Get(eps.Encode(&eps.PDNConnectivityReject{Cause: eps.ESMRequestRejected}))
	}),
	"t3495-deactivation": fromPoint(repeatOnceMore[*eps.DeactivateBearerRequest]()),
})

// changeActivation edits the default bearer's activation inside an Attach Accept.
func changeActivation(edit func(*eps.ActivateDefaultBearerRequest)) misbehaviour {
	return change(func(m *eps.AttachAccept) {
		activation := must.Get(m.ESM.Decode(nas.Downlink)).(*eps.ActivateDefaultBearerRequest)
		edit(activation)
		m.ESM = must.Get(eps.Encode(activation))
	})
}

// misreadPDNRequest edits the request inside an Attach Request.
func misreadPDNRequest(edit func(*eps.PDNConnectivityRequest)) misbehaviour {
	return misread(func(m *eps.AttachRequest) {
		request := must.Get(m.ESM.Decode(nas.Uplink)).(*eps.PDNConnectivityRequest)
		edit(request)
		m.ESM = must.Get(eps.Encode(request))
	})
}

// overlookRefusedERAB goes on as if the eNB had set up an E-RAB that it has refused, and the UE had accepted its bearer.
func overlookRefusedERAB(accept func(eps.ESMHeader) any) misbehaviour {
	return func(f *faultyMME) {
		var toUE way
		var header eps.ESMHeader
		sending(func(m eps.ESMMessage, w way) {
			toUE, header = w, eps.ESMHeader{EBI: m.Header().EBI}
			w.Pass(m)
		})(f)
		receiving(func(m *s1ap.ERABSetupResponse, w way) {
			m.ERABSetupListBearerSURes = s1ap.ERABSetupListBearerSURes{{ERABID: s1ap.ERABID(header.EBI),
				TransportLayerAddress: s1.Address(netip.MustParseAddr("127.0.9.1")), GTPTEID: s1.TEID(1)}}
			m.ERABFailedToSetupListBearerSURes = nil
			w.Pass(m)
			toUE.Receive(accept(header))
		})(f)
	}
}

// repeatOnceMore sends the fourth repeat of an M again when its timer expires.
func repeatOnceMore[M eps.Message]() misbehaviour {
	return func(f *faultyMME) {
		repeats := 0
		sending(func(m M, w way) {
			w.Pass(m)
			if repeats++; repeats == 4 {
				f.Loop.After(bearerTimer, func() { w.Pass(m) })
			}
		})(f)
	}
}

// rejectsOnlySoundModifications leaves a request that lacks its IEs unanswered.
func rejectsOnlySoundModifications() misbehaviour {
	return sending(func(m *eps.BearerResourceModificationReject, w way) {
		if m.Cause != eps.ESMInvalidMandatoryInformation {
			w.Pass(m)
		}
	})
}
