package rnc

import (
	"slices"

	"github.com/keyhop/keyhop/codec/ranap"
	"github.com/keyhop/keyhop/internal/iface/iu"
	"github.com/keyhop/keyhop/internal/iface/umtsuu"
	"github.com/keyhop/keyhop/internal/iface/umtsuu/rrc"
	"github.com/keyhop/keyhop/security"
)

// securityMode is the security mode procedure (TS 25.413 8.18, TS 25.331 8.1.12).
// It lasts until both ends are known to be on the new keys; switchover.go has
// what happens when a cell update gets in its way.
type securityMode struct {
	ue      *ue
	iu      *iuConnection
	request *ranap.SecurityModeCommand
	keys    umtsuu.Keys

	attempts    int
	transaction rrc.Transaction
	completed   bool // this attempt's SECURITY MODE COMPLETE has come
	taken       bool // the new keys are settled
	answered    bool // the core has had its answer
}

func (c *iuConnection) securityModeCommand(m *ranap.SecurityModeCommand) {
	s := &securityMode{ue: c.ue, iu: c, request: m}
	c.ue.enqueue(&job{start: s.start, resume: s.resume, abort: func(err error) {
		s.reject(ranap.CauseRadioNetworkFailureInTheRadioInterfaceProcedure, err)
	}})
}

func (s *securityMode) start() {
	u := s.ue
	err := s.choose()
	switch current := u.link.Keys(s.iu.domain()); {
	case s.iu.ue == nil:
	case err != nil:
		s.reject(ranap.CauseRadioNetworkRequestedCipheringAndOrIntegrityProtectionAlgorithmsNotSupported, err)
	case s.iu.secured && current.IK.Fingerprint() == s.keys.IK.Fingerprint() && current.UMTSAlgorithms == s.keys.UMTSAlgorithms:
		s.answerCore()
	default:
		s.command()
		return
	}
	u.finishJob()
}

// choose takes the core's first algorithms that the RNC and the UE support (TS 33.102 6.4.2).
func (s *securityMode) choose() (err error) {
	cfg, m := s.ue.rnc.cfg, s.request
	s.keys = umtsuu.Keys{Domain: s.iu.domain()}
	s.keys.IK = security.NewIK(m.IntegrityProtectionInformation.Key)
	var integrity []security.UIA
	for _, a := range m.IntegrityProtectionInformation.PermittedAlgorithms {
		if a <= ranap.IntegrityProtectionAlgorithmStandardUMTSIntegrityAlgorithmUIA2 {
			integrity = append(integrity, security.UIAFromWire(uint8(a)))
		}
	}
	ciphering := []security.UEA{security.UEA0}
	if info := m.EncryptionInformation; info != nil {
		s.keys.CK, ciphering = security.NewCK(info.Key), nil
		for _, a := range info.PermittedAlgorithms {
			if a <= ranap.EncryptionAlgorithmStandardUMTSEncryptionAlgorithmUEA2 {
				ciphering = append(ciphering, security.UEA(a))
			}
		}
	}
	allowed := security.UMTSCapabilities{Ciphering: security.SetOf(cfg.Ciphering...), Integrity: security.SetOf(cfg.Integrity...)}
	supported := security.UMTSCapabilitiesFromRRC(s.ue.capability.Ciphering, s.ue.capability.Integrity)
	s.keys.UMTSAlgorithms, err = supported.Intersect(allowed).Select(ciphering, integrity)
	return err
}

func (s *securityMode) command() {
	u := s.ue
	fresh := security.Fresh(u.rnc.random.Uint32())
	if err := s.prepare(fresh); err != nil {
		s.giveUp(ranap.CauseRadioNetworkConflictWithAlreadyExistingIntegrityProtectionAndOrCipheringInformation, err)
		return
	}
	if s.attempts++; s.attempts == 1 {
		s.keys.Log(u.rnc.env.Keys, u.imsi, u.crnti)
	}
	u.securing, s.completed = s, false
	s.transaction = u.expect(rrc.SecurityProcedure, s.failed)
	m := &rrc.SecurityModeCommand{Transaction: s.transaction, Domain: s.keys.Domain, Capability: u.capability, Integrity: &s.keys.Integrity, Fresh: fresh}
	if s.keys.Ciphering != security.UEA0 {
		m.Ciphering = &s.keys.Ciphering
	}
	if u.rnc.cfg.SMCSync == umtsuu.SyncConfirm {
		m.Switchover = rrc.SwitchoverWanted
	}
	u.link.SendSwitch(m, &m.Activation, 0, nil)
}

