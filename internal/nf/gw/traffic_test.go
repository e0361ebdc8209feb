package gw

import (
	"fmt"
	"net/netip"
	"testing"

	"github.com/keyhop/keyhop/codec/gtpu"
	"github.com/keyhop/keyhop/codec/ident"
	"github.com/keyhop/keyhop/codec/nas/tft"
	"github.com/keyhop/keyhop/internal/iface/ippacket"
	"github.com/keyhop/keyhop/internal/iface/pdnconn"
	"github.com/keyhop/keyhop/internal/iface/s11"
	"github.com/keyhop/keyhop/internal/testkit/must"
	"github.com/keyhop/keyhop/internal/testkit/simtest"
)

func TestUplinkNeedsTheUEsOwnSource(t *testing.T) {
	r := newRig(t, DefaultConfig())
	s, victim := r.connect(1), r.connect(2)
	for src, passes := range map[netip.Addr]bool{
		s.Addresses.IPv4: true, addr("fd00:45:0:1::abcd"): true,
		victim.Addresses.IPv4: false, victim.Addresses.IPv6: false, addr("::ffff:10.45.0.2"): false, addr("fe80::2"): false,
	} {
		dst := server
		if src.Is6() {
			dst = addr("2001:db8::1")
		}
		r.tun.Written = nil
		r.source.up(s.Uplink, udp(src, dst, 9, 0))
		r.Alike("from "+src.String(), len(r.tun.Written) == 1, passes)
	}
	r.Alike("discards", simtest.Discards(r.host, "ip", "foreign-source"), 4)
}

func TestTheGatewayAnswersPingsItself(t *testing.T) {
	r := newRig(t, DefaultConfig())
	s := r.connect(1)
	for _, ping := range []ippacket.Echo{{Src: s.Addresses.IPv4, Dst: addr("10.45.0.1"), Seq: 1}, {Src: s.Addresses.IPv6, Dst: addr("fd00:45::1"), Seq: 2}} {
		r.source.up(s.Uplink, ping.Append(nil))
		reply, _ := ippacket.ParseEcho(r.source.Unread[0].Payload)
		r.Alike("reply", reply, ping.Answer())
		r.source.take()
	}
}

func TestWithoutTUN(t *testing.T) {
	cfg := DefaultConfig()
	cfg.TUN = noTUN
	r := newRig(t, cfg)
	s, peer := r.connect(1), r.connect(2)
	r.source.up(s.Uplink, ippacket.Echo{Src: s.Addresses.IPv4, Dst: server}.Append(nil))
	r.source.up(s.Uplink, udp(s.Addresses.IPv4, peer.Addresses.IPv4, 9, 7))
	r.Alike("to an unknown address and to another UE", r.source.take(), "[2:7]")
}

func TestRouterAdvertisement(t *testing.T) {
	r := newRig(t, DefaultConfig())
	s := r.connect(1)
	r.source.up(s.Uplink, ippacket.AppendRouterSolicitation(nil, s.Addresses.NAS().LinkLocal()))
	a, _ := ippacket.ParseRouterAdvertisement(r.source.Unread[0].Payload)
	r.Alike("advertisement", a, "{fe80::1 ff02::1 fd00:45:0:1::/64 1400 []}")
	r.Wait(advertisementInterval)
	r.Alike("advertisements after the interval", len(r.source.Unread), 2)
}

func TestIdleUEIsPagedOnceAndLosesNothing(t *testing.T) {
	r := newRig(t, DefaultConfig())
	s := r.open(request(1))
	r.down(s, 9, 1)
	r.Alike("notifications during attach", len(r.notified), 0)
	r.modify(s, 5, r.source.tunnel(1))
	r.g.ReleaseAccessBearers(s.Context, r.Must)
	r.down(s, 9, 2, 3, 4)
	r.Alike("notifications", r.notified, []s11.DownlinkDataNotification{{UE: s11.UE{IMSI: request(1).IMSI, Context: s.Context}, EBI: 5, ARP: pdnconn.ARP{Priority: 9}}})
	r.modify(s, 5, r.source.tunnel(2))
	r.down(s, 9, 5)
	r.Alike("delivered", r.source.take(), "[1:1 2:2 2:3 2:4 2:5]")
}

