package epsnas

import (
	"encoding/json"
	"fmt"
	"testing"
	"time"

	"pgregory.net/rapid"

	"github.com/keyhop/keyhop/codec/ident"
	"github.com/keyhop/keyhop/codec/nas"
	"github.com/keyhop/keyhop/codec/nas/eps"
	"github.com/keyhop/keyhop/internal/nf/ue/eutra"
	"github.com/keyhop/keyhop/internal/testkit/must"
	"github.com/keyhop/keyhop/internal/testkit/simtest"
	"github.com/keyhop/keyhop/security/nassec"
	"github.com/keyhop/keyhop/tester"
)

// downlink returns one of most messages that a network sends.
func (r *rig) downlink(cause eps.EMMCause) []eps.Message {
	pti := eps.ESMHeader{PTI: r.ue.lastPTI}
	return []eps.Message{
		r.acceptWith(defaultBearer(5, pti.PTI, "internet")), defaultBearer(6, pti.PTI, "ims"), dedicatedBearer(7),
		&eps.AttachReject{Cause: cause}, &eps.ServiceReject{Cause: cause}, &eps.TrackingAreaUpdateReject{Cause: cause},
		&eps.TrackingAreaUpdateAccept{GUTI: &testGUTI, BearerStatus: new(eps.BearerStatus(cause) << 5)},
		&eps.NetworkDetachRequest{Type: eps.NetworkDetachType(cause%3 + 1), Cause: &cause}, &eps.DetachAccept{},
		&eps.AuthenticationReject{}, &eps.AuthenticationRequest{}, &eps.IdentityRequest{Type: nas.IdentityIMSI},
		&eps.GUTIReallocationCommand{GUTI: testGUTI}, &eps.ESMInformationRequest{ESMHeader: pti},
		&eps.DeactivateBearerRequest{ESMHeader: eps.ESMHeader{EBI: ident.EBI(5 + cause%3)}, Cause: eps.ESMReactivationRequested},
		&eps.ModifyBearerRequest{ESMHeader: eps.ESMHeader{EBI: 5}}, &eps.PDNConnectivityReject{ESMHeader: pti},
		&eps.ESMStatus{ESMHeader: eps.ESMHeader{EBI: 5}, Cause: eps.ESMInvalidEBI},
	}
}

// FuzzReceiveNAS gives a UE in each state any octets: as they are, and as a network with its keys would.
func FuzzReceiveNAS(f *testing.F) {
	states := []func(*rig){
		func(*rig) {},
		func(r *rig) { r.moveTo(otherArea) },
		func(r *rig) { r.ue.AddPDN("ims", 0, nil) },
		func(r *rig) { r.ue.Detach(false, func(error) {}) },
		func(r *rig) { r.release(eutra.ReleasedByNetwork); r.ue.Paged(false) },
		func(r *rig) {
			r.mme.Say(&eps.NetworkDetachRequest{Type: eps.ReattachRequired})
			r.release(eutra.ReleasedByNetwork)
		},
	}
	seeds := attached(f)
	seeds.ue.lastPTI++
	for _, m := range append(seeds.downlink(eps.EMMImplicitlyDetached), seeds.command()) {
		f.Add(must.Get(eps.Encode(m)))
	}
	f.Fuzz(func(t *testing.T, message []byte) {
		for _, enter := range states {
			r := attached(t)
			enter(r)
			r.SayBytes(message)
			for _, header := range []nassec.HeaderType{nassec.IntegrityNewContext, nassec.Ciphered} {
				if pdu, _, err := r.mme.Context.Protect(header, message); err == nil {
					r.SayBytes(pdu)
				}
			}
			must.Get(json.Marshal(r.ue.Status()))
			r.Wait(time.Minute)
		}
	})
}

// TestAnyOrderOfEvents plays commands, messages, losses and kills in any order.
// Each command must end once, no COUNT may repeat, and the UE must not be stuck.
func TestAnyOrderOfEvents(t *testing.T) {
	rapid.Check(t, func(choose *rapid.T) {
		r := attached(rapidTB{t, choose})
		var answers []*simtest.Answer
		command := func() func(error) {
			answers = append(answers, new(simtest.Answer))
			return answers[len(answers)-1].Done
		}
		whileUp := func(f func()) func() {
			return func() {
				r.Settle()
				if r.as.up {
					f()
				}
			}
		}
		toss := func() bool { return rapid.Bool().Draw(choose, "flag") }
		message := func() eps.Message {
			all := r.downlink(pick[eps.EMMCause](choose, 2, 3, 9, 10, 11, 13, 17, 22, 111))
			return all[rapid.IntRange(0, len(all)-1).Draw(choose, "message")]
		}
		events := []func(){
			func() { r.ue.Attach(command()) },
			func() { r.ue.Detach(toss(), command()) },
			func() { r.ue.Connect(command()) },
			func() { r.ue.Update(toss(), command()) },
			func() { r.ue.AddPDN("ims", 0, command()) },
			func() { r.ue.RemovePDN("", command()) },
			func() { r.ue.Paged(pick(choose, false, false, false, true)) },
			func() { r.moveTo(pick(choose, homeArea, otherArea, ident.TAI{})) },
			func() { r.Wait(pick(choose, 0, time.Second, 16*time.Second, time.Hour)) },
			func() { answers = nil; r.boot(); r.ue.Attach(nil) },
			whileUp(func() { r.mme.Say(message()) }),
			whileUp(func() { r.mme.Say(message()) }),
			whileUp(func() { r.mme.SayPlain(message()) }),
			whileUp(func() { r.setRadio(pick(choose, nil, []ident.EBI{5}, []ident.EBI{5, 6, 7})...) }),
			whileUp(func() {
				r.release(pick(choose, eutra.ReleasedByNetwork, eutra.ConnectionFailure, eutra.NotEstablished))
			}),
			whileUp(func() {
				r.mme.SayPlain(r.mme.Challenge())
				r.mme.NewContext(aes)
				r.mme.SayCommand(r.command())
			}),
		}
		for range 60 {
			events[rapid.IntRange(0, len(events)-1).Draw(choose, "event")]()
		}
		r.Wait(10 * time.Minute)
		for i, a := range answers {
			tester.Equal(choose, fmt.Sprint("how often command ", i, " ended"), a.Calls, 1)
		}
		r.moveTo(homeArea)
		whileUp(func() { r.release(eutra.ReleasedByNetwork) })()
		r.as.sent = nil
		r.Wait(2 * time.Hour)
		if u := r.ue; u.Wanted && u.BarredIn(areaOf(homeArea)) == nil && len(r.as.sent) == 0 {
			choose.Fatalf("the UE has fallen silent: %+v", u.Status())
		}
	})
}

func pick[T any](choose *rapid.T, values ...T) T {
	return rapid.SampledFrom(values).Draw(choose, "value")
}

// rapidTB gives a rig's failures to rapid, which shrinks them.
type rapidTB struct {
	testing.TB
	run *rapid.T
}

func (t rapidTB) Cleanup(f func())                  { t.run.Cleanup(f) }
func (t rapidTB) Failed() bool                      { return t.run.Failed() }
func (t rapidTB) Logf(format string, args ...any)   { t.run.Logf(format, args...) }
func (t rapidTB) Errorf(format string, args ...any) { t.run.Errorf(format, args...) }
func (t rapidTB) Error(args ...any)                 { t.run.Error(args...) }
func (t rapidTB) Fatal(args ...any)                 { t.run.Fatal(args...) }
func (t rapidTB) Fatalf(format string, args ...any) { t.run.Fatalf(format, args...) }
