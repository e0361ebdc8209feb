package enb

import (
	"net/netip"

	"github.com/keyhop/keyhop/codec/s1ap"
	"github.com/keyhop/keyhop/internal/iface/ran"
	"github.com/keyhop/keyhop/internal/iface/s1"
	"github.com/keyhop/keyhop/internal/mechanism/extension"
	"github.com/keyhop/keyhop/internal/node"
	"github.com/keyhop/keyhop/internal/node/intercept"
	"github.com/keyhop/keyhop/internal/node/loop"
)

// mme is the S1 interface to one MME.
type mme struct {
	enb         *ENB
	address     netip.AddrPort
	association node.Association
	ready       bool // S1 Setup has succeeded
	outdated    bool // the settings have changed since the S1 Setup Request
	retry       *loop.Timer
	ues         map[s1ap.MMEUES1APID]*ue

	extensions *extension.Peer // nil until S1 Setup succeeds

	name     string
	served   s1ap.ServedGUMMEIs
	capacity s1ap.RelativeMMECapacity
	overload *overload // nil unless the MME is overloaded
}

func (m *mme) Up(a node.Association) {
	m.association = a
	m.requestSetup()
}

func (m *mme) Down(_ node.Association, cause error) {
	if m.ready {
		m.enb.env.Log.Warn("s1-down", "mme", m.address, "cause", cause)
	}
	m.association, m.ready, m.overload = nil, false, nil
	m.retry.Stop()
	m.extensions.Close()
	m.releaseAll(causeTransport)
	m.enb.updateBarring()
}

// send sends a UE's message on that UE's SCTP stream (TS 36.412 clause 7).
func (m *mme) send(ueID uint32, message s1ap.Message) {
	if m.association != nil {
		m.sendOn(node.UEStream(m.association, ueID), message)
	}
}

func (m *mme) sendOn(stream uint16, message s1ap.Message) {
	intercept.Pass[s1Stream, any](&m.enb.env.Intercept, intercept.S1APSent, s1Stream{m, stream}, message, s1Stream.write)
}

type s1Stream struct {
	*mme
	number uint16
}

func (s s1Stream) write(message any) {
	e := s.enb
	encoded, err := intercept.Octets(message, func(m s1ap.Message) ([]byte, error) { return s1ap.Append(e.scratch[:0], m) })
	if err != nil {
		e.env.Discard("s1ap", "not_sent", "cause", err)
	} else if s.association != nil {
		e.scratch = encoded
		s.association.Send(s.number, encoded)
	}
}

func (u *ue) sendS1(message s1ap.Message) {
	if u.mme != nil {
		u.mme.send(uint32(u.id), message)
	}
}

// lend puts a message in slot, unless a rule might keep it beyond its sending.
func lend[M any](e *ENB, slot *M, message M) *M {
	if e.env.Intercept.IsArmed() {
		slot = new(M)
	}
	*slot = message
	return slot
}

func (m *mme) Receive(_ node.Association, _ uint16, pdu []byte) {
	message, err := s1ap.Decode(pdu)
	if err != nil && !m.tolerate(message, err) {
		return
	}
	intercept.Pass(&m.enb.env.Intercept, intercept.S1APReceived, m, message, (*mme).handle)
}

func (m *mme) handle(message s1ap.Message) {
	if m.association == nil { // it went down while a rule held the message
		return
	}
	switch msg := message.(type) {
	case *s1ap.S1SetupResponse:
		m.setUp(msg)
	case *s1ap.S1SetupFailure:
		m.setupFailed(msg)
	case *s1ap.ErrorIndication:
		m.errorIndicated(msg)
	default:
		if !m.ready || !m.receive(message) {
			m.enb.env.Discard("s1ap", "unexpected", "message", message.Info().Name)
			m.sendOn(0, &s1ap.ErrorIndication{Cause: &causeWrongState})
		}
	}
}

