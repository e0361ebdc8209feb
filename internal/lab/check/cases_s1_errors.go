package check

import (
	"slices"

	"github.com/keyhop/keyhop/asn1/per"
	"github.com/keyhop/keyhop/codec/nas/eps"
	"github.com/keyhop/keyhop/codec/s1ap"
	"github.com/keyhop/keyhop/tester"
)

// No release of TS 36.413 has given these.
const unassignedProcedure, unassignedIE = 200, 4000

// Syntax errors.
var _ = define(S1,
	Case{
		Name: "s1ap-transfer-syntax-error", Clause: "TS 36.413 10.2",
		Expected: "A PDU that is cut short gets an Error Indication or nothing, and the eNB's UEs are served as before.",
		Script: func(c *C) {
			ue := c.UE().Attach()
			pdu := ue.Encode(ue.SetupRequest())

			c.Point()
			ue.SendBytes(0, pdu[:len(pdu)/2])
			tester.OneOf(ue.ENB, &s1ap.ErrorIndication{}, tester.Silence(c.Silence))
			requireConnection(c, ue)
		},
	},
	Case{
		Name: "unknown-procedure-reject", Clause: "TS 36.413 10.3.4.1", Needs: NoSubscriber,
		Expected: "An unknown procedure of criticality reject gets an Error Indication whose diagnostics name it.",
		Script:   func(c *C) { requireProcedureReported(c, per.Reject) },
	},
	Case{
		Name: "unknown-procedure-notify", Clause: "TS 36.413 10.3.4.1", Needs: NoSubscriber,
		Expected: "An unknown procedure of criticality notify gets an Error Indication whose diagnostics name it.",
		Script:   func(c *C) { requireProcedureReported(c, per.Notify) },
	},
	Case{
		Name: "unknown-procedure-ignore", Clause: "TS 36.413 10.3.4.1", Needs: NoSubscriber,
		Expected: "An unknown procedure of criticality ignore gets no answer, and the interface works on.",
		Script: func(c *C) {
			enb := c.ENB()

			c.Point()
			enb.SendBytes(0, unknownProcedure(per.Ignore))
			resetS1(enb)
		},
	},
	Case{
		Name: "unknown-s1ap-ie-reject", Clause: "TS 36.413 10.3.4.2", Needs: NoSubscriber,
		Expected: "A request with an unknown IE of criticality reject fails, with diagnostics that name the IE.",
		Script: func(c *C) {
			enb := setUpWith(c, unknownS1APIE(per.Reject))
			requireDiagnosed(c, tester.Expect[*s1ap.S1SetupFailure](enb).CriticalityDiagnostics, unassignedIE, s1ap.TypeOfErrorNotUnderstood)
		},
	},
	Case{
		Name: "unknown-s1ap-ie-notify", Clause: "TS 36.413 10.3.4.2", Needs: NoSubscriber,
		Expected: "A request with an unknown IE of criticality notify succeeds, with diagnostics that name the IE.",
		Script: func(c *C) {
			enb := setUpWith(c, unknownS1APIE(per.Notify))
			requireDiagnosed(c, tester.Expect[*s1ap.S1SetupResponse](enb).CriticalityDiagnostics, unassignedIE, s1ap.TypeOfErrorNotUnderstood)
		},
	},
	Case{
		Name: "unknown-s1ap-ie-ignore", Clause: "TS 36.413 10.3.4.2", Needs: NoSubscriber,
		Expected: "A request with an unknown IE of criticality ignore succeeds.",
		Script:   func(c *C) { tester.Expect[*s1ap.S1SetupResponse](setUpWith(c, unknownS1APIE(per.Ignore))) },
	},
	Case{
		Name: "unknown-s1ap-ie-in-nas-transport", Clause: "TS 36.413 10.3.4.2",
		Expected: "An Uplink NAS Transport with an unknown IE of criticality reject gets an Error Indication, and its NAS message has no effect.",
		Script: func(c *C) {
			ue := c.UE().Attach()
			transport := detachInTransport(ue)
			transport.Extra = unknownS1APIE(per.Reject)

			c.Point()
			ue.Send(transport)
			tester.Expect[*s1ap.ErrorIndication](ue)
			c.StillServed(ue)
		},
	},
	Case{
		Name: "missing-s1ap-ie-reject", Clause: "TS 36.413 10.3.5", Needs: NoSubscriber,
		Expected: "An S1 Setup Request without the Global eNB ID, whose criticality is reject, fails.",
		Script: func(c *C) {
			tester.Expect[*s1ap.S1SetupFailure](setUpWith(c, &per.Extra{Missing: []uint16{s1ap.IDGlobalENBID}}))
		},
	},
	Case{
		Name: "missing-s1ap-ie-ignore", Clause: "TS 36.413 10.3.5", Needs: NoSubscriber,
		Expected: "An S1 Setup Request without the Default Paging DRX, whose criticality is ignore, succeeds.",
		Script: func(c *C) {
			tester.Expect[*s1ap.S1SetupResponse](setUpWith(c, &per.Extra{Missing: []uint16{s1ap.IDDefaultPagingDRX}}))
		},
	},
	Case{
		Name: "missing-nas-pdu", Clause: "TS 36.413 10.3.5",
		Expected: "An Uplink NAS Transport without a NAS PDU gets an Error Indication, and the UE stays registered.",
		Script: func(c *C) {
			ue := c.UE().Attach()
			transport := detachInTransport(ue)
			transport.Extra = &per.Extra{Missing: []uint16{s1ap.IDNASPDU}}

			c.Point()
			ue.Send(transport)
			tester.Expect[*s1ap.ErrorIndication](ue)
			c.StillServed(ue)
		},
	},
	Case{
		Name: "repeated-s1ap-ie", Clause: "TS 36.413 10.3.6", Needs: NoSubscriber,
		Expected: "A request that has an IE twice fails.",
		Script: func(c *C) {
			secondDRX := per.IE{ID: s1ap.IDDefaultPagingDRX, Criticality: per.Ignore, Value: []byte{0x40}}
			tester.Expect[*s1ap.S1SetupFailure](setUpWith(c, &per.Extra{IEs: []per.IE{secondDRX}}))
		},
	},
	Case{
		Name: "misordered-s1ap-ies", Clause: "TS 36.413 10.3.6", Needs: NoSubscriber,
		Expected: "A request whose IEs are out of order is answered: by its failure, or by its response if the MME bears with eNBs that send so.",
		Script: func(c *C) {
			enb := setUpWith(c, &per.Extra{Order: []per.IEHeader{
				{ID: s1ap.IDDefaultPagingDRX, Criticality: per.Ignore}, {ID: s1ap.IDSupportedTAs, Criticality: per.Reject}, {ID: s1ap.IDGlobalENBID, Criticality: per.Reject}}})
			tester.OneOf(enb, &s1ap.S1SetupFailure{}, &s1ap.S1SetupResponse{})
		},
	},
)