func TestBufferIsBounded(t *testing.T) {
	r := newRig(t, DefaultConfig())
	s := r.connect(1)
	r.g.ReleaseAccessBearers(s.Context, r.Must)
	r.down(s, 9, make([]int, maxBufferedPerUE+10)...)
	r.Alike("held and dropped", []any{r.g.bufferedPackets, simtest.Discards(r.host, "ip", "buffer-full")}, []int{maxBufferedPerUE, 10})
	r.g.DownlinkDataFailed(s.Context, s11.ErrUENotResponding)
	r.down(s, 9, 1)
	r.Alike("held and notified after paging failed", []int{r.g.bufferedPackets, len(r.notified)}, "[1 2]")
	r.Wait(maxBufferTime)
	r.down(s, 9, 2)
	r.Alike("held and notified after the MME kept silent", []int{r.g.bufferedPackets, len(r.notified)}, "[1 3]")
}

func TestS1Handover(t *testing.T) {
	r := newRig(t, DefaultConfig())
	s := r.connect(1)
	forward := func(to gtpu.Endpoint) (s11.Forwarding, error) {
		return call(r, r.g.CreateForwarding, s11.Forwarding{Context: s.Context, Bearers: []s11.ForwardingBearer{{EBI: 5, Downlink: to}}})
	}
	_, err := forward(s.Uplink)
	must.FailWith(t, err, s11.ErrInvalidRequest)
	tunnels := must.Get(forward(r.target.tunnel(8)))
	r.down(s, 9, 1)
	r.modify(s, 5, r.source.tunnel(1)) // no change, so no End Marker
	r.modify(s, 5, r.target.tunnel(2))
	for _, m := range r.source.Unread {
		m.TEID, m.Extensions = tunnels.Bearers[0].Downlink.TEID, m.Extensions.AppendPDCPNumber(77)
		datagram, _ := m.Append(nil)
		r.source.send(datagram)
	}
	r.down(s, 9, 2)
	sn, _ := r.target.Unread[0].Extensions.PDCPNumber()
	r.Alike("PDCP number", sn, 77)
	r.Alike("source", r.source.take(), "[1:1 1:end]")
	r.Alike("target", r.target.take(), "[8:1 8:end 2:2]")
	r.g.DeleteForwarding(s.Context, r.Must)
	r.Alike("forwarding tunnels", len(r.g.forwarded), 0)
}

func TestDedicatedBearer(t *testing.T) {
	r := newRig(t, DefaultConfig())
	s := r.connect(1)
	var outcomes []error
	record := func(err error) { outcomes = append(outcomes, err) }
	ask := func(text string) {
		filter := must.Get(tft.ParseFilter(text))
		r.g.RequestBearer(s11.BearerResourceCommand{Context: s.Context, LinkedEBI: 5, Filters: []tft.Filter{filter}}, record)
		r.Settle()
	}
	ask("udp remote-port 5060")
	r.down(s, 5060, 1)
	r.reply(s11.CreateBearerResponse{EBI: 6, Downlink: r.source.tunnel(6)}, nil)
	r.down(s, 5060, 2)
	r.down(s, 9, 3)
	r.source.up(r.creates[0].Uplink, udp(s.Addresses.IPv4, server, 5060, 0))
	r.Alike("uplink packets", len(r.tun.Written), 1)

	ask("udp downlink")
	second := must.Get(r.creates[1].TFT.Decode())
	r.Alike("precedences, and the added filter", []any{second.Filters[0].Precedence, second.Filters[1].Precedence, second.Filters[1].Direction}, []any{2, 3, tft.Uplink})
	r.reply(s11.CreateBearerResponse{}, s11.ErrUERefuses)

	r.g.ReleaseBearer(s11.DeleteBearerCommand{Context: s.Context, EBI: 6}, record)
	r.down(s, 5060, 4)
	r.Alike("downlink", r.source.take(), "[1:1 6:2 1:3 1:4]")

	ask("tcp")
	r.g.DeleteSession(s11.DeleteSessionRequest{Context: s.Context, EBI: 5}, r.Must)
	r.reply(s11.CreateBearerResponse{EBI: 6, Downlink: r.source.tunnel(6)}, nil)
	r.Settle()
	r.Alike("outcomes", outcomes, []error{nil, s11.ErrUERefuses, nil, s11.ErrContextNotFound})
}