// receive takes the messages that may come after S1 Setup, and reports whether this is one.
func (m *mme) receive(message s1ap.Message) bool {
	switch msg := message.(type) {
	case *s1ap.PrivateMessage:
		m.announced(msg)
	case *s1ap.Paging:
		m.enb.page(msg)
	case *s1ap.Reset:
		m.reset(msg)
	case *s1ap.MMEConfigurationUpdate:
		m.reconfigured(msg)
	case *s1ap.MMEConfigurationTransfer:
		m.configurationTransferred(msg)
	case *s1ap.OverloadStart:
		m.setOverload(msg)
	case *s1ap.OverloadStop:
		m.setOverload(nil)
	case *s1ap.HandoverRequest:
		m.handoverRequested(msg)
	case *s1ap.ResetAcknowledge:
		m.enb.env.Log.Info("reset-acknowledged", "mme", m.address)
	case *s1ap.ENBConfigurationUpdateAcknowledge:
		m.enb.env.Log.Info("configuration-acknowledged", "mme", m.address)
	case *s1ap.ENBConfigurationUpdateFailure:
		m.enb.env.Log.Warn("configuration-refused", "mme", m.address, "cause", s1.CauseText(msg.Cause))
	case *s1ap.HandoverCancelAcknowledge:
	case *s1ap.DownlinkNASTransport:
		m.with(msg.MMEUES1APID, msg.ENBUES1APID, func(u *ue) { u.deliverNAS(msg.NASPDU) })
	case *s1ap.InitialContextSetupRequest:
		m.with(msg.MMEUES1APID, msg.ENBUES1APID, func(u *ue) { u.setUpContext(msg) })
	case *s1ap.UEContextModificationRequest:
		m.with(msg.MMEUES1APID, msg.ENBUES1APID, func(u *ue) { u.modifyContext(msg) })
	case *s1ap.UEContextReleaseCommand:
		m.releaseCommanded(msg)
	case *s1ap.ERABSetupRequest:
		m.with(msg.MMEUES1APID, msg.ENBUES1APID, func(u *ue) { u.setUpBearers(msg) })
	case *s1ap.ERABModifyRequest:
		m.with(msg.MMEUES1APID, msg.ENBUES1APID, func(u *ue) { u.modifyBearers(msg) })
	case *s1ap.ERABReleaseCommand:
		m.with(msg.MMEUES1APID, msg.ENBUES1APID, func(u *ue) { u.releaseBearers(msg) })
	case *s1ap.HandoverCommand:
		m.with(msg.MMEUES1APID, msg.ENBUES1APID, func(u *ue) { u.dispatch(msg) })
	case *s1ap.HandoverPreparationFailure:
		m.with(msg.MMEUES1APID, msg.ENBUES1APID, func(u *ue) { u.dispatch(msg) })
	case *s1ap.MMEStatusTransfer:
		m.with(msg.MMEUES1APID, msg.ENBUES1APID, func(u *ue) { u.s1StatusTransferred(msg) })
	case *s1ap.PathSwitchRequestAcknowledge:
		if !m.pathSwitchAnswered(msg.ENBUES1APID, msg) {
			m.with(msg.MMEUES1APID, msg.ENBUES1APID, func(*ue) {}) // the MME must learn if the UE is not here
		}
	case *s1ap.PathSwitchRequestFailure:
		m.pathSwitchAnswered(msg.ENBUES1APID, msg)
	default:
		return false
	}
	return true
}

// with runs handle on the UE that has this pair of S1AP IDs. The MME's first message gives
// the UE its MME id. A wrong pair ends the connections that it names (TS 36.413 10.6).
func (m *mme) with(mmeID s1ap.MMEUES1APID, id s1ap.ENBUES1APID, handle func(*ue)) {
	u, cause := m.enb.ues.Get(id), causeUnknownPair
	switch {
	case u == nil || u.mme != m:
		u, cause = nil, causeUnknownENBID
	case !u.hasMMEID():
		u.setMMEID(mmeID)
		handle(u)
		return
	case u.mmeID == mmeID:
		u.flushNAS()
		handle(u)
		return
	}
	m.enb.env.Discard("s1ap", "unknown_ue", "mme_ue_id", mmeID, "enb_ue_id", id)
	m.send(uint32(id), &s1ap.ErrorIndication{MMEUES1APID: &mmeID, ENBUES1APID: &id, Cause: &cause})
	if u != nil {
		u.release(cause)
	}
}

