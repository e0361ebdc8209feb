package core_test

import (
	"cmp"
	"reflect"
	"slices"
	"testing"
	"time"

	"github.com/keyhop/keyhop/codec/ident"
	"github.com/keyhop/keyhop/codec/nas"
	"github.com/keyhop/keyhop/codec/nas/eps"
	"github.com/keyhop/keyhop/codec/s1ap"
	"github.com/keyhop/keyhop/internal/host/daemon/mmed"
	"github.com/keyhop/keyhop/internal/host/sim"
	"github.com/keyhop/keyhop/internal/iface/s1"
	"github.com/keyhop/keyhop/internal/nf/hss"
	"github.com/keyhop/keyhop/internal/nf/hss/subscriber"
	"github.com/keyhop/keyhop/internal/testkit/must"
	"github.com/keyhop/keyhop/internal/testkit/shareddata"
	"github.com/keyhop/keyhop/internal/testkit/simtest"
	"github.com/keyhop/keyhop/internal/testkit/tsharktest"
	"github.com/keyhop/keyhop/security"
	"github.com/keyhop/keyhop/security/nassec"
	"github.com/keyhop/keyhop/tester"
)

// This file replays the eNBs and phones of other people's captures, in which NAS is not ciphered.
// Each message is sent as captured, but for what the MME chooses: ids, GUTIs and keys.

func TestReplayOfFieldCaptures(t *testing.T) {
	for file, want := range map[string]struct {
		attaches int
		events   map[string]int
		settings []string
	}{
		"magma-detach-trailing-octet.pcap":     {2, map[string]int{"detached": 2}, []string{"ciphering=eea2,eea0"}}, // Its UEs have no cipher.
		"magma-nsa.pcap":                       {1, map[string]int{"downlink-moved": 1, "detached": 1}, nil},
		"magma-s1aptester-padded-res.pcap":     {2, map[string]int{"detached": 2}, nil},
		"oai-galaxy-s5-reauth-same-ksi.pcapng": {1, map[string]int{"tracking-area-updated": 2, "connected": 6}, nil},
		"oai-huawei-e398.pcapng":               {1, nil, nil},
		"open5gs-srsenb.pcapng":                {2, map[string]int{"connected": 1, "detached": 1}, nil},
		"open5gs-volte-reg.pcapng":             {1, map[string]int{"pdn-connected": 1}, []string{"gateway.apns.1={name: ims, ipv4: 10.46.0.0/24}"}},
	} {
		t.Run(file, func(t *testing.T) {
			t.Parallel()
			r := newFieldReplay(t, file, want.settings...)
			r.run()
			r.LoggedTimes(want.attaches, "attached")
			for event, times := range want.events {
				r.LoggedTimes(times, event)
			}
			r.LoggedTimes(want.events["detached"], "detached", "by=ue")
			r.Gauge("registered_ues", want.attaches-want.events["detached"])
			r.Alike("the discards", r.host.Env.Discards(), map[int]int{})
		})
	}
}

// fieldPhone is a captured phone on one S1 connection.
type fieldPhone struct {
	*tester.UE
	keyCount security.Count
	combined bool // Its latest attach or update was.
}

type fieldReplay struct {
	*simtest.Bed
	host   *sim.Host
	enb    *tester.ENB
	script []s1ap.Message // what the eNB has yet to send
	byID   map[s1ap.ENBUES1APID]*fieldPhone
	latest *tester.UE
}

// newFieldReplay starts an mme that is told only the capture's network, its IMSIs and the settings.
func newFieldReplay(t *testing.T, file string, settings ...string) *fieldReplay {
	r := &fieldReplay{Bed: simtest.New(t, 1), byID: map[s1ap.ENBUES1APID]*fieldPhone{}}
	for _, pdu := range tsharktest.Octets(t, shareddata.Path(t, "captures/field/"+file), "s1ap") {
		switch msg := must.Get(s1ap.Decode(pdu)).(type) {
		case *s1ap.S1SetupResponse, *s1ap.DownlinkNASTransport, *s1ap.InitialContextSetupRequest, *s1ap.ERABSetupRequest,
			*s1ap.ERABModificationConfirm, *s1ap.UEContextReleaseCommand, *s1ap.UEContextReleaseComplete:
		default:
			r.script = append(r.script, msg)
		}
	}
	cfg := mmed.DefaultConfig()
	var area ident.TAI
	for _, msg := range r.script {
		if initial, ok := msg.(*s1ap.InitialUEMessage); ok {
			entry := hss.TestSubscriber()
			area, entry.IMSI = s1.ReadTAI(initial.TAI), r.imsiOf(initial)
			if !slices.ContainsFunc(cfg.HSS.Subscribers, func(known subscriber.Entry) bool { return known.IMSI == entry.IMSI }) {
				cfg.HSS.Subscribers = append(cfg.HSS.Subscribers, entry)
			}
		}
	}
	cfg.MME.PLMN, cfg.MME.TACs = area.PLMN, []ident.TAC{area.TAC}
	r.host, r.PLMN = r.Host("mme", cfg.MME.S1.Addr()), area.PLMN
	r.Nodes = append(r.Nodes, simtest.Start(r.Bed, r.host, &cfg, mmed.Start, settings...))
	r.enb = tester.NewENB(r.Network, cfg.MME.S1)
	r.enb.TAC = area.TAC
	if _, captured := r.script[0].(*s1ap.S1SetupRequest); !captured {
		r.enb.SetUp()
	}
	return r
}

