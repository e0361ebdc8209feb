package s6a

import (
	"testing"

	"github.com/keyhop/keyhop/codec/ident"
	"github.com/keyhop/keyhop/codec/nas/eps"
)

func TestSelect(t *testing.T) {
	listed := Subscription{APNs: []APNConfig{{APN: "internet", PDNType: eps.PDNIPv4}, {APN: "ims", PDNType: eps.PDNIPv6}}}
	open := Subscription{APNs: []APNConfig{{APN: "internet", PDNType: eps.PDNIPv4}, {APN: AnyAPN, PDNType: eps.PDNIPv4v6}, {APN: "ims", PDNType: eps.PDNIPv6}}}
	for _, c := range []struct {
		subscription Subscription
		apn          ident.APN
		asked        eps.PDNType
		wantAPN      ident.APN
		want         eps.PDNType // zero for a refusal
		cause        eps.ESMCause
	}{
		{listed, "", eps.PDNIPv4, "internet", eps.PDNIPv4, 0},
		{listed, "IMS", eps.PDNIPv4v6, "ims", eps.PDNIPv6, eps.ESMIPv6OnlyAllowed},
		{listed, "internet.mnc001.mcc001.gprs", eps.PDNIPv4, "internet", eps.PDNIPv4, 0},
		{listed, "internet", eps.PDNIPv6, "internet", 0, eps.ESMIPv4OnlyAllowed},
		{listed, "", eps.PDNNonIP, "internet", 0, eps.ESMUnknownPDNType},
		{listed, "other", eps.PDNIPv4, "", 0, eps.ESMUnknownAPN},
		{open, "other", eps.PDNIPv4v6, "other", eps.PDNIPv4v6, 0},
		{open, "ims", eps.PDNIPv6, "ims", eps.PDNIPv6, 0},
		{open, "ims", eps.PDNIPv4, "ims", 0, eps.ESMIPv6OnlyAllowed},
	} {
		got, cause, ok := c.subscription.Select(c.apn, c.asked)
		if got.APN != c.wantAPN || got.PDNType != c.want || cause != c.cause || ok != (c.want != 0) {
			t.Errorf("%q, %v: got %q, %v, %v, %v", c.apn, c.asked, got.APN, got.PDNType, cause, ok)
		}
	}
}
