package epsnas

import (
	"testing"
	"time"

	"github.com/keyhop/keyhop/codec/ident"
	"github.com/keyhop/keyhop/codec/nas/eps"
	"github.com/keyhop/keyhop/codec/nas/tft"
	"github.com/keyhop/keyhop/internal/nf/ue/eutra"
	"github.com/keyhop/keyhop/internal/nf/ue/mobility"
	"github.com/keyhop/keyhop/internal/testkit/must"
	"github.com/keyhop/keyhop/internal/testkit/simtest"
	"github.com/keyhop/keyhop/tester"
)

func template(operation tft.Operation, filter string) tft.Encoded {
	t := tft.New(10, must.Get(tft.ParseFilter(filter)))
	t.Operation = operation
	return must.Get(t.Encode())
}

func dedicatedBearer(ebi ident.EBI) *eps.ActivateDedicatedBearerRequest {
	return &eps.ActivateDedicatedBearerRequest{
		ESMHeader: eps.ESMHeader{EBI: ebi}, LinkedEBI: 5, QoS: eps.QoS{QCI: 5}, TFT: template(tft.Create, "udp remote-port 5060"),
	}
}

func (r *rig) activate(ebi ident.EBI, m eps.Message) {
	r.as.radio = append(r.as.radio, ebi)
	r.mme.Say(m)
	r.setRadio(r.as.radio...)
}

func (r *rig) addDedicated(ebi ident.EBI) {
	r.Helper()
	r.activate(ebi, dedicatedBearer(ebi))
	tester.Hear[*eps.ActivateDedicatedBearerAccept](r.mme)
}

// acceptPDN answers the UE's request.
func (r *rig) acceptPDN(ebi ident.EBI) *eps.ActivateDefaultBearerRequest {
	r.Helper()
	request := tester.Hear[*eps.PDNConnectivityRequest](r.mme)
	m := defaultBearer(ebi, request.PTI, request.APN+".mnc001.mcc001.gprs")
	r.activate(ebi, m)
	tester.Hear[*eps.ActivateDefaultBearerAccept](r.mme)
	return m
}

func (r *rig) wantBearers(want ...ident.EBI) {
	r.Helper()
	var got []ident.EBI
	for _, p := range r.ue.Status().PDNs {
		for _, b := range p.Bearers {
			got = append(got, b.EBI)
		}
	}
	r.Alike("the bearers", got, want)
}

func (r *rig) wantBearerFor(port uint16, want ident.EBI) {
	r.Helper()
	r.as.packets = nil
	r.uplink(port)
	if len(r.as.packets) != 1 || r.as.packets[0].bearer != want {
		r.Fatalf("port %d went as %v, want bearer %d", port, r.as.packets, want)
	}
}

func TestDedicatedBearer(t *testing.T) {
	r := attached(t)
	r.addDedicated(6)
	r.wantBearerFor(5060, 6)
	r.wantBearerFor(53, 5)

	r.mme.Say(&eps.ModifyBearerRequest{ESMHeader: eps.ESMHeader{EBI: 6}, TFT: template(tft.ReplaceFilters, "udp remote-port 53")})
	tester.Hear[*eps.ModifyBearerAccept](r.mme)
	r.wantBearerFor(5060, 5)
	r.wantBearerFor(53, 6)

	for range 2 {
		r.mme.Say(&eps.DeactivateBearerRequest{ESMHeader: eps.ESMHeader{EBI: 6}, Cause: eps.ESMRegularDeactivation})
		tester.Hear[*eps.DeactivateBearerAccept](r.mme)
	}
	r.wantBearerFor(53, 5)
}

func TestFaultyBearerRequests(t *testing.T) {
	r := attached(t)
	r.addDedicated(6)
	for cause, spoil := range map[eps.ESMCause]func(*eps.ActivateDedicatedBearerRequest){
		eps.ESMInvalidEBI:            func(m *eps.ActivateDedicatedBearerRequest) { m.LinkedEBI = 6 },
		eps.ESMSemanticErrorInTFT:    func(m *eps.ActivateDedicatedBearerRequest) { m.TFT = template(tft.AddFilters, "udp") },
		eps.ESMSyntacticalErrorInTFT: func(m *eps.ActivateDedicatedBearerRequest) { m.TFT[0]++ },
	} {
		m := dedicatedBearer(7)
		spoil(m)
		r.mme.Say(m)
		tester.Equal(t, "the cause", tester.Hear[*eps.ActivateDedicatedBearerReject](r.mme).Cause, cause)
	}
	r.mme.Say(&eps.ModifyBearerRequest{ESMHeader: eps.ESMHeader{EBI: 6}, TFT: must.Get(tft.TFT{Operation: tft.Delete}.Encode())})
	tester.Hear[*eps.ModifyBearerReject](r.mme)
	r.mme.Say(defaultBearer(8, 99, "unasked"))
	tester.Hear[*eps.ActivateDefaultBearerReject](r.mme)
	r.wantBearers(5, 6)
	r.wantBearerFor(5060, 6)
}

