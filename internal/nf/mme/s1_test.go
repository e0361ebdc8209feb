package mme

import (
	"strings"
	"testing"

	"github.com/keyhop/keyhop/asn1/per"
	"github.com/keyhop/keyhop/codec/nas/eps"
	"github.com/keyhop/keyhop/codec/s1ap"
	"github.com/keyhop/keyhop/internal/host/config"
	"github.com/keyhop/keyhop/internal/iface/s1"
)

func TestSetupOfAnotherPLMNIsRefused(t *testing.T) {
	b := newBed(t)
	s := b.dial()
	request := s.setupRequest()
	request.SupportedTAs[0].BroadcastPLMNs[0] = s1ap.PLMNidentity{0x99, 0xf9, 0x07}
	s.send(request)
	equal(t, "the cause", s1.CauseText(expect[*s1ap.S1SetupFailure](s).Cause), "unknown-PLMN")
	b.explains("s1-setup-refused", "broadcasts 999/70 and this MME serves 001/01")

	p := s.phone(1)
	p.open(p.attachRequest())
	equal(t, "the cause", s1.CauseText(*expect[*s1ap.ErrorIndication](s).Cause), "message-not-compatible-with-receiver-state")
	b.gauge("s1_connections", 0)
}

func TestUnknownProcedures(t *testing.T) {
	s := newBed(t).enb(1)
	s.association.Send(0, []byte{0, 200, 0x00, 3, 0, 0, 0})
	equal(t, "the procedure reported", *expect[*s1ap.ErrorIndication](s).CriticalityDiagnostics.ProcedureCode, 200)
	s.send(&s1ap.UEContextSuspendRequest{})
	expect[*s1ap.ErrorIndication](s)
	s.association.Send(0, []byte{0, 200, 0x40, 3, 0, 0, 0})                    // criticality ignore
	s.association.Send(0, []byte{0, s1ap.IDErrorIndication, 0x40, 3, 0, 0, 9}) // faulty itself
	s.quiet()
}

func TestIDsCountOnlyOnTheirOwnAssociation(t *testing.T) {
	b := newBed(t)
	p, other := b.enb(1).phone(1).attach(), b.enb(1)
	other.send(&s1ap.UEContextReleaseRequest{MMEUES1APID: p.mmeID, ENBUES1APID: p.enbID, Cause: causeTargetFailed})
	indication := expect[*s1ap.ErrorIndication](other)
	equal(t, "the cause", s1.CauseText(*indication.Cause), "unknown-mme-ue-s1ap-id")
	other.send(indication)
	other.send(&s1ap.UEContextReleaseComplete{MMEUES1APID: p.mmeID, ENBUES1APID: p.enbID})
	other.send(&s1ap.Reset{Cause: causeTargetFailed, ResetType: s1ap.ResetType{PartOfS1Interface: s1ap.UEAssociatedLogicalS1ConnectionListRes{{MMEUES1APID: &p.mmeID}}}})
	expect[*s1ap.ResetAcknowledge](other)
	p.stillServed()

	p.enbID++
	p.say(&eps.EMMStatus{})
	equal(t, "the cause", s1.CauseText(*expect[*s1ap.ErrorIndication](p.station).Cause), "unknown-pair-ue-s1ap-id")
	equal(t, "the ECM state", b.status(p).ECM, "idle")
}

func TestReset(t *testing.T) {
	b := newBed(t)
	s := b.enb(1)
	first, second := s.phone(1).attach(), s.phone(2).attach()
	s.send(&s1ap.Reset{Cause: causeTargetFailed, ResetType: s1ap.ResetType{PartOfS1Interface: s1ap.UEAssociatedLogicalS1ConnectionListRes{
		{ENBUES1APID: &first.enbID}, {}, {MMEUES1APID: new(s1ap.MMEUES1APID(99))}}}})
	equal(t, "the number of items acknowledged", len(expect[*s1ap.ResetAcknowledge](s).UEAssociatedLogicalS1ConnectionListResAck), 2)
	b.gauge("s1_connections", 1)
	first.connect()

	wait := b.ctl("reset", "imsi="+string(second.imsi))
	equal(t, "the connection reset", *expect[*s1ap.Reset](s).ResetType.PartOfS1Interface[0].MMEUES1APID, second.mmeID)
	s.send(&s1ap.ResetAcknowledge{})
	b.must(wait())
	first.stillServed()

	s.send(&s1ap.Reset{Cause: causeTargetFailed, ResetType: s1ap.ResetType{S1Interface: new(s1ap.ResetAllResetAll)}})
	expect[*s1ap.ResetAcknowledge](s)
	b.gauge("s1_connections", 0)
	second.connect()

	wait = b.ctl("reset")
	expect[*s1ap.Reset](s)
	b.gauge("gateway_enb_tunnels", 0)
	equal(t, "the unanswered command's error", wait().Error(), "eNB 1: no answer")
	b.gauge("registered_ues", 2)
}

