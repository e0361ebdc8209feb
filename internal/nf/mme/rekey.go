package mme

import (
	"errors"
	"fmt"

	"github.com/keyhop/keyhop/codec/nas/eps"
	"github.com/keyhop/keyhop/codec/s1ap"
	"github.com/keyhop/keyhop/internal/iface/s1"
)

// rekey changes keys on the fly (TS 33.401 7.2.9.2).
type rekey struct {
	keying
	done func(error)
}

// newRekey returns the job. Without a new challenge, it only restarts K_eNB and the NH chain.
func (u *ue) newRekey(challenge bool, done func(error)) *procedure {
	r := &rekey{done: done}
	r.ksiInUE = eps.KSI{Value: eps.NoKey}
	r.define(u, "rekey", r.finished,
		r.authenticate,
		r.commandSecurityMode,
		r.changeKeNB,
	)
	if !challenge {
		r.step++
	}
	return &r.procedure
}

func (c *connection) mayRekey() bool { return !c.m.env.Loop.Now().Before(c.keys.nextRekey) }

// changeKeNB is UE Context Modification (TS 36.413 8.3.4). The old chain
// serves handovers until the eNB confirms (TS 33.401 7.2.10).
func (r *rekey) changeKeNB() {
	c := r.ue.conn
	if c.moving() {
		r.startOverAfterHandover()
		return
	}
	key, chain, err := c.deriveKeNB()
	if err != nil {
		r.end(err)
		return
	}
	request := &s1ap.UEContextModificationRequest{MMEUES1APID: c.s1.mmeID, ENBUES1APID: c.s1.enbID, SecurityKey: &key, Extra: spareIE(chain)}
	r.modifyContext(request, "K_eNB", r.startOverAfterHandover, func(response *s1ap.UEContextModificationResponse) error {
		c.keys.restartChain(chain)
		return c.takeAnswerToOffer(response.Extra)
	})
}

// modifyContext is a step that has the eNB change what, and adds the UE's
// security capabilities if the eNB's are stale.
func (p *procedure) modifyContext(request *s1ap.UEContextModificationRequest, what string, interrupted func(), changed func(*s1ap.UEContextModificationResponse) error) {
	u, c, told := p.ue, p.ue.conn, p.ue.capability
	if c.staleCapabilities {
		request.UESecurityCapabilities = new(s1.Capabilities(told.algorithms()))
	}
	c.ask(request, func(answer s1ap.Message) {
		failure, failed := answer.(*s1ap.UEContextModificationFailure)
		switch {
		case answer == nil || failed && handoverTriggered(failure.Cause):
			interrupted()
		case failed:
			p.end(fmt.Errorf("the eNB could not change %s: %s", what, s1.CauseText(failure.Cause)))
		default:
			c.staleCapabilities = c.staleCapabilities && u.capability != told
			if err := changed(answer.(*s1ap.UEContextModificationResponse)); err != nil {
				p.end(err)
				return
			}
			p.next()
		}
	})
}

// startOverAfterHandover goes back to the security mode command. The source may
// have seen the K_eNB, so the target gets one from another COUNT.
func (r *rekey) startOverAfterHandover() {
	if !r.ended {
		r.step--
		r.retryAfterHandover()
	}
}

func (r *rekey) finished(err error) {
	u, c := r.ue, r.ue.conn
	defer r.done(err)
	if err == nil {
		u.info("rekeyed", "ksi", int(u.current.KSI().Value()))
		return
	}
	u.warn("rekey-failed", err)
	_, refused := errors.AsType[*refusal](err)
	switch {
	case !c.usable(), errors.Is(err, errAuthentication), errors.Is(err, errDetached), errors.Is(err, errBusy):
	case c.holdsData: // the UE updates again from idle, where AKA comes before any bearer
		u.specific.end(err)
		c.release(nasCause(s1ap.CauseNasUnspecified))
	case refused, errors.Is(err, errSecurityMode): // both ends still have the old keys
		c.keys.nextRekey = u.m.env.Loop.Now().Add(u.m.cfg.Timers.T3460)
	default: // the next connection starts from keys that both ends agree on
		c.release(nasCause(s1ap.CauseNasUnspecified))
	}
}
