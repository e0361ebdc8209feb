package s1ap_test

import (
	"bytes"
	"reflect"
	"testing"

	"github.com/free5gc/aper"
	"github.com/google/go-cmp/cmp"

	"github.com/keyhop/keyhop/codec/s1ap"
	"github.com/keyhop/keyhop/internal/testkit/must"
)

const (
	reject aper.Enumerated = iota
	ignore
)

const (
	initiating = iota
	successful
	unsuccessful
)

// pair is one message for both codecs.
type pair struct {
	ours   s1ap.Message
	theirs any
}

type assigned struct {
	sample
	criticality aper.Enumerated
}

// r and i give an IE the criticality reject or ignore.
func r(s sample) assigned { return assigned{s, reject} }
func i(s sample) assigned { return assigned{s, ignore} }

func both(m s1ap.Message, kind, procedure int, criticality aper.Enumerated, ies ...assigned) pair {
	var theirs []keyed
	for _, ie := range ies {
		theirs = append(theirs, keyed{ie.id, ie.criticality, ie.theirs, ie.tag})
		field := reflect.ValueOf(m).Elem().FieldByName(ie.field)
		if field.Kind() == reflect.Pointer {
			field.Set(reflect.New(field.Type().Elem()))
			field = field.Elem()
		}
		field.Set(reflect.ValueOf(ie.ours).Convert(field.Type()))
	}
	return pair{m, aperPDU(kind, procedure, criticality, theirs)}
}

// pairs has the procedure codes, IE ids and criticalities of TS 36.413 9.1.
func pairs() []pair {
	return []pair{
		both(&s1ap.S1SetupRequest{}, initiating, 17, reject, r(globalENB), i(enbName), r(supportedTAs), i(drx)),
		both(&s1ap.S1SetupResponse{}, successful, 17, reject, i(mmeName), r(gummeis), i(capacity)),
		both(&s1ap.S1SetupFailure{}, unsuccessful, 17, reject, i(cause), i(wait), i(diagnostics)),
		both(&s1ap.InitialUEMessage{}, initiating, 12, ignore, r(enbID), r(nasPDU), r(tai), i(cgi), i(rrcCause), r(stmsi)),
		both(&s1ap.DownlinkNASTransport{}, initiating, 11, ignore, r(mmeID), r(enbID), r(nasPDU)),
		both(&s1ap.UplinkNASTransport{}, initiating, 13, ignore, r(mmeID), r(enbID), r(nasPDU), i(cgi), i(tai)),
		both(&s1ap.NASNonDeliveryIndication{}, initiating, 16, ignore, r(mmeID), r(enbID), i(nasPDU), i(cause)),
		both(&s1ap.InitialContextSetupRequest{}, initiating, 9, reject, r(mmeID), r(enbID), r(ambr), r(contextERABs), r(algorithms), r(kENB), i(radio)),
		both(&s1ap.InitialContextSetupResponse{}, successful, 9, reject, i(mmeID), i(enbID), i(contextERABsDone), i(releaseERABs.as(48, "ERABFailedToSetupListCtxtSURes"))),
		both(&s1ap.InitialContextSetupFailure{}, unsuccessful, 9, reject, i(mmeID), i(enbID), i(cause)),
		both(&s1ap.UEContextModificationRequest{}, initiating, 21, reject, r(mmeID), r(enbID), r(kENB), i(ambr), r(algorithms)),
		both(&s1ap.UEContextModificationResponse{}, successful, 21, reject, i(mmeID), i(enbID)),
		both(&s1ap.UEContextModificationFailure{}, unsuccessful, 21, reject, i(mmeID), i(enbID), i(cause)),
		both(&s1ap.UEContextReleaseRequest{}, initiating, 18, ignore, r(mmeID), r(enbID), i(cause)),
		both(&s1ap.UEContextReleaseCommand{}, initiating, 23, reject, r(ids), i(cause)),
		both(&s1ap.UEContextReleaseComplete{}, successful, 23, reject, i(mmeID), i(enbID)),
		both(&s1ap.ERABSetupRequest{}, initiating, 5, reject, r(mmeID), r(enbID), r(ambr), r(setupERABs)),
		both(&s1ap.ERABSetupResponse{}, successful, 5, reject, i(mmeID), i(enbID), i(setupERABsDone), i(releaseERABs.as(29, "ERABFailedToSetupListBearerSURes"))),
		both(&s1ap.ERABModifyRequest{}, initiating, 6, reject, r(mmeID), r(enbID), r(modifyERABs)),
		both(&s1ap.ERABModifyResponse{}, successful, 6, reject, i(mmeID), i(enbID), i(modifyERABsDone)),
		both(&s1ap.ERABReleaseCommand{}, initiating, 7, reject, r(mmeID), r(enbID), i(releaseERABs), i(nasPDU)),
		both(&s1ap.ERABReleaseResponse{}, successful, 7, reject, i(mmeID), i(enbID), i(releaseERABsDone)),
		both(&s1ap.ERABReleaseIndication{}, initiating, 8, ignore, r(mmeID), r(enbID), i(releaseERABs.as(110, "ERABReleasedList"))),
		both(&s1ap.UECapabilityInfoIndication{}, initiating, 22, ignore, r(mmeID), r(enbID), i(radio)),
		both(&s1ap.Paging{}, initiating, 10, ignore, i(ueIndex), i(pagingID), i(drx.as(44, "PagingDRX")), i(domain), i(taiList)),
		both(&s1ap.Reset{}, initiating, 14, reject, i(cause), r(resetAll)),
		both(&s1ap.ResetAcknowledge{}, successful, 14, reject, i(resetUEs)),
		both(&s1ap.ErrorIndication{}, initiating, 15, ignore, i(mmeID), i(enbID), i(cause), i(diagnostics)),
		both(&s1ap.ENBConfigurationUpdate{}, initiating, 29, reject, i(enbName), r(supportedTAs), i(drx)),
		both(&s1ap.ENBConfigurationUpdateAcknowledge{}, successful, 29, reject),
		both(&s1ap.ENBConfigurationUpdateFailure{}, unsuccessful, 29, reject, i(cause), i(wait)),
		both(&s1ap.MMEConfigurationUpdate{}, initiating, 30, reject, i(mmeName), r(gummeis), r(capacity)),
		both(&s1ap.MMEConfigurationUpdateAcknowledge{}, successful, 30, reject),
		both(&s1ap.MMEConfigurationUpdateFailure{}, unsuccessful, 30, reject, i(cause)),
		both(&s1ap.PathSwitchRequest{}, initiating, 3, reject, r(enbID), r(switchDL), r(mmeID.as(88, "SourceMMEUES1APID")), i(cgi), i(tai), i(algorithms)),
		both(&s1ap.PathSwitchRequestAcknowledge{}, successful, 3, reject, i(mmeID), i(enbID), i(ambr), i(switchUL), i(releaseERABs), r(nextHop)),
		both(&s1ap.PathSwitchRequestFailure{}, unsuccessful, 3, reject, i(mmeID), i(enbID), i(cause)),
		both(&s1ap.HandoverRequired{}, initiating, 0, reject, r(mmeID), r(enbID), r(hoType), i(cause), r(target), r(toTarget)),
		both(&s1ap.HandoverCommand{}, successful, 0, reject, r(mmeID), r(enbID), r(hoType), i(forwardERABs), r(toSource)),
		both(&s1ap.HandoverPreparationFailure{}, unsuccessful, 0, reject, i(mmeID), i(enbID), i(cause)),
		both(&s1ap.HandoverRequest{}, initiating, 1, reject, r(mmeID), r(hoType), i(cause), r(ambr), r(handoverERABs), r(toTarget), r(algorithms), r(nextHop)),
		both(&s1ap.HandoverRequestAcknowledge{}, successful, 1, reject, i(mmeID), i(enbID), i(admittedERABs), r(toSource)),
		both(&s1ap.HandoverFailure{}, unsuccessful, 1, reject, i(mmeID), i(cause)),
		both(&s1ap.HandoverNotify{}, initiating, 2, ignore, r(mmeID), r(enbID), i(cgi), i(tai)),
		both(&s1ap.HandoverCancel{}, initiating, 4, reject, r(mmeID), r(enbID), i(cause)),
		both(&s1ap.HandoverCancelAcknowledge{}, successful, 4, reject, i(mmeID), i(enbID)),
		both(&s1ap.ENBStatusTransfer{}, initiating, 24, ignore, r(mmeID), r(enbID), r(status)),
		both(&s1ap.MMEStatusTransfer{}, initiating, 25, ignore, r(mmeID), r(enbID), r(status)),
		both(&s1ap.OverloadStart{}, initiating, 34, ignore, r(overload)),
		both(&s1ap.OverloadStop{}, initiating, 35, reject),
	}
}

