package msc

import (
	"github.com/keyhop/keyhop/codec/nas/umts"
	"github.com/keyhop/keyhop/codec/ranap"
	"github.com/keyhop/keyhop/internal/nf/shared/iucore"
)

// shortTIs is how many transaction identifiers fit in one octet.
const shortTIs = 7

// newTerminatingCall gives each call another identifier, so that a late message finds none.
func (u *ue) newTerminatingCall(from umts.PartyNumber) *call {
	ti := umts.TransactionID{Value: u.lastTI}
	u.lastTI = (u.lastTI + 1) % shortTIs
	return u.newCall(ti, umts.CallConnectionPending, from)
}

// offer is TS 24.008 5.2.2.
func (c *call) offer() {
	c.ue.Enqueue(iucore.Job{
		Name:  "call-offer",
		Cause: new(ranap.PagingCauseTerminatingConversationalCall),
		Steps: []iucore.Step{iucore.Do(c.present)},
		Done: func(err error) {
			if err != nil {
				c.clear(umts.CCNoUserResponding, err)
			}
		},
	})
}

func (c *call) present(*iucore.Conn) {
	if c.state != umts.CallConnectionPending { // the caller gave up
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

// acknowledgeAnswer acts once the UE has answered and has its RAB, in either order.
func (c *call) acknowledgeAnswer() {
	if c.state != umts.CallConnectRequest || !c.hasRAB {
		return
	}
	c.send(&umts.ConnectAcknowledge{})
	if c.activate(); c.peer != nil {
		c.peer.connect()
	}
}