// imsiOf returns the IMSI that a connection shows, or else the test subscriber's.
func (r *fieldReplay) imsiOf(initial *s1ap.InitialUEMessage) ident.IMSI {
	if response, plain := upcoming[*eps.IdentityResponse](r, initial.ENBUES1APID); plain != nil {
		return response.Identity.IMSI
	}
	return cmp.Or(identityIn(r.read(initial.NASPDU)).IMSI, hss.TestSubscriber().IMSI)
}

func identityIn(msg eps.Message) eps.Identity {
	switch msg := msg.(type) {
	case *eps.AttachRequest:
		return msg.Identity
	case *eps.TrackingAreaUpdateRequest:
		return msg.OldGUTI
	case *eps.DetachRequest:
		return msg.Identity
	}
	return eps.Identity{}
}

func (r *fieldReplay) run() {
	for len(r.script) > 0 {
		msg := r.script[0]
		r.script = r.script[1:]
		r.play(msg)
		r.answerMME()
	}
	r.Wait(time.Minute) // for any timer of a procedure that has not ended
	r.enb.Quiet()
	r.Gauge("procedures", 0)
}

func (r *fieldReplay) play(msg s1ap.Message) {
	id := reflect.ValueOf(msg).Elem().FieldByName("ENBUES1APID")
	if !id.IsValid() {
		r.enb.Send(msg)
		return
	}
	p := r.byID[s1ap.ENBUES1APID(id.Uint())]
	switch msg := msg.(type) {
	case *s1ap.InitialUEMessage:
		r.open(msg)
		return
	case *s1ap.UplinkNASTransport:
		switch r.read(msg.NASPDU).(type) {
		case *eps.IdentityResponse, *eps.AuthenticationResponse, *eps.SecurityModeComplete, *eps.ESMInformationResponse:
			return // These are sent when this MME asks.
		}
		msg.NASPDU = p.protect(nassec.Ciphered, plainIn(msg.NASPDU))
	}
	if p != nil { // Otherwise this MME has released the connection sooner than the captured one did.
		reflect.ValueOf(msg).Elem().FieldByName("MMEUES1APID").SetUint(uint64(p.MMEID))
		p.Send(msg)
	}
}

func plainIn(pdu []byte) []byte { return must.Get(nassec.Split(pdu)).Message }

func (r *fieldReplay) read(pdu []byte) eps.Message {
	msg, err := eps.Decode(nas.Uplink, plainIn(pdu))
	r.Must(err)
	return msg
}

// upcoming returns the next NAS message of a type in the capture, on a connection.
func upcoming[M eps.Message](r *fieldReplay, id s1ap.ENBUES1APID) (msg M, plain []byte) {
	for _, next := range r.script {
		if up, ok := next.(*s1ap.UplinkNASTransport); ok && up.ENBUES1APID == id {
			if msg, ok = r.read(up.NASPDU).(M); ok {
				return msg, plainIn(up.NASPDU)
			}
		}
	}
	return msg, nil
}

// open sends an Initial UE Message. One without an IMSI is the latest phone's, if there is one.
func (r *fieldReplay) open(msg *s1ap.InitialUEMessage) {
	request := r.read(msg.NASPDU)
	if identityIn(request).IMSI != "" || r.latest == nil {
		r.latest = r.enb.TestUE(1)
		r.latest.IMSI = r.imsiOf(msg)
	}
	r.latest = new(*r.latest)
	p := &fieldPhone{UE: r.latest}
	p.S1Connection, p.Secured = &tester.S1Connection{ENB: r.enb, ENBID: msg.ENBUES1APID}, false
	r.byID[p.ENBID] = p
	switch request := request.(type) {
	case *eps.AttachRequest:
		p.combined = request.Type == eps.AttachCombined
	case *eps.TrackingAreaUpdateRequest:
		p.combined = request.Type.Kind == eps.UpdateCombined || request.Type.Kind == eps.UpdateCombinedWithAttach
	}
	if _, service := request.(*eps.ServiceRequest); service {
		msg.NASPDU = p.ServiceRequest()
	} else if p.Context != nil {
		msg.NASPDU = p.protect(nassec.Integrity, plainIn(msg.NASPDU))
	}
	if p.keyCount = p.LastCount; p.GUTI != nil && msg.STMSI != nil {
		*msg.STMSI = s1.STMSI(p.GUTI.STMSI())
	}
	p.Send(msg)
}

