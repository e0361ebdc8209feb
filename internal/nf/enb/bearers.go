package enb

import (
	"math/bits"
	"slices"

	"github.com/keyhop/keyhop/codec/s1ap"
	"github.com/keyhop/keyhop/internal/iface/s1"
	"github.com/keyhop/keyhop/internal/node/procedure"
)

// bearerJob is what the E-RAB management procedures share (TS 36.413 8.2).
type bearerJob struct {
	job
	ambr *s1ap.UEAggregateMaximumBitrate
}

func (j *bearerJob) checkContext() procedure.Outcome {
	j.ue.storeAMBR(j.ambr)
	if j.ue.link.Keys() == nil {
		return fail(causeWrongState)
	}
	return procedure.Next()
}

// bearerSetup is E-RAB Setup (8.2.1).
type bearerSetup struct {
	bearerJob
	requests []bearerRequest
	response s1ap.ERABSetupResponse
}

func (u *ue) setUpBearers(m *s1ap.ERABSetupRequest) {
	s := &bearerSetup{bearerJob: bearerJob{ambr: m.UEaggregateMaximumBitrate}, response: s1ap.ERABSetupResponse{MMEUES1APID: u.mmeID, ENBUES1APID: u.id}}
	for _, item := range m.ERABToBeSetupListBearerSUReq {
		s.requests = append(s.requests, bearerRequest{item.ERABID, item.ERABlevelQoSParameters, item.TransportLayerAddress, item.GTPTEID, item.NASPDU, requiresIntegrity(item.SecurityIndication)})
	}
	u.submit(s.define(u, s.respond, s.checkContext, s.freeDRBIdentities, s.admit, s.reconfigure))
}

// freeDRBIdentities changes the keys if too few identities are unused. A new DRB starts
// its COUNTs at zero, so an identity serves once under one key (TS 36.331 5.3.1.2).
func (s *bearerSetup) freeDRBIdentities() procedure.Outcome {
	if u := s.ue; bits.OnesCount32(u.spentDRBs)+len(s.requests) > maxDRBID {
		return u.handOverLocally(u.cell)
	}
	return procedure.Next()
}

func (s *bearerSetup) admit() procedure.Outcome {
	added, failed := s.ue.admit(s.requests, nil)
	for _, b := range added {
		s.response.ERABSetupListBearerSURes = append(s.response.ERABSetupListBearerSURes,
			s1ap.ERABSetupItemBearerSURes{ERABID: b.id(), TransportLayerAddress: s.ue.enb.transportAddress(), GTPTEID: s1.TEID(b.downlink)})
	}
	s.change, s.response.ERABFailedToSetupListBearerSURes = reconfiguration{added: added, nas: nasOf(added)}, failed
	return procedure.Next()
}

func (s *bearerSetup) respond(err error) {
	if err != nil {
		s.response.ERABSetupListBearerSURes = nil
		s.response.ERABFailedToSetupListBearerSURes = failAll(s.requests, err, func(r bearerRequest) s1ap.ERABID { return r.id })
	}
	s.ue.sendS1(&s.response)
}

// bearerModification is E-RAB Modify (8.2.2). No rate is policed, so only NAS has news for the UE.
type bearerModification struct {
	bearerJob
	items    s1ap.ERABToBeModifiedListBearerModReq
	response s1ap.ERABModifyResponse
}

func (u *ue) modifyBearers(m *s1ap.ERABModifyRequest) {
	c := &bearerModification{bearerJob{ambr: m.UEaggregateMaximumBitrate}, m.ERABToBeModifiedListBearerModReq, s1ap.ERABModifyResponse{MMEUES1APID: u.mmeID, ENBUES1APID: u.id}}
	u.submit(c.define(u, c.respond, c.checkContext, c.modify, c.reconfigure))
}

func (c *bearerModification) modify() procedure.Outcome {
	var modified []*erab
	for _, item := range c.items {
		if b := c.ue.erab(item.ERABID); b == nil {
			c.response.ERABFailedToModifyList = append(c.response.ERABFailedToModifyList, s1ap.ERABItem{ERABID: item.ERABID, Cause: causeUnknownBearer})
		} else if !slices.Contains(modified, b) {
			b.qos, b.nas, modified = item.ERABLevelQoSParameters, item.NASPDU, append(modified, b)
			c.response.ERABModifyListBearerModRes = append(c.response.ERABModifyListBearerModRes, s1ap.ERABModifyItemBearerModRes{ERABID: item.ERABID})
		}
	}
	c.change = reconfiguration{added: modified, nas: nasOf(modified)}
	return procedure.Next()
}

func (c *bearerModification) respond(err error) {
	if err != nil {
		c.response.ERABModifyListBearerModRes = nil
		c.response.ERABFailedToModifyList = failAll(c.items, err, func(i s1ap.ERABToBeModifiedItemBearerModReq) s1ap.ERABID { return i.ERABID })
	}
	c.ue.sendS1(&c.response)
}

// bearerRelease is E-RAB Release (8.2.3).
type bearerRelease struct {
	bearerJob
	items    s1ap.ERABList
	nas      []byte
	response s1ap.ERABReleaseResponse
}

func (u *ue) releaseBearers(m *s1ap.ERABReleaseCommand) {
	r := &bearerRelease{bearerJob{ambr: m.UEaggregateMaximumBitrate}, m.ERABToBeReleasedList, m.NASPDU, s1ap.ERABReleaseResponse{MMEUES1APID: u.mmeID, ENBUES1APID: u.id}}
	u.submit(r.define(u, r.respond, r.checkContext, r.remove, r.reconfigure))
}

// releaseUnswitched releases the bearers that the core could not switch to this eNB
// (8.4.4.2). The MME expects no response.
func (u *ue) releaseUnswitched(items s1ap.ERABList) {
	r := &bearerRelease{items: items}
	u.jobs.AddFirst(r.define(u, func(error) {}, r.remove, r.reconfigure))
}

func (r *bearerRelease) remove() procedure.Outcome {
	for _, item := range r.items {
		if b := r.ue.erab(item.ERABID); b == nil {
			r.response.ERABFailedToReleaseList = append(r.response.ERABFailedToReleaseList, s1ap.ERABItem{ERABID: item.ERABID, Cause: causeUnknownBearer})
		} else {
			r.change.released = append(r.change.released, b.remove())
			r.response.ERABReleaseListBearerRelComp = append(r.response.ERABReleaseListBearerRelComp, s1ap.ERABReleaseItemBearerRelComp{ERABID: item.ERABID})
		}
	}
	if len(r.nas) > 0 {
		r.change.nas = [][]byte{r.nas}
	}
	return procedure.Next()
}

// respond reports the removed bearers as released even if the UE never confirmed.
func (r *bearerRelease) respond(err error) {
	if err != nil && r.response.ERABReleaseListBearerRelComp == nil {
		r.response.ERABFailedToReleaseList = failAll(r.items, err, func(i s1ap.ERABItem) s1ap.ERABID { return i.ERABID })
	}
	r.ue.sendS1(&r.response)
}

func failAll[T any](items []T, why error, id func(T) s1ap.ERABID) (list s1ap.ERABList) {
	for _, item := range items {
		list = append(list, s1ap.ERABItem{ERABID: id(item), Cause: causeOf(why)})
	}
	return list
}