func TestAgainstAper(t *testing.T) {
	for _, p := range pairs() {
		t.Run(p.ours.Info().Name, p.check)
	}
}

func TestFragmentationAgainstAper(t *testing.T) {
	large := bytes.Repeat(nasBytes, 230) // 20,700 octets
	both(&s1ap.UECapabilityInfoIndication{}, initiating, 22, ignore,
		r(mmeID), r(enbID), i(sample{74, "UERadioCapability", large, aper.OctetString(large), ""})).check(t)
}

func (p pair) check(t *testing.T) {
	ourBytes, err := s1ap.Append(nil, p.ours)
	must.Succeed(t, err)
	theirBytes, err := aper.MarshalWithParams(p.theirs, pduTag)
	must.Succeed(t, err)
	if !bytes.Equal(ourBytes, theirBytes) {
		t.Errorf("we encode   %x\naper encodes %x", ourBytes, theirBytes)
	}
	ours, err := s1ap.Decode(theirBytes)
	if diff := cmp.Diff(p.ours, ours); err != nil || diff != "" {
		t.Errorf("decoding aper's bytes: %v\n%s", err, diff)
	}
	theirs := p.emptyTheirs()
	err = aper.UnmarshalWithParams(ourBytes, theirs, pduTag)
	if diff := cmp.Diff(p.theirs, theirs, cmp.Comparer(sameBits)); err != nil || diff != "" {
		t.Errorf("aper decoding our bytes: %v\n%s", err, diff)
	}
}

func (p pair) emptyTheirs() any { return reflect.New(reflect.TypeOf(p.theirs).Elem()).Interface() }

// sameBits ignores what aper leaves in the last octet after the last bit.
func sameBits(a, b aper.BitString) bool {
	whole, rest := a.BitLength/8, a.BitLength%8
	return a.BitLength == b.BitLength && bytes.Equal(a.Bytes[:whole], b.Bytes[:whole]) &&
		(rest == 0 || (a.Bytes[whole]^b.Bytes[whole])>>(8-rest) == 0)
}