// Logical errors and wrong ids.
var _ = define(S1,
	Case{
		Name: "unsolicited-s1ap-response", Clause: "TS 36.413 10.4",
		Expected: "An E-RAB Release Response that answers no command does not cost the UE its bearer.",
		Script: func(c *C) {
			ue := c.UE().Attach()
			ebi := firstBearer(c, ue)

			c.Point()
			ue.Send(&s1ap.ERABReleaseResponse{MMEUES1APID: ue.MMEID, ENBUES1APID: ue.ENBID,
				ERABReleaseListBearerRelComp: s1ap.ERABReleaseListBearerRelComp{{ERABID: s1ap.ERABID(ebi)}}})
			tester.Never(ue, 3*c.Lull, &eps.DeactivateBearerRequest{})
			requireBearerKept(c, ue, ebi)
		},
	},
	Case{
		Name: "faulty-error-indication", Clause: "TS 36.413 10.5", Needs: NoSubscriber,
		Expected: "A fault in an Error Indication gets no Error Indication in return.",
		Script: func(c *C) {
			enb := c.ENB()

			c.Point()
			enb.Send(&s1ap.ErrorIndication{Cause: &s1ap.Cause{Misc: new(s1ap.CauseMiscUnspecified)}, Extra: unknownS1APIE(per.Reject)})
			resetS1(enb)
		},
	},
	Case{
		Name: "unknown-mme-ue-id", Clause: "TS 36.413 10.6",
		Expected: "A message with an unknown MME UE S1AP ID gets an Error Indication with its ids, and has no effect on the UE's registration.",
		Script: func(c *C) {
			ue := c.UE().Attach()
			transport := detachInTransport(ue)
			transport.MMEUES1APID = strangeMMEID(ue.S1Connection)
			requireIDsRefused(c, ue, transport)
		},
	},
	Case{
		Name: "inconsistent-enb-ue-id", Clause: "TS 36.413 10.6",
		Expected: "A message with a UE's MME UE S1AP ID and another eNB UE S1AP ID gets an Error Indication with its ids, and is not acted on.",
		Script: func(c *C) {
			ue := c.UE().Attach()
			transport := detachInTransport(ue)
			transport.ENBUES1APID += 100
			requireIDsRefused(c, ue, transport)
		},
	},
	Case{
		Name: "ue-ids-of-another-enb", Clause: "TS 36.413 10.6", ENBs: 2,
		Expected: "An eNB cannot release a connection of another eNB by naming its ids.",
		Script: func(c *C) {
			ue, other := attachedBesideENB(c)
			stranger := &tester.S1Connection{ENB: other, MMEID: ue.MMEID, ENBID: ue.ENBID}

			c.Point()
			stranger.RequestRelease(s1ap.CauseRadioNetworkUserInactivity)
			tester.OneOf(other, &s1ap.ErrorIndication{}, tester.Silence(c.Silence))
			stranger.Send(&s1ap.UEContextReleaseComplete{MMEUES1APID: ue.MMEID, ENBUES1APID: ue.ENBID})
			c.Settle()
			requireConnection(c, ue)
		},
	},
	Case{
		Name: "unknown-ids-in-last-message", Clause: "TS 36.413 10.6",
		Expected: "A UE Context Release Complete with unknown ids ends no other connection.",
		Script: func(c *C) {
			ue := c.UE().Attach()

			c.Point()
			ue.Send(&s1ap.UEContextReleaseComplete{MMEUES1APID: strangeMMEID(ue.S1Connection), ENBUES1APID: ue.ENBID + 100})
			tester.OneOf(ue, &s1ap.ErrorIndication{}, tester.Silence(3*c.Lull)) // The clause asks for none, and does not forbid one.
			requireConnection(c, ue)
		},
	},
)

