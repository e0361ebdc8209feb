package smsc

import (
	"cmp"
	"errors"
	"fmt"
	"maps"
	"slices"
	"time"

	"github.com/keyhop/keyhop/codec/ident"
	"github.com/keyhop/keyhop/codec/sms"
	"github.com/keyhop/keyhop/internal/node"
)

type sendParams struct {
	To       sms.Address   `yaml:"to" help:"the subscriber's number or IMSI"`
	Text     string        `yaml:"text" help:"the text, of any alphabet; a long one is sent in parts"`
	From     sms.Address   `yaml:"from" help:"the number or name that the phone shows; by default Keyhop"`
	Validity time.Duration `yaml:"validity" help:"how long it may wait for the phone, if less than sms.validity"`
}

// Waiting describes a stored message, but not its text.
type Waiting struct {
	IMSI    ident.IMSI `json:"imsi"`
	From    string     `json:"from"` // or "status report"
	Expires time.Time  `json:"expires"`
}

// Commands implements node.Node.
func (c *Centre) Commands() []node.Command {
	return []node.Command{
		node.Action("send-sms", "send a subscriber a short message, now or when the phone can be reached", c.sendCommand),
		node.Query("sms", "list the short messages that wait for their phones", func(node.None) ([]Waiting, error) { return c.waiting(), nil }),
	}
}

func (c *Centre) sendCommand(p sendParams, done func(error)) {
	c.reference++
	parts, err := sms.Split(p.Text, c.reference)
	if p.To == (sms.Address{}) || p.Text == "" {
		err = errors.New("a message needs to= and text=")
	}
	if err != nil {
		done(node.Usage(err))
		return
	}
	c.identify(p.To, func(recipient ident.IMSI, err error) {
		if err != nil {
			done(fmt.Errorf("to=%v: %w", p.To, err))
			return
		}
		var messages []*message
		for _, part := range parts {
			deliver := sms.Deliver{From: cmp.Or(p.From, sms.Address{Type: sms.Alphanumeric, Value: "Keyhop"}), Submitted: c.env.Loop.Now().UTC(), Content: part}
			messages = append(messages, &message{recipient: recipient, tpdu: deliver, expires: c.expiry(sms.Validity{Period: p.Validity})})
		}
		c.accept(messages, func(err error) {
			if err != nil && !errors.Is(err, errNotStored) {
				err = fmt.Errorf("%w: at most %d messages wait for one phone, and sms.max-messages (%d) for all", err, maxPerRecipient, c.cfg.MaxMessages)
			}
			done(err)
		})
	})
}

// messages yields what is stored, by recipient and then by age.
func (c *Centre) messages(yield func(*message) bool) {
	for _, imsi := range slices.Sorted(maps.Keys(c.mailboxes)) {
		for _, m := range c.mailboxes[imsi].queue {
			if !yield(m) {
				return
			}
		}
	}
}

func (c *Centre) waiting() []Waiting {
	rows := make([]Waiting, 0, c.stored)
	for m := range c.messages {
		row := Waiting{IMSI: m.recipient, From: "status report", Expires: m.expires.UTC().Truncate(time.Second)}
		if deliver, ok := m.tpdu.(sms.Deliver); ok {
			row.From = deliver.From.String()
		}
		rows = append(rows, row)
	}
	return rows
}
