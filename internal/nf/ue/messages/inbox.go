package messages

import (
	"slices"
	"time"

	"github.com/keyhop/keyhop/codec/sms"
	"github.com/keyhop/keyhop/internal/iface/smsrelay"
)

// Received is a message in the inbox.
type Received struct {
	From string    `json:"from"`
	Sent time.Time `json:"sent"`
	// Coding is gsm7, ucs2, binary with the text in hex, or report with the status of a message to From.
	Coding string `json:"coding"`
	Text   string `json:"text"`
}

// partial is a concatenated message that lacks a part.
type partial struct {
	from      sms.Address
	reference uint16
	parts     []sms.Content
	has       []bool
}

// silentType is the protocol identifier of a message that is acknowledged and not shown (9.2.3.9).
const silentType = 0x40

// Inbox returns what has been received, the oldest first.
func (c *Client) Inbox() []Received {
	if c == nil {
		return []Received{}
	}
	return append([]Received{}, c.inbox...)
}

func (c *Client) take(request sms.RP, answer func(error)) {
	tpdu, err := sms.DecodeDownlink(request.TPDU)
	if err != nil {
		c.env.Discard("sms", "malformed", "cause", err.Error())
		answer(smsrelay.Refusal{Cause: sms.RPSemanticallyIncorrect})
		return
	}
	answer(nil)
	switch m := tpdu.(type) {
	case sms.StatusReport:
		c.log.Info("sms-report", "to", m.To.String(), "reference", int(m.Reference), "status", m.Status.String())
		c.keep(Received{m.To.String(), m.Discharged, "report", m.Status.String()})
	case sms.Deliver:
		if parts := c.collect(m); parts != nil && m.Protocol != silentType {
			r := Received{m.From.String(), m.Submitted, m.Alphabet().String(), sms.Join(parts...)}
			c.log.Info("sms-received", "from", r.From, "coding", r.Coding, "parts", len(parts), "text", r.Text)
			c.keep(r)
		}
	}
}

func (c *Client) keep(r Received) {
	c.inbox = append(c.inbox[max(0, len(c.inbox)+1-maxInbox):], r)
}

// collect returns all the parts of a message once it has them. They may come in any order, and twice.
func (c *Client) collect(m sms.Deliver) []sms.Content {
	place := m.Part()
	if place.Total == 1 {
		return []sms.Content{m.Content}
	}
	i := slices.IndexFunc(c.partial, func(p *partial) bool {
		return p.from == m.From && p.reference == place.Reference && len(p.parts) == int(place.Total)
	})
	if i < 0 {
		c.partial = append(c.partial[max(0, len(c.partial)+1-maxPartial):], &partial{m.From, place.Reference, make([]sms.Content, place.Total), make([]bool, place.Total)})
		i = len(c.partial) - 1
	}
	p := c.partial[i]
	p.parts[place.Number-1], p.has[place.Number-1] = m.Content, true
	if slices.Contains(p.has, false) {
		return nil
	}
	c.partial = slices.Delete(c.partial, i, i+1)
	return p.parts
}
