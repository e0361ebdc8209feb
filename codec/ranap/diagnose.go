package ranap

import "github.com/keyhop/keyhop/codec/internal/diagnosis"

var protocolCauses = [...]CauseProtocol{
	diagnosis.Other:              CauseProtocolSemanticError,
	diagnosis.TransferSyntax:     CauseProtocolTransferSyntaxError,
	diagnosis.Reject:             CauseProtocolAbstractSyntaxErrorReject,
	diagnosis.IgnoreAndNotify:    CauseProtocolAbstractSyntaxErrorIgnoreAndNotify,
	diagnosis.FalselyConstructed: CauseProtocolAbstractSyntaxErrorFalselyConstructedMessage,
}

// CauseOf returns the cause with which to report an error of [Decode] to the
// sender (TS 25.413 clause 10).
func CauseOf(err error) Cause { return Cause{Protocol: new(protocolCauses[diagnosis.Of(err).Cause])} }

// Diagnose describes an error of [Decode] for an Error Indication. It returns nil
// if not even the header of the message could be read. In the response of the
// failed procedure itself, set ProcedureCode and TriggeringMessage to nil.
func Diagnose(err error) *CriticalityDiagnostics {
	r := diagnosis.Of(err)
	if r.Message == nil {
		return nil
	}
	d := &CriticalityDiagnostics{
		ProcedureCode:        new(ProcedureCode(r.Message.Procedure)),
		TriggeringMessage:    new(TriggeringMessage(r.Message.Kind)),
		ProcedureCriticality: new(r.Message.Criticality),
	}
	for _, p := range r.IEs {
		item := CriticalityDiagnosticsIEListItem{IECriticality: p.Criticality, IEID: ProtocolIEID(p.ID), TypeOfError: new(TypeOfError(p.Fault))}
		d.IEsCriticalityDiagnostics = append(d.IEsCriticalityDiagnostics, item)
	}
	return d
}
