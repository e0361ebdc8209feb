package s11gtp

import (
	"errors"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/keyhop/keyhop/codec/gtpu"
	"github.com/keyhop/keyhop/codec/ident"
	"github.com/keyhop/keyhop/codec/nas/eps"
	"github.com/keyhop/keyhop/codec/nas/tft"
	"github.com/keyhop/keyhop/internal/iface/pdnconn"
	"github.com/keyhop/keyhop/internal/iface/s11"
	"github.com/keyhop/keyhop/internal/testkit/must"
	"github.com/keyhop/keyhop/internal/testkit/tsharktest"
)

// contract is what every form of s11.Gateway must do.
var contract = []struct {
	name string
	test func(*testing.T, *rig)
}{
	{"two PDN connections", func(t *testing.T, r *rig) {
		u, req := r.user(), request()
		s := u.connect()
		if s.APN != "internet" || s.Addresses.IPv4.String() != "10.45.0.2" || s.Addresses.IPv6.String() != "fd00:45:0:1::2" || s.Narrowed != 0 ||
			s.QoS != req.QoS || s.AMBR != req.AMBR || len(s.PCO.Config().DNS) != 1 || s.Anchor.PGWUser != s.Uplink || !s.Anchor.PGWControl.IsValid() {
			t.Errorf("%+v", s)
		}
		req.Context, req.APN, req.EBI = s.Context, "ims", 6
		second := must.Get(ask(u, u.CreateSession, req))
		if second.Context != s.Context || second.Narrowed != eps.ESMIPv4OnlyAllowed {
			t.Errorf("%+v", second)
		}
		if got := must.Get(u.point(s.Context, rnc, 5, 6, 9)); !slices.Equal(got.Unknown, []ident.EBI{9}) || !slices.Equal(r.downlink(second.Addresses.IPv4), []gtpu.Endpoint{rnc}) {
			t.Errorf("%+v; traffic went to %v", got, r.tunnels)
		}
		for _, ebi := range []ident.EBI{5, 6} {
			must.Do(tell(u, u.DeleteSession, s11.DeleteSessionRequest{Context: s.Context, EBI: ebi}))
		}
		if err := tell(u, u.ReleaseAccessBearers, s.Context); !errors.Is(err, s11.ErrContextNotFound) || len(r.gateway.Sessions()) > 0 || len(r.server.peers) > 0 {
			t.Errorf("after the last session: %v, %v", err, r.server.Gauges())
		}
	}},
	{"refusals", func(t *testing.T, r *rig) {
		u, req := r.user(), request()
		for apn, want := range map[ident.APN]eps.ESMCause{"other": eps.ESMUnknownAPN, "ims": eps.ESMIPv4OnlyAllowed} {
			req.APN, req.PDNType = apn, eps.PDNIPv6
			if _, err := ask(u, u.CreateSession, req); err == nil || s11.ESMCause(err) != want {
				t.Errorf("%s: %v", apn, err)
			}
		}
	}},
	{"idle", func(t *testing.T, r *rig) {
		u := r.user()
		s := u.connect()
		must.Do(tell(u, u.ReleaseAccessBearers, s.Context))
		want := s11.DownlinkDataNotification{UE: s11.UE{IMSI: imsi, Context: s.Context}, EBI: 5, ARP: s.QoS.ARP}
		if len(r.downlink(s.Addresses.IPv4)) > 0 || len(u.paged) != 1 || u.paged[0] != want {
			t.Fatalf("%+v", u.paged)
		}
		u.DownlinkDataFailed(s.Context, s11.ErrUENotResponding)
		r.Loop.RunFor(time.Second)
		r.downlink(s.Addresses.IPv4)
		must.Get(u.point(s.Context, enb, 5))
		if len(u.paged) != 2 || len(r.tunnels) != 1 {
			t.Errorf("paged %d times, and %d packets came", len(u.paged), len(r.tunnels))
		}
	}},
	{"dedicated bearer", func(t *testing.T, r *rig) {
		u := r.user()
		s := u.connect()
		qos := pdnconn.QoS{QoS: eps.QoS{QCI: 1, MaxUplink: 64e3, MaxDownlink: 128e3, GuaranteedUplink: 32e3, GuaranteedDownlink: 48e3}}
		command := s11.BearerResourceCommand{Context: s.Context, LinkedEBI: 5, QoS: qos, Filters: []tft.Filter{must.Get(tft.ParseFilter("icmp"))}}
		u.refusal = s11.ErrUERefuses
		must.FailWith(t, tell(u, u.RequestBearer, command), s11.ErrUERefuses)
		u.refusal = nil
		must.Do(tell(u, u.RequestBearer, command))
		if got := u.created[1]; got.QoS.QoS != qos.QoS || r.downlink(s.Addresses.IPv4)[0].TEID != 7 {
			t.Errorf("%+v; traffic went to %v", got, r.tunnels)
		}
		command.LinkedEBI = 7
		if !errors.Is(tell(u, u.RequestBearer, command), s11.ErrInvalidRequest) ||
			!errors.Is(tell(u, u.ReleaseBearer, s11.DeleteBearerCommand{Context: s.Context, EBI: 5}), s11.ErrInvalidRequest) {
			t.Error("a default bearer and a dedicated one were mixed up")
		}
		must.Do(tell(u, u.ReleaseBearer, s11.DeleteBearerCommand{Context: s.Context, EBI: 7}))
		if len(u.deleted) != 1 || u.deleted[0].EBI != 7 || r.downlink(s.Addresses.IPv4)[0] != enb {
			t.Errorf("%+v; traffic went to %v", u.deleted, r.tunnels)
		}
	}},
	{"eviction by a static address", func(t *testing.T, r *rig) {
		u, req := r.user(), request()
		s := u.connect()
		req.IMSI, req.Static.IPv4 = "001010000000002", s.Addresses.IPv4
		other := r.user()
		must.Get(ask(other, other.CreateSession, req))
		if want := (s11.DeleteBearerRequest{UE: s11.UE{IMSI: imsi, Context: s.Context}, EBI: 5, Reactivate: true}); len(u.deleted) != 1 || u.deleted[0] != want {
			t.Errorf("%+v", u.deleted)
		}
	}},
	{"S4, and a move to an MME and back", func(t *testing.T, r *rig) {
		sgsn, mme, req := r.user(), r.user(), request()
		req.RAT, req.TAI, req.ECGI = s11.UTRAN, ident.TAI{}, ident.ECGI{}
		req.RAI, req.SAI = ident.RAI{PLMN: plmn, LAC: 3, RAC: 4}, ident.SAI{PLMN: plmn, LAC: 3, SAC: 5}
		s := must.Get(ask(sgsn, sgsn.CreateSession, req))
		must.Get(sgsn.point(s.Context, rnc, 5))
		if r.downlink(s.Addresses.IPv4)[0] != rnc || r.gateway.Sessions()[0].RAT != s11.UTRAN {
			t.Fatal(r.gateway.Sessions())
		}
		move := s11.TakeOverRequest{UE: s11.UE{IMSI: imsi, Context: s.Context}, Serving: plmn, PDNs: []s11.PDNBearers{{{EBI: 5, Downlink: enb}}}}
		must.Get(ask(mme, mme.TakeOver, move))
		if err := tell(sgsn, sgsn.DeleteSession, s11.DeleteSessionRequest{Context: s.Context, EBI: 5}); !errors.Is(err, s11.ErrContextNotFound) || r.downlink(s.Addresses.IPv4)[0] != enb {
			t.Fatalf("the old node's deletion gave %v", err)
		}
		tunnels := must.Get(ask(mme, mme.CreateForwarding, s11.Forwarding{Context: s.Context, Target: s11.UTRAN, Bearers: []s11.ForwardingBearer{{EBI: 5, Downlink: rnc, Uplink: enb}}}))
		if b := tunnels.Bearers[0]; b.EBI != 5 || !b.Downlink.IsValid() || !b.Uplink.IsValid() || b.Uplink == b.Downlink {
			t.Errorf("%+v", tunnels)
		}
		move.RAT, move.PDNs = s11.UTRAN, []s11.PDNBearers{{{EBI: 5}}} // while idle
		must.Get(ask(sgsn, sgsn.TakeOver, move))
		mme.Forget(s.Context)
		must.Do(tell(mme, mme.DeleteForwarding, s.Context))
		r.downlink(s.Addresses.IPv4)
		if len(sgsn.paged) != 1 || len(mme.paged) != 0 || r.gateway.Gauges()["gateway_forwarding_tunnels"] != 0 {
			t.Errorf("the SGSN was told %v and the MME %v", sgsn.paged, mme.paged)
		}
	}},
}

