package iphost

import (
	"net/netip"
	"slices"
	"testing"
	"time"

	"github.com/keyhop/keyhop/internal/host/sim"
	"github.com/keyhop/keyhop/internal/iface/ippacket"
	"github.com/keyhop/keyhop/internal/testkit/must"
)

var (
	addr, prefix  = netip.MustParseAddr, netip.MustParsePrefix
	dualStack     = Link{IPv4: addr("10.45.0.2"), LinkLocal: addr("fe80::2"), MTU: 1300}
	gateway       = addr("10.45.0.1")
	advertisement = ippacket.RouterAdvertisement{
		Src: addr("fe80::1"), Dst: addr("ff02::1"), Prefix: prefix("fd00:45:0:7::/64"), DNS: []netip.Addr{addr("fd00:45::53")},
	}.Append(nil)
)

type rig struct {
	*sim.World
	*Interface
	machine *sim.Host
	sent    [][]byte
	readied int
}

func open(h Host, link Link) *rig {
	r := &rig{World: sim.New(1)}
	r.machine = r.Host("ue", addr("127.0.0.1"))
	h.Env = r.machine.Env
	r.Interface = h.Open(link, func(p []byte) { r.sent = append(r.sent, slices.Clone(p)) }, func() { r.readied++ })
	r.Loop.RunFor(0)
	return r
}

func TestDualStack(t *testing.T) {
	r := open(Host{Device: "ue0"}, dualStack)
	if len(r.sent) != 1 || !ippacket.IsRouterSolicitation(r.sent[0]) || r.readied != 0 {
		t.Fatalf("sent %x, ready %d times", r.sent, r.readied)
	}
	r.Receive(advertisement)
	r.Receive(advertisement)
	r.Loop.RunFor(time.Minute)
	tun, s := r.machine.TUNs["ue0"], r.Status()
	if want := []netip.Prefix{prefix("10.45.0.2/32"), prefix("fd00:45:0:7::2/128")}; !slices.Equal(tun.Addresses, want) {
		t.Errorf("addresses %v", tun.Addresses)
	}
	if r.readied != 1 || len(r.sent) != 1 || s.MTU != 1300 || len(s.DNS) != 1 {
		t.Errorf("ready %d times, sent %d, status %+v", r.readied, len(r.sent), s)
	}
	if len(tun.Written) > 0 {
		t.Error("the host saw a router advertisement")
	}
}

func TestNoAdvertisement(t *testing.T) {
	r := open(Host{}, dualStack)
	r.Loop.RunFor(quickSolicitations * quickInterval)
	if r.readied != 1 {
		t.Error("IPv4 waits for ever")
	}
	r.Loop.RunFor(time.Hour)
	must.Equal(t, "the number of solicitations", len(r.sent), maxSolicitations)
}

func TestRoutes(t *testing.T) {
	for _, c := range []struct {
		address      string
		routes, want []netip.Prefix
	}{
		{"10.45.0.2", nil, testPools[:1]},
		{"192.168.1.2", nil, nil},
		{"10.45.0.2", []netip.Prefix{}, nil},
		{"10.45.0.2", []netip.Prefix{prefix("192.0.2.9/24"), prefix("2001:db8::/32")}, []netip.Prefix{prefix("192.0.2.0/24")}},
	} {
		r := open(Host{Device: "ue0", Routes: c.routes}, Link{IPv4: addr(c.address)})
		r.host.Open(Link{IPv4: addr("10.45.0.3")}, nil, nil)
		if first, second := r.machine.TUNs["ue0"].Routes, r.machine.TUNs["ue0p2"].Routes; !slices.Equal(first, c.want) || second != nil {
			t.Errorf("%s with %v: routes %v and %v", c.address, c.routes, first, second)
		}
	}
}

func TestOnlyUnicastLeavesTheDevice(t *testing.T) {
	r := open(Host{Device: "ue0"}, Link{IPv4: dualStack.IPv4})
	for _, to := range []string{"224.0.0.251", "10.45.0.1"} {
		r.machine.TUNs["ue0"].Inject(ippacket.Echo{Src: dualStack.IPv4, Dst: addr(to)}.Append(nil))
	}
	r.Loop.RunFor(0)
	must.Equal(t, "the number of packets that left", len(r.sent), 1)
}

func TestEchoIsAnsweredWithoutADevice(t *testing.T) {
	r := open(Host{}, Link{IPv4: dualStack.IPv4})
	request := ippacket.Echo{Src: gateway, Dst: dualStack.IPv4, ID: 1, Seq: 2, Data: []byte("data")}
	r.Receive(request.Append(nil))
	r.Receive(ippacket.Echo{Src: gateway, Dst: addr("10.45.0.9")}.Append(nil))
	if len(r.sent) != 1 || !slices.Equal(r.sent[0], request.Answer().Append(nil)) {
		t.Errorf("sent %x", r.sent)
	}
}

func TestPing(t *testing.T) {
	for _, device := range []string{"", "ue0"} {
		r := open(Host{Device: device}, Link{IPv4: dualStack.IPv4})
		r.send = func(packet []byte) {
			echo, _ := ippacket.ParseEcho(packet)
			for range echo.Seq { // the first is lost, and the third answered twice
				r.Loop.After(time.Duration(echo.Seq)*10*time.Millisecond, func() { r.Receive(echo.Answer().Append(nil)) })
			}
		}
		var got PingResult
		r.Ping(Ping{To: gateway}, func(result PingResult, _ error) { got = result })
		r.Loop.RunFor(time.Minute)
		if got != (PingResult{3, 2, 10, 15, 20}) {
			t.Errorf("device %q: %+v", device, got)
		}
	}
}

func TestPingFailures(t *testing.T) {
	for words, request := range map[string]Ping{
		"with to=":      {},
		"no address of": {To: addr("fd00:45::1")},
		"count must":    {To: gateway, Count: -1},
		"interval must": {To: gateway, Count: maxEchoes, Interval: time.Minute},
		"none of 3":     {To: gateway},
		"ended":         {To: gateway, Count: 1000},
	} {
		r := open(Host{}, Link{IPv4: dualStack.IPv4})
		var got error
		r.Ping(request, func(_ PingResult, err error) { got = err })
		r.Loop.After(time.Minute, r.Close)
		r.Loop.RunFor(time.Hour)
		must.FailSaying(t, got, words)
	}
}

func FuzzReceive(f *testing.F) {
	f.Add(advertisement)
	f.Add(ippacket.Echo{Src: gateway, Dst: dualStack.IPv4}.Append(nil))
	f.Fuzz(func(t *testing.T, packet []byte) {
		r := open(Host{}, dualStack)
		r.Ping(Ping{To: gateway}, func(PingResult, error) {})
		r.Receive(packet)
		r.fromDevice(packet)
		r.Loop.RunFor(time.Minute)
		must.Equal(t, "the number of calls to ready", r.readied, 1)
	})
}

func TestRedirectKeepsTheDevice(t *testing.T) {
	r := open(Host{Device: "ue0"}, Link{IPv4: dualStack.IPv4})
	tun, redirected := r.machine.TUNs["ue0"], 0
	r.Redirect(func([]byte) { redirected++ })
	tun.Inject(ippacket.Echo{Src: dualStack.IPv4, Dst: gateway}.Append(nil))
	r.Loop.RunFor(0)
	if redirected != 1 || len(r.sent) != 0 {
		t.Errorf("%d packets went the new way, and %d the old", redirected, len(r.sent))
	}
}
