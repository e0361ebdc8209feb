package msc

import (
	"errors"

	"github.com/keyhop/keyhop/codec/nas/umts"
	"github.com/keyhop/keyhop/codec/ranap"
	"github.com/keyhop/keyhop/internal/node/procedure"
)

// shortTIs is how many transaction identifiers fit in one octet.
const shortTIs = 7

// newTerminatingCall gives each call another identifier, so that a late message finds none.
func (u *ue) newTerminatingCall(from umts.PartyNumber) *call {
	ti := umts.TransactionID{Value: u.lastTI}
	u.lastTI = (u.lastTI + 1) % shortTIs
	return u.newCall(ti, umts.CallConnectionPending, from)
}

// offer pages the called UE if it is idle, and then sends it Setup (TS 24.008 5.2.2).
func (c *call) offer() {
	job := c.ue.NewJob("call-offer")
	job.PagingCause = ranap.PagingCauseTerminatingConversationalCall
	job.Enqueue(func(err error) {
		if errors.Is(err, errDeclined) { // TS 23.272 7.4
			c.clear(umts.CCUserBusy, err)
		} else if err != nil {
			c.clear(umts.CCNoUserResponding, err)
		}
	}, procedure.Do(c.present))
}

func (c *call) present() {
	if c.state != umts.CallConnectionPending { // The caller has given up.
		return
	}
	c.enter(umts.CallPresent)
	setup := &umts.Setup{Bearer: umts.NewSpeechBearer()}
	if c.remote.Digits != "" {
		setup.Calling = &c.remote
	}
	c.send(setup)
	c.supervise("T303", c.ue.m.cfg.Timers.T303, umts.CCNoUserResponding)
}

func (c *call) confirmed() {
	c.enter(umts.CallTerminatingConfirmed)
	c.supervise("T310", c.ue.m.cfg.Timers.T310, umts.CCNoUserResponding)
	c.assignRAB(c.acknowledgeAnswer)
}

func (c *call) ringing() {
	c.enter(umts.CallReceived)
	c.supervise("T301", c.ue.m.cfg.Timers.T301, umts.CCNoAnswer)
	if c.peer != nil {
		c.peer.alert()
	}
}

// acknowledgeAnswer connects the call once the UE has answered and has its RAB, in either order.
func (c *call) acknowledgeAnswer() {
	if c.state != umts.CallConnectRequest || !c.hasRAB {
		return
	}
	c.send(&umts.ConnectAcknowledge{})
	c.activate()
	if c.peer != nil {
		c.peer.connect()
	}
}
