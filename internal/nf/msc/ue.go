package msc

import (
	"github.com/keyhop/keyhop/codec/nas/umts"
	"github.com/keyhop/keyhop/internal/iface/s6a"
	"github.com/keyhop/keyhop/internal/nf/shared/iucore"
)

// ue is the circuit-switched half of a subscriber. It implements iucore.User.
type ue struct {
	*iucore.Subscriber
	m      *MSC
	call   *call
	lastTI uint8 // of the calls to it
	sgs    association
}

func userOf(s *iucore.Subscriber) *ue { return s.User.(*ue) }

func (u *ue) Busy() bool { return u.call != nil }

func (u *ue) Disconnected(why error) {
	if c := u.call; c != nil && c.state != umts.CallConnectionPending {
		c.decide(dropped, umts.CCTemporaryFailure, why)
		c.end()
	}
}

func (u *ue) RABLost(_ iucore.RABID, why error) {
	if c := u.call; c != nil {
		c.decide(dropped, umts.CCTemporaryFailure, why)
		c.disconnect()
	}
}

// Deregistered leaves a call to end with its paging or its connection, and an MME's update to be answered.
func (u *ue) Deregistered() {
	if u.sgs.state == sgsAssociated {
		u.leaveSGs(iucore.ErrDetached)
	}
}

// Subscribed lets a call go on, because barring applies only to new calls.
func (u *ue) Subscribed() bool { return true }

func (u *ue) FollowSubscription(s6a.Subscription) { u.m.learnt.Learn(u.IMSI, u.Subscription.MSISDN) }

// Dismiss tells the UE nothing: MM has no detach by the network.
func (u *ue) Dismiss(iucore.Dismissal) { u.Forget("hss") }
