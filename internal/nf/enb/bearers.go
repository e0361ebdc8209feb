package enb

import (
	"math/bits"
	"slices"

	"github.com/keyhop/keyhop/codec/s1ap"
	"github.com/keyhop/keyhop/internal/iface/s1"
)

// setUpBearers is E-RAB Setup (TS 36.413 8.2.1).
func (u *ue) setUpBearers(m *s1ap.ERABSetupRequest) {
	response := &s1ap.ERABSetupResponse{MMEUES1APID: u.mmeID, ENBUES1APID: u.id}
	var requests []bearerRequest
	for _, item := range m.ERABToBeSetupListBearerSUReq {
		requests = append(requests, bearerRequest{item.ERABID, item.ERABlevelQoSParameters, item.TransportLayerAddress, item.GTPTEID, item.NASPDU})
	}
	setUp := func() {
		var added []*erab
		added, response.ERABFailedToSetupListBearerSURes = u.admit(requests, nil)
		for _, b := range added {
			response.ERABSetupListBearerSURes = append(response.ERABSetupListBearerSURes,
				s1ap.ERABSetupItemBearerSURes{ERABID: b.id(), TransportLayerAddress: u.enb.transportAddress(), GTPTEID: s1.TEID(b.downlink)})
		}
		u.changeBearers(&reconfiguration{added: added, nas: nasOf(added)}, response)
	}
	u.submitBearerJob(m.UEaggregateMaximumBitrate, func() {
		// A DRB identity starts its COUNTs at zero, so it is used once under one key.
		if bits.OnesCount32(u.spentDRBs)+len(requests) > maxDRBID {
			u.handOverLocally(u.cell, setUp)
		} else {
			setUp()
		}
	}, func(cause s1ap.Cause) {
		response.ERABSetupListBearerSURes = nil
		response.ERABFailedToSetupListBearerSURes = failAll(requests, cause, func(r bearerRequest) s1ap.ERABID { return r.id })
		u.sendS1(response)
	})
}

// modifyBearers is E-RAB Modify (8.2.2). No rate is policed, so only NAS has news for the UE.
func (u *ue) modifyBearers(m *s1ap.ERABModifyRequest) {
	response := &s1ap.ERABModifyResponse{MMEUES1APID: u.mmeID, ENBUES1APID: u.id}
	u.submitBearerJob(m.UEaggregateMaximumBitrate, func() {
		var modified []*erab
		for _, item := range m.ERABToBeModifiedListBearerModReq {
			if b := u.erab(item.ERABID); b == nil {
				response.ERABFailedToModifyList = append(response.ERABFailedToModifyList, s1ap.ERABItem{ERABID: item.ERABID, Cause: causeUnknownBearer})
			} else if !slices.Contains(modified, b) {
				b.qos, b.nas, modified = item.ERABLevelQoSParameters, item.NASPDU, append(modified, b)
				response.ERABModifyListBearerModRes = append(response.ERABModifyListBearerModRes, s1ap.ERABModifyItemBearerModRes{ERABID: item.ERABID})
			}
		}
		u.changeBearers(&reconfiguration{added: modified, nas: nasOf(modified)}, response)
	}, func(cause s1ap.Cause) {
		response.ERABModifyListBearerModRes = nil
		response.ERABFailedToModifyList = failAll(m.ERABToBeModifiedListBearerModReq, cause, func(i s1ap.ERABToBeModifiedItemBearerModReq) s1ap.ERABID { return i.ERABID })
		u.sendS1(response)
	})
}

// releaseBearers is E-RAB Release (8.2.3).
func (u *ue) releaseBearers(m *s1ap.ERABReleaseCommand) {
	response := &s1ap.ERABReleaseResponse{MMEUES1APID: u.mmeID, ENBUES1APID: u.id}
	u.submitBearerJob(m.UEaggregateMaximumBitrate, func() {
		change := new(reconfiguration)
		for _, item := range m.ERABToBeReleasedList {
			if b := u.erab(item.ERABID); b == nil {
				response.ERABFailedToReleaseList = append(response.ERABFailedToReleaseList, s1ap.ERABItem{ERABID: item.ERABID, Cause: causeUnknownBearer})
			} else {
				change.released = append(change.released, b.remove())
				response.ERABReleaseListBearerRelComp = append(response.ERABReleaseListBearerRelComp, s1ap.ERABReleaseItemBearerRelComp{ERABID: item.ERABID})
			}
		}
		if len(m.NASPDU) > 0 {
			change.nas = [][]byte{m.NASPDU}
		}
		u.changeBearers(change, response)
	}, func(cause s1ap.Cause) {
		if response.ERABReleaseListBearerRelComp == nil {
			response.ERABFailedToReleaseList = failAll(m.ERABToBeReleasedList, cause, func(i s1ap.ERABItem) s1ap.ERABID { return i.ERABID })
		}
		u.sendS1(response)
	})
}

func (u *ue) submitBearerJob(ambr *s1ap.UEAggregateMaximumBitrate, run func(), refuse func(s1ap.Cause)) {
	u.submit(job{refuse: refuse, run: func() {
		if ambr != nil {
			u.ambr = *ambr
		}
		if u.link.Keys() == nil {
			u.fail(causeWrongState)
		} else {
			run()
		}
	}})
}

// changeBearers ends a job: it tells the UE, if there is anything to tell, and then the MME.
func (u *ue) changeBearers(change *reconfiguration, response s1ap.Message) {
	change.done = func() {
		u.sendS1(response)
		u.finish()
	}
	if len(change.added)+len(change.released)+len(change.nas) == 0 {
		change.done()
	} else {
		u.reconfigure(change)
	}
}

func failAll[T any](items []T, cause s1ap.Cause, id func(T) s1ap.ERABID) (list s1ap.ERABList) {
	for _, item := range items {
		list = append(list, s1ap.ERABItem{ERABID: id(item), Cause: cause})
	}
	return list
}
