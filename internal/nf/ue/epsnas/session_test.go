package epsnas

import (
	"slices"
	"testing"
	"time"

	"github.com/keyhop/keyhop/codec/ident"
	"github.com/keyhop/keyhop/codec/nas/eps"
	"github.com/keyhop/keyhop/codec/nas/tft"
	"github.com/keyhop/keyhop/internal/nf/ue/eutra"
	"github.com/keyhop/keyhop/internal/nf/ue/mobility"
)

func template(operation tft.Operation, filter string) tft.Encoded {
	t := tft.New(10, must(tft.ParseFilter(filter)))
	t.Operation = operation
	return must(t.Encode())
}

func dedicatedBearer(ebi ident.EBI) *eps.ActivateDedicatedBearerRequest {
	return &eps.ActivateDedicatedBearerRequest{
		ESMHeader: eps.ESMHeader{EBI: ebi}, LinkedEBI: 5, QoS: eps.QoS{QCI: 5}, TFT: template(tft.Create, "udp remote-port 5060"),
	}
}

func (r *rig) activate(ebi ident.EBI, m eps.Message) {
	r.as.radio = append(r.as.radio, ebi)
	r.send(m)
	r.setRadio(r.as.radio...)
}

func (r *rig) addDedicated(ebi ident.EBI) {
	r.t.Helper()
	r.activate(ebi, dedicatedBearer(ebi))
	expect[*eps.ActivateDedicatedBearerAccept](r)
}

// acceptPDN answers the UE's request.
func (r *rig) acceptPDN(ebi ident.EBI) *eps.ActivateDefaultBearerRequest {
	r.t.Helper()
	request := expect[*eps.PDNConnectivityRequest](r)
	m := defaultBearer(ebi, request.PTI, request.APN+".mnc001.mcc001.gprs")
	r.activate(ebi, m)
	expect[*eps.ActivateDefaultBearerAccept](r)
	return m
}

func (r *rig) wantBearers(want ...ident.EBI) {
	r.t.Helper()
	var got []ident.EBI
	for _, p := range r.ue.Status().PDNs {
		for _, b := range p.Bearers {
			got = append(got, b.EBI)
		}
	}
	if !slices.Equal(got, want) {
		r.t.Fatalf("bearers are %v, want %v", got, want)
	}
}

func (r *rig) wantBearerFor(port uint16, want ident.EBI) {
	r.t.Helper()
	r.as.packets = nil
	r.uplink(port)
	if len(r.as.packets) != 1 || r.as.packets[0].bearer != want {
		r.t.Fatalf("port %d went as %v, want bearer %d", port, r.as.packets, want)
	}
}

func TestDedicatedBearer(t *testing.T) {
	r := attached(t)
	r.addDedicated(6)
	r.wantBearerFor(5060, 6)
	r.wantBearerFor(53, 5)

	r.send(&eps.ModifyBearerRequest{ESMHeader: eps.ESMHeader{EBI: 6}, TFT: template(tft.ReplaceFilters, "udp remote-port 53")})
	expect[*eps.ModifyBearerAccept](r)
	r.wantBearerFor(5060, 5)
	r.wantBearerFor(53, 6)

	for range 2 {
		r.send(&eps.DeactivateBearerRequest{ESMHeader: eps.ESMHeader{EBI: 6}, Cause: eps.ESMRegularDeactivation})
		expect[*eps.DeactivateBearerAccept](r)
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
		r.send(m)
		if got := expect[*eps.ActivateDedicatedBearerReject](r).Cause; got != cause {
			t.Errorf("cause %v, want %v", got, cause)
		}
	}
	r.send(&eps.ModifyBearerRequest{ESMHeader: eps.ESMHeader{EBI: 6}, TFT: must(tft.TFT{Operation: tft.Delete}.Encode())})
	expect[*eps.ModifyBearerReject](r)
	r.send(defaultBearer(8, 99, "unasked"))
	expect[*eps.ActivateDefaultBearerReject](r)
	r.wantBearers(5, 6)
	r.wantBearerFor(5060, 6)
}

func TestBearersFollowTheNetwork(t *testing.T) {
	r := attached(t)
	r.addDedicated(6)
	r.release(eutra.ReleasedByNetwork)
	r.ue.Paged(false)
	expect[*eps.ServiceRequest](r)
	r.setRadio(5)
	r.wantBearers(5)

	r.addDedicated(7)
	r.moveTo(otherArea)
	expect[*eps.TrackingAreaUpdateRequest](r)
	r.addDedicated(8) // which the accept does not know of
	r.send(&eps.TrackingAreaUpdateAccept{BearerStatus: new(eps.BearerStatus(0).With(5))})
	r.wantBearers(5, 8)

	r.setRadio(8)
	r.wantEvents(1, "detached", "by=local")
	r.release(eutra.ReleasedByNetwork)
	expect[*eps.AttachRequest](r)
}

func TestSecondPDN(t *testing.T) {
	r, add, remove, last := attachedAndIdle(t), answer{}, answer{}, answer{}
	r.ue.AddPDN("ims", 0, add.done)
	expect[*eps.ServiceRequest](r)
	r.setRadio(5)
	accepted := r.acceptPDN(6)
	r.wantAnswer(&add, "")
	r.send(accepted) // a retransmission
	expect[*eps.ActivateDefaultBearerAccept](r)
	r.wantEvents(1, "pdn-connected", "tun=ue0p2")

	r.send(&eps.NetworkDetachRequest{Type: eps.ReattachRequired})
	expect[*eps.DetachAccept](r)
	r.release(eutra.ReleasedByNetwork)
	r.accept(expect[*eps.AttachRequest](r))
	r.acceptPDN(6)

	r.ue.RemovePDN("IMS", remove.done)
	m := expect[*eps.PDNDisconnectRequest](r)
	r.send(&eps.DeactivateBearerRequest{ESMHeader: eps.ESMHeader{EBI: m.LinkedEBI, PTI: m.PTI}, Cause: eps.ESMRegularDeactivation})
	r.wantAnswer(&remove, "")
	r.wantBearers(5)
	r.ue.RemovePDN("", last.done)
	r.wantAnswer(&last, "detach instead")
	if len(r.host.TUNs) != 1 {
		t.Error(r.host.TUNs)
	}
}

func TestFailedPDNRequests(t *testing.T) {
	r, rejected, unanswered, removed := attached(t), answer{}, answer{}, answer{}
	r.ue.AddPDN("nowhere", 0, rejected.done)
	r.send(&eps.PDNConnectivityReject{ESMHeader: expect[*eps.PDNConnectivityRequest](r).ESMHeader, Cause: eps.ESMUnknownAPN})
	r.wantAnswer(&rejected, eps.ESMUnknownAPN.String())

	r.ue.AddPDN("ims", 0, unanswered.done)
	for range mobility.MaxAttempts {
		expect[*eps.PDNConnectivityRequest](r)
		r.wantSilenceFor(r.cfg.Timers.T3482)
	}
	r.wantAnswer(&unanswered, "T3482")
	r.wantSilence(time.Hour)

	r.ue.AddPDN("ims", 0, nil)
	r.acceptPDN(6)
	r.ue.RemovePDN("", removed.done)
	for range mobility.MaxAttempts {
		expect[*eps.PDNDisconnectRequest](r)
		r.wantSilenceFor(r.cfg.Timers.T3492)
	}
	r.wantAnswer(&removed, "T3492")
	if status := expect[*eps.TrackingAreaUpdateRequest](r).BearerStatus; status.Has(6) {
		t.Error("the network is not told")
	}
}
