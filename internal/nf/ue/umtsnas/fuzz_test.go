package umtsnas

import (
	"encoding/json"
	"fmt"
	"math/rand/v2"
	"testing"
	"time"

	"github.com/keyhop/keyhop/codec/ident"
	"github.com/keyhop/keyhop/codec/nas"
	"github.com/keyhop/keyhop/codec/nas/umts"
	"github.com/keyhop/keyhop/internal/nf/ue/utra"
	"github.com/keyhop/keyhop/internal/testkit/must"
	"github.com/keyhop/keyhop/internal/testkit/simtest"
	"github.com/keyhop/keyhop/security/termination"
)

// downlink returns messages that a network might send now, in or out of place.
func (r *rig) downlink(d ident.CNDomain, n uint8) []umts.Message {
	causes := []uint8{2, 3, 4, 7, 9, 10, 11, 12, 13, 17, 22, 40, 111}
	cause, area := causes[int(n)%len(causes)], r.as.cell.RAI
	if area == (ident.RAI{}) {
		area = homeArea
	}
	id := nas.MobileIdentity{TMSI: new(ident.TMSI(n))}
	if d == cs {
		h := umts.CCHeader{TI: umts.TransactionID{Value: n / 2 % 2, ToOriginator: n%2 == 0}}
		return []umts.Message{
			&umts.LocationUpdatingAccept{LAI: area.LAI(), Identity: &id, FollowOnProceed: n%2 == 0}, &umts.LocationUpdatingAccept{LAI: area.LAI()},
			&umts.LocationUpdatingReject{Cause: umts.MMCause(cause)}, &umts.CMServiceReject{Cause: umts.MMCause(cause)}, &umts.CMServiceAccept{},
			&umts.Abort{Cause: umts.MMCause(cause)}, &umts.TMSIReallocationCommand{LAI: area.LAI(), Identity: id}, &umts.AuthenticationRequest{},
			&umts.AuthenticationReject{}, &umts.Setup{CCHeader: h}, &umts.Alerting{CCHeader: h}, &umts.Connect{CCHeader: h}, &umts.ConnectAcknowledge{CCHeader: h},
			&umts.Disconnect{CCHeader: h}, &umts.Release{CCHeader: h}, &umts.ReleaseComplete{CCHeader: h}, &umts.CCStatus{CCHeader: h},
		}
	}
	h := umts.SMHeader{TI: umts.TransactionID{Value: n % 3, ToOriginator: true}}
	return []umts.Message{
		&umts.AttachAccept{RAI: area, PTMSI: id.TMSI}, &umts.RoutingAreaUpdateAccept{RAI: area, PDPContextStatus: new(umts.PDPContextStatus(n))},
		&umts.AttachReject{Cause: umts.GMMCause(cause)}, &umts.RoutingAreaUpdateReject{Cause: umts.GMMCause(cause)}, &umts.ServiceReject{Cause: umts.GMMCause(cause)},
		&umts.ServiceAccept{}, &umts.NetworkDetachRequest{Type: umts.NetworkDetachType(1 + n%3), Cause: new(umts.GMMCause(cause))}, &umts.NetworkDetachAccept{},
		&umts.GMMAuthenticationRequest{RAND: new([16]byte), CKSN: new(umts.CKSN)}, &umts.GMMAuthenticationReject{},
		&umts.ActivatePDPContextAccept{SMHeader: h, Address: &umts.PDPAddress{Type: umts.PDPIPv4, IPv4: ueAddress}}, &umts.ActivatePDPContextReject{SMHeader: h},
		&umts.DeactivatePDPContextRequest{SMHeader: h, Cause: umts.SMCause(36 + n%4)}, &umts.DeactivatePDPContextAccept{SMHeader: h},
		&umts.SMStatus{SMHeader: h, Cause: umts.SMInvalidTransactionID},
	}
}

