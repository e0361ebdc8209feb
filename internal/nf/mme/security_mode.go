package mme

import (
	"cmp"
	"fmt"

	"github.com/keyhop/keyhop/codec/nas"
	"github.com/keyhop/keyhop/codec/nas/eps"
	"github.com/keyhop/keyhop/codec/s1ap"
	"github.com/keyhop/keyhop/security"
	"github.com/keyhop/keyhop/security/nassec"
)

// commandSecurityMode is TS 24.301 5.4.3. It takes the non-current context into
// use. Without one it gives the current context this MME's choice of algorithms
// (TS 33.401 7.2.4.3.2), and has the UE spend an uplink COUNT for a new K_eNB.
func (k *keying) commandSecurityMode() {
	u, c := k.ue, k.ue.conn
	// From idle, AKA brings new algorithms, unless the UE may have taken proposed ones already.
	if k.keepKeys && (u.algorithmsWillDo() || c.state == signallingOnly && u.proposed == security.Algorithms{}) {
		k.next()
		return
	}
	if k.waitsForHandover() {
		return
	}
	if u.securing() { // the other procedure's command may leave nothing to do
		k.parked = true
		return
	}
	context, algorithms := k.chooseContext()
	command := k.securityModeCommand(context, algorithms)
	unanswered := 0
	send := func() {
		unanswered++
		c.transport(c.sealWith(command, func(plain []byte) ([]byte, security.Count, error) { return context.ProtectCommand(algorithms, plain) }))
	}
	c.flush()
	send()
	k.securing = true
	k.await(u.t3460(), send, func(in uplink) bool {
		switch msg := in.msg.(type) {
		case *eps.SecurityModeComplete:
			if u.current != context || context.Algorithms() != algorithms { // a late answer to an earlier command
				return false
			}
			if unanswered--; unanswered <= 0 {
				k.securityModeCompleted(msg)
			} else {
				// K_eNB comes from the UE's last answer (TS 33.401 7.2.5.2.3), which may be on its way.
				u.m.env.Loop.Restart(&k.timer, repeatedAnswerWait, func() { k.securityModeCompleted(msg) })
			}
		case *eps.SecurityModeReject:
			u.nonCurrent, u.proposed = nil, security.Algorithms{}
			k.end(fmt.Errorf("%w: %v", errSecurityMode, msg.Cause))
		default:
			return false
		}
		return true
	})
}

// chooseContext returns the context and the algorithms for a command.
func (k *keying) chooseContext() (*nassec.Context, security.Algorithms) {
	u := k.ue
	u.proposed = security.Algorithms{}
	if u.nonCurrent != nil && !k.keepKeys {
		return u.nonCurrent, u.nonCurrent.Algorithms()
	}
	if u.algorithmsWillDo() {
		return u.current, u.current.Algorithms()
	}
	u.proposed, _ = u.selectAlgorithms() // it fails only where the present ones have to do
	return u.current, u.proposed
}

// algorithmsWillDo reports whether the current context has this MME's choice of
// algorithms, as one from another MME may not, or there is none to make.
func (u *ue) algorithmsWillDo() bool {
	chosen, err := u.selectAlgorithms()
	return err != nil || chosen == u.current.Algorithms()
}

// newAlgorithmChange returns the job for a UE that came by handover and sent no update.
func (u *ue) newAlgorithmChange() *procedure {
	k, c := &keying{keepKeys: true}, u.conn
	finish := func(err error) {
		if err != nil && c.usable() && u.state == registered { // nothing more may go under the old algorithms
			u.warn("security-mode-failed", err)
			c.release(nasCause(s1ap.CauseNasUnspecified))
		}
	}
	k.define(u, "security-mode", finish, k.commandSecurityMode)
	return &k.procedure
}

func (k *keying) securityModeCommand(context *nassec.Context, algorithms security.Algorithms) *eps.SecurityModeCommand {
	u := k.ue
	command := &eps.SecurityModeCommand{
		Algorithms:                   eps.SecurityAlgorithms{Ciphering: uint8(algorithms.Ciphering), Integrity: uint8(algorithms.Integrity)},
		KSI:                          eps.KSI{Value: context.KSI().Value(), Mapped: context.KSI().IsMapped()},
		ReplayedCapability:           eps.NewUESecurityCapability(u.capability.network(), u.capability.ms()),
		ReplayedAdditionalCapability: u.capability.additional(),
		IMEISVRequest:                !u.known(),
	}
	if k.nonces != nil {
		command.ReplayedNonceUE, command.NonceMME = &k.nonces.ue, &k.nonces.mme
	}
	if k.request != nil {
		command.HashMME = new(security.HashMME(k.request))
	}
	return command
}

func (k *keying) securityModeCompleted(msg *eps.SecurityModeComplete) {
	u := k.ue
	u.imeisv = cmp.Or(msg.IMEISV, u.imeisv)
	if k.request != nil && msg.ReplayedMessage != nil { // HashMME did not match (5.4.3.4)
		replayed, err := eps.Decode(nas.Uplink, msg.ReplayedMessage)
		if err != nil {
			k.end(refuse(eps.EMMInvalidMandatoryInformation, "the replayed request is faulty: %v", err))
			return
		}
		k.replayed = replayed
		u.warn("request-altered", fmt.Errorf("the %v was changed on its way; using the UE's protected copy", replayed.MessageType()))
	}
	algorithms := u.current.Algorithms()
	u.info("nas-secured", "ciphering", algorithms.Ciphering.String(), "integrity", algorithms.Integrity.String(), "ksi", int(u.current.KSI().Value()))
	k.stopWaiting()
	u.conn.flush()
	k.next()
}
