package smsc

import (
	"errors"
	"slices"
	"strconv"
	"strings"
	"time"

	"github.com/keyhop/keyhop/codec/ident"
	"github.com/keyhop/keyhop/codec/sms"
	"github.com/keyhop/keyhop/internal/iface/s6a"
	"github.com/keyhop/keyhop/internal/iface/smsrelay"
)

// submit takes a phone's SMS-SUBMIT, whichever service centre it names. Its content is not changed.
func (c *Centre) submit(sender ident.IMSI, number ident.MSISDN, tpdu []byte, answer func(error)) {
	s, err := sms.DecodeSubmit(tpdu)
	done := func(err error) {
		if err != nil {
			c.env.Count("sms-submit", "rejected")
			c.env.Log.Warn("sms-refused", "imsi", string(sender), "to", s.To.String(), "cause", err.Error())
		} else {
			c.env.Count("sms-submit", "success")
			c.env.Log.Info("sms-stored", "imsi", string(sender), "to", s.To.String())
		}
		answer(err)
	}
	if errors.Is(err, sms.ErrTPDUType) {
		done(smsrelay.Refusal{Cause: sms.RPFacilityNotImplemented})
		return
	}
	if err != nil {
		done(errors.Join(smsrelay.Refusal{Cause: sms.RPSemanticallyIncorrect}, err))
		return
	}
	c.identify(s.To, func(recipient ident.IMSI, err error) {
		if err != nil {
			done(err)
			return
		}
		if s.RejectDuplicates && c.holds(sender, recipient, s) {
			done(smsrelay.Refusal{Cause: sms.RPTransferRejected})
			return
		}
		deliver := sms.Deliver{From: addressOf(sender, number), Submitted: c.env.Loop.Now().UTC(), WantsReport: s.WantsReport, ReplyPath: s.ReplyPath, Content: s.Content}
		c.accept([]*message{{recipient: recipient, sender: sender, tpdu: deliver, expires: c.expiry(s.Validity), reference: s.Reference, dialled: s.To}}, done)
	})
}

// holds reports whether the same submission still waits (TS 23.040 9.2.3.25).
func (c *Centre) holds(sender, recipient ident.IMSI, s sms.Submit) bool {
	b := c.mailboxes[recipient]
	return b != nil && slices.ContainsFunc(b.queue, func(m *message) bool { return m.sender == sender && m.reference == s.Reference && m.dialled == s.To })
}

// expiry ignores a time that has passed, as it more likely shows a wrong clock than a wish.
func (c *Centre) expiry(asked sms.Validity) time.Time {
	now, period := c.env.Loop.Now(), asked.Period
	if !asked.Until.IsZero() {
		period = asked.Until.Sub(now)
	}
	if period <= 0 {
		period = c.cfg.Validity
	}
	return now.Add(min(period, c.cfg.Validity))
}

// identify finds the subscriber that a dialled number reaches.
func (c *Centre) identify(to sms.Address, done func(ident.IMSI, error)) {
	if imsi, err := ident.ParseIMSI(to.Value); err == nil && len(imsi) == imsiDigits && strings.HasPrefix(to.Value, c.home) && !to.Type.Is(sms.International) {
		done(imsi, nil)
		return
	}
	unassigned := smsrelay.Refusal{Cause: sms.RPUnassignedNumber}
	number, err := ident.ParseMSISDN(c.international(to))
	if err != nil || to.Type.Is(sms.Alphanumeric) {
		done("", unassigned)
		return
	}
	c.directory.Identify(number, func(imsi ident.IMSI, err error) {
		if errors.Is(err, s6a.ErrUnknownSubscriber) {
			err = unassigned
		}
		done(imsi, err)
	})
}

// international gives a national number the country code, if one is set.
func (c *Centre) international(to sms.Address) string {
	national, hasPrefix := strings.CutPrefix(to.Value, "0")
	if c.cfg.CountryCode == 0 || to.Type.Is(sms.International) || strings.HasPrefix(national, "0") || !hasPrefix && !to.Type.Is(sms.National) {
		return to.Value
	}
	return strconv.Itoa(int(c.cfg.CountryCode)) + national
}

// addressOf returns what a recipient sees, and can answer to.
func addressOf(imsi ident.IMSI, number ident.MSISDN) sms.Address {
	switch {
	case number == "":
		return sms.Address{Type: sms.Unknown, Value: string(imsi)}
	case len(number) < minInternational || number[0] == '0':
		return sms.Address{Type: sms.Unknown, Value: string(number)}
	}
	return sms.Address{Type: sms.International, Value: string(number)}
}
