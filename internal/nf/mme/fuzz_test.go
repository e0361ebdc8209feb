package mme

import (
	"math/rand/v2"
	"testing"
	"time"

	"github.com/keyhop/keyhop/codec/ident"
	"github.com/keyhop/keyhop/codec/nas"
	"github.com/keyhop/keyhop/codec/nas/eps"
	"github.com/keyhop/keyhop/codec/s1ap"
	"github.com/keyhop/keyhop/internal/iface/s1"
	"github.com/keyhop/keyhop/internal/iface/s6a"
	"github.com/keyhop/keyhop/internal/testkit/must"
	"github.com/keyhop/keyhop/security"
	"github.com/keyhop/keyhop/security/nassec"
	"github.com/keyhop/keyhop/tester"
)

// FuzzMessage gives an MME with a connected UE any octets: as S1AP, as NAS from
// an unauthenticated UE, and as NAS under the UE's own keys.
func FuzzMessage(f *testing.F) {
	_, p := attached(f)
	for _, msg := range []s1ap.Message{p.SetupRequest(), p.SwitchRequest(p.NewConnection()), p.HandoverRequired(p.ENB)} {
		f.Add(p.Encode(msg))
	}
	for _, msg := range []eps.Message{p.AttachRequest(), p.UpdateRequest(eps.UpdateNormal, true), p.DetachRequest(false), pdnRequest(2, "ims")} {
		f.Add(p.Plain(msg))
	}
	f.Fuzz(func(t *testing.T, octets []byte) {
		b, p := attached(t)
		if len(octets) == 0 || len(octets) > 4096 {
			return
		}
		p.TestUE(2).OpenBytes(octets)
		if pdu, _, err := p.Context.Protect(nassec.Ciphered, octets); err == nil {
			p.SayBytes(pdu)
		}
		p.SendBytes(0, octets)
		b.Wait(time.Minute)
		b.drains()
	})
}

// FuzzSchedule reaches the states that octets cannot: each choice is a
// well-formed message, command or wait, in or out of turn.
func FuzzSchedule(f *testing.F) {
	f.Add([]byte{13, 0, 0, 0, 20, 0, 0, 21})
	f.Fuzz(playSchedule)
}

func TestRandomSchedules(t *testing.T) {
	for seed := range uint64(400) {
		random := rand.NewChaCha8([32]byte{byte(seed), byte(seed >> 8)})
		choices := make([]byte, 200)
		_, _ = random.Read(choices) // never fails
		playSchedule(t, choices)
		if t.Failed() {
			t.Fatalf("seed %d failed", seed)
		}
	}
}

