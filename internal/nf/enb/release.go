package enb

import (
	"github.com/keyhop/keyhop/codec/lterrc"
	"github.com/keyhop/keyhop/codec/s1ap"
	"github.com/keyhop/keyhop/internal/iface/lteuu/rrc"
	"github.com/keyhop/keyhop/internal/iface/s1"
	"github.com/keyhop/keyhop/internal/node/procedure"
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
		case u.busy():
			loop.Restart(&u.inactivity, limit, check)
		default:
			u.requestRelease(causeInactivity)
		}
	}
	u.active = loop.Now()
	check()
}

// requestRelease asks the MME to release the UE (TS 36.413 8.3.2). The eNB does so
// itself if the MME does not know the UE here, or does not answer.
func (u *ue) requestRelease(cause s1ap.Cause) {
	switch {
	case u.givenUp():
	case u.s1 != s1Established || u.unannounced() && u.arrival.x2 != nil:
		u.release(cause)
	default:
		u.setS1(s1ReleaseRequested)
		u.releaseTimer = u.enb.env.Loop.After(ReleaseTime, func() { u.release(cause) })
		u.stopProcedures(cause)
		u.sendS1(&s1ap.UEContextReleaseRequest{MMEUES1APID: u.mmeID, ENBUES1APID: u.id, Cause: cause})
	}
}

// stopProcedures refuses all that was asked of a UE that is given up. An arrival is
// only suspended, because the source may forward packets until the UE's release.
func (u *ue) stopProcedures(cause s1ap.Cause) {
	if u.source != noDeparture {
		u.departure.cancel(cause)
		u.departure.End(refuse(cause))
	}
	u.jobs.EndAll(refuse(cause))
	if u.target != noArrival {
		u.arrival.Suspend()
	}
	u.stopRRC()
}

// releaseCommanded is UE Context Release, initiated by the MME (8.3.3).
func (u *ue) releaseCommanded(command *s1ap.UEContextReleaseCommand) {
	m := u.mme
	u.setS1(s1Released)
	// An S1 handover ends here, with success or not. It needs no cancel, as the MME deals with the target.
	if d := u.departure; u.source != noDeparture && d.x2 == nil && !d.Offer(command) {
		d.End(refuse(command.Cause))
	}
	u.release(command.Cause)
	m.send(uint32(u.id), &s1ap.UEContextReleaseComplete{MMEUES1APID: u.mmeID, ENBUES1APID: u.id})
}

// release ends the S1 connection, and then the RRC connection if the UE can
// still hear (TS 36.331 5.3.8). NAS messages on their way arrive first.
func (u *ue) release(cause s1ap.Cause) {
	if u.state != connected {
		u.drop(cause)
		return
	}
	u.leaveCore(cause)
	u.setState(releasing)
	u.limitState(ReleaseTime, u.leaveRadio)
	sendRelease := procedure.Do(func() { u.sendRelease(cause) })
	u.runRRC(new(job), u.awaitAcknowledgements, sendRelease, u.awaitAcknowledgements, procedure.Do(u.leaveRadio))
}

// awaitAcknowledgements begins again whenever RLC acknowledges an RRC message.
func (u *ue) awaitAcknowledgements() procedure.Outcome {
	if !u.link.SignallingDrained() {
		return procedure.Suspend()
	}
	return procedure.Next()
}

func (u *ue) sendRelease(cause s1ap.Cause) {
	body := &rrc.Release{ReleaseCause: lterrc.ReleaseCauseOther, RedirectedCarrierInfo: u.redirection}
	if s1.HasCause(cause, s1ap.CauseRadioNetworkLoadBalancingTauRequired) {
		body.ReleaseCause = lterrc.ReleaseCauseLoadBalancingTAUrequired
	}
	u.send(u.newTransaction(body))
}

// drop deletes the UE's context and sends it no RRC release.
func (u *ue) drop(cause s1ap.Cause) {
	if u.state != releasing && u.state != gone {
		u.leaveCore(cause)
	}
	u.leaveRadio()
}

func (u *ue) leaveCore(cause s1ap.Cause) {
	if u.state != accessing {
		u.log().Info("rrc-released", "cause", s1.CauseText(cause))
	}
	u.setS1(s1Released)
	u.place.Leave() // A UE that has switched off starts no security, and answers no release.
	u.stopProcedures(cause)
	if u.target != noArrival {
		u.arrival.End(refuse(cause))
	}
	for _, b := range u.erabs {
		b.remove()
	}
	u.inactivity.Stop()
	u.releaseTimer.Stop()
	u.forgetMMEID()
	u.mme = nil
}

func (u *ue) leaveRadio() {
	if u.state == gone {
		return
	}
	u.setState(gone)
	u.place.Leave()
	u.stopRRC()
	if u.link != nil {
		u.link.Suspend()
	}
	if u.cell.ues.Get(u.rnti) == u {
		u.cell.ues.Delete(u.rnti)
	}
	u.enb.ues.Delete(u.id)
}
