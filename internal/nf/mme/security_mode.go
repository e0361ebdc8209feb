package mme

import (
	"cmp"
	"fmt"

	"github.com/keyhop/keyhop/codec/nas"
	"github.com/keyhop/keyhop/codec/nas/eps"
	"github.com/keyhop/keyhop/internal/node/procedure"
	"github.com/keyhop/keyhop/security"
	"github.com/keyhop/keyhop/security/nassec"
)

// securityModeTimer names T3460 while it guards a Security Mode Command.
const securityModeTimer = "T3460 for the security mode command"

// securing reports whether a Security Mode Command awaits its answer.
func (p *procedures) securing() bool {
	job := p.jobs.Current()
	return p.specific != nil && p.specific.Awaits(securityModeTimer) || job != nil && job.Awaits(securityModeTimer)
}

// commandSecurityMode is the security mode control procedure (TS 24.301 5.4.3). It takes the
// non-current context into use. Without one it gives the current context this MME's choice of
// algorithms (TS 33.401 7.2.4.3.2), and has the UE spend an uplink COUNT for a new K_eNB.
func (k *securityProcedure) commandSecurityMode() procedure.Outcome {
	u, c := k.ue, k.ue.conn
	// A UE that comes from idle gets new algorithms by AKA, unless it may have taken the proposed ones already.
	if k.keepKeys && (u.hasChosenAlgorithms() || c.state == signallingOnly && u.proposed == security.Algorithms{}) {
		return procedure.Next()
	}
	if c.moving() || u.securing() { // The other procedure's command may leave nothing to do.
		return procedure.Suspend()
	}
	s := &securityMode{securityProcedure: k}
	s.context, s.algorithms = k.chooseContext()
	s.command = k.securityModeCommand(s.context, s.algorithms)
	c.flush()
	return procedure.Exchange(nasTimer(securityModeTimer, u.m.cfg.Timers.T3460), s.send, s.takeAnswer)
}

// securityMode is a Security Mode Command that awaits its answer.
type securityMode struct {
	*securityProcedure
	command    *eps.SecurityModeCommand
	context    *nassec.Context
	algorithms security.Algorithms
	unanswered int // copies of the command
}

func (s *securityMode) send() {
	s.unanswered++
	s.ue.conn.sendNow(s.command, s)
}

func (s *securityMode) protect(plain []byte) ([]byte, security.Count, error) {
	return s.context.ProtectCommand(s.algorithms, plain)
}

func (s *securityMode) takeAnswer(msg eps.Message) procedure.Outcome {
	u := s.ue
	switch msg := msg.(type) {
	case *eps.SecurityModeComplete:
		if u.current != s.context || s.context.Algorithms() != s.algorithms { // It answers an earlier command.
			return procedure.Ignore()
		}
		s.unanswered--
		complete := func() procedure.Outcome { return s.securityModeCompleted(msg) }
		if s.unanswered <= 0 {
			return procedure.Then(complete)
		}
		// K_eNB comes from the UE's last answer (TS 33.401 7.2.5.2.3), which may still be on its way.
		return procedure.Await(procedure.Timer{Name: securityModeTimer, Duration: repeatedAnswerWait}, nil, s.takeAnswer).OnTimeout(complete)
	case *eps.SecurityModeReject:
		u.nonCurrent, u.proposed = nil, security.Algorithms{}
		return procedure.Fail(fmt.Errorf("%w: %v", errSecurityMode, msg.Cause))
	}
	return procedure.Ignore()
}

// chooseContext returns the context and the algorithms for a command.
func (k *securityProcedure) chooseContext() (*nassec.Context, security.Algorithms) {
	u := k.ue
	u.proposed = security.Algorithms{}
	if u.nonCurrent != nil && !k.keepKeys {
		return u.nonCurrent, u.nonCurrent.Algorithms()
	}
	if u.hasChosenAlgorithms() {
		return u.current, u.current.Algorithms()
	}
	u.proposed, _ = u.selectAlgorithms() // hasChosenAlgorithms has shown that there is a choice.
	return u.current, u.proposed
}

// hasChosenAlgorithms reports whether the current context has the algorithms that this MME would
// choose, which one from another MME may not. It is also true if the MME can choose none.
func (u *ue) hasChosenAlgorithms() bool {
	chosen, err := u.selectAlgorithms()
	return err != nil || chosen == u.current.Algorithms()
}

// newAlgorithmChange returns the job that gives this MME's choice of algorithms to a UE
// that came by handover and sent no tracking area update.
func (u *ue) newAlgorithmChange() *ueProcedure {
	k := &securityProcedure{keepKeys: true}
	k.define(u, "security-mode", u.conn.releaseOnFailure("security-mode-failed"), k.commandSecurityMode)
	return &k.ueProcedure
}

func (k *securityProcedure) securityModeCommand(context *nassec.Context, algorithms security.Algorithms) *eps.SecurityModeCommand {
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

func (k *securityProcedure) securityModeCompleted(msg *eps.SecurityModeComplete) procedure.Outcome {
	u := k.ue
	u.imeisv = cmp.Or(msg.IMEISV, u.imeisv)
	if k.request != nil && msg.ReplayedMessage != nil { // HashMME did not match (5.4.3.4)
		replayed, err := eps.Decode(nas.Uplink, msg.ReplayedMessage)
		if err != nil {
			return procedure.Fail(refuse(eps.EMMInvalidMandatoryInformation, "the replayed request is faulty: %v", err))
		}
		k.replayed = replayed
		u.warn("request-altered", fmt.Errorf("the %v was changed on its way; using the UE's protected copy", replayed.MessageType()))
	}
	algorithms := u.current.Algorithms()
	u.info("nas-secured", "ciphering", algorithms.Ciphering.String(), "integrity", algorithms.Integrity.String(), "ksi", int(u.current.KSI().Value()))
	u.conn.flush()
	return procedure.Next()
}
