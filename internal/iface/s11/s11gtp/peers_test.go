package s11gtp

import (
	"encoding/binary"
	"errors"
	"net/netip"
	"strings"
	"testing"
	"time"

	"github.com/keyhop/keyhop/codec/gtpv2"
	"github.com/keyhop/keyhop/codec/ident"
	"github.com/keyhop/keyhop/internal/host/sim"
	"github.com/keyhop/keyhop/internal/iface/s11"
	"github.com/keyhop/keyhop/internal/testkit/must"
	"github.com/keyhop/keyhop/internal/testkit/shareddata"
	"github.com/keyhop/keyhop/internal/testkit/tsharktest"
)

var gatewayAddress = netip.MustParseAddrPort("127.0.0.1:2123")

func TestALostRequestIsNotOvertaken(t *testing.T) {
	r := newRig(true)
	u := r.user()
	s := u.connect()
	record, lost := r.OnUDP, false
	r.OnUDP = func(p *sim.Packet) bool {
		first := !lost
		lost = true
		return !first && record(p)
	}
	u.ReleaseAccessBearers(s.Context, func(error) {})
	must.Get(u.point(s.Context, rnc, 5))
	if len(r.downlink(s.Addresses.IPv4)) != 1 {
		t.Error("the repeated release undid the later modification")
	}
}

func TestAnotherUEsAnswerShowsARestart(t *testing.T) {
	r, req := newRig(true), request()
	u := r.user("echo=0s")
	s := u.connect()
	r.host.Kill()
	req.IMSI = "001010000000002"
	_, err := ask(u, u.CreateSession, req)
	must.FailWith(t, err, s11.ErrUnavailable)
	r.serve()
	second := must.Get(ask(u, u.CreateSession, req))
	must.Get(u.point(second.Context, enb, 5))
	if len(u.deleted) != 1 || u.deleted[0].Context != s.Context || !u.deleted[0].Reactivate {
		t.Errorf("%+v", u.deleted)
	}
}

func TestOnlyListedPeersAreServed(t *testing.T) {
	r := newRig(true, "peers=127.0.2.1")
	listed, unlisted := r.user(), r.user()
	s := listed.connect()
	// Were it served, this request would replace the listed peer's session.
	if _, err := ask(unlisted, unlisted.CreateSession, request()); !errors.Is(err, s11.ErrUnavailable) || len(r.downlink(s.Addresses.IPv4)) != 1 {
		t.Errorf("the unlisted peer got %v", err)
	}
}

func TestSeparatePGWIsNamed(t *testing.T) {
	r := newRig(true)
	r.user("pgw=127.0.0.13", "echo=0s").connect()
	if got := gtpv2.IEFTEID.Need(must.Get(gtpv2.Decode(r.control[0])).Reader(), 1); got != gtpv2.NewFTEID(gtpv2.S5CPGW, 0, netip.MustParseAddr("127.0.0.13")) {
		t.Errorf("%+v", got)
	}
}

func TestTheForwardingTunnelIsOfferedUnderEveryInstance(t *testing.T) {
	r := newRig(true, "echo=0s")
	u := r.user("echo=0s")
	req := s11.Forwarding{Context: u.connect().Context, Bearers: []s11.ForwardingBearer{{EBI: 5, Downlink: enb}}}
	tunnel := must.Get(ask(u, u.CreateForwarding, req)).Bearers[0].Downlink
	response := must.Get(gtpv2.Decode(r.control[len(r.control)-1])).Reader()
	bearer := response.In(gtpv2.IEBearerContext.Need(response, 0))
	for instance := range uint8(3) {
		if got := gtpv2.IEFTEID.Need(bearer, instance); got != gtpv2.NewFTEID(gtpv2.SGWDownlinkForwarding, tunnel.TEID, tunnel.Addr) {
			t.Errorf("instance %d is %+v, and the tunnel %v", instance, got, tunnel)
		}
	}
}

func TestOtherStacksRequestsAreAllAnswered(t *testing.T) {
	for _, sample := range shareddata.Messages(t, "gtpv2") {
		m := must.Get(gtpv2.Decode(sample.Hex))
		want, answerable := m.Type.Reply()
		if !answerable || m.Type.IsReply() {
			continue
		}
		r := newRig(true, "echo=0s")
		r.InjectUDP(sim.Packet{From: netip.MustParseAddrPort("127.0.2.1:2123"), To: gatewayAddress, Payload: sample.Hex})
		r.Loop.RunFor(time.Second)
		if len(r.control) != 1 {
			t.Errorf("%s has %d answers", sample.Name, len(r.control))
		} else if got := must.Get(gtpv2.Decode(r.control[0])); got.Type != want || got.Sequence != m.Sequence {
			t.Errorf("%s is answered by %+v", sample.Name, got)
		}
	}
}

// FuzzPeers gives a datagram to both ends, about a context that they have.
func FuzzPeers(f *testing.F) {
	for _, c := range contract {
		r := newRig(true)
		c.test(new(testing.T), r)
		for _, datagram := range r.control {
			f.Add(datagram)
		}
	}
	f.Fuzz(func(t *testing.T, datagram []byte) {
		r := newRig(true)
		u := r.user()
		s, client := u.connect(), netip.MustParseAddrPort("127.0.2.1:2123")
		for _, p := range []sim.Packet{{From: gatewayAddress, To: client}, {From: client, To: gatewayAddress}} {
			teid := uint32(s.Context)
			if ue := u.Gateway.(*Client).contexts[s.Context]; p.To == client && ue != nil {
				teid = uint32(ue.teid)
			}
			p.Payload = append([]byte(nil), datagram...)
			if len(datagram) >= 8 && datagram[4] != 0 {
				binary.BigEndian.PutUint32(p.Payload[4:], teid)
			}
			r.InjectUDP(p)
		}
		r.Loop.RunFor(time.Minute)
		if s := r.user().connect(); len(r.downlink(s.Addresses.IPv4)) != 1 {
			t.Error("the gateway no longer serves others")
		}
	})
}

func TestMSISDNIsSentIfThereIsOne(t *testing.T) {
	for _, number := range []ident.MSISDN{"15551234567", ""} {
		r, req := newRig(true), request()
		u := r.user("echo=0s")
		req.MSISDN = number
		must.Get(ask(u, u.CreateSession, req))
		tree := tsharktest.Dissect(t, "gtpv2", r.control[:1])[0]
		tsharktest.Check(t, tree)
		if strings.Contains(tree, "IE Type: MSISDN (76)") != (number != "") || !strings.Contains(tree, string(number)) {
			t.Errorf("for %q, Wireshark shows\n%s", number, tree)
		}
	}
}

func TestASessionIsFreedThoughAWholeRoundOfRequestsIsLost(t *testing.T) {
	r := newRig(true)
	u := r.user()
	s := u.connect()
	r.OnUDP = func(*sim.Packet) bool { return false }
	u.DeleteSession(s11.DeleteSessionRequest{Context: s.Context, EBI: 5}, func(error) {})
	r.Loop.RunFor(10 * time.Second)
	r.OnUDP = nil
	r.Loop.RunFor(20 * time.Second)
	if r.gateway.Gauges()["gateway_sessions"] != 0 {
		t.Error("the gateway still has the session")
	}
}
