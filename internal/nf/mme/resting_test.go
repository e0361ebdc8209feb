package mme

import (
	"maps"
	"reflect"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/keyhop/keyhop/codec/nas/eps"
	"github.com/keyhop/keyhop/codec/s1ap"
	"github.com/keyhop/keyhop/internal/iface/s10"
	"github.com/keyhop/keyhop/internal/iface/s6a"
	"github.com/keyhop/keyhop/internal/nf/shared/registration"
	"github.com/keyhop/keyhop/internal/testkit/must"
	"github.com/keyhop/keyhop/tester"
)

// These have each field that is not in a stored record: the first those that rest with a UE, the second those that keep it awake.
const (
	fieldsAtRest = "record procedures standing m reachability formerLists following sealed digest idleSince attaching unheard " +
		".imsi .state .hssResets .sgs.vlrResets .nasSecurity.current .guard.waived .radioCapability"
	fieldsAwake = "conn borrowers paging holds ecm woken downlinkWaiting reserved specific jobs " +
		".withdrawn .sgs.call .nasSecurity.nonCurrent .nasSecurity.proposed .bearers.pdn.changing .bearers.pdn.closing .bearers.downlink .guard.halves"
)

func TestNoFieldIsLostAtRest(t *testing.T) {
	fields := slices.Collect(maps.Keys(notInData))
	for _, of := range []reflect.Type{reflect.TypeFor[ue](), reflect.TypeFor[procedures](), reflect.TypeFor[standing]()} {
		for field := range of.Fields() {
			fields = append(fields, field.Name)
		}
	}
	for _, name := range fields {
		if !slices.Contains(strings.Fields(fieldsAtRest+" "+fieldsAwake), name) {
			t.Errorf("have keepAtRest keep %s, or atEase ask for it, and list it here", name)
		}
	}
}

// rests waits, and checks that no UE is awake.
func (b *bed) rests() {
	b.Helper()
	b.Wait(2 * time.Second)
	must.Equal(b, "the number of UEs awake", len(slices.Collect(b.mme.byIMSI.Awake())), 0)
}

func TestAUEWakesAsItWas(t *testing.T) {
	b, p := attached(t)
	b.addBearer(p)
	p.GoIdle()
	b.Settle()
	u := b.mme.byIMSI.Get(p.IMSI)
	u.keepRadioCapability([]byte("a radio capability"))
	u.hssResets, u.sgs.vlrResets, u.following, u.unheard, u.digest = 1, 2, atNextConnection, true, 3
	before, keys, sessions, gauges := *u, u.current.Snapshot(), b.gateway.Sessions(), b.mme.Gauges()
	b.rests()
	if u.known() || u.current != nil {
		t.Error("the ue that it was is still known, or has keys")
	}
	must.Equal(t, "whether the gauges stay", maps.Equal(b.mme.Gauges(), gauges), true)

	after := *b.mme.byTMSI.Find(p.GUTI.MTMSI)
	must.Equal(t, "the keys", after.current.Snapshot(), keys)
	for _, u := range []*ue{&before, &after} {
		u.current, u.reachability = nil, registration.Reachability{}
	}
	if !reflect.DeepEqual(after, before) || !reflect.DeepEqual(b.gateway.Sessions(), sessions) {
		t.Errorf("the UE wakes as\n%+v with %+v, and not as\n%+v with %+v", after, b.gateway.Sessions(), before, sessions)
	}
}

func TestAUEAtRestIsListedPagedAndCancelled(t *testing.T) {
	b, p := attached(t)
	p.GoIdle()
	b.rests()
	b.Do("ues")
	b.rests()
	b.downlinkPacket(p)
	tester.Expect[*s1ap.Paging](p)
	p.Connect()
	b.stillServed(p)
	p.GoIdle()
	b.rests()
	hssHandler{b.mme}.CancelLocation(s6a.CancelLocationRequest{IMSI: p.IMSI, Reason: s6a.MovedToOtherMME})
	b.drains()
}

func TestADetachedUEAtRestKeepsItsKeys(t *testing.T) {
	b, p := attached(t)
	p.Detach(false)
	b.rests()
	b.Gauge("detached_ues", 1)
	p.Open(p.AttachRequest())
	tester.Expect[*s1ap.InitialContextSetupRequest](p)
	b.LoggedTimes(1, "authenticated")
}

func TestKeysThatAreLentDoNotRest(t *testing.T) {
	b, p := attached(t)
	p.Detach(false)
	stranger := p.TestUE(2)
	stranger.Open(stranger.AttachRequest())
	tester.Hear[*eps.AuthenticationRequest](stranger)
	lent := b.mme.s1Connections.Get(b.mme.lastS1APID).conn.ue.cachedContext(s10.Context{IMSI: p.IMSI})
	b.Wait(3 * time.Second)
	spent := must.Get(lent.ReserveCount())
	b.Wait(time.Minute)
	b.rests()
	must.Equal(t, "the next downlink COUNT", b.status(p).DownlinkCount, spent+1)
	must.Equal(t, "whether the copy that was lent is wiped", lent.KASME().IsZero(), true)
}

func TestAReloadReachesAUEAtRest(t *testing.T) {
	b, p := attached(t, "timers.t3412=30m", "tacs=1,2,3", "tracking-area-lists.0.tacs=1,2")
	neighbour := b.enb(2)
	p.GoIdle()
	b.rests()
	cfg := b.mme.cfg
	cfg.Areas.Lists, cfg.Timers.T3412 = nil, time.Minute
	b.mme.Reload(b.mme.cfg, cfg)
	u := b.mme.byIMSI.Get(p.IMSI)
	must.Equal(t, "the time that it may be silent", b.mme.supervisor.MobileReachableOf(&u.reachability), 30*time.Minute+registration.ReachableMargin)
	b.rests()
	b.downlinkPacket(p)
	tester.Expect[*s1ap.Paging](neighbour)
}

// tardyHSS keeps the answer to an Update Location Request back.
type tardyHSS struct {
	s6a.HSS
	answer func(s6a.Subscription, error)
}

func (h *tardyHSS) UpdateLocation(_ s6a.UpdateLocationRequest, done func(s6a.Subscription, error)) {
	h.answer = done
}

func TestALateAnswerOfTheHSSFindsItsUE(t *testing.T) {
	b, p := attached(t)
	p.GoIdle()
	slow, subscription := &tardyHSS{HSS: b.mme.hss}, b.mme.byIMSI.Get(p.IMSI).subscription
	b.mme.hss = slow
	hssHandler{b.mme}.Reset()
	p.Connect()
	p.GoIdle()
	b.Wait(time.Minute)
	subscription.MSISDN = "101"
	slow.answer(subscription, nil)
	b.rests()
	must.Equal(t, "the number", b.mme.byIMSI.Get(p.IMSI).subscription.MSISDN, "101")
}
