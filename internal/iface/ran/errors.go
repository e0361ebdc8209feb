package ran

import (
	"errors"

	"github.com/keyhop/keyhop/asn1/per"
)

// Criticality says whether a message that did not decode cleanly may still be handled,
// and whether to tell its sender. An Error Indication is never answered with another
// (clause 10.5 of TS 36.413, TS 36.423 and TS 25.413).
func Criticality(err error, errorIndication uint8) (proceed, report bool) {
	if ies, ok := errors.AsType[*per.IEError](err); ok {
		return !ies.Rejects(), (ies.Rejects() || ies.Notifies()) && ies.Message.Procedure != errorIndication
	}
	if unknown, ok := errors.AsType[*per.UnknownProcedureError](err); ok {
		return false, unknown.Message.Criticality != per.Ignore
	}
	syntax, ok := errors.AsType[*per.SyntaxError](err)
	return false, !ok || syntax.Message == nil || syntax.Message.Procedure != errorIndication
}
