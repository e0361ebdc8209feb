package lte

import (
	"bytes"
	"testing"

	"github.com/keyhop/keyhop/codec/lterrc"
	"github.com/keyhop/keyhop/internal/iface/lteuu/rrc"
	"github.com/keyhop/keyhop/internal/testkit/must"
	"github.com/keyhop/keyhop/internal/trace/auth"
	"github.com/keyhop/keyhop/internal/trace/verdict"
	"github.com/keyhop/keyhop/security"
	"github.com/keyhop/keyhop/security/pdcp"
)

func TestACipheredMessageThatLooksLikeACommandVerifies(t *testing.T) {
	algorithms := security.Algorithms{Ciphering: security.EEA2, Integrity: security.EIA2}
	enquiry := must.Get(rrc.Encode(rrc.Message{Body: &rrc.CapabilityEnquiry{UeCapabilityRequest: lterrc.UECapabilityRequest{lterrc.RATTypeEutra}}}))
	kenb := must.Get(security.KeyFromBytes[security.KeNB](append(make([]byte, 30), 0x05, 0xfa))) // found by counting up
	sender := must.Get(pdcp.NewSRB(security.Network, 1))
	sender.Activate(must.Get(pdcp.NewKeys(kenb, algorithms)))
	pdu, _, _ := sender.Protect(enquiry)
	if _, looksLikeOne := commandIn(pdu, false); !looksLikeOne {
		t.Fatalf("%x does not pass for a command", pdu)
	}

	f, m := New(verdict.NewLedger(func(*verdict.Message) {}), new(auth.Keyring), Options{}), &verdict.Message{Logged: true}
	l := f.newRadioLink(radioLinkID{cell: new(cell)}, newSession(onAir))
	l.keys, l.completed = f.withKey(access{algorithms: algorithms, hasAlgorithms: true, proven: true}, origin{kenb: kenb}, m), true
	opened := (&srbCheck{Follower: f, radioLink: l, m: m, direction: security.Downlink, pdu: pdu}).open()
	if m.Status() != verdict.Verified || !bytes.Equal(opened.sdu, enquiry) {
		t.Errorf("the message is %v and reads %x, want %x verified", m.Status(), opened.sdu, enquiry)
	}
}
