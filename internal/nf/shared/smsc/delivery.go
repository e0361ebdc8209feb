package smsc

import (
	"errors"

	"github.com/keyhop/keyhop/codec/sms"
	"github.com/keyhop/keyhop/internal/iface/smsrelay"
	"github.com/keyhop/keyhop/internal/node/procedure"
)

// address is the centre's own, as phones are shown it. They may send to any.
var address = sms.Address{Type: sms.International, Value: "9990000"}

type pagingAnswer struct{ err error }

// deliver begins an attempt to empty the mailbox, unless one is under way.
func (b *mailbox) deliver() {
	if b.delivery != nil || !b.hasDeliverable() || b.centre.stopped {
		return
	}
	b.retry.Stop()
	b.delivery = new(procedure.Procedure)
	b.delivery.Define(b.centre.env.Loop, b.attempted, b.page, b.sendNext)
	b.delivery.Run()
}

func (b *mailbox) hasDeliverable() bool { return len(b.queue) > 0 && !b.queue[0].unsaved }

func (b *mailbox) page() procedure.Outcome {
	page := func() { b.centre.network.Page(b.imsi) }
	return procedure.Exchange(procedure.Timer{Name: "paging", Duration: pagingTimeout}, page, func(answer pagingAnswer) procedure.Outcome {
		return procedure.Check(answer.err)
	})
}

// sendNext sends the messages one by one, the oldest first.
func (b *mailbox) sendNext() procedure.Outcome {
	if !b.hasDeliverable() {
		return procedure.Done()
	}
	m := b.queue[0]
	tpdu, err := withMore(m.tpdu, len(b.queue) > 1).AppendBinary(nil)
	if err != nil {
		b.discharge(m, sms.StatusRemoteProcedureError)
		return procedure.Then(b.sendNext)
	}
	b.sending = m
	return procedure.Call(func(resume func(procedure.Step)) {
		b.link.Transfer(sms.RP{Type: sms.RPData, Centre: address, TPDU: tpdu}, func(err error) {
			resume(func() procedure.Outcome { return b.sent(m, err) })
		})
	})
}

func withMore(tpdu sms.Downlink, more bool) sms.Downlink {
	switch tpdu := tpdu.(type) {
	case sms.Deliver:
		tpdu.More = more
		return tpdu
	case sms.StatusReport:
		tpdu.More = more
		return tpdu
	}
	return tpdu
}

func (b *mailbox) sent(m *message, err error) procedure.Outcome {
	b.sending = nil
	switch {
	case err == nil:
		b.failures = 0
		b.centre.env.Count("sms-delivery", "success")
		b.discharge(m, sms.StatusReceived)
	case permanent(err):
		b.centre.env.Count("sms-delivery", "rejected")
		b.discharge(m, sms.StatusRemoteProcedureError)
	case !m.expiry.Running():
		b.discharge(m, sms.StatusExpired)
		return procedure.Fail(err)
	default:
		return procedure.Fail(err)
	}
	return procedure.Then(b.sendNext)
}

// permanent reports whether the phone would refuse the message again (TS 24.011 table 8.4).
func permanent(err error) bool {
	refusal, ok := errors.AsType[smsrelay.Refusal](err)
	return ok && refusal.Cause != sms.RPMemoryCapacityExceeded && refusal.Cause != sms.RPTemporaryFailure
}

func (b *mailbox) attempted(err error) {
	c := b.centre
	b.delivery = nil
	if err != nil && !c.stopped {
		pause := min(firstRetry<<min(b.failures, 16), lastRetry)
		b.failures++
		c.env.Count("sms-delivery", "postponed")
		c.env.Log.Info("sms-waiting", "imsi", string(b.imsi), "count", len(b.queue), "cause", err.Error())
		c.env.Loop.Restart(&b.retry, pause, b.deliver)
	}
	b.release()
}
