package mme

import (
	"github.com/keyhop/keyhop/codec/s1ap"
	"github.com/keyhop/keyhop/internal/iface/s1"
)

// resetByENB takes a Reset from the eNB (TS 36.413 8.7.1.2.2). The UEs stay registered.
func (e *enb) resetByENB(req *s1ap.Reset, notes *s1ap.CriticalityDiagnostics) {
	ack := &s1ap.ResetAcknowledge{CriticalityDiagnostics: notes}
	whole := req.ResetType.S1Interface != nil
	if whole {
		e.dropS1Connections("S1 reset")
	}
	for _, item := range req.ResetType.PartOfS1Interface {
		if item.MMEUES1APID == nil && item.ENBUES1APID == nil {
			continue
		}
		e.byEitherID(item.MMEUES1APID, item.ENBUES1APID).drop("S1 reset")
		ack.UEAssociatedLogicalS1ConnectionListResAck = append(ack.UEAssociatedLogicalS1ConnectionListResAck,
			s1ap.UEAssociatedLogicalS1ConnectionItem{MMEUES1APID: item.MMEUES1APID, ENBUES1APID: item.ENBUES1APID})
	}
	e.send(ack)
	e.m.env.Count("s1-reset", "success")
	e.m.env.Log.Info("s1-reset", "enb", e.key.id, "by", "enb", "whole", whole, "cause", s1.CauseText(req.Cause))
}

// reset sends a Reset (8.7.1.2.1) for one S1 connection, or for the whole interface if only is nil.
func (e *enb) reset(only *s1Connection, done func(error)) {
	req := &s1ap.Reset{Cause: miscCause(s1ap.CauseMiscOmIntervention)}
	if only == nil {
		req.ResetType.S1Interface = new(s1ap.ResetAllResetAll)
	} else {
		req.ResetType.PartOfS1Interface = s1ap.UEAssociatedLogicalS1ConnectionListRes{{MMEUES1APID: &only.mmeID, ENBUES1APID: &only.enbID}}
	}
	id := e.key.id
	sent := e.ask(req, func(err error) {
		e.m.env.Count("s1-reset", outcome(err))
		if err == nil {
			e.m.env.Log.Info("s1-reset", "enb", id, "by", "mme", "whole", only == nil)
		}
		done(err)
	})
	switch {
	case !sent:
	case only == nil:
		e.dropS1Connections("S1 reset")
	default:
		only.drop("S1 reset")
	}
}
