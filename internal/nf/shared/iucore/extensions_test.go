package iucore_test

import (
	"strings"
	"testing"
	"time"

	"github.com/keyhop/keyhop/codec/ranap"
	"github.com/keyhop/keyhop/internal/mechanism/detachauth"
	"github.com/keyhop/keyhop/internal/mechanism/extension"
	. "github.com/keyhop/keyhop/internal/testkit/iutest"
	"github.com/keyhop/keyhop/internal/testkit/tsharktest"
)

func isInvited(p *Phone) bool {
	p.Open(p.Registration())
	p.SecureAfresh()
	_, invited := p.TakeTMSI().Extras().Private(detachauth.IEI)
	p.Released()
	return invited
}

func TestACodeIsInvitedOnlyThroughAnRNCThatAnnounced(t *testing.T) {
	Domains(t, func(b *Bed) {
		b.Equal("an invitation with no announcement", isInvited(b.Phone(1)), false)
		b.Dissects()
		b.Equal("the answer", b.Announce(extension.DetachAuth), extension.DetachAuth)
		b.Equal("an invitation", isInvited(b.Phone(2)), true)

		elsewhere := b.Phone(3)
		elsewhere.Via = b.NewRNC(2)
		b.Equal("an invitation through another RNC", isInvited(elsewhere), false)
		b.Reset()
		b.Equal("an invitation after a reset", isInvited(b.Phone(4)), false)
	})
	Domains(t, func(b *Bed) {
		b.Equal("the answer", b.Announce(extension.DetachAuth), extension.Set(0))
		b.Equal("an invitation", isInvited(b.Phone(1)), false)
	}, "termination-auth=off")
}

func TestAnotherVendorsPrivateMessageIsNotAnswered(t *testing.T) {
	Domains(t, func(b *Bed) {
		b.Broadcast(&ranap.PrivateMessage{PrivateIEs: []ranap.PrivateMessagePrivateIEs{{Id: ranap.PrivateIEID{Local: new(uint16(1))}, Value: []byte{0xff}}}})
		b.Quiet()
		b.Equal("an invitation", isInvited(b.Phone(1)), false)
	})
}

func TestASilentRNCIsReportedOnce(t *testing.T) {
	Domains(t, func(b *Bed) {
		for number := 1; number <= 3; number++ {
			b.Phone(number).Register()
			b.Loop.RunFor(10 * time.Second)
			b.Reset()
		}
		b.Equal("the reports", len(b.Events.Find("core", "termination-auth-fallback")), 1)
	})
}

func TestARefusedRNCGetsNeitherConnectionsNorPaging(t *testing.T) {
	Domains(t, func(b *Bed) {
		b.Announce(extension.DetachAuth)
		p, refused := b.Phone(1).Register(), b.Phone(2)
		refused.Via = b.NewRNC(2)
		b.Loop.RunFor(10 * time.Second)
		b.Explains("peer-refused", "fallback is refuse")

		refused.Open(refused.Registration())
		refused.Quiet()
		b.Equal("the connection's end", refused.Closed, true)
		b.Ctl("page", "imsi="+string(p.IMSI))
		p.AnswerPaging()
		refused.Via.Quiet()
	}, "fallback=refuse")
}

func TestWiresharkReadsTheAnnouncement(t *testing.T) {
	announcement, err := ranap.Append(nil, extension.DetachAuth.RANAP())
	if err != nil {
		t.Fatal(err)
	}
	// Wireshark can know the type of no private IE's value, and remarks on that.
	tree := strings.Replace(tsharktest.Dissect(t, "ranap", [][]byte{announcement})[0], "Expert Info (Warning/Protocol): Unknown Open Type", "", 1)
	tsharktest.Check(t, tree, "PrivateMessage", "1.3.6.1.4.1.32473.1", "criticality: ignore")
}
