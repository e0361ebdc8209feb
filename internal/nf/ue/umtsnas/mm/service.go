package mm

import (
	"fmt"

	"github.com/keyhop/keyhop/codec/nas"
	"github.com/keyhop/keyhop/codec/nas/umts"
	"github.com/keyhop/keyhop/internal/nf/ue/mobility"
	"github.com/keyhop/keyhop/internal/nf/ue/utra"
)

// Call calls a number. done is told when the other side answers.
func (m *MM) Call(number umts.PartyNumber, done func(error)) {
	if !m.attached || !m.Wanted {
		done(mobility.ErrNotAttached)
		return
	}
	m.LiftRestrictions()
	m.Calls.Dial(number, done)
}

// requestService asks for an MM connection (4.5.1.1).
func (m *MM) requestService() {
	m.enter(WaitForOutgoing)
	m.Supervise("T3230", m.Timers.T3230, nil)
	m.Initiate(utra.Call, &umts.CMServiceRequest{
		Type: umts.CMCall, CKSN: m.CKSN(), Classmark2: umts.NewClassmark2(), Identity: m.Identity(), AdditionalUpdateParameters: m.fallbackFlags(),
	})
}

// KeysTaken implements domain.Protocol. A security mode command accepts a CM service request.
func (m *MM) KeysTaken(first bool) {
	if m.fallback.state == unconfirmed {
		m.setFallback(noFallback)
	}
	if first && (m.state == WaitForOutgoing || m.state == WaitForNetworkCommand) {
		m.Info("connected")
	}
	if m.state == WaitForOutgoing {
		m.serviceAccepted()
	}
}

func (m *MM) serviceAccepted() {
	m.enter(WaitForNetworkCommand)
	m.Conn.Challenge.Forget()
	m.Env.Count("cm-service", "success")
	if m.Calls.WantsConnection() {
		m.Calls.Established()
	} else { // the user has hung up (4.5.1.7)
		m.Send(&umts.CMServiceAbort{})
	}
}

// serviceRejected follows 4.5.1.1.
func (m *MM) serviceRejected(reject *umts.CMServiceReject, protected bool) {
	r := mobility.Rejected(reject.Cause, reject.T3246, protected)
	m.Env.Count("cm-service", "rejected")
	m.Warn("service-rejected", r.Why)
	m.rest()
	if m.fallback.state == unconfirmed && reject.Cause == umts.MMIMSIUnknownInVLR { // The call waits for the update.
		m.setFallback(noFallback)
	} else {
		m.Calls.Lose(fmt.Errorf("service rejected: %w", r.Why))
	}
	switch reject.Cause {
	case umts.MMIMSIUnknownInVLR: // a location update follows
		m.ForgetIdentity()
	case umts.MMIllegalME:
		m.invalidateUSIM(r)
	case umts.MMCongestion:
		m.BackOff(r)
	}
}

// aborted follows 4.3.5.2. It does not apply to a location update.
func (m *MM) aborted(abort *umts.Abort, protected bool) {
	r := mobility.Rejected(abort.Cause, nil, protected)
	m.rest()
	m.Calls.Lose(fmt.Errorf("the network aborted the connection: %w", r.Why))
	if abort.Cause == umts.MMIllegalME {
		m.invalidateUSIM(r)
	}
}

// Paged implements utra.NAS for this domain. The answer names the identity that was paged (4.5.1.3.3).
func (m *MM) Paged(byIMSI bool) {
	if m.state != Idle || !m.attached || m.OutOfService() != nil {
		return
	}
	identity := m.Identity()
	if byIMSI {
		identity = nas.MobileIdentity{IMSI: m.IMSI}
	}
	m.Info("paged", "by_imsi", byIMSI)
	m.enter(WaitForNetworkCommand)
	m.Initiate(utra.PagingResponse, &umts.PagingResponse{CKSN: m.CKSN(), Classmark2: umts.NewClassmark2(), Identity: identity, AdditionalUpdateParameters: m.fallbackFlags()})
	m.Advance()
}

// ConnectionEnded implements domain.Protocol.
func (m *MM) ConnectionEnded(why error) {
	was, indicated := m.state, m.DetachRequest == mobility.DetachSent
	m.enter(Idle)
	if m.Calls.HasConnection() || was == WaitForOutgoing {
		m.Calls.Lose(why)
	}
	switch was {
	case UpdatingInitiated:
		m.ReportUpdate("failed", why)
		m.retryUpdate()
	case WaitForOutgoing:
		m.Env.Count("cm-service", "failed")
		m.Warn("service-failed", why)
	case DetachInitiated:
		m.detachEnded(indicated, why)
	}
	if m.attached && was != Idle {
		m.Info("idle")
	}
}