func TestEmbeddedAndRemote(t *testing.T) {
	for name, remote := range map[string]bool{"embedded": false, "remote": true} {
		for _, c := range contract {
			t.Run(name+"/"+c.name, func(t *testing.T) { c.test(t, newRig(remote)) })
		}
	}
}

func TestWiresharkReadsEveryMessage(t *testing.T) {
	var messages [][]byte
	for _, c := range contract {
		r := newRig(true)
		c.test(t, r)
		messages = append(messages, r.control...)
	}
	tree := strings.Join(tsharktest.Dissect(t, "gtpv2", messages), "\n")
	tsharktest.Check(t, tree)
	must.Contain(t, "what Wireshark shows", tree,
		"Echo Response", "Bearer Resource Failure Indication", "Delete Bearer Failure Indication", "Downlink Data Notification Failure Indication",
		"Delete Indirect Data Forwarding Tunnel Response", "IMSI: "+string(imsi), "3534900698733190", "(310)", "(410)", "UTRAN (1)",
		"S11 MME GTP-C", "S4 SGSN GTP-C", "S12 RNC GTP-U", "S12 SGW GTP-U", "S5/S8 PGW GTP-C", "RNC GTP-U interface for data forwarding",
		"10.45.0.2", "fd00:45:0:1::2", "Guaranteed Bit Rate For Downlink: 48", "Reactivation Requested", "New PDN type due to network preference",
		"DAF (Dual Address Bearer Flag): True", "DTF (Direct Tunnel Flag): True", "OI (Operation Indication): True",
	)
}