func (u *ue) setMMEID(id s1ap.MMEUES1APID) {
	if u.mme.ues[id] != u {
		u.forgetMMEID()
		u.mmeID, u.mme.ues[id] = id, u
	}
	if !u.hasMMEID() {
		u.setS1(s1Established)
	}
	u.flushNAS()
}

func (u *ue) forgetMMEID() {
	if u.mme != nil && u.mme.ues[u.mmeID] == u {
		delete(u.mme.ues, u.mmeID)
	}
}

// releaseCommanded confirms the release of an unknown UE too, because a connection's
// last message must not be answered with an Error Indication (TS 36.413 10.6).
func (m *mme) releaseCommanded(msg *s1ap.UEContextReleaseCommand) {
	pair, alone := msg.UES1APIDs.UES1APIDPair, msg.UES1APIDs.MMEUES1APID
	switch {
	case alone != nil && m.ues[*alone] != nil:
		m.ues[*alone].releaseCommanded(msg)
	case pair == nil:
		m.sendOn(0, &s1ap.ErrorIndication{MMEUES1APID: alone, Cause: &causeUnknownMMEID})
	case m.enb.ues.Get(pair.ENBUES1APID) == nil || m.enb.ues.Get(pair.ENBUES1APID).mme != m:
		m.send(uint32(pair.ENBUES1APID), &s1ap.UEContextReleaseComplete{MMEUES1APID: pair.MMEUES1APID, ENBUES1APID: pair.ENBUES1APID})
	default:
		m.with(pair.MMEUES1APID, pair.ENBUES1APID, func(u *ue) { u.releaseCommanded(msg) })
	}
}

// tolerate follows TS 36.413 clause 10, and reports whether the message is still to be handled.
func (m *mme) tolerate(message s1ap.Message, err error) bool {
	proceed, report := ran.Criticality(err, s1ap.IDErrorIndication)
	if !proceed {
		m.enb.env.Discard("s1ap", "malformed", "mme", m.address, "cause", err)
	}
	if !report {
		return proceed
	}
	cause, diagnostics := s1ap.CauseOf(err), s1ap.Diagnose(err)
	if proceed {
		message = nil
	}
	switch msg := message.(type) {
	case *s1ap.InitialContextSetupRequest:
		m.send(uint32(msg.ENBUES1APID), &s1ap.InitialContextSetupFailure{MMEUES1APID: msg.MMEUES1APID, ENBUES1APID: msg.ENBUES1APID, Cause: cause, CriticalityDiagnostics: diagnostics})
	case *s1ap.UEContextModificationRequest:
		m.send(uint32(msg.ENBUES1APID), &s1ap.UEContextModificationFailure{MMEUES1APID: msg.MMEUES1APID, ENBUES1APID: msg.ENBUES1APID, Cause: cause, CriticalityDiagnostics: diagnostics})
	case *s1ap.HandoverRequest:
		m.send(uint32(msg.MMEUES1APID), &s1ap.HandoverFailure{MMEUES1APID: msg.MMEUES1APID, Cause: cause, CriticalityDiagnostics: diagnostics})
	case *s1ap.MMEConfigurationUpdate:
		m.sendOn(0, &s1ap.MMEConfigurationUpdateFailure{Cause: cause, CriticalityDiagnostics: diagnostics})
	default:
		m.sendOn(0, &s1ap.ErrorIndication{Cause: &cause, CriticalityDiagnostics: diagnostics})
	}
	return proceed
}