// prepare begins new keys at zero, and others at the UE's latest START, unless this
// connection has used that one already (TS 25.331 8.6.3.4, 8.6.3.5).
func (s *securityMode) prepare(fresh security.Fresh) error {
	link := s.ue.link
	s.keys.Start = 0
	// The START calculation leaves a margin of one.
	switch sent, above := link.Start(s.keys.Domain), link.StartAbove(s.keys.KeySet); {
	case s.request.KeyStatus == ranap.KeyStatusNew && s.attempts == 0 && above == 0:
	case sent+1 >= above:
		s.keys.Start = sent
	default:
		s.keys.Start = above
	}
	return link.Prepare(s.keys, fresh)
}

func (s *securityMode) failed(*rrc.Response) {
	if !s.completed {
		s.giveUp(ranap.CauseRadioNetworkFailureInTheRadioInterfaceProcedure, errRefused)
	}
}

// giveUp keeps the old keys, unless either end may be waiting for the new ones.
func (s *securityMode) giveUp(cause ranap.CauseRadioNetwork, why error) {
	u := s.ue
	s.reject(cause, why)
	if u.link.Owed() != nil {
		u.release(viaCCCH, reasonNoAnswer)
		return
	}
	u.link.Abandon()
	s.finish()
}

func (s *securityMode) complete(m *rrc.SecurityModeComplete) {
	u := s.ue
	if s.completed || s.taken || !u.link.Changing() || m.Transaction != s.transaction || m.Switchover == rrc.SwitchoverDone {
		return
	}
	s.completed, u.secured[s.keys.Domain] = true, true
	u.link.PeerSwitches(m.Activation)
	u.log().Info("security-answered", "domain", s.keys.Domain)
	if m.Switchover != rrc.SwitchoverPromised || u.rnc.cfg.SMCSync != umtsuu.SyncConfirm {
		u.restart(&u.oldKeys, u.rnc.cfg.Timers.OldKeys, s.settle)
		s.switched()
	}
}

// switched puts the new keys to use. UTRAN MOBILITY INFORMATION then brings the
// release codes under them, and its answer shows that the UE has switched too.
func (s *securityMode) switched() {
	s.ue.link.Switch()
	s.answerCore()
	s.probe()
}

func (s *securityMode) probe() {
	u := s.ue
	u.ask(&rrc.MobilityInformation{Codes: u.codes(u.allocation), Transaction: u.expect(rrc.MobilityProcedure, func(*rrc.Response) {
		if s.taken { // and not an answer from before a cell update
			s.finish()
		}
	})})
}

func (s *securityMode) finish() {
	s.ue.securing = nil
	s.ue.finishJob()
}

func (s *securityMode) answerCore() {
	if s.answered {
		return
	}
	s.answered, s.iu.secured = true, true
	answer := &ranap.SecurityModeComplete{ChosenIntegrityProtectionAlgorithm: ranap.IntegrityProtectionAlgorithm(s.keys.Integrity.Wire())}
	if s.request.EncryptionInformation != nil {
		answer.ChosenEncryptionAlgorithm = new(ranap.EncryptionAlgorithm(s.keys.Ciphering))
	}
	if s.iu.ue != nil && s.iu.arrival != nil {
		s.iu.arrived()
	} else if s.iu.ue != nil {
		s.iu.send(answer)
	}
	// The keys prove the IMSI, so its other connections are left over.
	for _, other := range slices.Clone(s.ue.rnc.byIMSI[s.ue.imsi]) {
		if other != s.ue && other.link.Protected() {
			other.release(viaCCCH, reasonSuperseded)
		}
	}
}

func (s *securityMode) reject(cause ranap.CauseRadioNetwork, why error) {
	if s.answered {
		return
	}
	s.answered = true
	s.ue.log().Warn("security-failed", "domain", s.iu.domain(), "cause", why)
	s.ue.rnc.env.Count("security-mode", "failure")
	if s.iu.ue != nil && s.iu.arrival == nil {
		s.iu.send(&ranap.SecurityModeReject{Cause: iu.RadioCause(cause)})
	}
}