// unknownProcedure returns an initiating message without IEs.
func unknownProcedure(criticality per.Criticality) []byte {
	return []byte{0, unassignedProcedure, byte(criticality) << 6, 3, 0, 0, 0}
}

func requireProcedureReported(c *C, criticality per.Criticality) {
	enb := c.ENB()

	c.Point()
	enb.SendBytes(0, unknownProcedure(criticality))
	d := tester.Expect[*s1ap.ErrorIndication](enb).CriticalityDiagnostics
	c.Require(d != nil && d.ProcedureCode != nil && d.TriggeringMessage != nil && d.ProcedureCriticality != nil,
		"the Error Indication lacks the procedure's code, the triggering message or the criticality")
	tester.Equal(c, "the procedure in the diagnostics", *d.ProcedureCode, unassignedProcedure)
	tester.Equal(c, "the criticality in the diagnostics", *d.ProcedureCriticality, criticality)
}

func unknownS1APIE(criticality per.Criticality) *per.Extra {
	return &per.Extra{IEs: []per.IE{{ID: unassignedIE, Criticality: criticality, Value: []byte{0}}}}
}

// setUpWith marks the point, and has a new eNB send an S1 Setup Request with a fault.
func setUpWith(c *C, fault *per.Extra) *tester.ENB {
	enb := c.Dial()
	request := enb.SetupRequest()
	request.Extra = fault

	c.Point()
	enb.Send(request)
	return enb
}

func requireDiagnosed(c *C, d *s1ap.CriticalityDiagnostics, id s1ap.ProtocolIEID, fault s1ap.TypeOfError) {
	c.Require(d != nil && slices.ContainsFunc(d.IEsCriticalityDiagnostics, func(item s1ap.CriticalityDiagnosticsIEItem) bool {
		return item.IEID == id && item.TypeOfError == fault
	}), "no Criticality Diagnostics report IE %d as %v", id, fault)
}

// detachInTransport returns a sound message, whose effect would be plain to see.
func detachInTransport(u *tester.UE) *s1ap.UplinkNASTransport {
	return &s1ap.UplinkNASTransport{MMEUES1APID: u.MMEID, ENBUES1APID: u.ENBID, NASPDU: u.Seal(u.DetachRequest(false)), TAI: u.TAI(), EUTRANCGI: u.Cell()}
}

// requireIDsRefused marks the point, and sends a message that has one of the ids of the UE's connection. Both ends then release that locally.
func requireIDsRefused(c *C, u *tester.UE, transport *s1ap.UplinkNASTransport) {
	c.Point()
	u.Send(transport)
	indication := tester.Expect[*s1ap.ErrorIndication](u)
	c.Require(indication.MMEUES1APID != nil && indication.ENBUES1APID != nil, "the Error Indication lacks an id that the message had")
	tester.Equal(c, "the MME UE S1AP ID", *indication.MMEUES1APID, transport.MMEUES1APID)
	tester.Equal(c, "the eNB UE S1AP ID", *indication.ENBUES1APID, transport.ENBUES1APID)
	c.Require(indication.Cause != nil, "the Error Indication has no cause")
	u.Camp(u.ENB)
	c.StillServed(u)
}