func TestErrorIndicationFromENB(t *testing.T) {
	r := newRig(t, DefaultConfig())
	s := r.connect(1)
	lost := gtpu.AppendErrorIndication(nil, r.source.tunnel(1), gtpu.Port)
	r.target.send(lost)
	r.down(s, 9, 1)
	r.Alike("after another eNB's indication", r.source.take(), "[1:1]")
	r.source.send(lost)
	r.down(s, 9, 2)
	r.Alike("notified and held", []int{len(r.notified), r.g.bufferedPackets}, "[1 1]")
	r.Alike("the Error Indication flag", r.notified[0].ErrorIndication, true)
}

func TestPathManagement(t *testing.T) {
	r := newRig(t, DefaultConfig())
	echo, _ := gtpu.Message{Type: gtpu.EchoRequest, Sequence: 42, HasSequence: true}.Append(nil)
	r.source.send(echo)
	r.Alike("echo", []any{r.source.Unread[0].Type, r.source.Unread[0].Sequence}, []any{gtpu.EchoResponse, 42})
	r.source.take()

	stray, _ := gtpu.AppendGPDU(nil, 99, nil)
	for range 2 * maxComplaintsPerSecond {
		r.source.SendBytes(r.source.gateway, stray)
	}
	r.Settle()
	unknown, _ := r.source.Unread[0].UnknownTunnel()
	r.Alike("Error Indications", []any{len(r.source.Unread), unknown}, []any{maxComplaintsPerSecond, r.g.endpoint(99)})
}

// FuzzRequests plays any order of requests and packets; the rig checks that nothing leaks.
func FuzzRequests(f *testing.F) {
	f.Add([]byte{0, 0, 1, 2, 3, 0, 4, 0, 5, 4, 6, 0, 8, 0, 2, 0, 7, 0, 9, 0})
	f.Fuzz(func(t *testing.T, script []byte) {
		r := newRig(t, twoAPNs())
		var ues [2]opened
		ignore := func(error) {}
		for ; len(script) >= 2; script = script[2:] {
			n := int(script[1])
			s, ebi, req := &ues[n%2], ident.EBI(5+n/2%3), request(n%2)
			switch script[0] % 11 {
			case 0, 1:
				req.EBI = ebi
				if script[0]%11 == 1 {
					req.Context = s.Context
				}
				if n > 128 {
					req.Static.IPv4 = addr(fmt.Sprint("10.45.0.", n%8))
				}
				if got, err := call(r, r.g.CreateSession, req); err == nil {
					*s = got
				}
			case 2:
				_, _ = call(r, r.g.ModifyBearers, s11.ModifyBearersRequest{Context: s.Context, Bearers: []s11.BearerEndpoint{{EBI: ebi, Downlink: r.source.tunnel(n % 4)}}})
			case 3:
				r.g.ReleaseAccessBearers(s.Context, ignore)
			case 4:
				r.g.RequestBearer(s11.BearerResourceCommand{Context: s.Context, LinkedEBI: ebi, Filters: []tft.Filter{{Protocol: new(uint8(17))}}}, ignore)
			case 5:
				if reply := r.reply; reply != nil {
					r.reply = nil
					reply(s11.CreateBearerResponse{EBI: ebi}, nil)
				}
			case 6:
				r.tun.Inject(udp(server, addr(fmt.Sprint("10.45.0.", n%8)), 9, n))
				r.source.up(s.Uplink, script)
				r.source.send(script)
			case 7:
				r.g.ReleaseBearer(s11.DeleteBearerCommand{Context: s.Context, EBI: ebi}, ignore)
			case 8:
				_, _ = call(r, r.g.CreateForwarding, s11.Forwarding{Context: s.Context, Bearers: []s11.ForwardingBearer{{Uplink: r.target.tunnel(1)}}})
			case 9:
				r.g.DeleteSession(s11.DeleteSessionRequest{Context: s.Context, EBI: ebi}, ignore)
			case 10:
				r.source.send(gtpu.AppendErrorIndication(nil, r.source.tunnel(n%4), 1))
			}
			r.Settle()
		}
	})
}
