package s11gtp

import (
	"fmt"
	"net/netip"
	"slices"
	"time"

	"github.com/keyhop/keyhop/codec/gtpu"
	"github.com/keyhop/keyhop/codec/gtpv2"
	"github.com/keyhop/keyhop/codec/ident"
	"github.com/keyhop/keyhop/codec/nas"
	"github.com/keyhop/keyhop/codec/nas/eps"
	"github.com/keyhop/keyhop/internal/host/config"
	"github.com/keyhop/keyhop/internal/host/sim"
	"github.com/keyhop/keyhop/internal/iface/ippacket"
	"github.com/keyhop/keyhop/internal/iface/pdnconn"
	"github.com/keyhop/keyhop/internal/iface/s11"
	"github.com/keyhop/keyhop/internal/nf/gw"
	"github.com/keyhop/keyhop/internal/testkit/must"
	"github.com/keyhop/keyhop/internal/testkit/simtest"
)

const imsi ident.IMSI = "001010000000001"

var (
	plmn = must.Get(ident.ParsePLMN("310/410"))
	enb  = gtpu.Endpoint{Addr: netip.MustParseAddr("127.0.1.1"), TEID: 1}
	rnc  = gtpu.Endpoint{Addr: netip.MustParseAddr("127.0.1.2"), TEID: 2}
)

// rig is a gateway, which users reach over GTP-C or directly.
type rig struct {
	*sim.World
	remote  bool
	host    *sim.Host
	gateway *gw.Gateway
	server  *Server
	users   byte
	control [][]byte        // what was sent on GTP-C
	tunnels []gtpu.Endpoint // where each G-PDU went
}

func newRig(remote bool, settings ...string) *rig {
	r := &rig{World: sim.New(1), remote: remote}
	r.OnUDP = func(p *sim.Packet) bool {
		if p.To.Port() == gtpv2.Port {
			r.control = append(r.control, slices.Clone(p.Payload))
		} else if m, err := gtpu.Parse(p.Payload); err == nil && m.Type == gtpu.GPDU {
			r.tunnels = append(r.tunnels, gtpu.Endpoint{Addr: p.To.Addr(), TEID: m.TEID})
		}
		return true
	}
	r.serve(settings...)
	return r
}

func (r *rig) serve(settings ...string) {
	cfg, server := gw.DefaultConfig(), DefaultServerConfig()
	must.Do(config.Set(&cfg, "apns.0.dns=192.0.2.53", "apns.1.name=ims", "apns.1.ipv4=10.46.0.0/24"))
	must.Do(config.Set(&server, append([]string{"listen=127.0.0.1"}, settings...)...))
	r.host = r.Host("gw", cfg.Address)
	r.gateway = must.Get(gw.Start(r.host.Env, cfg))
	r.server = must.Get(Serve(r.host.Env, server, r.gateway.Client))
}

// downlink returns where a packet for a UE goes.
func (r *rig) downlink(to netip.Addr) []gtpu.Endpoint {
	r.tunnels = nil
	r.host.TUNs["keyhop-gw"].Inject(ippacket.Echo{Src: netip.MustParseAddr("192.0.2.1"), Dst: to}.Append(nil))
	r.Loop.RunFor(time.Second)
	return r.tunnels
}

// user is a control node.
type user struct {
	s11.Gateway
	world   *sim.World
	paged   []s11.DownlinkDataNotification
	created []s11.CreateBearerRequest
	deleted []s11.DeleteBearerRequest
	updated []s11.UpdateBearerRequest
	refusal error
}

func (r *rig) user(settings ...string) *user {
	u := &user{Gateway: r.gateway.Client(), world: r.World}
	r.users++
	if r.remote {
		cfg := DefaultClientConfig()
		must.Do(config.Set(&cfg, append([]string{"gateway=127.0.0.1", fmt.Sprint("address=127.0.2.", r.users)}, settings...)...))
		u.Gateway = must.Get(Dial(r.Host("mme", cfg.Address).Env, cfg))
	}
	u.SetHandler(u)
	return u
}

func (u *user) DownlinkData(n s11.DownlinkDataNotification) { u.paged = append(u.paged, n) }

func (u *user) CreateBearer(req s11.CreateBearerRequest, reply func(s11.CreateBearerResponse, error)) {
	u.created = append(u.created, req)
	reply(s11.CreateBearerResponse{EBI: 7, Downlink: gtpu.Endpoint{Addr: enb.Addr, TEID: 7}}, u.refusal)
}

func (u *user) UpdateBearer(req s11.UpdateBearerRequest, reply func(error)) {
	u.updated = append(u.updated, req)
	reply(u.refusal)
}

func (u *user) DeleteBearer(req s11.DeleteBearerRequest, reply func()) {
	u.deleted = append(u.deleted, req)
	reply()
}

func ask[Request, Response any](u *user, method func(Request, func(Response, error)), req Request) (Response, error) {
	return simtest.Call(u.world, 10*time.Second, method, req)
}

func tell[Request any](u *user, method func(Request, func(error)), req Request) error {
	_, err := ask(u, func(req Request, done func(int, error)) { method(req, func(err error) { done(0, err) }) }, req)
	return err
}

func request() s11.CreateSessionRequest {
	return s11.CreateSessionRequest{
		IMSI: imsi, IMEISV: "3534900698733190", TAI: ident.TAI{PLMN: plmn, TAC: 7}, ECGI: ident.ECGI{PLMN: plmn, Cell: 0x19b01},
		PDNType: eps.PDNIPv4v6, AMBR: eps.AMBR{Uplink: 1e6, Downlink: 2e6}, PCO: nas.NewPCORequest(true, false),
		EBI: 5, QoS: pdnconn.QoS{QoS: eps.QoS{QCI: 9}, ARP: pdnconn.ARP{Priority: 8, Preemptable: true}},
	}
}

func (u *user) point(id s11.ContextID, to gtpu.Endpoint, ebis ...ident.EBI) (s11.ModifyBearersResponse, error) {
	req := s11.ModifyBearersRequest{Context: id}
	for _, ebi := range ebis {
		req.Bearers = append(req.Bearers, s11.BearerEndpoint{EBI: ebi, Downlink: to})
	}
	return ask(u, u.ModifyBearers, req)
}

func (u *user) connect() s11.CreateSessionResponse {
	s := must.Get(ask(u, u.CreateSession, request()))
	must.Get(u.point(s.Context, enb, 5))
	return s
}
