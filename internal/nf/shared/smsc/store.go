package smsc

import (
	"errors"
	"fmt"
	"slices"
	"time"

	"github.com/keyhop/keyhop/codec/ident"
	"github.com/keyhop/keyhop/codec/sms"
	"github.com/keyhop/keyhop/internal/iface/smsrelay"
	"github.com/keyhop/keyhop/internal/node/loop"
)

// message is a short message or a status report that waits for its phone.
type message struct {
	recipient ident.IMSI
	sender    ident.IMSI // who caused it; empty for the network
	tpdu      sms.Downlink
	expires   time.Time
	// These are from the SMS-SUBMIT, for its status report.
	reference uint8
	dialled   sms.Address

	unsaved bool // It may yet be refused, so it is not delivered.
	expiry  *loop.Timer
}

var errNotStored = errors.New("the message could not be stored")

// room refuses count more messages if a limit would be passed.
func (c *Centre) room(sender, recipient ident.IMSI, count int) error {
	waiting := 0
	if b := c.mailboxes[recipient]; b != nil {
		waiting = len(b.queue)
	}
	if c.stopped || c.stored+count > c.cfg.MaxMessages || waiting+count > maxPerRecipient || sender != "" && c.sentBy[sender]+count > maxPerSender {
		return smsrelay.Refusal{Cause: sms.RPCongestion}
	}
	return nil
}

func (c *Centre) add(m *message) *mailbox {
	b := c.mailbox(m.recipient)
	b.queue = append(b.queue, m)
	c.stored++
	c.sentBy[m.sender]++
	m.expiry = c.env.Loop.After(max(0, m.expires.Sub(c.env.Loop.Now())), func() {
		if b.sending != m { // Otherwise the attempt decides.
			b.discharge(m, sms.StatusExpired)
			b.tidy()
		}
	})
	return b
}

func (b *mailbox) remove(m *message) {
	c := b.centre
	m.expiry.Stop()
	b.queue = slices.DeleteFunc(b.queue, func(other *message) bool { return other == m })
	c.stored--
	c.sentBy[m.sender]--
	if c.sentBy[m.sender] == 0 {
		delete(c.sentBy, m.sender)
	}
}

// discharge ends a message's stay, and tells its sender if that asked for it (TS 23.040 3.2.9).
func (b *mailbox) discharge(m *message, status sms.Status) {
	c := b.centre
	b.remove(m)
	defer c.save(func(error) {})
	deliver, ok := m.tpdu.(sms.Deliver)
	if !ok {
		return
	}
	if status == sms.StatusReceived {
		c.env.Log.Info("sms-delivered", "imsi", string(b.imsi), "from", deliver.From.String())
	} else {
		c.env.Log.Warn("sms-undeliverable", "imsi", string(b.imsi), "from", deliver.From.String(), "cause", status.String())
	}
	if deliver.WantsReport { // The report takes the message's place within the limits.
		now := c.env.Loop.Now()
		report := sms.StatusReport{Reference: m.reference, To: m.dialled, Submitted: deliver.Submitted, Discharged: now.UTC(), Status: status}
		c.add(&message{recipient: m.sender, sender: m.sender, tpdu: report, expires: now.Add(c.cfg.Validity)}).deliver()
	}
}

// accept stores messages for one recipient, and calls done once they would outlast a restart.
// If they would not, they are refused, so that the sender still has them.
func (c *Centre) accept(messages []*message, done func(error)) {
	first := messages[0]
	if err := c.room(first.sender, first.recipient, len(messages)); err != nil {
		done(err)
		return
	}
	for _, m := range messages {
		m.unsaved = true
		c.add(m)
	}
	c.save(func(err error) {
		for _, m := range messages {
			m.unsaved = false
			if b := c.mailboxes[m.recipient]; err != nil && b != nil && slices.Contains(b.queue, m) {
				b.remove(m)
				b.tidy()
			}
		}
		if err != nil {
			err = fmt.Errorf("%w: %w: %w", smsrelay.Refusal{Cause: sms.RPTemporaryFailure}, errNotStored, err)
		}
		done(err)
		c.Alert(first.recipient)
	})
}
