package mme

import (
	"encoding/binary"
	"errors"

	"github.com/keyhop/keyhop/codec/s1ap"
	"github.com/keyhop/keyhop/internal/iface/s1"
	"github.com/keyhop/keyhop/internal/iface/s11"
)

// This file takes what eNBs report and ask outside the procedures that carry a UE's service.

// usageIn returns the secondary RAT reports in a message (TS 36.413 9.2.1.124).
func usageIn(msg s1ap.Message) s1ap.SecondaryRATDataUsageReportList {
	switch m := msg.(type) {
	case *s1ap.SecondaryRATDataUsageReport:
		return m.SecondaryRATDataUsageReportList
	case *s1ap.ERABModificationIndication:
		return m.SecondaryRATDataUsageReportList
	case *s1ap.ERABModifyResponse:
		return m.SecondaryRATDataUsageReportList
	case *s1ap.ERABReleaseResponse:
		return m.SecondaryRATDataUsageReportList
	case *s1ap.ERABReleaseIndication:
		return m.SecondaryRATDataUsageReportList
	case *s1ap.UEContextReleaseRequest:
		return m.SecondaryRATDataUsageReportList
	case *s1ap.UEContextReleaseComplete:
		return m.SecondaryRATDataUsageReportList
	case *s1ap.UEContextSuspendRequest:
		return m.SecondaryRATDataUsageReportList
	}
	return nil
}

// reportUsage logs a message's secondary RAT reports, and passes those of bearers
// that still exist to the gateway (TS 23.401 5.7A.3).
func (c *connection) reportUsage(msg s1ap.Message) {
	u := c.ue
	report := s11.UsageReport{Context: u.session}
	for _, item := range usageIn(msg) {
		for _, period := range item.ERABUsageReportList {
			usage := s11.SecondaryRATUsage{
				EBI: ebiOf(item.ERABID), Unlicensed: item.SecondaryRATType == s1ap.SecondaryRATTypeUnlicensed,
				Start: binary.BigEndian.Uint32(period.StartTimestamp[:]), End: binary.BigEndian.Uint32(period.EndTimestamp[:]),
				Uplink: period.UsageCountUL, Downlink: period.UsageCountDL,
			}
			u.info("secondary-rat-usage", "ebi", int(item.ERABID), "rat", item.SecondaryRATType.String(), "uplink_octets", usage.Uplink, "downlink_octets", usage.Downlink)
			if b := u.bearer(usage.EBI); b != nil && b.atGateway {
				report.Usage = append(report.Usage, usage)
			}
		}
	}
	if len(report.Usage) > 0 {
		c.m.gateway.ReportUsage(report)
	}
}

// locationReported takes a Location Report (8.12.3).
func (c *connection) locationReported(msg *s1ap.LocationReport) {
	c.locate(msg.TAI, msg.EUTRANCGI, msg.Extra)
	c.ue.info("location-reported", "tai", c.tai.String(), "cell", c.cell.String())
}

// retrieveUEInformation tells an eNB how to rank a UE that is not yet connected (8.3.10, 8.3.11).
// For a UE that is not registered here, the answer has only the identity.
func (e *enb) retrieveUEInformation(req *s1ap.RetrieveUEInformation) {
	answer, id := &s1ap.UEInformationTransfer{STMSI: req.STMSI}, s1.ReadSTMSI(req.STMSI)
	if u := e.m.byTMSI.Find(id.MTMSI); u != nil && id.Code == e.m.cfg.Code && len(u.bearers) > 0 {
		answer.UELevelQoSParameters = new(qosIE(u.bearers[0].qos.Value()))
		answer.UERadioCapability = octets(valueOf(u.radioCapability))
	}
	e.send(answer)
}

// suspendRequested releases a UE whose eNB would suspend it (8.3.7). Suspension is a CIoT optimisation,
// which no UE is offered, and the procedure has no failure message.
func (c *connection) suspendRequested() {
	c.ue.warn("suspend-refused", errors.New("connections are released, not suspended"), "enb", c.s1.enb.key.id)
	c.release(nasCause(s1ap.CauseNasNormalRelease))
}

// refuseResume answers a UE Context Resume Request (8.3.8), after which the UE connects afresh.
func (e *enb) refuseResume(req *s1ap.UEContextResumeRequest) {
	e.sendForUE(req.MMEUES1APID, &s1ap.UEContextResumeFailure{
		MMEUES1APID: req.MMEUES1APID, ENBUES1APID: req.ENBUES1APID, Cause: radioCause(s1ap.CauseRadioNetworkUnknownMmeUeS1apId)})
}

// needsNoAction reports whether a message is for a node or a function that this network does
// not have, such as warnings, positioning or tracing, and asks for no answer.
func needsNoAction(msg s1ap.Message) bool {
	switch msg.(type) {
	case *s1ap.PWSRestartIndication, *s1ap.PWSFailureIndication, *s1ap.ENBDirectInformationTransfer,
		*s1ap.UplinkUEAssociatedLPPaTransport, *s1ap.UplinkNonUEAssociatedLPPaTransport,
		*s1ap.CellTrafficTrace, *s1ap.TraceFailureIndication, *s1ap.LocationReportingFailureIndication,
		*s1ap.NASDeliveryIndication, *s1ap.ENBCPRelocationIndication, *s1ap.ENBEarlyStatusTransfer:
		return true
	}
	return false
}