func TestConfigurationUpdates(t *testing.T) {
	b := newBed(t)
	s := b.enb(1)
	s.tac = 2
	s.send(&s1ap.ENBConfigurationUpdate{ENBname: new(s1ap.ENBname("north")), SupportedTAs: s.setupRequest().SupportedTAs})
	expect[*s1ap.ENBConfigurationUpdateAcknowledge](s)
	s.send(&s1ap.ENBConfigurationUpdate{SupportedTAs: s1ap.SupportedTAs{{BroadcastPLMNs: s1ap.BPLMNs{{}}}}})
	expect[*s1ap.ENBConfigurationUpdateFailure](s)
	equal(t, "the name", b.mme.ENBs()[0].Name, "north")
	b.downlinkPacket(s.phone(1).attach().goIdle())
	equal(t, "the area paged", expect[*s1ap.Paging](s).TAIList[0].TAI, s.tai())

	wait := b.ctl("configure", "capacity=0")
	equal(t, "the capacity", *expect[*s1ap.MMEConfigurationUpdate](s).RelativeMMECapacity, 0)
	s.send(&s1ap.MMEConfigurationUpdateAcknowledge{})
	b.must(wait())
}

func TestConfigurationTransfer(t *testing.T) {
	b := newBed(t)
	source, target := b.enb(1), b.enb(1)
	transfer := &s1ap.ENBConfigurationTransfer{SONConfigurationTransferECT: &s1ap.SONConfigurationTransfer{
		SourceeNBID:    s1ap.SourceeNBID{GlobalENBID: source.global()},
		TargeteNBID:    s1ap.TargeteNBID{GlobalENBID: target.global()},
		SONInformation: s1ap.SONInformation{SONInformationRequest: new(s1ap.SONInformationRequest(0))},
	}}
	b.enb(1).send(transfer) // not from the eNB that it names
	target.quiet()
	source.send(transfer)
	equal(t, "the source", keyOf(expect[*s1ap.MMEConfigurationTransfer](target).SONConfigurationTransferMCT.SourceeNBID.GlobalENBID), keyOf(source.global()))
}

func TestFaultyRequestsGetTheirOwnFailure(t *testing.T) {
	p := newBed(t).enb(1).phone(1).attach()
	unknown := &per.Extra{IEs: []per.IE{{ID: 999, Criticality: per.Reject, Value: []byte{0}}}}
	required, pathSwitch := p.required(p.station), p.switchRequest(p.newLink())
	required.Extra, pathSwitch.Extra = unknown, unknown
	p.send(required)
	expect[*s1ap.HandoverPreparationFailure](p.station)
	p.send(pathSwitch)
	expect[*s1ap.PathSwitchRequestFailure](p.station)
	p.send(&s1ap.ENBConfigurationUpdate{Extra: unknown})
	expect[*s1ap.ENBConfigurationUpdateFailure](p.station)
	pathSwitch.Extra = &per.Extra{Missing: []uint16{s1ap.IDSourceMMEUES1APID}}
	p.send(pathSwitch)
	expect[*s1ap.ErrorIndication](p.station)
	p.send(&s1ap.UECapabilityInfoIndication{MMEUES1APID: p.mmeID, ENBUES1APID: p.enbID, Extra: unknown})
	equal(t, "the UE reported", *expect[*s1ap.ErrorIndication](p.station).MMEUES1APID, p.mmeID)
	p.stillServed()
}

func TestENBComesBack(t *testing.T) {
	b := newBed(t)
	old := b.enb(1)
	p := old.phone(1).attach()
	again := b.dial()
	again.id = old.id
	again.send(again.setupRequest())
	expect[*s1ap.S1SetupResponse](again)
	equal(t, "the ECM state", b.status(p).ECM, "idle")
	equal(t, "whether the old association ended", old.down, true)

	p.link = again.newLink()
	p.connect()
	again.association.Abort()
	equal(t, "the ECM state", b.status(p).ECM, "idle")
	b.gauge("gateway_enb_tunnels", 0)
	equal(t, "the number of eNBs", len(b.mme.ENBs()), 0)
}

func TestSilentENB(t *testing.T) {
	b := newBed(t)
	p := b.enb(1).phone(1).attach().goIdle()
	p.openWith(p.serviceRequest())
	expect[*s1ap.InitialContextSetupRequest](p.station)
	expect[*s1ap.UEContextReleaseCommand](p.station)
	b.explains("enb-silent", "InitialContextSetupRequest")
	b.logged("idle", "cause=unspecified")
	b.gauge("s1_connections", 0)
}

func TestStopLeavesNoTimer(t *testing.T) {
	b := newBed(t)
	s := b.enb(1)
	s.phone(1).attach().goIdle()
	newcomer := s.phone(2)
	newcomer.open(newcomer.attachRequest())
	wait := b.ctl("page")
	b.settle()
	b.mme.Stop(func() {})
	equal(t, "the command's error", wait(), errStopped)
	b.settle()
	equal(t, "the number of timers, the eNB's redial aside", b.world.Loop.Timers(), 1)
}

func TestValidate(t *testing.T) {
	for setting, words := range map[string]string{
		"integrity=eia2,eia0":        "eia0",
		"ciphering=[]":               "ciphering",
		"tacs=[]":                    "tacs",
		"name=mme_1":                 "letters",
		"rekey-at-count=1":           "rekey-at-count",
		"max-ues=0":                  "max-ues",
		"timers.t3450=0s":            "timers.t3450",
		"timers.t3412=4h":            "at most 3h6m",
		"timers.mobile-reachable=1m": "longer than t3412",
	} {
		cfg := DefaultConfig()
		if err := config.Set(&cfg, setting); err != nil {
			t.Fatal(err)
		}
		if err := cfg.Validate(); err == nil || !strings.Contains(err.Error(), words) {
			t.Errorf("%s gives %v, want an error with %q", setting, err, words)
		}
	}
}
