package msc

import (
	"cmp"
	"strings"

	"github.com/keyhop/keyhop/codec/ident"
	"github.com/keyhop/keyhop/codec/nas/umts"
	"github.com/keyhop/keyhop/internal/nf/shared/smsc"
)

// directory maps telephone numbers to subscribers. Every IMSI is a number too.
type directory struct {
	home    string // MCC and MNC
	imsis   map[string]ident.IMSI
	numbers map[ident.IMSI]string
	learnt  *smsc.Numbers // the subscriptions' numbers; nil without SGs
}

func newDirectory(cfg Config) directory {
	d := directory{cfg.PLMN.MCC() + cfg.PLMN.MNC(), map[string]ident.IMSI{}, map[ident.IMSI]string{}, nil}
	for _, n := range cfg.Numbers {
		d.imsis[strings.TrimPrefix(n.Number, "+")] = n.IMSI
		d.numbers[n.IMSI] = cmp.Or(d.numbers[n.IMSI], n.Number)
	}
	return d
}

// lookUp returns the IMSI that digits would reach, and whether they are a
// subscriber's number even if no such UE is here.
func (d directory) lookUp(digits string) (_ ident.IMSI, ours bool) {
	if imsi, ok := d.imsis[digits]; ok {
		return imsi, true
	}
	if imsi := d.learnt.Owner(ident.MSISDN(digits)); imsi != "" {
		return imsi, true
	}
	return ident.IMSI(digits), len(digits) == maxNumberDigits && strings.HasPrefix(digits, d.home)
}

func (d directory) numberOf(imsi ident.IMSI) umts.PartyNumber {
	subscribed := ""
	if msisdn := d.learnt.Of(imsi); msisdn != "" {
		subscribed = "+" + string(msisdn)
	}
	number, _ := umts.ParsePartyNumber(cmp.Or(d.numbers[imsi], subscribed, string(imsi))) // all are digits
	return number
}

// msisdnOf returns the number that a short message is from, or "".
func (d directory) msisdnOf(imsi ident.IMSI) ident.MSISDN {
	return cmp.Or(ident.MSISDN(strings.TrimPrefix(d.numbers[imsi], "+")), d.learnt.Of(imsi))
}
