package mme

import (
	"errors"
	"fmt"
	"slices"

	"github.com/keyhop/keyhop/codec/ident"
	"github.com/keyhop/keyhop/codec/s1ap"
	"github.com/keyhop/keyhop/internal/iface/s1"
)

// setUp takes an S1 Setup Request (TS 36.413 8.7.3). It also erases what an earlier one left.
func (e *enb) setUp(req *s1ap.S1SetupRequest, notes *s1ap.CriticalityDiagnostics) {
	m, key := e.m, keyOf(req.GlobalENBID)
	if e.ready() {
		e.forget(errors.New("the eNB repeated S1 Setup"))
	}
	tacs, err := m.areasOf(req.SupportedTAs)
	cause := miscCause(s1ap.CauseMiscUnknownPLMN)
	if err == nil && key == (enbKey{}) {
		cause, err = protocolCause(s1ap.CauseProtocolSemanticError), errors.New("the eNB's identity is of an unknown kind")
	}
	m.env.Count("s1-setup", acceptance(err))
	if err != nil {
		m.env.Log.Warn("s1-setup-refused", "enb", key.id, "address", e.association.Remote(), "cause", err.Error())
		e.send(&s1ap.S1SetupFailure{Cause: cause, TimeToWait: new(s1ap.TimeToWaitV10s), CriticalityDiagnostics: notes})
		return
	}
	if old := m.enbs[key]; old != nil { // The eNB has restarted, and SCTP has yet to notice.
		m.env.Log.Warn("s1-down", "enb", key.id, "cause", fmt.Sprintf("the same eNB id connected from %v", e.association.Remote()))
		old.forget(errors.New("the eNB connected again"))
		old.association.Abort()
	}
	e.key, e.global, e.name = key, req.GlobalENBID, ""
	m.enbs[key] = e
	e.describe(req.ENBname, tacs)
	e.send(&s1ap.S1SetupResponse{
		MMEname:                new(s1ap.MMEname(m.cfg.Name)),
		ServedGUMMEIs:          s1.ServedGUMMEIs(m.gummei()),
		RelativeMMECapacity:    s1ap.RelativeMMECapacity(m.cfg.Capacity),
		CriticalityDiagnostics: notes,
	})
	m.env.Log.Info("s1-setup", "enb", key.id, "name", e.name, "address", e.association.Remote(), "tacs", tacs)
	e.awaitAnnouncement()
}

// updateConfiguration takes an eNB Configuration Update (8.7.4).
func (e *enb) updateConfiguration(req *s1ap.ENBConfigurationUpdate, notes *s1ap.CriticalityDiagnostics) {
	tacs, err := e.tacs, error(nil)
	if req.SupportedTAs != nil {
		tacs, err = e.m.areasOf(req.SupportedTAs)
	}
	e.m.env.Count("enb-configuration-update", acceptance(err))
	if err != nil {
		e.m.env.Log.Warn("enb-update-refused", "enb", e.key.id, "cause", err.Error())
		e.send(&s1ap.ENBConfigurationUpdateFailure{Cause: miscCause(s1ap.CauseMiscUnknownPLMN), CriticalityDiagnostics: notes})
		return
	}
	e.describe(req.ENBname, tacs)
	e.send(&s1ap.ENBConfigurationUpdateAcknowledge{CriticalityDiagnostics: notes})
	e.m.env.Log.Info("enb-updated", "enb", e.key.id, "name", e.name, "tacs", tacs)
}

// announceConfiguration sends an MME Configuration Update (8.7.5).
func (e *enb) announceConfiguration(done func(error)) {
	e.ask(&s1ap.MMEConfigurationUpdate{
		MMEname:             new(s1ap.MMEname(e.m.cfg.Name)),
		RelativeMMECapacity: new(s1ap.RelativeMMECapacity(e.m.cfg.Capacity)),
	}, done)
}

// transferConfiguration relays what eNBs tell each other to find their X2 addresses (8.15, 8.16).
func (e *enb) transferConfiguration(msg *s1ap.ENBConfigurationTransfer) {
	if son := msg.SONConfigurationTransferECT; son != nil && keyOf(son.SourceeNBID.GlobalENBID) == e.key {
		if target := e.m.enbs[keyOf(son.TargeteNBID.GlobalENBID)]; target != nil {
			target.send(&s1ap.MMEConfigurationTransfer{SONConfigurationTransferMCT: son})
			return
		}
	}
	e.m.env.Discard("s1ap", "unroutable", "enb", e.key.id, "message", msg.Info().Name)
}

func (e *enb) describe(name *s1ap.ENBname, tacs []ident.TAC) {
	if name != nil {
		e.name = string((*name)[:min(len(*name), s1.MaxNameLength)])
	}
	e.setAreas(tacs)
	for _, tac := range tacs {
		if !slices.Contains(e.m.cfg.TACs, tac) {
			e.m.env.Log.Warn("unserved-area", "enb", e.key.id, "cause", fmt.Sprintf("TAC %d is not among tacs %v, so UEs there will be rejected", tac, e.m.cfg.TACs))
			break
		}
	}
}

// areasOf returns the tracking areas in which an eNB broadcasts this MME's PLMN.
func (m *MME) areasOf(supported s1ap.SupportedTAs) ([]ident.TAC, error) {
	var tacs []ident.TAC
	var other ident.PLMN
	for _, area := range supported {
		for _, p := range area.BroadcastPLMNs {
			if plmn := s1.ReadPLMN(p); plmn == m.cfg.PLMN {
				tacs = append(tacs, s1.ReadTAC(area.TAC))
			} else {
				other = plmn
			}
		}
	}
	if len(tacs) == 0 {
		return nil, fmt.Errorf("unknown PLMN: the eNB broadcasts %v and this MME serves %v", other, m.cfg.PLMN)
	}
	slices.Sort(tacs)
	return slices.Compact(tacs), nil
}

// acceptance labels, for metrics, a request that is answered at once.
func acceptance(err error) string {
	if err != nil {
		return "rejected"
	}
	return "success"
}
