package sgsn_test

import (
	"testing"
	"time"

	"github.com/keyhop/keyhop/codec/ident"
	"github.com/keyhop/keyhop/codec/nas/eps"
	"github.com/keyhop/keyhop/codec/nas/umts"
	"github.com/keyhop/keyhop/codec/ranap"
	"github.com/keyhop/keyhop/internal/iface/s6a"
	. "github.com/keyhop/keyhop/internal/testkit/iutest"
	"github.com/keyhop/keyhop/tester"
)

// spokenHSS lets a test make the HSS's requests.
type spokenHSS struct {
	s6a.HSS
	s6a.Handler
}

func (h *spokenHSS) SetHandler(handler s6a.Handler) { h.Handler = handler }

func newSpokenBed(t *testing.T) (*bed, *spokenHSS) {
	h := new(spokenHSS)
	return &bed{Bed: NewWith(t, ident.PSDomain, func(home s6a.HSS) s6a.HSS { h.HSS = home; return h })}, h
}

func TestOnlyTheLossOfItsAPNMakesAUEAttachAgain(t *testing.T) {
	b, h := newSpokenBed(t)
	p := b.connected()
	activate(p, 5)
	allow := func(apn ident.APN) {
		b.Must(h.InsertSubscriberData(p.IMSI, func(s s6a.Subscription) s6a.Subscription {
			s.APNs = []s6a.APNConfig{{APN: apn, PDNType: eps.PDNIPv4}}
			return s
		}))
	}
	allow("internet")
	b.Wait(2 * time.Minute)
	b.Gauge("gateway_sessions", 1)
	allow("ims")
	b.Alike("the type", tester.Hear[*umts.NetworkDetachRequest](p).Type, umts.ReattachRequired)
	p.Say(&umts.DetachAccept{})
	p.Released()
	b.Gauge("gateway_sessions", 0)
	b.Drains()
}

func TestAttachUnderWithdrawnKeysIsChallenged(t *testing.T) {
	b, h := newSpokenBed(t)
	p := b.TestMS(1).Register()
	h.CancelLocation(s6a.CancelLocationRequest{IMSI: p.IMSI, Reason: s6a.ReattachRequired})
	tester.Expect[*ranap.Paging](p.Via)
	p.Resume(p.Registration())
	p.Challenged()
	b.Gauge("registered_ues", 0)
}
