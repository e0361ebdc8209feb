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
	"github.com/keyhop/keyhop/security"
	"github.com/keyhop/keyhop/security/nassec"
)

// FuzzMessage gives an MME with a connected UE any octets: as S1AP, as NAS from
// an unauthenticated UE, and as NAS under the UE's own keys.
func FuzzMessage(f *testing.F) {
	b := newBed(f)
	p := b.enb(1).phone(1).attach()
	for _, msg := range []s1ap.Message{p.setupRequest(), p.switchRequest(p.newLink()), p.required(p.station)} {
		f.Add(p.encode(msg))
	}
	for _, msg := range []eps.Message{p.attachRequest(), p.updateRequest(eps.UpdateNormal, true), p.detachRequest(false), pdnRequest(2, "ims")} {
		f.Add(p.plain(msg))
	}
	f.Fuzz(func(t *testing.T, octets []byte) {
		b := newBed(t)
		p := b.enb(1).phone(1).attach()
		if len(octets) == 0 || len(octets) > 4096 {
			return
		}
		p.phone(2).openWith(octets)
		if pdu, _, err := p.context.Protect(nassec.Ciphered, octets); err == nil {
			p.sayBytes(pdu)
		}
		p.association.Send(0, octets)
		b.world.Loop.RunFor(time.Minute)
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
		if playSchedule(t, choices); t.Failed() {
			t.Fatalf("seed %d failed", seed)
		}
	}
}

func playSchedule(t *testing.T, choices []byte) {
	b := newBed(t, "rekey-at-count=12")
	enbs := []*station{b.enb(1), b.enb(2)}
	p := enbs[0].phone(1).attach()
	var waits []func() error
	var target *link
	other := func() *station { return enbs[int(p.id)%2] }
	command := func(name string, words ...string) func() {
		return func() { waits = append(waits, b.ctl(name, words...)) }
	}
	moves := []func(){
		command("rekey"), command("page"), command("release"), command("reallocate-guti"), command("detach"),
		command("add-bearer", "qci=7", "filter=tcp"), command("remove-bearer", "ebi=6"), command("reset", "imsi="+string(p.imsi)),
		func() { p.openWith(p.serviceRequest()) },
		func() { p.open(p.attachRequest()) },
		func() { p.open(p.updateRequest(eps.UpdateNormal, true)) },
		func() { p.openWith(p.plain(p.updateRequest(eps.UpdateNormal, false))) },
		func() { p.openWith(p.plain(p.attachRequest())) },
		func() { p.say(p.updateRequest(eps.UpdateNormal, false)) },
		func() { p.say(p.attachRequest()) },
		func() { p.say(p.detachRequest(false)) },
		func() { p.say(pdnRequest(2, "ims")) },
		func() { p.say(&eps.PDNDisconnectRequest{ESMHeader: eps.ESMHeader{PTI: 3}, LinkedEBI: 5}) },
		func() { p.say(&eps.ESMStatus{ESMHeader: eps.ESMHeader{EBI: 5}, Cause: eps.ESMInvalidEBI}) },
		func() { to := other().newLink(); to.send(p.switchRequest(to, 6)); p.link = to },
		func() { p.send(p.required(other())) },
		func() {
			if target != nil {
				p.arrive(target)
			}
		},
		func() { p.send(&s1ap.HandoverCancel{MMEUES1APID: p.mmeID, ENBUES1APID: p.enbID, Cause: causeX2}) },
		func() {
			p.send(&s1ap.UEContextReleaseRequest{MMEUES1APID: p.mmeID, ENBUES1APID: p.enbID, Cause: causeX2})
		},
		func() {
			p.send(&s1ap.ERABReleaseIndication{MMEUES1APID: p.mmeID, ENBUES1APID: p.enbID, ERABReleasedList: releaseList(1 << 6)})
		},
		func() { other().send(other().setupRequest()) },
		func() { b.downlinkPacket(p) },
		func() { b.world.Loop.RunFor(7 * time.Second) },
		func() {
			hssHandler{b.mme}.CancelLocation(s6a.CancelLocationRequest{IMSI: p.imsi, Reason: s6a.AttachedElsewhere})
		},
	}
	for _, choice := range choices[:min(len(choices), 400)] {
		if int(choice) < 3*len(moves) {
			moves[int(choice)%len(moves)]()
			b.world.Loop.RunFor(time.Duration(int(choice)/len(moves)) * time.Millisecond)
			continue
		}
		b.world.Loop.RunFor(3 * time.Millisecond)
		for _, s := range enbs {
			if len(s.inbox) > 0 && s.inbox[0].Info().Name == "HandoverRequest" {
				target, _ = s.admit()
			}
			for len(s.inbox) > 0 && s.inbox[0].Info().Name != "HandoverRequest" {
				p.obey(s, choice%16 == 0)
			}
		}
	}
	b.world.Loop.RunFor(10 * time.Minute)
	b.gauge("procedures", 0) // each one has a timer
	b.gauge("handovers", 0)
	for _, wait := range waits {
		_ = wait() // any outcome will do, but exactly one
	}
	b.noKeNBCameTwice()
	b.drains()
}

// obey answers the MME's next request as a willing eNB and UE would, or as ones in a handover.
func (p *phone) obey(s *station, busy bool) {
	var failed s1ap.ERABList
	if busy {
		failed = s1ap.ERABList{{ERABID: 6, Cause: causeX2}}
	}
	address := s1.Address(s.addr)
	switch msg := expect[s1ap.Message](s).(type) {
	case *s1ap.DownlinkNASTransport:
		if busy {
			s.send(&s1ap.NASNonDeliveryIndication{MMEUES1APID: msg.MMEUES1APID, ENBUES1APID: msg.ENBUES1APID, NASPDU: msg.NASPDU, Cause: causeX2})
			return
		}
		p.link = &link{s, msg.MMEUES1APID, msg.ENBUES1APID}
		p.obeyNAS(msg.NASPDU)
	case *s1ap.InitialContextSetupRequest:
		p.link, p.secured = &link{s, msg.MMEUES1APID, msg.ENBUES1APID}, true
		response := &s1ap.InitialContextSetupResponse{MMEUES1APID: p.mmeID, ENBUES1APID: p.enbID}
		for _, item := range msg.ERABToBeSetupListCtxtSUReq {
			response.ERABSetupListCtxtSURes = append(response.ERABSetupListCtxtSURes, s1ap.ERABSetupItemCtxtSURes{ERABID: item.ERABID, TransportLayerAddress: address, GTPTEID: teidIE(p.tunnel(item.ERABID))})
		}
		s.send(response)
		p.obeyNAS(msg.ERABToBeSetupListCtxtSUReq[0].NASPDU)
	case *s1ap.ERABSetupRequest:
		item, response := msg.ERABToBeSetupListBearerSUReq[0], &s1ap.ERABSetupResponse{MMEUES1APID: msg.MMEUES1APID, ENBUES1APID: msg.ENBUES1APID, ERABFailedToSetupListBearerSURes: failed}
		if !busy {
			response.ERABSetupListBearerSURes = s1ap.ERABSetupListBearerSURes{{ERABID: item.ERABID, TransportLayerAddress: address, GTPTEID: teidIE(p.tunnel(item.ERABID))}}
			p.obeyNAS(item.NASPDU)
		}
		s.send(response)
	case *s1ap.ERABReleaseCommand:
		s.send(&s1ap.ERABReleaseResponse{MMEUES1APID: msg.MMEUES1APID, ENBUES1APID: msg.ENBUES1APID, ERABFailedToReleaseList: failed})
		p.obeyNAS(msg.NASPDU)
	case *s1ap.UEContextModificationRequest:
		if busy {
			s.send(&s1ap.UEContextModificationFailure{MMEUES1APID: msg.MMEUES1APID, ENBUES1APID: msg.ENBUES1APID, Cause: causeX2})
		} else {
			s.send(&s1ap.UEContextModificationResponse{MMEUES1APID: msg.MMEUES1APID, ENBUES1APID: msg.ENBUES1APID})
		}
	case *s1ap.UEContextReleaseCommand:
		if ids := msg.UES1APIDs.UES1APIDPair; ids != nil {
			s.send(&s1ap.UEContextReleaseComplete{MMEUES1APID: ids.MMEUES1APID, ENBUES1APID: ids.ENBUES1APID})
		}
	case *s1ap.Paging:
		p.openWith(p.serviceRequest())
	}
}

func (p *phone) obeyNAS(pdu []byte) {
	parts, err := nassec.Split(pdu)
	if err != nil {
		return
	}
	if p.secured = parts.Header != nassec.Plain; p.secured {
		context := p.context
		if parts.Header == nassec.IntegrityNewContext && p.partial != nil {
			p.partial.Algorithms = p.context.Algorithms()
			context, _ = nassec.New(*p.partial)
		}
		received, err := context.Receive(pdu)
		if err != nil {
			return
		}
		if pdu = received.Plain; context != p.context {
			p.context, p.partial = context, nil
		}
	}
	msg, err := eps.Decode(nas.Downlink, pdu)
	p.must(err)
	switch msg := msg.(type) {
	case *eps.IdentityRequest:
		p.say(&eps.IdentityResponse{Identity: nas.MobileIdentity{IMSI: p.imsi}})
	case *eps.AuthenticationRequest:
		if result, err := p.usim.Authenticate(msg.RAND, msg.AUTN, ident.TestPLMN()); err == nil {
			p.partial = &nassec.Config{Role: security.UE, KSI: nassec.KSI(msg.KSI.Value), KASME: result.KASME}
			p.say(&eps.AuthenticationResponse{RES: result.RES.Bytes()})
		}
	case *eps.SecurityModeCommand:
		p.completeSecurity(&eps.SecurityModeComplete{})
	case *eps.AttachAccept:
		p.guti = msg.GUTI
		p.say(&eps.AttachComplete{ESM: p.plain(&eps.ActivateDefaultBearerAccept{ESMHeader: eps.ESMHeader{EBI: 5}})})
	case *eps.TrackingAreaUpdateAccept:
		p.guti = msg.GUTI
		p.say(&eps.TrackingAreaUpdateComplete{})
	case *eps.GUTIReallocationCommand:
		p.guti = &msg.GUTI
		p.say(&eps.GUTIReallocationComplete{})
	case *eps.ActivateDefaultBearerRequest:
		p.say(&eps.ActivateDefaultBearerAccept{ESMHeader: eps.ESMHeader{EBI: msg.EBI}})
	case *eps.ActivateDedicatedBearerRequest:
		p.say(&eps.ActivateDedicatedBearerAccept{ESMHeader: eps.ESMHeader{EBI: msg.EBI}})
	case *eps.DeactivateBearerRequest:
		p.say(&eps.DeactivateBearerAccept{ESMHeader: eps.ESMHeader{EBI: msg.EBI}})
	case *eps.NetworkDetachRequest:
		p.say(&eps.DetachAccept{})
	case *eps.ServiceReject, *eps.TrackingAreaUpdateReject, *eps.DetachAccept:
		p.open(p.attachRequest())
	}
}
