package epsnas

import (
	"bytes"
	"fmt"

	"github.com/keyhop/keyhop/codec/nas/eps"
	"github.com/keyhop/keyhop/internal/nf/ue/eutra"
	"github.com/keyhop/keyhop/internal/nf/ue/mobility"
	"github.com/keyhop/keyhop/security"
	"github.com/keyhop/keyhop/security/nassec"
)

// securityExchange is a Security Mode Command and its answer, while they are the
// last protected PDUs of the connection.
type securityExchange struct{ command, complete []byte }

// securityMode obeys a command that the context c has verified (TS 24.301 5.4.3.3).
func (u *UE) securityMode(m *eps.SecurityModeCommand, c *nassec.Context, pdu []byte) {
	if cause, err := u.checkSecurityMode(m); err != nil {
		u.rejectSecurityMode(cause, err)
		return
	}
	algorithms := nassec.AlgorithmsOf(m)
	if err := c.SetAlgorithms(algorithms); err != nil {
		u.rejectSecurityMode(eps.EMMSecurityModeRejected, err)
		return
	}
	if c != u.current {
		u.nonCurrent = nil
		u.forgetUMTSKeys(c)
	}
	u.use(c)
	u.Conn.Secured = true
	u.Conn.Challenge.Forget()
	u.sendAs(nassec.CipheredNewContext, eutra.Signalling, u.securityModeComplete(m))
	if u.conn.securityMode != nil {
		u.conn.securityMode.command = pdu
	}
	u.Env.Count("security-mode", "success")
	u.Info("nas-secured", "ciphering", algorithms.Ciphering.String(), "integrity", algorithms.Integrity.String(), "ksi", m.KSI.Value)
}

func (u *UE) checkSecurityMode(m *eps.SecurityModeCommand) (eps.EMMCause, error) {
	terminal := models[u.cfg.Profile]
	sent := eps.NewUESecurityCapability(u.cfg.NetworkCapability(), terminal.msCapability)
	switch {
	case !sent.Equal(m.ReplayedCapability):
		return eps.EMMSecurityCapabilitiesMismatch, fmt.Errorf("the UE sent the capabilities %x, but the network replayed %x", []byte(sent), []byte(m.ReplayedCapability))
	case m.ReplayedAdditionalCapability != nil && !bytes.Equal(m.ReplayedAdditionalCapability, terminal.nrAlgorithms):
		return eps.EMMSecurityCapabilitiesMismatch, fmt.Errorf("the UE sent the NR capabilities %x, but the network replayed %x", terminal.nrAlgorithms, m.ReplayedAdditionalCapability)
	case !u.cfg.Capabilities().Supports(nassec.AlgorithmsOf(m)):
		return eps.EMMSecurityModeRejected, fmt.Errorf("the UE does not support %v", nassec.AlgorithmsOf(m))
	}
	return 0, nil
}

func (u *UE) securityModeComplete(m *eps.SecurityModeCommand) *eps.SecurityModeComplete {
	complete := &eps.SecurityModeComplete{}
	if m.IMEISVRequest {
		complete.IMEISV = u.IMEISV
	}
	if request := u.procedure.request; m.HashMME != nil && request != nil && security.HashMME(request) != *m.HashMME {
		complete.ReplayedMessage = request
		u.Warn("request-replayed", mobility.Failure("HashMME differs: the request was changed on its way"))
	}
	return complete
}

// rejectSecurityMode answers under the context that was in use before (5.4.3.5).
func (u *UE) rejectSecurityMode(cause eps.EMMCause, why error) {
	u.send(&eps.SecurityModeReject{Cause: cause})
	u.Env.Count("security-mode", "rejected")
	u.Warn("security-mode-rejected", fmt.Errorf("%v: %w", cause, why))
}

// repeatSecurityModeComplete answers an MME that retransmits its command under the same
// COUNT, and reports whether it did. The same octets go back, so no COUNT moves and K_eNB stays.
func (u *UE) repeatSecurityModeComplete(pdu []byte) bool {
	last := u.conn.securityMode
	if last == nil || !bytes.Equal(last.command, pdu) {
		return false
	}
	u.access.SendNAS(last.complete)
	return true
}
