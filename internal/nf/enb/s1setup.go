package enb

import (
	"log/slog"
	"slices"
	"time"

	"github.com/keyhop/keyhop/codec/s1ap"
	"github.com/keyhop/keyhop/internal/iface/lteuu/rrc"
	"github.com/keyhop/keyhop/internal/iface/s1"
	"github.com/keyhop/keyhop/internal/mechanism/extension"
)

// requestSetup repeats S1 Setup until it is answered (TS 36.413 8.7.3).
func (m *mme) requestSetup() {
	e := m.enb
	m.outdated = false
	m.sendOn(0, &s1ap.S1SetupRequest{
		GlobalENBID:      e.globalID(),
		ENBname:          new(s1ap.ENBname(e.cfg.Name)),
		SupportedTAs:     e.supportedTAs(),
		DefaultPagingDRX: s1ap.PagingDRXV128,
	})
	e.env.Loop.Restart(&m.retry, setupRetry, m.requestSetup)
}

func (e *ENB) globalID() s1ap.GlobalENBID { return s1.GlobalENBID(e.cfg.PLMN, e.cfg.ID) }

func (e *ENB) supportedTAs() (list s1ap.SupportedTAs) {
	for _, c := range e.cells {
		tac := s1.TAC(c.tai.TAC)
		if !slices.ContainsFunc(list, func(item s1ap.SupportedTAsItem) bool { return item.TAC == tac }) {
			list = append(list, s1ap.SupportedTAsItem{TAC: tac, BroadcastPLMNs: s1ap.BPLMNs{s1.PLMN(e.cfg.PLMN)}})
		}
	}
	return list
}

func (m *mme) setUp(response *s1ap.S1SetupResponse) {
	m.retry.Stop()
	m.ready, m.name = true, string(rrc.Optional(response.MMEname))
	m.served, m.capacity = response.ServedGUMMEIs, response.RelativeMMECapacity
	m.announce()
	if m.outdated {
		m.announceConfiguration()
	}
	m.enb.updateBarring()
	m.enb.env.Log.Info("s1-up", "mme", m.address, "name", m.name)
}

// announceConfiguration is eNB Configuration Update (8.7.4).
func (m *mme) announceConfiguration() {
	m.sendOn(0, &s1ap.ENBConfigurationUpdate{ENBname: new(s1ap.ENBname(m.enb.cfg.Name)), SupportedTAs: m.enb.supportedTAs()})
}

func (m *mme) setupFailed(failure *s1ap.S1SetupFailure) {
	wait := setupRetry
	if seconds := [...]time.Duration{1, 2, 5, 10, 20, 60}; failure.TimeToWait != nil {
		wait = seconds[min(int(*failure.TimeToWait), len(seconds)-1)] * time.Second
	}
	m.enb.env.Log.Warn("s1-setup-refused", "mme", m.address, "cause", s1.CauseText(failure.Cause), "retry_in", wait)
	if !m.ready {
		m.enb.env.Loop.Restart(&m.retry, wait, m.requestSetup)
	}
}

// reconfigured is MME Configuration Update (8.7.5).
func (m *mme) reconfigured(update *s1ap.MMEConfigurationUpdate) {
	if update.MMEname != nil {
		m.name = string(*update.MMEname)
	}
	if update.ServedGUMMEIs != nil {
		m.served = update.ServedGUMMEIs
	}
	if update.RelativeMMECapacity != nil {
		m.capacity = *update.RelativeMMECapacity
	}
	m.sendOn(0, &s1ap.MMEConfigurationUpdateAcknowledge{})
	m.enb.env.Log.Info("mme-reconfigured", "mme", m.address, "name", m.name, "capacity", m.capacity)
}

// reset ends all or some of the MME's connections (8.7.1.2.1).
func (m *mme) reset(reset *s1ap.Reset) {
	m.enb.env.Log.Warn("reset", "mme", m.address, "cause", s1.CauseText(reset.Cause))
	if reset.ResetType.S1Interface != nil {
		m.releaseAll(reset.Cause)
	}
	acknowledge := new(s1ap.ResetAcknowledge)
	for _, item := range reset.ResetType.PartOfS1Interface {
		m.releaseNamed(item.MMEUES1APID, item.ENBUES1APID, reset.Cause)
		acknowledge.UEAssociatedLogicalS1ConnectionListResAck = append(acknowledge.UEAssociatedLogicalS1ConnectionListResAck, item)
	}
	m.sendOn(0, acknowledge)
}

// errorIndicated releases a UE that the MME does not know (10.6).
func (m *mme) errorIndicated(indication *s1ap.ErrorIndication) {
	cause := rrc.Optional(indication.Cause)
	m.enb.env.Discard("s1ap", "error_indication", "mme", m.address, "cause", s1.CauseText(cause))
	if s1.NamesUnknownUE(cause) {
		m.releaseNamed(indication.MMEUES1APID, indication.ENBUES1APID, cause)
	}
}

// releaseNamed releases the UE that has either S1AP ID. The eNB's decides if both are
// given, because after a handover and back two contexts may have had the MME's.
func (m *mme) releaseNamed(mmeID *s1ap.MMEUES1APID, id *s1ap.ENBUES1APID, cause s1ap.Cause) {
	var u *ue
	if id != nil {
		u = m.enb.ues.Get(*id)
	} else if mmeID != nil {
		u = m.ues[*mmeID]
	}
	if u != nil && u.mme == m {
		m.forget(u, cause)
	}
}

func (m *mme) releaseAll(cause s1ap.Cause) {
	for _, u := range m.enb.sortedUEs() {
		if u.mme == m {
			m.forget(u, cause)
		}
	}
}

// forget releases a UE and sends nothing to the MME, which has dropped its context already.
func (m *mme) forget(u *ue, cause s1ap.Cause) {
	u.forgetMMEID()
	u.mme = nil
	u.release(cause)
}

// announce tells the MME of this eNB's extensions after S1 Setup, and waits to hear of its own.
func (m *mme) announce() {
	e := m.enb
	m.extensions.Close()
	m.extensions = e.extensions.Add(slog.String("mme", m.address.String()))
	m.extensions.Await(e.cfg.guards(), m.association.Abort)
	if e.cfg.Announce {
		m.sendOn(0, e.cfg.extensions().S1AP())
	}
}

func (m *mme) announced(message *s1ap.PrivateMessage) {
	if runs, ok := extension.FromS1AP(message); ok {
		m.extensions.Announce(runs)
	} else {
		m.enb.env.Discard("s1ap", "unsupported", "mme", m.address, "message", message.Info().Name)
	}
}
