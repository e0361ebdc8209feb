package rnc

import (
	"github.com/keyhop/keyhop/internal/iface/umtsuu"
	"github.com/keyhop/keyhop/internal/iface/umtsuu/rrc"
	"github.com/keyhop/keyhop/security/utran"
)

// Between SECURITY MODE COMPLETE and its RLC acknowledgement, a cell update makes
// the UE go back to its old keys. This file keeps the RNC with it: smc-sync.

// noteKeys learns from a verified message on DCCH which keys the UE is on. It sends
// nothing under the new ones before it has switched, except the complete itself.
func (u *ue) noteKeys(m rrc.Message, under utran.Which) {
	s := u.securing
	if s == nil || !s.completed || !u.link.Changing() {
		return
	}
	if complete, ok := m.(*rrc.SecurityModeComplete); ok && complete.Switchover != rrc.SwitchoverDone {
		return
	}
	if under == utran.New || u.link.Reverted() {
		waited := u.ready() && !u.oldKeys.Running()
		if s.settle(); waited { // for the layer-3 acknowledgement
			s.switched()
		}
	}
}

// settle drops the keys that are not in use, for good.
func (s *securityMode) settle() {
	u := s.ue
	s.taken = !u.link.Reverted()
	u.oldKeys.Stop()
	if u.link.Settle(); s.taken {
		u.secured[s.keys.Domain] = true
		u.log().Info("as-secured", "domain", s.keys.Domain, "ciphering", u.link.Keys(s.keys.Domain).Ciphering, "integrity", s.keys.Integrity,
			"key", s.keys.IK.Fingerprint(), "start", s.keys.Start)
		u.rnc.env.Count("security-mode", "success")
	}
}

func (s *securityMode) revert(by string) {
	s.ue.link.Revert()
	s.ue.log().Warn("security-reverted", "domain", s.keys.Domain, "by", by, "cause", "a cell update came before the UE had switched")
	s.ue.rnc.env.Count("security-mode", "reverted")
}

// interrupted chooses the keys for the confirm of a cell update, whose MAC-I held
// under the given configuration.
func (s *securityMode) interrupted(m *rrc.CellUpdate, under utran.Which) {
	u := s.ue
	switch {
	case !u.link.Changing():
		return
	case under == utran.New:
	case !s.completed:
		s.revert("no-complete")
	case u.link.Reverted(): // on trial already
		return
	case !u.oldKeys.Running():
		s.revert(string(umtsuu.SyncConfirm))
	case u.rnc.cfg.SMCSync == umtsuu.SyncIndicator && m.Reverted != nil && *m.Reverted:
		s.revert(string(umtsuu.SyncIndicator))
	default: // the RNC stays on the new keys
		return
	}
	s.settle()
}

// beforeConfirm tries the old keys after enough unanswered confirms. They are kept
// when the UE answers.
func (s *securityMode) beforeConfirm(unanswered int) {
	u := s.ue
	if u.rnc.cfg.SMCSync == umtsuu.SyncNetworkTrial && unanswered >= u.rnc.cfg.SMCTrials && u.link.Changing() && !u.link.Reverted() {
		s.revert(string(umtsuu.SyncNetworkTrial))
	}
}

// resume follows the cell update. If that left both ends on the old keys, the
// command is sent again, and the core need not know. NAS and data wait for it at
// both ends, so it is repeated even for a core that has left.
func (s *securityMode) resume() {
	switch u := s.ue; {
	case s.taken:
		s.switched()
	case s.iu.ue == nil && !u.link.Protected():
		u.link.Abandon()
		s.finish()
	case s.attempts < maxSecurityAttempts:
		s.command()
	default:
		u.release(viaCCCH, reasonNoAnswer) // DCCH is under the old keys
	}
}
