package msc

import (
	"fmt"

	"github.com/keyhop/keyhop/codec/ident"
	"github.com/keyhop/keyhop/codec/nas"
	"github.com/keyhop/keyhop/codec/nas/umts"
	"github.com/keyhop/keyhop/internal/iface/s6a"
	"github.com/keyhop/keyhop/internal/nf/shared/iucore"
)

// originate starts a call for a UE's Setup or Emergency Setup (TS 24.008 5.2.1).
func (u *ue) originate(msg umts.Transactional) {
	u.Conn.Unhold()
	called, bearer := umts.PartyNumber{Digits: "112"}, umts.NewSpeechBearer()
	setup, ordinary := msg.(*umts.Setup)
	if ordinary {
		called, bearer = *setup.Called, setup.Bearer
	}
	refuse := func(cause umts.CCCause, why string) {
		u.m.Env.Count("call", string(failed))
		u.Warn("call-failed", fmt.Errorf("%s: cause %v", why, cause), "direction", "originating", "number", called.String())
		u.refuseTransaction(*msg.Transaction(), cause)
	}
	switch {
	case u.call != nil:
		refuse(umts.CCNoChannelAvailable, "the UE has a call already")
	case ordinary && u.Subscription.Barring&s6a.OutgoingCallsBarred != 0:
		refuse(umts.CCOperatorDeterminedBarring, "the operator has barred outgoing calls")
	case !bearer.IsSpeech():
		refuse(umts.CCBearerNotImplemented, "only speech is served")
	case called.Digits == "":
		refuse(umts.CCInvalidNumberFormat, "the called number is empty")
	default:
		c := u.newCall(msg.Transaction().Reply(), umts.CallOriginatingProceeding, called)
		c.send(&umts.CallProceeding{})
		c.assignRAB(c.route)
	}
}

// route offers the call to another UE, or has the MSC answer it.
func (c *call) route() {
	m := c.ue.m
	imsi, ours := m.lookUp(c.remote.Digits)
	switch {
	case ours || m.Find(nas.MobileIdentity{IMSI: imsi}) != nil:
		m.reach(imsi, c.offerTo)
	case m.store != nil: // The numbers that were learnt do not outlast a restart.
		m.store.Identify(ident.MSISDN(c.remote.Digits), func(owner ident.IMSI, err error) {
			if err == nil {
				m.reach(owner, c.offerTo)
			} else {
				c.answerItself()
			}
		})
	default:
		c.answerItself()
	}
}

func (c *call) answerItself() {
	if m := c.ue.m; c.state == umts.CallOriginatingProceeding {
		c.alert()
		c.timer = m.Env.Loop.After(m.cfg.AnswerDelay, c.connect)
	}
}

func (c *call) offerTo(s *iucore.Subscriber, err error) {
	switch {
	case c.state != umts.CallOriginatingProceeding: // The caller has given up.
	case err != nil:
		c.clear(umts.CCDestinationOutOfOrder, err)
	case userOf(s).call != nil:
		c.clear(umts.CCUserBusy, fmt.Errorf("%s is busy", s.IMSI))
	default:
		c.peer = userOf(s).newTerminatingCall(c.ue.m.numberOf(c.ue.IMSI))
		c.peer.peer = c
		c.peer.offer()
	}
}

func (c *call) alert() {
	c.enter(umts.CallDelivered)
	c.send(&umts.Alerting{})
}

func (c *call) connect() {
	c.enter(umts.CallConnectIndication)
	c.send(&umts.Connect{})
	c.supervise("T313", c.ue.m.cfg.Timers.T313, umts.CCTimerExpiry)
}
