// Package messages is a UE's short message service: it sends texts, and
// receives, joins and keeps them (TS 23.040).
package messages

import (
	"cmp"
	"errors"
	"slices"
	"time"

	"github.com/keyhop/keyhop/codec/sms"
	"github.com/keyhop/keyhop/internal/iface/smsrelay"
	"github.com/keyhop/keyhop/internal/node"
)

// Log takes the UE's events.
type Log interface {
	Info(event string, attrs ...any)
	Warn(event string, cause error, attrs ...any)
}

// Client is one UE's messages. Due, Flush, Disconnected, Fail and Inbox may be called on nil.
type Client struct {
	env  *node.Env
	log  Log
	link smsrelay.Link

	outbox    []*outgoing
	sending   bool // The first of the outbox is with the link.
	reference uint8
	texts     uint8 // the reference of the last concatenated message

	inbox   []Received
	partial []*partial
}

// New returns a client that gives its CP messages to send.
func New(env *node.Env, log Log, send func(message []byte)) *Client {
	c := &Client{env: env, log: log}
	c.link = smsrelay.Link{Env: env, Send: send, Take: c.take}
	return c
}

// Draft is a text to send.
type Draft struct {
	To       sms.Address   `yaml:"to" help:"the number"`
	Text     string        `yaml:"text" help:"the text, of any alphabet; a long one is sent in parts"`
	Report   bool          `yaml:"report" help:"ask for a status report"`
	Validity time.Duration `yaml:"validity" help:"how long it may wait for its recipient, rounded up to 5m or more (default: the network's limit)"`
	Centre   sms.Address   `yaml:"centre" help:"the service centre's number (default +9990000)"`
}

type outgoing struct {
	Draft
	parts   []sms.Content
	next    int // the part
	attempt int
	done    func(error)
}

// Send queues a draft. done is called when the service centre has all its parts. Flush must follow.
func (c *Client) Send(d Draft, done func(error)) {
	c.texts++
	parts, err := sms.Split(d.Text, c.texts)
	switch {
	case d.To == sms.Address{} || d.Text == "":
		done(node.Usage(errors.New("a message needs to= and text=")))
	case err != nil:
		done(node.Usage(err))
	case len(c.outbox) == maxOutbox:
		done(errors.New("too many messages wait to be sent"))
	default:
		c.outbox = append(c.outbox, &outgoing{Draft: d, parts: parts, done: done})
	}
}

// Due reports whether a message waits for a connection.
func (c *Client) Due() bool { return c != nil && len(c.outbox) > 0 && !c.sending }

// Flush sends what is due. The UE must have a connection.
func (c *Client) Flush() {
	if !c.Due() {
		return
	}
	o := c.outbox[0]
	if o.attempt == 0 {
		c.reference++
	}
	o.attempt++
	// A repeated submission keeps its reference, so that the centre can tell (9.2.3.6).
	submit := sms.Submit{Reference: c.reference, To: o.To, Validity: sms.Validity{Period: o.Validity}, WantsReport: o.Report, RejectDuplicates: o.attempt > 1, Content: o.parts[o.next]}
	tpdu, err := submit.AppendBinary(nil)
	if err != nil {
		c.finish(err)
		return
	}
	c.sending = true
	centre := cmp.Or(o.Centre, sms.Address{Type: sms.International, Value: "9990000"})
	c.link.Transfer(sms.RP{Type: sms.RPData, Centre: centre, TPDU: tpdu}, c.transferred)
}

var errDisconnected = errors.New("the connection ended")

func (c *Client) transferred(err error) {
	c.sending = false
	o, disconnected := c.outbox[0], errors.Is(err, errDisconnected)
	if o.attempt > 1 && errors.Is(err, smsrelay.Refusal{Cause: sms.RPTransferRejected}) { // The centre has it from the attempt before.
		err = nil
	}
	switch {
	case disconnected && o.attempt < maxAttempts:
	case err == nil && o.next+1 < len(o.parts):
		o.next, o.attempt = o.next+1, 0
	default:
		c.finish(err)
	}
	if !disconnected {
		c.Flush()
	}
}

// finish ends the first message of the outbox.
func (c *Client) finish(err error) {
	o := c.outbox[0]
	c.outbox = slices.Delete(c.outbox, 0, 1)
	if err != nil {
		c.env.Count("sms-submit", "failed")
		c.log.Warn("sms-failed", err, "to", o.To.String())
	} else {
		c.env.Count("sms-submit", "success")
		c.log.Info("sms-sent", "to", o.To.String(), "parts", len(o.parts), "reference", int(c.reference))
	}
	o.done(err)
}

// Receive takes a CP message from the network.
func (c *Client) Receive(message []byte) { c.link.Receive(message) }

// Disconnected ends the transactions. A message that was being sent is due again.
func (c *Client) Disconnected() {
	if c != nil {
		c.link.Abort(errDisconnected)
	}
}

// Fail gives up all that waits to be sent.
func (c *Client) Fail(why error) {
	c.Disconnected()
	for c.Due() {
		c.finish(why)
	}
}
