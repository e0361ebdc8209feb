package core_test

import (
	"net/netip"
	"strings"
	"testing"
	"time"

	"github.com/keyhop/keyhop/internal/host/config"
	"github.com/keyhop/keyhop/internal/host/daemon/mmed"
	"github.com/keyhop/keyhop/internal/node"
	"github.com/keyhop/keyhop/internal/testkit/must"
	"github.com/keyhop/keyhop/tester"
)

func TestTheTestSubscriberIsOnlyOnLoopbackWithNoneNamed(t *testing.T) {
	const (
		localENB, localUE = "enb 127.0.0.2", "ue 127.0.2.1"
		localRNC, phone   = "rnc 127.0.0.3", "ue 127.0.2.1 systems=umts"
	)
	for _, c := range []struct {
		served bool
		lines  []string
	}{
		{true, []string{"mme 127.0.0.1", localENB, localUE}},
		{true, []string{"msc 127.0.0.4", localRNC, phone}},
		{true, []string{"mme 192.0.2.1 s1=192.0.2.1:36412 " + testSubscriber, remoteENB, lteUE}},
		{false, []string{"mme 127.0.0.1 subscribers=[]", localENB, localUE}},
		{false, []string{"mme 127.0.0.1 db=", localENB, localUE}},
		{false, []string{"mme 127.0.0.1 serve-s6a.listen=192.0.2.1:3868", localENB, localUE}},
		{false, []string{"mme 127.0.0.1 serve-s11.listen=192.0.2.1", localENB, localUE}},
		{false, []string{"mme 192.0.2.1 s1=192.0.2.1:36412", remoteENB, lteUE}},
		{false, []string{"mme 192.0.2.1 s1=0.0.0.0:36412 gateway.address=192.0.2.1", remoteENB, lteUE}},
		{false, []string{"hss 127.0.0.1 db=", "mme 127.0.0.1 s6a.servers=127.0.0.1:3868", localENB, localUE}},
		{false, []string{"hss 192.0.2.9 s6a.listen=192.0.2.9:3868", "mme 127.0.0.1 s6a.servers=192.0.2.9:3868", localENB, localUE}},
		// Nor is it borrowed from the HSS that daemons share on loopback.
		{false, []string{"hss 127.0.0.1", "msc 127.0.0.4 subscribers=[]", localRNC, phone}},
		{false, []string{"hss 127.0.0.1", "sgsn 127.0.0.5 db=", localRNC, phone + " umts-domains=ps"}},
		{false, []string{"hss 127.0.0.1", "msc 192.0.2.4 iu.listen=192.0.2.4:2905", remoteRNC, umtsUE}},
		{false, []string{"hss 127.0.0.1", "sgsn 192.0.2.1 iu.listen=192.0.2.1:2905", remoteRNC, umtsUE + " umts-domains=ps"}},
	} {
		n, nodes := newNetwork(c.lines...)
		registered := nodes[len(nodes)-3].Gauges()["registered_ues"] == 1
		unknown := strings.Contains(n.Events.String(), "unknown")
		if registered != c.served || unknown == c.served {
			t.Errorf("%q: registered is %v, and unknown %v\n%v", c.lines, registered, unknown, n.Events)
		}
	}
}

func TestAnEmptyKeyInAFileCountsAsGiven(t *testing.T) {
	for text, want := range map[string]bool{"db:": false, "DB: ''": false, "subscribers:": false, "subscribers: []": false, "tacs: [1]": true} {
		cfg := mmed.DefaultConfig()
		must.Succeed(t, must.Get(config.Parse("mme.yaml", []byte(text))).Decode(&cfg))
		tester.Equal(t, "the test subscriber with "+text, cfg.HSS.HasTestSubscriber(), want)
	}
}

// caller notes whether a listener has kept its association, or answered its datagram.
type caller struct{ served bool }

func (c *caller) Up(node.Association)                    { c.served = true }
func (*caller) Receive(node.Association, uint16, []byte) {}
func (c *caller) Down(node.Association, error)           { c.served = false }

func (n network) serves(listener, from string) bool {
	to, source, c := netip.MustParseAddrPort(listener), netip.MustParseAddr(from), new(caller)
	host := n.Host("caller", source)
	defer host.Kill()
	echoes := map[uint16][]byte{2123: {0x40, 1, 0, 9, 0, 0, 1, 0, 3, 0, 1, 0, 1}, 2152: {0x32, 1, 0, 4, 0, 0, 0, 0, 0, 1, 0, 0}}
	switch echo := echoes[to.Port()]; {
	case echo != nil:
		socket, _ := host.ListenUDP(netip.AddrPortFrom(source, 0), func(netip.AddrPort, []byte) { c.served = true })
		socket.Send(to, echo)
	case to.Port() == 3868:
		_, _ = host.DialTCP(source, to, c)
	default:
		_, _ = host.DialSCTP(source, to, 0, c)
	}
	n.Loop.RunFor(50 * time.Millisecond)
	return c.served
}

