package gw

import (
	"net/netip"
	"os"
	"testing"

	"github.com/keyhop/keyhop/codec/nas"
	"github.com/keyhop/keyhop/codec/nas/eps"
	"github.com/keyhop/keyhop/internal/host/sim"
	"github.com/keyhop/keyhop/internal/iface/pdnconn"
	"github.com/keyhop/keyhop/internal/iface/s11"
	"github.com/keyhop/keyhop/internal/node"
	"github.com/keyhop/keyhop/internal/testkit/must"
	"github.com/keyhop/keyhop/internal/testkit/simtest"
	"github.com/keyhop/keyhop/tester"
)

func twoAPNs() Config {
	cfg := DefaultConfig()
	cfg.APNs = append(cfg.APNs, APNConfig{Name: "ims", IPv4: prefix("10.46.0.0/29"), DNS: []netip.Addr{addr("10.46.0.1")}})
	return cfg
}

func TestSeveralPDNs(t *testing.T) {
	r := newRig(t, twoAPNs())
	r.Alike("TUN", r.tun.Addresses, "[10.45.0.1/16 fd00:45::1/48 10.46.0.1/29]")
	first := r.connect(1)
	r.Alike("default APN", []any{first.APN, first.Addresses}, "[internet {10.45.0.2 fd00:45:0:1::2}]")

	req := request(1)
	req.Context, req.EBI, req.APN, req.PCO = first.Context, 6, "IMS", nas.NewPCORequest(true, true)
	req.Static.IPv4 = addr("10.45.0.77") // of the other APN
	second := r.open(req)
	r.Alike("second APN", []any{second.Addresses.IPv4, second.Addresses.NAS().Type, second.PCO.Config()}, "[10.46.0.2 IPv4 {[10.46.0.1] [] 1400}]")
	r.Alike("narrowed", second.Narrowed, eps.ESMIPv4OnlyAllowed)
	r.modify(second, 6, r.source.tunnel(2))
	r.g.DeleteSession(s11.DeleteSessionRequest{Context: first.Context, EBI: 5}, r.Must)
	r.down(first, 9, 1)
	r.down(second, 9, 2)
	r.Alike("after deleting the first", r.source.take(), "[2:2]")
}

func TestRefusedSessions(t *testing.T) {
	r := newRig(t, twoAPNs())
	for want, change := range map[eps.ESMCause]func(*s11.CreateSessionRequest){
		eps.ESMUnknownAPN:                func(q *s11.CreateSessionRequest) { q.APN = "nowhere" },
		eps.ESMIPv4OnlyAllowed:           func(q *s11.CreateSessionRequest) { q.APN, q.PDNType = "ims", eps.PDNIPv6 },
		eps.ESMUnknownPDNType:            func(q *s11.CreateSessionRequest) { q.PDNType = eps.PDNNonIP },
		eps.ESMPDNConnectionDoesNotExist: func(q *s11.CreateSessionRequest) { q.Context = 7 },
		eps.ESMRejectedByGateway:         func(q *s11.CreateSessionRequest) { q.Static.IPv6 = addr("fd00:45::9") }, // the gateway's /64
	} {
		req := request(1)
		change(&req)
		_, err := call(r, r.g.CreateSession, req)
		r.Alike("cause", s11.ESMCause(err), want)
	}
}

func TestPoolRunsOutAndRecovers(t *testing.T) {
	r := newRig(t, twoAPNs())
	ims := func(ue int) (opened, error) {
		req := request(ue)
		req.APN = "ims"
		return call(r, r.g.CreateSession, req)
	}
	var last opened
	for ue := range 5 {
		last, _ = ims(ue)
	}
	r.Alike("last of a /29", last.Addresses.IPv4, "10.46.0.6")
	_, err := ims(5)
	must.FailWith(t, err, s11.ErrNoAddress)
	again, _ := ims(4)
	r.Alike("attaching again", again.Addresses.IPv4, "10.46.0.6")
	r.g.DeleteSession(s11.DeleteSessionRequest{Context: last.Context, EBI: 5}, func(err error) { r.Alike("stale delete", err, s11.ErrContextNotFound) })
	r.Settle()
	r.Alike("sessions", r.g.sessions, 5)
}

func TestStaticAddressIsItsOwners(t *testing.T) {
	r := newRig(t, DefaultConfig())
	squatter := r.connect(1)
	req := request(2)
	req.Static = pdnconn.Addresses{IPv4: squatter.Addresses.IPv4, IPv6: addr("fd00:45:0:2::77")}
	owner := r.open(req)
	r.Alike("owner", owner.Addresses, req.Static)
	r.Alike("eviction", r.deletes, []s11.DeleteBearerRequest{{UE: s11.UE{IMSI: request(1).IMSI, Context: squatter.Context}, EBI: 5, Reactivate: true}})
	r.down(owner, 9, 1)
	r.Alike("the owner's traffic at the evicted UE", r.source.take(), "[]")

	req.IMSI = request(3).IMSI
	_, err := call(r, r.g.CreateSession, req)
	must.FailWith(t, err, s11.ErrRejected)
	r.g.DeleteSession(s11.DeleteSessionRequest{Context: owner.Context, EBI: 5}, r.Must)
	r.Alike("next dynamic addresses", r.connect(1).Addresses, "{10.45.0.3 fd00:45:0:3::2}")
}

type unprivileged struct{ node.Network }

func (unprivileged) OpenTUN(string, int, func([]byte)) (node.TUN, error) {
	return nil, os.ErrPermission
}

func TestOnlyTheDefaultTUNIsOptional(t *testing.T) {
	world, cfg := sim.New(1), DefaultConfig()
	env := world.Host("gw", cfg.Address).Env
	env.Net = unprivileged{env.Net}
	cfg.TUN = "chosen"
	_, err := Start(env, cfg)
	must.FailWith(t, err, os.ErrPermission)
	must.Get(Start(env, DefaultConfig()))
	tester.Equal(t, "the warnings of the default device", len(world.Events.Find("gw", "no-tun")), 1)
}

func TestValidate(t *testing.T) {
	simtest.Refuses(t, twoAPNs, map[string]string{
		"address=0.0.0.0":            "address:",
		"apns.1.name=internet":       "apns.1.name",
		"apns.1.ipv4=10.45.3.0/24":   "overlaps the pool of internet",
		"apns.1.ipv4=10.46.0.254/24": "must be written 10.46.0.0/24",
		"address=10.45.0.1":          "holds the GTP-U address",
		"apns.0.ipv6=fd00::/64":      "apns.0.ipv6: fd00::/64 must be",
		"apns.0.mtu=100":             "apns.0.mtu",
	})
}