func TestBearersFollowTheNetwork(t *testing.T) {
	r := attached(t)
	r.addDedicated(6)
	r.release(eutra.ReleasedByNetwork)
	r.ue.Paged(false)
	tester.Hear[*eps.ServiceRequest](r.mme)
	r.setRadio(5)
	r.wantBearers(5)

	r.addDedicated(7)
	r.moveTo(otherArea)
	tester.Hear[*eps.TrackingAreaUpdateRequest](r.mme)
	r.addDedicated(8) // which the accept does not know of
	r.mme.Say(&eps.TrackingAreaUpdateAccept{BearerStatus: new(eps.BearerStatus(0).With(5))})
	r.wantBearers(5, 8)

	r.setRadio(8)
	r.LoggedTimes(1, "detached", "by=local")
	r.release(eutra.ReleasedByNetwork)
	tester.Hear[*eps.AttachRequest](r.mme)
}

func TestSecondPDN(t *testing.T) {
	r, add, remove, last := attachedAndIdle(t), simtest.Answer{}, simtest.Answer{}, simtest.Answer{}
	r.ue.AddPDN("ims", 0, add.Done)
	tester.Hear[*eps.ServiceRequest](r.mme)
	r.setRadio(5)
	accepted := r.acceptPDN(6)
	r.Answered(&add, "")
	r.mme.Say(accepted) // a retransmission
	tester.Hear[*eps.ActivateDefaultBearerAccept](r.mme)
	r.LoggedTimes(1, "pdn-connected", "tun=ue0p2")

	r.mme.Say(&eps.NetworkDetachRequest{Type: eps.ReattachRequired})
	tester.Hear[*eps.DetachAccept](r.mme)
	r.release(eutra.ReleasedByNetwork)
	r.accept(tester.Hear[*eps.AttachRequest](r.mme))
	r.acceptPDN(6)

	r.ue.RemovePDN("IMS", remove.Done)
	m := tester.Hear[*eps.PDNDisconnectRequest](r.mme)
	r.mme.Say(&eps.DeactivateBearerRequest{ESMHeader: eps.ESMHeader{EBI: m.LinkedEBI, PTI: m.PTI}, Cause: eps.ESMRegularDeactivation})
	r.Answered(&remove, "")
	r.wantBearers(5)
	r.ue.RemovePDN("", last.Done)
	r.Answered(&last, "detach instead")
	tester.Equal(t, "the devices", len(r.host.TUNs), 1)
}

func TestFailedPDNRequests(t *testing.T) {
	r, rejected, unanswered, removed := attached(t), simtest.Answer{}, simtest.Answer{}, simtest.Answer{}
	r.ue.AddPDN("nowhere", 0, rejected.Done)
	r.mme.Say(&eps.PDNConnectivityReject{ESMHeader: tester.Hear[*eps.PDNConnectivityRequest](r.mme).ESMHeader, Cause: eps.ESMUnknownAPN})
	r.Answered(&rejected, eps.ESMUnknownAPN.String())

	r.ue.AddPDN("ims", 0, unanswered.Done)
	for range mobility.MaxAttempts {
		tester.Hear[*eps.PDNConnectivityRequest](r.mme)
		r.wantSilenceFor(r.cfg.Timers.T3482)
	}
	r.Answered(&unanswered, "T3482")
	r.wantSilence(time.Hour)

	r.ue.AddPDN("ims", 0, nil)
	r.acceptPDN(6)
	r.ue.RemovePDN("", removed.Done)
	for range mobility.MaxAttempts {
		tester.Hear[*eps.PDNDisconnectRequest](r.mme)
		r.wantSilenceFor(r.cfg.Timers.T3492)
	}
	r.Answered(&removed, "T3492")
	r.Alike("whether the update lists the bearer", tester.Hear[*eps.TrackingAreaUpdateRequest](r.mme).BearerStatus.Has(6), false)
}