// step does one thing that a user, a cell or a core might do. It may leave events undone.
func (r *rig) step(action, n uint8, done func() func(error)) {
	d := ident.CNDomain(action % 2)
	f := &r.as.domains[d]
	switch up := r.as.up(d); action / 2 % 24 {
	case 0:
		r.ue.Attach(only(d), done())
	case 1:
		r.ue.Detach([][]ident.CNDomain{nil, only(d)}[n%2], n%4 < 2, done())
	case 2:
		r.ue.Update(only(d), n%2 == 0, n%3 == 0, done())
	case 3:
		[]func(){
			func() { r.ue.CS.Call(umts.PartyNumber{Digits: "1"}, done()) }, func() { r.ue.CS.Calls.HangUp(done()) },
			func() { r.ue.PS.Connect(done()) }, func() { r.ue.PS.AddContext("ims", 0, done()) }, func() { r.ue.PS.RemoveContext("", done()) },
		}[n%5]()
	case 4:
		if !up {
			r.ue.Paged(d, n%8 == 0)
		}
	case 5, 6:
		r.release(d, []utra.Release{utra.ReleasedByNetwork, utra.ConnectionFailure, utra.NotEstablished, utra.Reestablish}[n%4])
	case 7:
		r.as.cell = utra.Cell{}
		if n%4 != 0 {
			r.as.cell = utra.Cell{RAI: []ident.RAI{homeArea, otherArea}[n%2], CS: true, PS: true, IMSIAttach: true, T3212: 1}
		}
		r.ue.CellChanged()
	case 8:
		r.Wait(time.Duration(n) * time.Duration(n) * 10 * time.Millisecond)
	case 9, 10, 11:
		r.Settle()
		if r.as.up(d) {
			r.secure(d)
		}
	case 12:
		if f.secured && d == ps {
			r.setBearers([][]ident.NSAPI{nil, {5}, {5, 6}}[n%3]...)
		}
	case 13:
		if r.host.TUNs["ue0"] != nil {
			r.uplink()
		}
	case 14:
		r.send(r.mm[d].Challenge())
	case 15, 16:
		r.send(r.downlink(d, n)[0])
	default:
		messages := r.downlink(d, n/4)
		r.send(messages[(int(n)+int(action))%len(messages)])
	}
}

// play checks that, whatever happened, every command is answered once, the UE
// registers again when the network behaves, and a switch-off leaves nothing.
func play(t testing.TB, script []byte, configure ...func(*rig)) {
	r := registered(t, both, append([]func(*rig){withCodes(termination.KASUMI, 64)}, configure...)...)
	var answers []*simtest.Answer
	done := func() func(error) {
		answers = append(answers, new(simtest.Answer))
		return answers[len(answers)-1].Done
	}
	for ; len(script) >= 2; script = script[2:] {
		r.step(script[0], script[1], done)
	}
	r.ue.CS.Calls.HangUp(done()) // a ringing call has no timer at the UE
	r.Wait(30 * time.Minute)
	for i, a := range answers {
		r.check(a.Calls == 1, "one answer to each command", i, a.Calls, r.ue.CS.Status(), r.ue.PS.Status())
	}

	r.ue.Detach(nil, true, func(error) {})
	r.Wait(2 * time.Hour)
	r.check(r.Loop.Timers() == 0 && len(r.host.TUNs) == 0 && !r.as.up(cs) && !r.as.up(ps), "nothing left", r.Loop.Timers(), r.ue.CS.Status(), r.ue.PS.Status())
	r.as.cell = utra.Cell{RAI: homeArea, CS: true, PS: true}
	r.ue.CellChanged()
	for _, d := range both {
		r.as.domains[d].sent = nil
		r.register(d)
	}
}

func randomScript(seed uint64) []byte {
	script := make([]byte, 160)
	random := rand.New(rand.NewPCG(seed, 0))
	for i := range script {
		script[i] = byte(random.Uint32())
	}
	return script
}

func TestRandomOrders(t *testing.T) {
	for seed := range uint64(2000) {
		if !t.Run(fmt.Sprint("seed ", seed), func(t *testing.T) { play(t, randomScript(seed)) }) {
			return
		}
	}
}

func FuzzOrders(f *testing.F) {
	f.Add([]byte{6, 0, 18, 0, 34, 4, 2, 0})
	f.Add([]byte{27, 0, 19, 0, 25, 1, 15, 1, 3, 3})
	f.Fuzz(func(t *testing.T, script []byte) { play(t, script[:min(len(script), 400)]) })
}

// FuzzReceive gives a UE with a call and a context any PDU. Unprotected, it must change nothing.
func FuzzReceive(f *testing.F) {
	seeds := &rig{as: new(fakeAccess)}
	for _, d := range both {
		for _, m := range seeds.downlink(d, 0) {
			f.Add(must.Get(umts.Encode(m)))
		}
	}
	f.Fuzz(func(t *testing.T, pdu []byte) {
		r, _ := inCall(t)
		r.register(ps)
		state := func() string { return string(must.Get(json.Marshal([]any{r.ue.CS.Status(), r.ue.PS.Status()}))) }
		before := state()
		for _, d := range both {
			r.ue.ReceiveNAS(d, pdu, utra.Unprotected)
			r.wantSilence(d, 0)
		}
		r.check(state() == before, "no change", state())
		for _, d := range both {
			r.ue.ReceiveNAS(d, pdu, utra.Protected)
		}
		r.Wait(time.Minute)
		r.LoggedTimes(0, "not-sent")
	})
}
