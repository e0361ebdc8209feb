package tester

import (
	"github.com/keyhop/keyhop/codec/lterrc"
	"github.com/keyhop/keyhop/codec/s1ap"
	"github.com/keyhop/keyhop/internal/iface/s1"
	"github.com/keyhop/keyhop/security"
)

// SwitchRequest returns a target eNB's Path Switch Request for E-RAB 5 and any others.
func (u *UE) SwitchRequest(to *S1Connection, others ...s1ap.ERABID) *s1ap.PathSwitchRequest {
	to.MMEID = u.MMEID
	request := &s1ap.PathSwitchRequest{
		ENBUES1APID: to.ENBID, SourceMMEUES1APID: u.MMEID, TAI: to.TAI(), EUTRANCGI: to.Cell(),
		UESecurityCapabilities: s1.Capabilities(security.CapabilitiesFromNAS(u.Capability[0], u.Capability[1])),
	}
	for _, id := range append(others, 5) {
		request.ERABToBeSwitchedDLList = append(request.ERABToBeSwitchedDLList,
			s1ap.ERABToBeSwitchedDLItem{ERABID: id, TransportLayerAddress: s1.Address(to.Address), GTPTEID: to.TEID(id)})
	}
	return request
}

// SwitchPath moves the UE to another eNB as an X2 handover does (TS 23.401 5.5.1.1).
func (u *UE) SwitchPath(target *ENB, others ...s1ap.ERABID) *s1ap.PathSwitchRequestAcknowledge {
	u.Helper()
	to := target.NewConnection()
	to.Send(u.SwitchRequest(to, others...))
	u.S1Connection = to
	acknowledge := Await[*s1ap.PathSwitchRequestAcknowledge](u)
	to.MMEID = acknowledge.MMEUES1APID
	return acknowledge
}

// HandoverRequired returns the source eNB's first message of an S1 handover.
func (u *UE) HandoverRequired(target *ENB) *s1ap.HandoverRequired {
	u.Helper()
	var preparation lterrc.HandoverPreparationInformation
	preparation.CriticalExtensions.C1 = &lterrc.HandoverPreparationInformationC1{HandoverPreparationInformationR8: new(lterrc.HandoverPreparationInformationR8IEs)}
	rrcContainer, err := lterrc.Marshal(&preparation)
	u.Must(err)
	container, err := s1ap.Marshal(&s1ap.SourceeNBToTargeteNBTransparentContainer{
		RRCContainer: rrcContainer, TargetCellID: target.Cell(),
		UEHistoryInformation: s1ap.UEHistoryInformation{{EUTRANCell: &s1ap.LastVisitedEUTRANCellInformation{GlobalCellID: u.Cell()}}},
	})
	u.Must(err)
	return &s1ap.HandoverRequired{
		MMEUES1APID: u.MMEID, ENBUES1APID: u.ENBID, Cause: s1.RadioCause(s1ap.CauseRadioNetworkHandoverDesirableForRadioReason),
		TargetID:                           s1ap.TargetID{TargeteNBID: &s1ap.TargeteNBID{GlobalENBID: target.GlobalID(), SelectedTAI: target.TAI()}},
		SourceToTargetTransparentContainer: container,
	}
}

// ToSource returns a target eNB's transparent container, whose RRC reconfiguration is empty.
func (e *ENB) ToSource() []byte {
	e.Helper()
	var command lterrc.HandoverCommand
	command.CriticalExtensions.C1 = &lterrc.HandoverCommandC1{HandoverCommandR8: &lterrc.HandoverCommandR8IEs{HandoverCommandMessage: []byte{0x20, 0, 0}}}
	rrcContainer, err := lterrc.Marshal(&command)
	e.Must(err)
	container, err := s1ap.Marshal(&s1ap.TargeteNBToSourceeNBTransparentContainer{RRCContainer: rrcContainer})
	e.Must(err)
	return container
}

// Admit acknowledges a Handover Request for E-RAB 5 and any others, each with a tunnel for forwarded data (8.4.2).
// If toSource is nil, it sends [ENB.ToSource].
func (e *ENB) Admit(toSource []byte, others ...s1ap.ERABID) (*S1Connection, *s1ap.HandoverRequest) {
	e.Helper()
	request, c := Expect[*s1ap.HandoverRequest](e), e.NewConnection()
	acknowledge := c.HandoverAcknowledge(request, others...)
	if toSource != nil {
		acknowledge.TargetToSourceTransparentContainer = toSource
	}
	c.Send(acknowledge)
	return c, request
}

// HandoverAcknowledge makes c the target of a handover, and returns what [ENB.Admit] would send.
func (c *S1Connection) HandoverAcknowledge(request *s1ap.HandoverRequest, others ...s1ap.ERABID) *s1ap.HandoverRequestAcknowledge {
	c.Helper()
	c.MMEID = request.MMEUES1APID
	address := s1.Address(c.Address)
	acknowledge := &s1ap.HandoverRequestAcknowledge{MMEUES1APID: c.MMEID, ENBUES1APID: c.ENBID, TargetToSourceTransparentContainer: c.ToSource()}
	for _, id := range append([]s1ap.ERABID{5}, others...) {
		forwarding := c.TEID(1)
		forwarding[0] = byte(id - 5)
		acknowledge.ERABAdmittedList = append(acknowledge.ERABAdmittedList, s1ap.ERABAdmittedItem{
			ERABID: id, TransportLayerAddress: address, GTPTEID: c.TEID(id), DLTransportLayerAddress: &address, DLGTPTEID: &forwarding})
	}
	return acknowledge
}

// Arrive moves the UE to a connection that [ENB.Admit] made, and sends the Handover Notify.
func (u *UE) Arrive(to *S1Connection) {
	u.S1Connection = to
	u.Send(&s1ap.HandoverNotify{MMEUES1APID: u.MMEID, ENBUES1APID: u.ENBID, TAI: u.TAI(), EUTRANCGI: u.Cell()})
}

// HandOver runs a whole S1 handover of E-RAB 5 and any others (TS 23.401 5.5.1.2), and returns what the target was asked.
func (u *UE) HandOver(target *ENB, others ...s1ap.ERABID) *s1ap.HandoverRequest {
	u.Helper()
	source := u.S1Connection
	u.Send(u.HandoverRequired(target))
	to, request := target.Admit(nil, others...)
	Await[*s1ap.HandoverCommand](u)
	u.Arrive(to)
	source.Released()
	return request
}
