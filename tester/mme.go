package tester

import (
	"net/netip"

	"github.com/keyhop/keyhop/codec/gtpu"
	"github.com/keyhop/keyhop/codec/ident"
	"github.com/keyhop/keyhop/codec/s1ap"
	"github.com/keyhop/keyhop/internal/iface/s1"
	"github.com/keyhop/keyhop/internal/node"
	"github.com/keyhop/keyhop/security"
)

// MME is an MME as one eNB sees it on S1 (TS 36.413).
type MME struct {
	*Association[s1ap.Message]
	GUMMEI ident.GUMMEI

	lastUEID s1ap.MMEUES1APID
}

// NewMME listens for an eNB.
func NewMME(n *Network, listen netip.AddrPort) *MME {
	n.Helper()
	m := &MME{Association: newS1(n, "the MME"), GUMMEI: ident.GUMMEI{PLMN: n.PLMN, Group: 1, Code: 1}}
	n.keep(n.host("mme", listen.Addr()).Net.ListenSCTP(listen, node.PPIDS1AP, associationEvents[s1ap.Message]{m.Association}))
	return m
}

// AcceptSetup answers an S1 Setup Request (8.7.3).
func (m *MME) AcceptSetup() *s1ap.S1SetupRequest {
	m.Helper()
	request := Expect[*s1ap.S1SetupRequest](m)
	m.Send(&s1ap.S1SetupResponse{RelativeMMECapacity: 255, ServedGUMMEIs: s1.ServedGUMMEIs(m.GUMMEI)})
	m.Settle()
	return request
}

// UEContext is an MME's end of a UE-associated logical S1-connection. What comes on it goes to the MME's inbox.
type UEContext struct {
	*MME
	MMEID s1ap.MMEUES1APID
	ENBID s1ap.ENBUES1APID

	initial []byte // the first NAS PDU, until HearBytes
}

// AcceptUE requires an Initial UE Message, and allocates an MME UE S1AP ID (8.6.2.1).
func (m *MME) AcceptUE() (*UEContext, *s1ap.InitialUEMessage) {
	m.Helper()
	initial := Expect[*s1ap.InitialUEMessage](m)
	m.lastUEID++
	return &UEContext{MME: m, MMEID: m.lastUEID, ENBID: initial.ENBUES1APID, initial: initial.NASPDU}, initial
}

// Send sends a message on the connection's stream.
func (c *UEContext) Send(msg s1ap.Message) {
	c.Helper()
	c.sendFor(uint32(c.MMEID), msg)
}

// SayBytes sends any octets as a NAS message.
func (c *UEContext) SayBytes(pdu []byte) {
	c.Send(&s1ap.DownlinkNASTransport{MMEUES1APID: c.MMEID, ENBUES1APID: c.ENBID, NASPDU: pdu})
}

// HearBytes returns the UE's next NAS PDU. The first is that of the Initial UE Message.
func (c *UEContext) HearBytes() (pdu []byte) {
	c.Helper()
	if c.initial != nil {
		pdu, c.initial = c.initial, nil
		return pdu
	}
	transport := Expect[*s1ap.UplinkNASTransport](c)
	Equal(c, "the MME UE S1AP ID", transport.MMEUES1APID, c.MMEID)
	return transport.NASPDU
}

// Tunnel returns the uplink endpoint that the MME gives for an E-RAB, at its own address.
func (c *UEContext) Tunnel(id s1ap.ERABID) gtpu.Endpoint {
	return gtpu.Endpoint{Addr: c.Address, TEID: ident.TEID(c.MMEID)<<4 | ident.TEID(id)}
}

// ContextRequest returns an Initial Context Setup Request for E-RAB 5, of a UE that has every algorithm (8.3.1).
func (c *UEContext) ContextRequest(key security.KeNB, nasPDU []byte) *s1ap.InitialContextSetupRequest {
	return &s1ap.InitialContextSetupRequest{
		MMEUES1APID: c.MMEID, ENBUES1APID: c.ENBID, SecurityKey: key.Array(),
		UESecurityCapabilities:    s1.Capabilities(security.CapabilitiesFromNAS(0xf0, 0x70)),
		UEaggregateMaximumBitrate: s1ap.UEAggregateMaximumBitrate{UEaggregateMaximumBitRateDL: 1e9, UEaggregateMaximumBitRateUL: 1e9},
		ERABToBeSetupListCtxtSUReq: s1ap.ERABToBeSetupListCtxtSUReq{{
			ERABID: 5, TransportLayerAddress: s1.Address(c.Address), GTPTEID: s1.TEID(c.Tunnel(5).TEID), NASPDU: nasPDU,
			ERABlevelQoSParameters: s1ap.ERABLevelQoSParameters{QCI: 9, AllocationRetentionPriority: s1ap.AllocationAndRetentionPriority{PriorityLevel: 9}},
		}},
	}
}

// BearerRequest returns an E-RAB Setup Request, in which each E-RAB has the NAS PDU (8.2.1).
func (c *UEContext) BearerRequest(nasPDU []byte, ids ...s1ap.ERABID) *s1ap.ERABSetupRequest {
	m := &s1ap.ERABSetupRequest{MMEUES1APID: c.MMEID, ENBUES1APID: c.ENBID}
	for _, id := range ids {
		m.ERABToBeSetupListBearerSUReq = append(m.ERABToBeSetupListBearerSUReq, s1ap.ERABToBeSetupItemBearerSUReq{
			ERABID: id, TransportLayerAddress: s1.Address(c.Address), GTPTEID: s1.TEID(c.Tunnel(id).TEID), NASPDU: nasPDU,
			ERABlevelQoSParameters: s1ap.ERABLevelQoSParameters{QCI: 9},
		})
	}
	return m
}

// HandoverCommand returns the answer to a Handover Required, with the target's RRC container and no forwarding (8.4.1).
func (c *UEContext) HandoverCommand(rrcContainer []byte) *s1ap.HandoverCommand {
	c.Helper()
	container, err := s1ap.Marshal(&s1ap.TargeteNBToSourceeNBTransparentContainer{RRCContainer: rrcContainer})
	c.Must(err)
	return &s1ap.HandoverCommand{MMEUES1APID: c.MMEID, ENBUES1APID: c.ENBID, TargetToSourceTransparentContainer: container}
}

// Release runs UE Context Release (8.3.3).
func (c *UEContext) Release(cause s1ap.Cause) {
	c.Helper()
	c.Send(&s1ap.UEContextReleaseCommand{Cause: cause, UES1APIDs: s1ap.UES1APIDs{UES1APIDPair: &s1ap.UES1APIDPair{MMEUES1APID: c.MMEID, ENBUES1APID: c.ENBID}}})
	Equal(c, "the released MME UE S1AP ID", Expect[*s1ap.UEContextReleaseComplete](c).MMEUES1APID, c.MMEID)
}