func playSchedule(t *testing.T, choices []byte) {
	b := newBed(t, "rekey-at-count=12")
	enbs := []*tester.ENB{b.enb(1), b.enb(2)}
	p := enbs[0].TestUE(1).Attach()
	var waits []func() error
	var target *tester.S1Connection
	other := func() *tester.ENB { return enbs[int(p.ID)%2] }
	command := func(name string, words ...string) func() {
		return func() { waits = append(waits, b.Ctl(name, words...)) }
	}
	moves := []func(){
		command("rekey"), command("page"), command("release"), command("reallocate-guti"), command("detach"),
		command("add-bearer", "qci=7", "filter=tcp"), command("remove-bearer", "ebi=6"), command("reset", "imsi="+string(p.IMSI)),
		func() { p.OpenBytes(p.ServiceRequest()) },
		func() { p.Open(p.AttachRequest()) },
		func() { p.Open(p.UpdateRequest(eps.UpdateNormal, true)) },
		func() { p.OpenBytes(p.Plain(p.UpdateRequest(eps.UpdateNormal, false))) },
		func() { p.OpenBytes(p.Plain(p.AttachRequest())) },
		func() { p.Say(p.UpdateRequest(eps.UpdateNormal, false)) },
		func() { p.Say(p.AttachRequest()) },
		func() { p.Say(p.DetachRequest(false)) },
		func() { p.Say(pdnRequest(2, "ims")) },
		func() { p.Say(&eps.PDNDisconnectRequest{ESMHeader: eps.ESMHeader{PTI: 3}, LinkedEBI: 5}) },
		func() { p.Say(&eps.ESMStatus{ESMHeader: eps.ESMHeader{EBI: 5}, Cause: eps.ESMInvalidEBI}) },
		func() { to := other().NewConnection(); to.Send(p.SwitchRequest(to, 6)); p.S1Connection = to },
		func() { p.Send(p.HandoverRequired(other())) },
		func() {
			if target != nil {
				p.Arrive(target)
			}
		},
		func() { p.Send(&s1ap.HandoverCancel{MMEUES1APID: p.MMEID, ENBUES1APID: p.ENBID, Cause: causeX2}) },
		func() { p.RequestRelease(s1ap.CauseRadioNetworkX2HandoverTriggered) },
		func() {
			p.Send(&s1ap.ERABReleaseIndication{MMEUES1APID: p.MMEID, ENBUES1APID: p.ENBID, ERABReleasedList: releaseList(1 << 6)})
		},
		func() { other().Send(other().SetupRequest()) },
		func() { b.downlinkPacket(p) },
		func() { b.Wait(7 * time.Second) },
		func() {
			b.home.CancelLocation(s6a.CancelLocationRequest{IMSI: p.IMSI, Reason: s6a.AttachedElsewhere})
		},
	}
	for _, choice := range choices[:min(len(choices), 400)] {
		if int(choice) < 3*len(moves) {
			moves[int(choice)%len(moves)]()
			b.Wait(time.Duration(int(choice)/len(moves)) * time.Millisecond)
			continue
		}
		b.Wait(3 * time.Millisecond)
		for _, s := range enbs {
			if len(s.Unread) > 0 && s.Unread[0].Info().Name == "HandoverRequest" {
				target, _ = s.Admit([]byte("to source"))
			}
			for len(s.Unread) > 0 && s.Unread[0].Info().Name != "HandoverRequest" {
				obey(p, s, choice%16 == 0)
			}
		}
	}
	b.Wait(10 * time.Minute)
	b.Gauge("procedures", 0) // each one has a timer
	b.Gauge("handovers", 0)
	for _, wait := range waits {
		_ = wait() // any outcome will do, but exactly one
	}
	b.noKeNBCameTwice()
	b.drains()
}

// obey answers the MME's next request as a willing eNB and UE would, or as ones in a handover.
func obey(p *tester.UE, s *tester.ENB, busy bool) {
	var failed s1ap.ERABList
	if busy {
		failed = s1ap.ERABList{{ERABID: 6, Cause: causeX2}}
	}
	address := s1.Address(s.Address)
	switch msg := tester.Expect[s1ap.Message](s).(type) {
	case *s1ap.DownlinkNASTransport:
		if busy {
			s.Send(&s1ap.NASNonDeliveryIndication{MMEUES1APID: msg.MMEUES1APID, ENBUES1APID: msg.ENBUES1APID, NASPDU: msg.NASPDU, Cause: causeX2})
			return
		}
		p.S1Connection = &tester.S1Connection{ENB: s, MMEID: msg.MMEUES1APID, ENBID: msg.ENBUES1APID}
		obeyNAS(p, msg.NASPDU)
	case *s1ap.InitialContextSetupRequest:
		p.S1Connection = &tester.S1Connection{ENB: s, MMEID: msg.MMEUES1APID, ENBID: msg.ENBUES1APID}
		p.AdmitContext(msg)
		obeyNAS(p, msg.ERABToBeSetupListCtxtSUReq[0].NASPDU)
	case *s1ap.ERABSetupRequest:
		item, response := msg.ERABToBeSetupListBearerSUReq[0], &s1ap.ERABSetupResponse{MMEUES1APID: msg.MMEUES1APID, ENBUES1APID: msg.ENBUES1APID, ERABFailedToSetupListBearerSURes: failed}
		if !busy {
			response.ERABSetupListBearerSURes = s1ap.ERABSetupListBearerSURes{{ERABID: item.ERABID, TransportLayerAddress: address, GTPTEID: p.TEID(item.ERABID)}}
			obeyNAS(p, item.NASPDU)
		}
		s.Send(response)
	case *s1ap.ERABReleaseCommand:
		s.Send(&s1ap.ERABReleaseResponse{MMEUES1APID: msg.MMEUES1APID, ENBUES1APID: msg.ENBUES1APID, ERABFailedToReleaseList: failed})
		obeyNAS(p, msg.NASPDU)
	case *s1ap.UEContextModificationRequest:
		if busy {
			s.Send(&s1ap.UEContextModificationFailure{MMEUES1APID: msg.MMEUES1APID, ENBUES1APID: msg.ENBUES1APID, Cause: causeX2})
		} else {
			s.Send(&s1ap.UEContextModificationResponse{MMEUES1APID: msg.MMEUES1APID, ENBUES1APID: msg.ENBUES1APID})
		}
	case *s1ap.UEContextReleaseCommand:
		if ids := msg.UES1APIDs.UES1APIDPair; ids != nil {
			s.Send(&s1ap.UEContextReleaseComplete{MMEUES1APID: ids.MMEUES1APID, ENBUES1APID: ids.ENBUES1APID})
		}
	case *s1ap.Paging:
		p.OpenBytes(p.ServiceRequest())
	}
}

