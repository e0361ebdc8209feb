package enb

import (
	"math/bits"
	"slices"

	"github.com/keyhop/keyhop/codec/gtpu"
	"github.com/keyhop/keyhop/codec/ident"
	"github.com/keyhop/keyhop/codec/lterrc"
	"github.com/keyhop/keyhop/codec/s1ap"
	"github.com/keyhop/keyhop/internal/iface/lteuu"
	"github.com/keyhop/keyhop/internal/iface/s1"
	"github.com/keyhop/keyhop/internal/node"
	"github.com/keyhop/keyhop/internal/node/intercept"
)

// erab joins a data radio bearer to its S1 tunnel.
type erab struct {
	ue       *ue
	data     *lteuu.Data
	channel  uint8 // logical channel identity
	qos      s1ap.ERABLevelQoSParameters
	uplink   gtpu.Endpoint
	downlink ident.TEID
	nas      []byte // until it is sent

	// forwardTo is set at a handover's source, and inbound at its target.
	forwardTo gtpu.Endpoint
	inbound   *inbound
}

func (b *erab) id() s1ap.ERABID { return s1ap.ERABID(b.data.EBI) }

// bearerRequest is what S1AP's and X2AP's several lists of E-RABs have in common.
type bearerRequest struct {
	id      s1ap.ERABID
	qos     s1ap.ERABLevelQoSParameters
	address s1ap.TransportLayerAddress
	teid    s1ap.GTPTEID
	nas     []byte
	// integrity says that the bearer's packets must have integrity protection, which this eNB cannot give.
	integrity bool
}

func requiresIntegrity(policy *s1ap.SecurityIndication) bool {
	return policy != nil && policy.IntegrityProtectionIndication == s1ap.IntegrityProtectionIndicationRequired
}

func (u *ue) erab(id s1ap.ERABID) *erab {
	return node.Find(u.erabs, func(b *erab) bool { return b.id() == id })
}

// admit adds the bearers that it can (TS 36.413 8.2.1.4). After a handover,
// inherited has the DRBs that the UE has already.
func (u *ue) admit(requests []bearerRequest, inherited lterrc.DRBToAddModList) (added []*erab, failed s1ap.ERABList) {
	for _, drb := range inherited {
		u.spentDRBs |= 1 << (drb.DrbIdentity - 1)
	}
	asked := map[s1ap.ERABID]int{}
	for _, r := range requests {
		asked[r.id]++
	}
	for _, r := range requests {
		b, cause := (*erab)(nil), causeRepeatedBearer
		if asked[r.id] == 1 && u.erab(r.id) == nil {
			b, cause = u.addERAB(r, inherited)
		}
		if b != nil {
			added = append(added, b)
		} else if asked[r.id] > 0 {
			asked[r.id] = 0 // name a repeated one once
			u.log().Warn("bearer-refused", "ebi", r.id, "cause", s1.CauseText(cause))
			failed = append(failed, s1ap.ERABItem{ERABID: r.id, Cause: cause})
		}
	}
	return added, failed
}

func (u *ue) addERAB(r bearerRequest, inherited lterrc.DRBToAddModList) (*erab, s1ap.Cause) {
	const lastGBRClass = 4
	uplink, err := u.enb.readEndpoint(r.address, r.teid)
	switch {
	case r.id < 1 || r.id > 15:
		return nil, causeUnknownBearer
	case err != nil:
		return nil, causeTransport
	case r.qos.QCI >= 1 && r.qos.QCI <= lastGBRClass && r.qos.GbrQosInformation == nil:
		return nil, causeBadQoS
	case r.integrity:
		return nil, causeNoIntegrity
	}
	id, channel := uint8(bits.TrailingZeros32(^u.spentDRBs)+1), uint8(3)
	for slices.ContainsFunc(u.erabs, func(b *erab) bool { return b.channel == channel }) {
		channel++
	}
	for _, drb := range inherited {
		if ebi, c := drb.EpsBearerIdentity, drb.LogicalChannelIdentity; ebi != nil && c != nil && s1ap.ERABID(*ebi) == r.id {
			id, channel = uint8(drb.DrbIdentity), *c
		}
	}
	data, err := u.link.AddData(id, ident.EBI(r.id))
	if err != nil {
		return nil, causeNoResources
	}
	b := &erab{ue: u, data: data, channel: channel, qos: r.qos, nas: r.nas}
	b.setUplink(uplink)
	b.downlink = u.enb.gtp.OpenTunnel(b.receiveDownlink)
	u.erabs, u.spentDRBs = append(u.erabs, b), u.spentDRBs|1<<(id-1)
	return b, s1ap.Cause{}
}

// nasOf takes the NAS messages that came with the bearers.
func nasOf(erabs []*erab) (pdus [][]byte) {
	for _, b := range erabs {
		if len(b.nas) > 0 {
			pdus = append(pdus, b.ue.enb.env.Intercept.PDUs(intercept.NASRelayedDown, b.nas)...)
		}
		b.nas = nil
	}
	return pdus
}

// remove deletes the bearer, and returns the identity of the DRB that the UE must release.
func (b *erab) remove() lterrc.DRBIdentity {
	u := b.ue
	b.closeTunnels()
	b.data.Remove()
	u.erabs = slices.DeleteFunc(slices.Clone(u.erabs), func(other *erab) bool { return other == b })
	return lterrc.DRBIdentity(b.data.ID)
}
