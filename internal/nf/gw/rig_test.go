package gw

import (
	"fmt"
	"net/netip"
	"slices"
	"testing"
	"time"

	"github.com/keyhop/keyhop/codec/gtpu"
	"github.com/keyhop/keyhop/codec/ident"
	"github.com/keyhop/keyhop/codec/nas/eps"
	"github.com/keyhop/keyhop/internal/host/sim"
	"github.com/keyhop/keyhop/internal/iface/ippacket"
	"github.com/keyhop/keyhop/internal/iface/pdnconn"
	"github.com/keyhop/keyhop/internal/iface/s11"
	"github.com/keyhop/keyhop/internal/node"
)

var (
	addr, prefix = netip.MustParseAddr, netip.MustParsePrefix
	server       = addr("192.0.2.1")
)

// rig is a gateway between two eNBs and an MME that the test plays.
type rig struct {
	testing.TB
	world          *sim.World
	host           *sim.Host
	g              *Gateway
	tun            *sim.TUN
	source, target *enb

	notified []s11.DownlinkDataNotification
	creates  []s11.CreateBearerRequest
	reply    func(s11.CreateBearerResponse, error)
	deletes  []s11.DeleteBearerRequest
}

func (r *rig) DownlinkData(n s11.DownlinkDataNotification) { r.notified = append(r.notified, n) }

func (r *rig) CreateBearer(req s11.CreateBearerRequest, reply func(s11.CreateBearerResponse, error)) {
	r.creates, r.reply = append(r.creates, req), reply
}

func (r *rig) DeleteBearer(req s11.DeleteBearerRequest, reply func()) {
	r.deletes = append(r.deletes, req)
	reply()
}

// newRig also checks, at the test's end, that deleting the sessions leaves nothing.
func newRig(tb testing.TB, cfg Config) *rig {
	r := &rig{TB: tb, world: sim.New(1)}
	r.host = r.world.Host("gw", cfg.Address)
	var err error
	if r.g, err = Start(r.host.Env, cfg); err != nil {
		tb.Fatal(err)
	}
	r.g.SetHandler(r)
	r.tun, r.source, r.target = r.host.TUNs[cfg.TUN], r.newENB("127.0.0.2"), r.newENB("127.0.0.3")
	tb.Cleanup(func() {
		for _, s := range r.g.Sessions() {
			r.g.DeleteSession(s11.DeleteSessionRequest{Context: r.g.byIMSI[s.IMSI].Context, EBI: s.Bearers[0].EBI}, r.ok)
		}
		r.settle()
		for name, size := range r.g.Gauges() {
			r.equal(name+" at the end", size, 0)
		}
		r.equal("timers and IMSIs at the end", r.world.Loop.Timers()+len(r.g.byIMSI), 0)
	})
	return r
}

func (r *rig) settle() { r.world.Loop.RunFor(10 * time.Millisecond) }

func (r *rig) ok(err error) {
	r.Helper()
	if err != nil {
		r.Fatal(err)
	}
}

// equal compares as text.
func (r *rig) equal(what string, got, want any) {
	r.Helper()
	if fmt.Sprint(got) != fmt.Sprint(want) {
		r.Errorf("%s: got %v, want %v", what, got, want)
	}
}

func (r *rig) discards(layer, reason string) uint64 {
	return r.host.Env.Discards()[node.Discard{Layer: layer, Reason: reason}]
}

func call[Request, Response any](r *rig, method func(Request, func(Response, error)), req Request) (response Response, err error) {
	r.Helper()
	answers := 0
	method(req, func(got Response, gotErr error) { response, err, answers = got, gotErr, answers+1 })
	early := answers
	if r.settle(); early != 0 || answers != 1 {
		r.Fatalf("%d answers, %d of them inside the call", answers, early)
	}
	return response, err
}

func request(ue int) s11.CreateSessionRequest {
	return s11.CreateSessionRequest{
		IMSI: ident.IMSI(fmt.Sprintf("00101%010d", ue)), PDNType: eps.PDNIPv4v6, EBI: 5, QoS: pdnconn.QoS{ARP: pdnconn.ARP{Priority: 9}},
	}
}

type opened = s11.CreateSessionResponse

func (r *rig) open(req s11.CreateSessionRequest) opened {
	r.Helper()
	s, err := call(r, r.g.CreateSession, req)
	r.ok(err)
	return s
}

// connect opens a session whose TEID at the source eNB is the UE's number.
func (r *rig) connect(ue int) opened {
	s := r.open(request(ue))
	r.modify(s, 5, r.source.tunnel(ue))
	return s
}

func (r *rig) modify(s opened, ebi ident.EBI, to gtpu.Endpoint) {
	r.Helper()
	response, err := call(r, r.g.ModifyBearers, s11.ModifyBearersRequest{Context: s.Context, Bearers: []s11.BearerEndpoint{{EBI: ebi, Downlink: to}}})
	if err != nil || len(response.Unknown) > 0 {
		r.Fatal(response, err)
	}
}

func udp(src, dst netip.Addr, port uint16, number int) []byte {
	return ippacket.Datagram{Src: netip.AddrPortFrom(src, port), Dst: netip.AddrPortFrom(dst, port), Payload: fmt.Append(nil, number)}.Append(nil)
}

// down sends numbered packets from the server.
func (r *rig) down(s opened, port uint16, numbers ...int) {
	for _, n := range numbers {
		r.tun.Inject(udp(server, s.Addresses.IPv4, port, n))
	}
	r.settle()
}

type enb struct {
	rig      *rig
	socket   node.UDPSocket
	received []gtpu.Message
}

func (r *rig) newENB(address string) *enb {
	e := &enb{rig: r}
	var err error
	e.socket, err = r.world.Host("enb", addr(address)).ListenUDP(netip.AddrPortFrom(addr(address), gtpu.Port), func(_ netip.AddrPort, b []byte) {
		m, err := gtpu.Parse(slices.Clone(b))
		r.ok(err)
		e.received = append(e.received, m)
	})
	r.ok(err)
	return e
}

func (e *enb) tunnel(teid int) gtpu.Endpoint {
	return gtpu.Endpoint{Addr: e.socket.Local().Addr(), TEID: ident.TEID(teid)}
}

func (e *enb) send(datagram []byte) {
	e.socket.Send(e.rig.g.endpoint(0).AddrPort(), datagram)
	e.rig.settle()
}

func (e *enb) up(tunnel gtpu.Endpoint, packet []byte) {
	datagram, _ := gtpu.AppendGPDU(nil, tunnel.TEID, packet)
	e.send(datagram)
}

// take describes what has come since the last take, as TEID:number or TEID:end.
func (e *enb) take() (seen []string) {
	for _, m := range e.received {
		d, _ := ippacket.ParseDatagram(m.Payload)
		if m.Type == gtpu.EndMarker {
			d.Payload = []byte("end")
		}
		seen = append(seen, fmt.Sprintf("%d:%s", m.TEID, d.Payload))
	}
	e.received = nil
	return seen
}