func obeyNAS(p *tester.UE, pdu []byte) {
	p.Secured = len(pdu) > 0 && nassec.HeaderType(pdu[0]>>4) != nassec.Plain // it follows the MME, whose connection it may have mistaken
	pdu, err := p.Verify(pdu)
	if err != nil {
		return
	}
	switch msg := must.Get(eps.Decode(nas.Downlink, pdu)).(type) {
	case *eps.IdentityRequest:
		p.Say(&eps.IdentityResponse{Identity: nas.MobileIdentity{IMSI: p.IMSI}})
	case *eps.AuthenticationRequest:
		if result, err := p.USIM.Authenticate(msg.RAND, msg.AUTN, ident.TestPLMN()); err == nil {
			p.Partial = &nassec.Config{Role: security.UE, KSI: nassec.KSI(msg.KSI.Value), KASME: result.KASME}
			p.Say(&eps.AuthenticationResponse{RES: result.RES.Bytes()})
		}
	case *eps.SecurityModeCommand:
		p.CompleteSecurity(&eps.SecurityModeComplete{})
	case *eps.AttachAccept:
		p.GUTI = msg.GUTI
		p.Say(&eps.AttachComplete{ESM: p.Plain(&eps.ActivateDefaultBearerAccept{ESMHeader: eps.ESMHeader{EBI: 5}})})
	case *eps.TrackingAreaUpdateAccept:
		p.GUTI = msg.GUTI
		p.Say(&eps.TrackingAreaUpdateComplete{})
	case *eps.GUTIReallocationCommand:
		p.GUTI = &msg.GUTI
		p.Say(&eps.GUTIReallocationComplete{})
	case *eps.ActivateDefaultBearerRequest:
		p.Say(&eps.ActivateDefaultBearerAccept{ESMHeader: eps.ESMHeader{EBI: msg.EBI}})
	case *eps.ActivateDedicatedBearerRequest:
		p.Say(&eps.ActivateDedicatedBearerAccept{ESMHeader: eps.ESMHeader{EBI: msg.EBI}})
	case *eps.DeactivateBearerRequest:
		p.Say(&eps.DeactivateBearerAccept{ESMHeader: eps.ESMHeader{EBI: msg.EBI}})
	case *eps.NetworkDetachRequest:
		p.Say(&eps.DetachAccept{})
	case *eps.ServiceReject, *eps.TrackingAreaUpdateReject, *eps.DetachAccept:
		p.Open(p.AttachRequest())
	}
}