// protect gives a captured message the phone's present KSI, GUTI and keys, and leaves its other octets.
func (p *fieldPhone) protect(header nassec.HeaderType, plain []byte) (pdu []byte) {
	plain = slices.Clone(plain)
	if msg, _ := eps.Decode(nas.Uplink, plain); identityIn(msg).GUTI != nil { // All three such messages begin alike.
		own := p.Plain(p.DetachRequest(false))
		plain[2] = own[2]&0xf0 | plain[2]&0x0f
		copy(plain[3:], own[3:])
	}
	pdu, count, err := p.Context.Protect(header, plain)
	p.Must(err)
	p.LastCount = count
	return pdu
}

// answerMME plays the eNB's and the phones' part for as long as the MME asks for what the script does not give next.
func (r *fieldReplay) answerMME() {
	for received := r.enb.Take(); len(received) > 0; received = r.enb.Take() {
		for _, msg := range received {
			r.answer(msg)
		}
	}
}

func (r *fieldReplay) answer(msg s1ap.Message) {
	switch msg := msg.(type) {
	case *s1ap.S1SetupResponse:
	case *s1ap.ERABModificationConfirm:
		tester.Equal(r, "the number of E-RABs that failed", len(msg.ERABFailedToModifyListBearerModConf), 0)
	case *s1ap.DownlinkNASTransport:
		p := r.byID[msg.ENBUES1APID]
		p.MMEID = msg.MMEUES1APID
		r.hear(p, msg.NASPDU)
	case *s1ap.ERABSetupRequest:
		r.hear(r.byID[msg.ENBUES1APID], msg.ERABToBeSetupListBearerSUReq[0].NASPDU)
	case *s1ap.InitialContextSetupRequest:
		p := r.byID[msg.ENBUES1APID]
		p.MMEID = msg.MMEUES1APID
		tester.Equal(r, "K_eNB", security.NewKeNB(msg.SecurityKey), p.Context.KASME().KeNB(p.keyCount))
		if !slices.ContainsFunc(r.script, func(next s1ap.Message) bool {
			response, ok := next.(*s1ap.InitialContextSetupResponse)
			return ok && response.ENBUES1APID == p.ENBID
		}) {
			p.AdmitContext(msg)
		}
		if pdu := msg.ERABToBeSetupListCtxtSUReq[0].NASPDU; pdu != nil {
			r.hear(p, pdu)
		}
	case *s1ap.UEContextReleaseCommand:
		ids := msg.UES1APIDs.UES1APIDPair
		r.byID[ids.ENBUES1APID].Send(&s1ap.UEContextReleaseComplete{MMEUES1APID: ids.MMEUES1APID, ENBUES1APID: ids.ENBUES1APID})
		delete(r.byID, ids.ENBUES1APID)
	default:
		r.Fatalf("the MME has sent a %s", msg.Info().Name)
	}
}

func (r *fieldReplay) hear(p *fieldPhone, pdu []byte) {
	switch msg := tester.Read[eps.Message](p.UE, pdu).(type) {
	case *eps.IdentityRequest:
		p.Say(&eps.IdentityResponse{Identity: nas.MobileIdentity{IMSI: p.IMSI}})
	case *eps.AuthenticationRequest:
		p.Answer(msg)
	case *eps.SecurityModeCommand:
		_, plain := upcoming[*eps.SecurityModeComplete](r, p.ENBID)
		if plain == nil {
			plain = p.Plain(&eps.SecurityModeComplete{})
		}
		p.SayBytes(p.protect(nassec.CipheredNewContext, plain))
		p.keyCount = p.LastCount
	case *eps.ESMInformationRequest:
		_, plain := upcoming[*eps.ESMInformationResponse](r, p.ENBID)
		if plain == nil { // The captured MME did not ask.
			plain = p.Plain(&eps.ESMInformationResponse{ESMHeader: msg.ESMHeader})
		}
		p.SayBytes(p.protect(nassec.Ciphered, plain))
	case *eps.AttachAccept:
		p.GUTI = msg.GUTI
		r.Alike("the attach's cause, and whether it is combined", []any{msg.Cause, msg.Result != eps.AttachedEPSOnly}, []any{nil, p.combined})
	case *eps.TrackingAreaUpdateAccept:
		r.Alike("the update's cause, and whether it is combined", []any{msg.Cause, msg.Result != eps.UpdatedTA}, []any{nil, p.combined})
		if msg.GUTI != nil {
			p.GUTI = msg.GUTI
			p.Say(&eps.TrackingAreaUpdateComplete{})
		}
	case *eps.EMMInformation, *eps.ActivateDefaultBearerRequest, *eps.DetachAccept:
	default:
		r.Fatalf("the MME has sent a %v", msg.MessageType())
	}
}