func TestListenersServeOnlyWhomAllowFromAdmits(t *testing.T) {
	const (
		near, private, far, inPool = "192.0.2.77", "172.16.0.7", "203.0.113.7", "10.45.0.7"
		ownPool                    = " gateway.apns.0.ipv4=10.60.0.0/16"
	)
	for line, listeners := range map[string][]string{
		"mme 192.0.2.1 s1=192.0.2.1:36412 serve-s11.listen=192.0.2.1":        {":36412", ":2123", ":2152"},
		"mme 192.0.2.1 s1=0.0.0.0:36412 gateway.address=192.0.2.1" + ownPool: {":36412"},
		"gw 192.0.2.1 address=192.0.2.1":                                     {":2123", ":2152"},
		"msc 192.0.2.1 iu.listen=192.0.2.1:2905":                             {":2905"},
		"sgsn 192.0.2.1 iu.listen=192.0.2.1:2905":                            {":2905", ":2152"},
		"enb 192.0.2.1": {":36422", ":2152"},
		"rnc 192.0.2.1": {":2152"},
	} {
		for allowFrom, want := range map[string]map[string]bool{
			"":               {"127.0.0.77": true, near: true, private: true, "fd12::7": true, far: false, "2001:db8::7": false, inPool: false, "fd00:45:0:7::7": false},
			"0.0.0.0/0":      {far: true, inPool: false},
			"subnets," + far: {near: true, far: true, private: false, "127.0.0.77": false},
		} {
			n, nodes := newNetwork(line)
			if allowFrom != "" {
				must.Succeed(t, config.Set(&nodes[0].Env.Access, "allowfrom="+allowFrom))
			}
			for _, port := range listeners {
				for from, served := range want {
					if got := n.serves("192.0.2.1"+port, from); got != served {
						t.Errorf("%s, allow-from=%s: port %s serves %s: %v", line, allowFrom, port, from, got)
					}
				}
			}
			if !strings.Contains(n.Events.String(), "allow-from") {
				t.Errorf("%s: no refusal names the setting\n%v", line, n.Events)
			}
		}
	}
}

func TestNamedPeersAreServedWhereverTheyAre(t *testing.T) {
	n, nodes := newNetwork(
		"hss 203.0.113.1 s6a.listen=203.0.113.1:3868 s6a.peers.0.address=0.0.0.0/0 "+testSubscriber,
		"gw 198.51.100.1 address=198.51.100.1 s11.peers=192.0.2.1 apns.0.ipv4=10.60.0.0/16",
		"mme 192.0.2.1 s1=192.0.2.1:36412 s6a.servers=203.0.113.1:3868 s11.gateway=198.51.100.1 peers.0.address=203.0.113.2 peers.0.code=2",
		remoteENB+" neighbours=203.0.113.3", lteUE)
	if err := nodes[4].Do("ping", "to=10.60.0.1"); err != nil {
		t.Fatal(err, "\n", n.Events)
	}
	for _, c := range []struct {
		listener, from string
		served         bool
	}{
		{"192.0.2.1:2123", "203.0.113.2", true}, {"192.0.2.2:36422", "203.0.113.3", true}, {"192.0.2.2:2152", "203.0.113.3", true},
		{"192.0.2.1:36412", "203.0.113.2", false}, // it is named for another interface
		{"192.0.2.1:36412", "10.60.0.2", false},   // the gateway has given it to a UE
		{"192.0.2.1:36412", "10.61.0.2", true},
		{"203.0.113.1:3868", "198.51.100.7", true}, {"203.0.113.1:3868", "10.45.0.2", false},
	} {
		if got := n.serves(c.listener, c.from); got != c.served {
			t.Errorf("%s serves %s: %v", c.listener, c.from, got)
		}
	}
}

func TestNodesMayUseTheDefaultPoolsAddressesIfNoGatewayDoes(t *testing.T) {
	_, nodes := newNetwork("mme 10.45.0.1 s1=10.45.0.1:36412 gateway.apns.0.ipv4=10.60.0.0/16 "+testSubscriber,
		"enb 10.45.0.2 mmes=10.45.0.1:36412", "ue 10.45.0.3 cells=10.45.0.2:4997")
	must.Succeed(t, nodes[2].Do("ping", "to=10.60.0.1"))
}
