package s1ap_test

import (
	"bytes"
	"errors"
	"slices"
	"strings"
	"testing"

	"github.com/google/go-cmp/cmp"

	"github.com/keyhop/keyhop/asn1/per"
	"github.com/keyhop/keyhop/codec/s1ap"
	"github.com/keyhop/keyhop/internal/testkit/codectest"
	"github.com/keyhop/keyhop/internal/testkit/must"
	"github.com/keyhop/keyhop/internal/testkit/shareddata"
)

func TestMessagesOfOtherStacks(t *testing.T) {
	must.Succeed(t, codectest.Corpus(t, shareddata.Messages(t, "s1ap"), s1ap.Append, s1ap.Decode))
}

// The IEs of an S1 Setup Request.
const (
	ieENB  = "003b00080000f110000019b0"
	ieTAs  = "004000070000004000f110"
	ieDRX  = "0089400140"
	header = "001100"
)

func pdu(header string, ies ...string) []byte {
	body := must.Hex(strings.Join(ies, ""))
	return append(append(must.Hex(header), byte(3+len(body)), 0, 0, byte(len(ies))), body...)
}

func TestFaultyIEs(t *testing.T) {
	const rejected, notified, falsely = s1ap.CauseProtocolAbstractSyntaxErrorReject,
		s1ap.CauseProtocolAbstractSyntaxErrorIgnoreAndNotify, s1ap.CauseProtocolAbstractSyntaxErrorFalselyConstructedMessage
	for name, c := range map[string]struct {
		wire              []byte
		problem           *per.IEProblem
		rejects, notifies bool
		cause             s1ap.CauseProtocol
		listed            int
	}{
		"plain":             {wire: pdu(header, ieENB, ieTAs, ieDRX)},
		"reordered":         {wire: pdu(header, ieDRX, ieTAs, ieENB)},
		"other criticality": {wire: pdu("001140", ieENB, ieTAs, "0089000140")},
		"unknown, ignore":   {wire: pdu(header, ieENB, "ea604001aa", ieTAs, ieDRX)},
		"unknown, notify": {pdu(header, ieENB, ieTAs, ieDRX, "ea608001aa"),
			&per.IEProblem{ID: 60000, Criticality: per.Notify, Fault: per.NotUnderstood}, false, true, notified, 1},
		"unknown, reject": {pdu(header, "ea600001aa", ieENB, ieTAs, ieDRX),
			&per.IEProblem{ID: 60000, Criticality: per.Reject, Fault: per.NotUnderstood}, true, false, rejected, 1},
		"missing, ignore": {pdu(header, ieENB, ieTAs),
			&per.IEProblem{ID: s1ap.IDDefaultPagingDRX, Criticality: per.Ignore, Fault: per.Missing}, false, false, notified, 0},
		"missing, reject": {pdu(header, ieTAs, ieDRX),
			&per.IEProblem{ID: s1ap.IDGlobalENBID, Criticality: per.Reject, Fault: per.Missing}, true, false, rejected, 1},
		"repeated": {pdu(header, ieENB, ieDRX, ieTAs, "0089400120"),
			&per.IEProblem{ID: s1ap.IDDefaultPagingDRX, Criticality: per.Ignore, Fault: per.Repeated}, true, false, falsely, 0},
	} {
		t.Run(name, func(t *testing.T) {
			m, err := s1ap.Decode(c.wire)
			if req, ok := m.(*s1ap.S1SetupRequest); !ok || req.SupportedTAs[0].TAC != (s1ap.TAC{0, 1}) {
				t.Fatalf("got %+v, %v", m, err)
			}
			if again := must.Get(s1ap.Append(nil, m)); !bytes.Equal(again, c.wire) {
				t.Errorf("%x encodes back to %x", c.wire, again)
			}
			if c.problem == nil && err == nil {
				return
			}
			e, ok := errors.AsType[*per.IEError](err)
			if !ok || c.problem == nil || !slices.Equal(e.Problems, []per.IEProblem{*c.problem}) || e.Rejects() != c.rejects || e.Notifies() != c.notifies {
				t.Fatalf("got %v", err)
			}
			cause, d := s1ap.CauseOf(err), s1ap.Diagnose(err)
			if *cause.Protocol != c.cause || *d.ProcedureCode != s1ap.IDS1Setup || len(d.IEsCriticalityDiagnostics) != c.listed {
				t.Errorf("cause %v, diagnostics %+v", cause.Protocol, d)
			}
			must.Get(s1ap.Append(nil, &s1ap.S1SetupFailure{Cause: cause, CriticalityDiagnostics: d}))
		})
	}
}

