// Package smsc is a short message service centre (TS 23.040) for the subscribers of one
// network. It takes their messages, stores them, and delivers each when its phone can be
// reached. It holds nothing for a subscriber who has no message waiting or under way.
package smsc

import (
	"errors"

	"github.com/keyhop/keyhop/codec/ident"
	"github.com/keyhop/keyhop/codec/sms"
	"github.com/keyhop/keyhop/internal/iface/s6a"
	"github.com/keyhop/keyhop/internal/iface/smsrelay"
	"github.com/keyhop/keyhop/internal/node"
	"github.com/keyhop/keyhop/internal/node/loop"
	"github.com/keyhop/keyhop/internal/node/procedure"
)

// Network is the node through which a Centre reaches phones.
type Network interface {
	// Page asks for a phone. The node answers with Centre.Reached or Centre.Absent.
	Page(imsi ident.IMSI)
	// Downlink takes a CP message for a phone.
	Downlink(imsi ident.IMSI, message []byte)
	// Release says that a phone's transactions have all ended.
	Release(imsi ident.IMSI)
}

// Centre is a running service centre. It implements node.Node.
type Centre struct {
	env       *node.Env
	cfg       Config
	home      string // MCC and MNC
	network   Network
	directory s6a.Directory

	mailboxes map[ident.IMSI]*mailbox
	sentBy    map[ident.IMSI]int // how many stored messages each subscriber has caused
	stored    int
	reference uint8 // of the centre's own last concatenated message
	stopped   bool
	spool     spool
}

// mailbox is a subscriber's waiting messages and transactions.
type mailbox struct {
	centre *Centre
	imsi   ident.IMSI
	number ident.MSISDN // as the subscriber's last CP message came with it
	link   smsrelay.Link
	inUse  bool // The phone has been heard since its last release.

	queue    []*message
	delivery *procedure.Procedure // nil between attempts
	sending  *message
	failures int // attempts since the last that succeeded
	retry    *loop.Timer
}

var errStopped = errors.New("the service centre is stopping")

// Start returns a centre with the messages of its file. Beside the directory's numbers,
// each IMSI of the home network is a number.
func Start(env *node.Env, cfg Config, home ident.PLMN, network Network, directory s6a.Directory) (*Centre, error) {
	if err := cfg.Validate(); err != nil {
		return nil, err
	}
	c := &Centre{
		env: env, cfg: cfg, home: home.MCC() + home.MNC(), network: network, directory: directory,
		mailboxes: map[ident.IMSI]*mailbox{}, sentBy: map[ident.IMSI]int{},
	}
	return c, c.load()
}

// Uplink takes a CP message from a subscriber, who may have no number.
func (c *Centre) Uplink(imsi ident.IMSI, number ident.MSISDN, message []byte) {
	if c.stopped {
		return
	}
	b := c.mailbox(imsi)
	b.number, b.inUse = number, true
	b.link.Receive(message)
	b.release() // in case the message has begun no transaction
}

// Reached says that a paged phone has a connection.
func (c *Centre) Reached(imsi ident.IMSI) {
	b := c.mailbox(imsi)
	b.inUse = true
	if b.delivery != nil {
		b.delivery.Offer(pagingAnswer{})
		return
	}
	b.deliver() // The answer has outlasted its attempt, as a phone's with extended DRX may.
	b.release()
}

// Absent says that a phone cannot be paged, or has not answered.
func (c *Centre) Absent(imsi ident.IMSI, why error) {
	if b := c.mailboxes[imsi]; b != nil && b.delivery != nil {
		b.delivery.Offer(pagingAnswer{why})
	}
}

// Alert says that a phone has been heard, so that what waits for it can be delivered (TS 23.040 3.2.7).
func (c *Centre) Alert(imsi ident.IMSI) {
	if b := c.mailboxes[imsi]; b != nil {
		b.deliver()
	}
}

// Disconnected ends a phone's transactions. A message that it has not acknowledged stays.
func (c *Centre) Disconnected(imsi ident.IMSI, why error) {
	if b := c.mailboxes[imsi]; b != nil {
		b.link.Abort(why)
	}
}

// Gauges implements node.Node.
func (c *Centre) Gauges() map[string]int {
	return map[string]int{"sms_stored": c.stored, "sms_mailboxes": len(c.mailboxes)}
}

// Stop implements node.Node.
func (c *Centre) Stop(done func()) {
	c.stopped = true
	for _, b := range c.mailboxes {
		if b.delivery != nil {
			b.delivery.End(errStopped)
		}
		b.link.Abort(errStopped)
		b.retry.Stop()
		for _, m := range b.queue {
			m.expiry.Stop()
		}
	}
	if !c.spool.writing {
		done()
		return
	}
	c.save(func(error) { done() })
}

func (c *Centre) mailbox(imsi ident.IMSI) *mailbox {
	b := c.mailboxes[imsi]
	if b == nil {
		b = &mailbox{centre: c, imsi: imsi}
		b.link = smsrelay.Link{Env: c.env, Network: true, Take: b.take, OnIdle: b.release, Send: func(message []byte) { c.network.Downlink(imsi, message) }}
		c.mailboxes[imsi] = b
	}
	return b
}

// take serves a phone's request.
func (b *mailbox) take(request sms.RP, answer func(error)) {
	if request.Type == sms.RPMemoryAvailable {
		answer(nil)
		b.deliver()
		return
	}
	b.centre.submit(b.imsi, b.number, request.TPDU, answer)
}

// release lets the phone go, unless a delivery still needs it.
func (b *mailbox) release() {
	if b.inUse && b.delivery == nil && b.link.Idle() && !b.centre.stopped {
		b.inUse = false
		b.centre.network.Release(b.imsi)
	}
	b.tidy()
}

// tidy forgets a mailbox that has nothing in it.
func (b *mailbox) tidy() {
	if len(b.queue) == 0 && b.delivery == nil && b.link.Idle() && b.centre.mailboxes[b.imsi] == b {
		b.retry.Stop()
		delete(b.centre.mailboxes, b.imsi)
	}
}

// Reload takes cfg's limits and country code, for the messages that come from now on.
func (c *Centre) Reload(cfg Config) {
	c.cfg = cfg
}
