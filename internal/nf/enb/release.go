package enb

import (
	"github.com/keyhop/keyhop/codec/lterrc"
	"github.com/keyhop/keyhop/codec/s1ap"
	"github.com/keyhop/keyhop/internal/iface/lteuu/rrc"
	"github.com/keyhop/keyhop/internal/iface/s1"
)

func (u *ue) noteActivity() {
	u.active = u.enb.env.Loop.Now()
	if u.state == connected {
		u.watchCounts()
	}
}

func (u *ue) watchInactivity() {
	loop, limit := u.enb.env.Loop, u.enb.cfg.Inactivity
	if limit == 0 {
		return
	}
	var check func()
	check = func() {
		switch left := limit - loop.Now().Sub(u.active); {
		case left > 0:
			loop.Restart(&u.inactivity, left, check)
		case u.current != nil || u.state != connected:
			loop.Restart(&u.inactivity, limit, check)
		default:
			u.abandon(causeInactivity)
		}
	}
	u.active = loop.Now()
	check()
}

// abandon asks the MME to release the UE (TS 36.413 8.3.2), and does so itself
// if the MME does not know the UE here, or does not answer.
func (u *ue) abandon(cause s1ap.Cause) {
	switch {
	case u.abandoned != nil:
	case !u.hasMMEID || u.arrival != nil && u.arrival.x2 != nil && u.arrival.unannounced:
		u.release(cause)
	default:
		u.abandoned = u.enb.env.Loop.After(releaseTime, func() { u.release(cause) })
		u.cancelDeparture(cause)
		u.refuseAll(cause)
		u.stopWaiting()
		u.forgetPathSwitch()
		u.sendS1(&s1ap.UEContextReleaseRequest{MMEUES1APID: u.mmeID, ENBUES1APID: u.id, Cause: cause})
	}
}

// releaseCommanded is UE Context Release at the MME's word (8.3.3).
func (u *ue) releaseCommanded(cause s1ap.Cause) {
	m, complete := u.mme, &s1ap.UEContextReleaseComplete{MMEUES1APID: u.mmeID, ENBUES1APID: u.id}
	if d := u.departure; d != nil && d.x2 == nil {
		if cause.RadioNetwork != nil && *cause.RadioNetwork == s1ap.CauseRadioNetworkSuccessfulHandover {
			u.departed()
		} else {
			u.endDeparture() // the MME deals with the target
		}
	}
	u.release(cause)
	m.send(uint32(u.id), complete)
}

// release ends the S1 connection, and then the RRC connection if the UE can
// still hear (TS 36.331 5.3.8). NAS messages on their way arrive first.
func (u *ue) release(cause s1ap.Cause) {
	if u.state != connected {
		u.drop(cause)
		return
	}
	u.leaveCore(cause)
	u.state = releasing
	u.after(releaseTime, u.leaveRadio)
	u.whenDrained(func() {
		u.send(u.releaseMessage(cause))
		u.whenDrained(u.leaveRadio)
	})
}

func (u *ue) whenDrained(then func()) {
	u.onDrained = then
	owner{u}.SignallingAcknowledged()
}

func (u *ue) releaseMessage(cause s1ap.Cause) rrc.Message {
	body := &rrc.Release{ReleaseCause: lterrc.ReleaseCauseOther}
	if cause.RadioNetwork != nil && *cause.RadioNetwork == s1ap.CauseRadioNetworkLoadBalancingTauRequired {
		body.ReleaseCause = lterrc.ReleaseCauseLoadBalancingTAUrequired
	}
	return rrc.Message{Transaction: u.nextTransaction(), Body: body}
}

// drop forgets the UE without a word to it.
func (u *ue) drop(cause s1ap.Cause) {
	if u.state != releasing && u.state != gone {
		u.leaveCore(cause)
	}
	u.leaveRadio()
}

func (u *ue) leaveCore(cause s1ap.Cause) {
	if u.state != granted {
		u.log().Info("rrc-released", "cause", s1.CauseText(cause))
	}
	u.cancelDeparture(cause)
	u.refuseAll(cause)
	u.endArrival()
	for _, b := range u.erabs {
		b.remove()
	}
	u.stopWaiting()
	u.inactivity.Stop()
	u.abandoned.Stop()
	if u.hasMMEID && u.mme != nil && u.mme.ues[u.mmeID] == u {
		delete(u.mme.ues, u.mmeID)
	}
	u.forgetPathSwitch()
	u.mme, u.hasMMEID, u.deferred, u.unconfirmed = nil, false, nil, nil
}

func (u *ue) leaveRadio() {
	if u.state == gone {
		return
	}
	u.state = gone
	u.guard.Stop()
	if u.link != nil {
		u.link.Suspend()
	}
	if u.cell.ues[u.rnti] == u {
		delete(u.cell.ues, u.rnti)
	}
	delete(u.enb.ues, u.id)
}
