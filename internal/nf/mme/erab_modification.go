package mme

import (
	"fmt"

	"github.com/keyhop/keyhop/codec/nas/eps"
	"github.com/keyhop/keyhop/codec/s1ap"
)

// modificationIndicated moves E-RABs' downlink to or from a secondary node (TS 36.413 8.2.4, TS 23.401 5.4.7).
func (l *s1Connection) modificationIndicated(msg *s1ap.ERABModificationIndication) {
	c, u, source, ids := l.conn, l.conn.ue, l.enb, l.ids()
	if c.state != established {
		source.unexpected(msg, "unexpected")
		return
	}
	if cause, err := c.checkModification(msg); err != nil {
		c.m.env.Count("e-rab-modification", "rejected")
		u.warn("e-rab-modification-refused", err, "enb", source.key.id)
		c.release(radioCause(cause))
		return
	}
	var tunnels tunnelSet
	for _, item := range msg.ERABToBeModifiedListBearerModInd {
		tunnels.add(u, item.ERABID, item.TransportLayerAddress, item.DLGTPTEID)
	}
	for _, b := range u.bearers {
		if to := tunnels.downlink[b.ebi]; to.IsValid() && c.radioBearers.Has(b.ebi) {
			b.downlink = to
		}
	}
	radioBearers := c.radioBearers
	c.repointGateway(func() {
		confirm := &s1ap.ERABModificationConfirm{MMEUES1APID: ids.mme, ENBUES1APID: ids.enb, CSGMembershipStatus: membership(msg.CSGMembershipInfo)}
		for _, item := range msg.ERABToBeModifiedListBearerModInd {
			failed := s1ap.ERABItem{ERABID: item.ERABID}
			switch ebi := ebiOf(item.ERABID); {
			case u.bearer(ebi) == nil || !radioBearers.Has(ebi):
				failed.Cause = radioCause(s1ap.CauseRadioNetworkUnknownERABID)
			case !tunnels.downlink[ebi].IsValid(): // It keeps its old tunnel.
				failed.Cause = s1ap.Cause{Transport: new(s1ap.CauseTransportTransportResourceUnavailable)}
			default:
				confirm.ERABModifyListBearerModConf = append(confirm.ERABModifyListBearerModConf, s1ap.ERABModifyItemBearerModConf{ERABID: item.ERABID})
				u.info("downlink-moved", "ebi", int(ebi), "to", tunnels.downlink[ebi].Addr)
				continue
			}
			confirm.ERABFailedToModifyListBearerModConf = append(confirm.ERABFailedToModifyListBearerModConf, failed)
		}
		c.m.env.Count("e-rab-modification", "success")
		source.sendForUE(ids.mme, confirm)
	})
}

// checkModification requires each of the UE's E-RABs to be named once (8.2.4.4).
func (c *connection) checkModification(msg *s1ap.ERABModificationIndication) (s1ap.CauseRadioNetwork, error) {
	var named []s1ap.ERABID
	for _, item := range msg.ERABToBeModifiedListBearerModInd {
		named = append(named, item.ERABID)
	}
	for _, item := range msg.ERABNotToBeModifiedListBearerModInd {
		named = append(named, item.ERABID)
	}
	var listed eps.BearerStatus
	for _, id := range named {
		ebi := ebiOf(id)
		if ebi != 0 && listed.Has(ebi) {
			return s1ap.CauseRadioNetworkMultipleERABIDInstances, fmt.Errorf("E-RAB %d is listed twice", id)
		}
		listed = listed.With(ebi)
	}
	for _, b := range c.ue.bearers {
		if b.state == active && c.radioBearers.Has(b.ebi) && !listed.Has(b.ebi) {
			return s1ap.CauseRadioNetworkUnspecified, fmt.Errorf("the eNB has left out E-RAB %d", b.ebi)
		}
	}
	return 0, nil
}

// contextModificationIndicated answers an eNB that asks whether the UE is in a secondary cell's closed subscriber group (8.3.6).
func (l *s1Connection) contextModificationIndicated(msg *s1ap.UEContextModificationIndication) {
	l.send(&s1ap.UEContextModificationConfirm{MMEUES1APID: l.mmeID, ENBUES1APID: l.enbID, CSGMembershipStatus: membership(msg.CSGMembershipInfo)})
}

// membership answers such a question, if there is one. No subscription here has a closed subscriber group.
func membership(asked *s1ap.CSGMembershipInfo) *s1ap.CSGMembershipStatus {
	if asked == nil {
		return nil
	}
	return new(s1ap.CSGMembershipStatusNotMember)
}
