package mme

import (
	"errors"

	"github.com/keyhop/keyhop/asn1/per"
	"github.com/keyhop/keyhop/codec/s1ap"
	"github.com/keyhop/keyhop/internal/iface/s1"
)

// This file handles unknown, unforeseen and erroneous S1AP messages (TS 36.413 clause 10).

// tolerate answers a message that did not decode cleanly, and reports whether
// it may still be acted on. msg is nil unless the fault is in its IEs.
func (e *enb) tolerate(msg s1ap.Message, err error) bool {
	fault, inIEs := errors.AsType[*per.IEError](err)
	if inIEs && !fault.Rejects() {
		if fault.Notifies() && !respondsWithDiagnostics(msg) {
			e.reportFault(msg, err)
		}
		return true
	}
	reason := "malformed"
	unknown, unknownProcedure := errors.AsType[*per.UnknownProcedureError](err)
	if unknownProcedure {
		reason = "unknown_procedure"
	}
	e.m.env.Discard("s1ap", reason, "from", e.association.Remote(), "cause", err.Error())
	if unknownProcedure && unknown.Message.Criticality == per.Ignore {
		return false
	}
	if !e.failProcedure(msg, s1ap.CauseOf(err), diagnosticsForResponse(err)) {
		e.reportFault(msg, err)
	}
	return false
}

func respondsWithDiagnostics(msg s1ap.Message) bool {
	switch msg.(type) {
	case *s1ap.S1SetupRequest, *s1ap.ENBConfigurationUpdate, *s1ap.Reset:
		return true
	}
	return false
}

// failProcedure sends a request's own failure message, if it has one and named the ids for it (10.3.4.2).
func (e *enb) failProcedure(msg s1ap.Message, cause s1ap.Cause, d *s1ap.CriticalityDiagnostics) bool {
	switch msg := msg.(type) {
	case *s1ap.S1SetupRequest:
		e.send(&s1ap.S1SetupFailure{Cause: cause, CriticalityDiagnostics: d})
	case *s1ap.ENBConfigurationUpdate:
		e.send(&s1ap.ENBConfigurationUpdateFailure{Cause: cause, CriticalityDiagnostics: d})
	case *s1ap.HandoverRequired:
		if msg.Extra.Lacks(s1ap.IDMMEUES1APID) || msg.Extra.Lacks(s1ap.IDENBUES1APID) {
			return false
		}
		e.sendForUE(msg.MMEUES1APID, &s1ap.HandoverPreparationFailure{
			MMEUES1APID: msg.MMEUES1APID, ENBUES1APID: msg.ENBUES1APID, Cause: cause, CriticalityDiagnostics: d})
	case *s1ap.PathSwitchRequest:
		if msg.Extra.Lacks(s1ap.IDSourceMMEUES1APID) || msg.Extra.Lacks(s1ap.IDENBUES1APID) {
			return false
		}
		e.sendForUE(msg.SourceMMEUES1APID, &s1ap.PathSwitchRequestFailure{
			MMEUES1APID: msg.SourceMMEUES1APID, ENBUES1APID: msg.ENBUES1APID, Cause: cause, CriticalityDiagnostics: d})
	default:
		return false
	}
	return true
}

func (e *enb) reportFault(msg s1ap.Message, err error) {
	d := s1ap.Diagnose(err)
	if d != nil && *d.ProcedureCode == s1ap.IDErrorIndication {
		return // Two nodes must not trade Error Indications for ever (10.5).
	}
	e.indicateError(msg, s1ap.CauseOf(err), d)
}

// indicateError sends an Error Indication about msg, which may be nil.
func (e *enb) indicateError(msg s1ap.Message, cause s1ap.Cause, d *s1ap.CriticalityDiagnostics) {
	indication := &s1ap.ErrorIndication{Cause: &cause, CriticalityDiagnostics: d}
	if ids, ok := idsOf(msg); ok {
		indication.MMEUES1APID, indication.ENBUES1APID = &ids.mme, &ids.enb
		e.sendForUE(ids.mme, indication)
		return
	}
	if initial, ok := msg.(*s1ap.InitialUEMessage); ok && !initial.Extra.Lacks(s1ap.IDENBUES1APID) {
		indication.ENBUES1APID = &initial.ENBUES1APID
	}
	e.send(indication)
}

func describe(msg s1ap.Message) *s1ap.CriticalityDiagnostics {
	return s1ap.Diagnose(&per.UnknownProcedureError{Message: msg.Info()})
}

// unexpected answers a message that does not fit the state (10.4).
func (e *enb) unexpected(msg s1ap.Message, reason string) {
	e.m.env.Discard("s1ap", reason, "from", e.association.Remote(), "message", msg.Info().Name)
	cause := protocolCause(s1ap.CauseProtocolMessageNotCompatibleWithReceiverState)
	if !e.failProcedure(msg, cause, nil) {
		e.indicateError(msg, cause, describe(msg))
	}
}

// discardUnexpected drops an answer to a request that the MME has not made, or has given up.
func (e *enb) discardUnexpected(msg s1ap.Message) {
	e.m.env.Discard("s1ap", "unexpected", "enb", e.key.id, "message", msg.Info().Name)
}

// unsupported treats a procedure that this MME lacks as one that it does not comprehend (10.3.4.1).
func (e *enb) unsupported(msg s1ap.Message) {
	info := msg.Info()
	e.m.env.Discard("s1ap", "unsupported", "enb", e.key.id, "message", info.Name)
	if info.Criticality != per.Ignore {
		e.reportFault(msg, &per.UnknownProcedureError{Message: info})
	}
}

// unknownUE answers a pair of ids that names no S1 connection, and releases locally those of this
// eNB that have either id (10.6). One eNB can never release another's connection this way.
func (e *enb) unknownUE(ids ueIDs, msg s1ap.Message) {
	e.m.env.Discard("s1ap", "unknown_ue_id", "enb", e.key.id, "message", msg.Info().Name, "mme_ue_id", uint32(ids.mme), "enb_ue_id", uint32(ids.enb))
	cause := s1ap.CauseRadioNetworkUnknownMmeUeS1apId
	if e.byMMEID(ids.mme) != nil {
		cause = s1ap.CauseRadioNetworkUnknownPairUeS1apId
	}
	e.sendForUE(ids.mme, &s1ap.ErrorIndication{MMEUES1APID: &ids.mme, ENBUES1APID: &ids.enb, Cause: new(radioCause(cause))})
	e.byMMEID(ids.mme).drop("inconsistent UE S1AP IDs")
	e.s1Connections.Get(ids.enb).drop("inconsistent UE S1AP IDs")
}

func (e *enb) errorIndicated(msg *s1ap.ErrorIndication) {
	var cause s1ap.Cause
	if msg.Cause != nil {
		cause = *msg.Cause
	}
	e.m.env.Discard("s1ap", "error_indication", "from", e.association.Remote(), "cause", s1.CauseText(cause))
	if !s1.NamesUnknownUE(cause) {
		return
	}
	l := e.byEitherID(msg.MMEUES1APID, msg.ENBUES1APID)
	if l != nil && (msg.ENBUES1APID == nil || !l.hasENBID || l.enbID == *msg.ENBUES1APID) {
		l.drop("the eNB does not know the UE")
	}
}