func TestUndecodable(t *testing.T) {
	good := pdu(header, ieENB, ieTAs, ieDRX)
	for want, c := range map[string]struct {
		wire   []byte
		cause  s1ap.CauseProtocol
		header bool
	}{
		"S1AP-PDU at bit 8: truncated":                       {good[:1], s1ap.CauseProtocolTransferSyntaxError, false},
		"type of message 3 is not defined":                   {[]byte{0x80, 1, 0}, s1ap.CauseProtocolTransferSyntaxError, false},
		"S1AP-PDU at bit 32: truncated":                      {good[:20], s1ap.CauseProtocolTransferSyntaxError, true},
		"1 octets follow":                                    {append(slices.Clone(good), 1), s1ap.CauseProtocolTransferSyntaxError, true},
		"protocolIEs.SupportedTAs[0].broadcastPLMNs at bit ": {pdu(header, ieENB, "004000060000004000f1", ieDRX), s1ap.CauseProtocolTransferSyntaxError, true},
		"initiatingMessage with code 250, criticality notif": {pdu("00fa80"), s1ap.CauseProtocolAbstractSyntaxErrorIgnoreAndNotify, true},
		"successfulOutcome with code 10, criticality reject": {pdu("200a00"), s1ap.CauseProtocolAbstractSyntaxErrorReject, true},
	} {
		m, err := s1ap.Decode(c.wire)
		if m != nil || err == nil || !strings.Contains(err.Error(), want) {
			t.Fatalf("got %v, %v, want %s", m, err, want)
		}
		d := s1ap.Diagnose(err)
		if *s1ap.CauseOf(err).Protocol != c.cause || (d != nil) != c.header || d != nil && uint8(*d.ProcedureCode) != c.wire[1] {
			t.Errorf("%s: cause %v, diagnostics %+v", want, s1ap.CauseOf(err).Protocol, d)
		}
	}
}

func TestManyProblemsDoNotHideARejection(t *testing.T) {
	ies := slices.Repeat([]per.IE{{ID: 60000, Criticality: per.Notify, Value: []byte{0}}}, 1000)
	ies = append(ies, per.IE{ID: 60001, Criticality: per.Reject, Value: []byte{0}})
	_, err := s1ap.Decode(must.Get(s1ap.Append(nil, &s1ap.OverloadStop{Extra: &per.Extra{IEs: ies}})))
	if e, ok := errors.AsType[*per.IEError](err); !ok || !e.Rejects() || len(e.Problems) != per.MaxProblems {
		t.Fatalf("got %v", err)
	}
	must.Get(s1ap.Append(nil, &s1ap.ErrorIndication{CriticalityDiagnostics: s1ap.Diagnose(err)}))
}

func TestUnknownPartsOfAListSurvive(t *testing.T) {
	private := per.IE{ID: 60000, Criticality: per.Ignore, Value: []byte{1, 2}}
	sent := &s1ap.ERABModifyResponse{ERABModifyListBearerModRes: s1ap.ERABModifyListBearerModRes{
		{ERABID: 5, Extra: &per.Extra{Criticality: new(per.Reject), IEs: []per.IE{private}}},
		{Extra: &per.Extra{Instead: &private}},
	}}
	got, err := s1ap.Decode(must.Get(s1ap.Append(nil, sent)))
	if diff := cmp.Diff(s1ap.Message(sent), got); diff != "" || err == nil || !strings.Contains(err.Error(), "missing IE 37") {
		t.Errorf("%v\n%s", err, diff)
	}
}

func TestEditedMessageKeepsItsOrder(t *testing.T) {
	m, err := s1ap.Decode(pdu(header, ieDRX, ieTAs, ieENB))
	must.Succeed(t, err)
	m.(*s1ap.S1SetupRequest).ENBname = new(s1ap.ENBname("a"))
	if got, want := must.Get(s1ap.Append(nil, m)), pdu(header, ieDRX, ieTAs, ieENB, "003c4003000061"); !bytes.Equal(got, want) {
		t.Errorf("got %x, want %x", got, want)
	}
}

func FuzzDecode(f *testing.F) {
	for _, p := range pairs() {
		f.Add(must.Get(s1ap.Append(nil, p.ours)))
	}
	f.Add(pdu(header, ieDRX, "ea608001aa", ieTAs, ieDRX))
	f.Fuzz(func(t *testing.T, b []byte) {
		m, err := s1ap.Decode(b)
		if err != nil {
			must.Get(s1ap.Append(nil, &s1ap.ErrorIndication{Cause: new(s1ap.CauseOf(err)), CriticalityDiagnostics: s1ap.Diagnose(err)}))
		}
		codectest.Stable(t, s1ap.Append, s1ap.Decode, m)
	})
}
