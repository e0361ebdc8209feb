//go:build netns

package hosts_test

import (
	"context"
	"fmt"
	"io"
	"net"
	"net/http"
	"net/netip"
	"os/exec"
	"strings"
	"syscall"
	"testing"

	"golang.org/x/net/dns/dnsmessage"
	"golang.org/x/net/icmp"
	ip6 "golang.org/x/net/ipv6"

	"github.com/keyhop/keyhop/internal/testkit/must"
	"github.com/keyhop/keyhop/netns-tests/internal/peertest"
)

const (
	web4, web6 = "203.0.113.2", "2001:db8:2::2"
	// hostState prints all that NAT may change on a machine.
	hostState = "nft list ruleset; cd /proc/sys/net; grep . ipv4/ip_forward ipv?/conf/*/*forwarding ipv?/conf/*/accept_r[ae]*"
)

// office is a core between the network of its eNB and a web server, which is its default router
// and has no route to the UEs. No cable leads out of the test.
type office struct {
	core, radio, web *machine
}

func newOffice(t *testing.T) office {
	t.Parallel()
	s := newSite(t)
	o := office{
		core:  s.machine(t, ipv4.cable(1)+","+ipv6.host(1)+"/64", "wan=203.0.113.1/24,2001:db8:2::1/64"),
		radio: s.machine(t, ipv4.cable(2)+","+ipv6.host(2)+"/64", "air=10.1.0.1/24"),
		web:   s.machine(t, "wan="+web4+"/24,"+web6+"/64"),
	}
	// A new namespace may inherit the IPv4 settings of the machine that runs the test.
	o.core.run("echo 0 >/proc/sys/net/ipv4/ip_forward; ip route add default via " + web4)
	o.web.run("echo 1 >/proc/sys/net/ipv6/conf/wan/forwarding") // or its neighbour advertisements would deny that it is a router
	o.advertise("2001:db8:a::")
	o.radio.run("ip route add default via " + ipv4.host(1) + "; ip route add default via " + ipv6.host(1))
	o.web.run("ip route add 198.51.100.0/24 via 203.0.113.1; ip route add 2001:db8:1::/64 via 2001:db8:2::1")
	return o
}

// advertise announces the web server as a router, and waits until the core has an address in the prefix.
func (o office) advertise(prefix string) {
	const hour = "\x00\x00\x0e\x10"
	message := "\x86\x00\x00\x00\x40\x00\x07\x08" + strings.Repeat("\x00", 8) + // RFC 4861 4.2
		"\x03\x04\x40\xc0" + hour + hour + "\x00\x00\x00\x00" + string(netip.MustParseAddr(prefix).AsSlice())
	o.web.run("ip route add " + prefix + "/64 dev wan")
	o.web.until("ip -6 address show dev wan scope link -tentative | grep fe80")
	must.Succeed(o.web.t, o.web.inside(func() error {
		conn, err := icmp.ListenPacket("ip6:ipv6-icmp", "::")
		if err != nil {
			return err
		}
		defer conn.Close()
		wan, err := net.InterfaceByName("wan")
		if err == nil {
			_, err = conn.IPv6PacketConn().WriteTo([]byte(message), &ip6.ControlMessage{HopLimit: 255, IfIndex: wan.Index}, &net.IPAddr{IP: net.IPv6linklocalallnodes})
		}
		return err
	}))
	o.core.until("ip -6 address show dev wan | grep " + strings.TrimSuffix(prefix, ":"))
}

// until repeats a line until it succeeds.
func (m *machine) until(line string) {
	m.t.Helper()
	m.run("for i in $(seq 1200); do " + line + " && exit; sleep 0.05; done; exit 1")
}

// runCore starts a daemon that the test may stop or kill.
func (o office) runCore(line string) *peertest.Process {
	o.core.t.Helper()
	words := o.core.shell("exec env KEYHOP_STATE_DIR=. " + line)
	cmd := exec.Command(words[0], words[1:]...)
	cmd.SysProcAttr = &syscall.SysProcAttr{Pdeathsig: syscall.SIGTERM}
	var p *peertest.Process
	_ = o.core.space.Do(func() error { // as in launch
		p = peertest.Start(o.core.t, cmd)
		return nil
	})
	if !p.Says(" ready") {
		o.core.t.Fatalf("%s:\n%s", line, p.Output())
	}
	return p
}

func (o office) runMME(settings string) *peertest.Process {
	return o.runCore(daemon("mme", "s1="+ipv4.port(1, 36412), subscribed, settings))
}

// attach returns a phone, and the DNS servers that it was told.
func (o office) attach() (*machine, []string) {
	t := o.core.t
	o.radio.start("enb", daemon("enb", "address="+ipv4.host(2), "cells.0.air=10.1.0.1:4997 mmes="+ipv4.port(1, 36412)), "s1-up")
	phone := o.core.machine(t, "air=10.1.0.2/24")
	phone.launch("ue", daemon("ue", "cells=10.1.0.1:4997 pdn-type=ipv4v6 routes=0.0.0.0/0,::/0", usim))
	servers := o.core.Wait(t, "ue", `\bdns=("[^"]*"|\S+)`)[1]
	phone.ping("10.45.0.1")
	phone.until("ping -c 1 -w 1 fd00:45::1")
	return phone, strings.FieldsFunc(servers, func(r rune) bool { return strings.ContainsRune(`", `, r) })
}

// serveNames answers every question with the web server's address.
func (m *machine) serveNames(address string) {
	m.run("ip address add " + address + " dev lo")
	var conn net.PacketConn
	m.until("ip route get " + address + " | grep ^local")
	must.Succeed(m.t, m.inside(func() (err error) {
		conn, err = net.ListenPacket("udp", net.JoinHostPort(address, "53"))
		return err
	}))
	m.t.Cleanup(func() { conn.Close() })
	records := map[dnsmessage.Type]dnsmessage.ResourceBody{
		dnsmessage.TypeA:    &dnsmessage.AResource{A: netip.MustParseAddr(web4).As4()},
		dnsmessage.TypeAAAA: &dnsmessage.AAAAResource{AAAA: netip.MustParseAddr(web6).As16()},
	}
	go func() {
		for buffer := make([]byte, 1500); ; {
			n, from, err := conn.ReadFrom(buffer)
			if err != nil {
				return
			}
			var message dnsmessage.Message
			must.Do(message.Unpack(buffer[:n]))
			q := message.Questions[0]
			message.Response, message.RecursionAvailable = true, true
			message.Answers = []dnsmessage.Resource{{Header: dnsmessage.ResourceHeader{Name: q.Name, Class: q.Class}, Body: records[q.Type]}}
			_, _ = conn.WriteTo(must.Get(message.Pack()), from)
		}
	}()
}

// servePage serves a page of several packets, which starts with the client's address.
func (m *machine) servePage() {
	server := &http.Server{Handler: http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		fmt.Fprintf(w, "%-100000s", netip.MustParseAddrPort(r.RemoteAddr).Addr())
	})}
	must.Succeed(m.t, m.inside(func() error {
		listener, err := net.Listen("tcp", ":80")
		if err == nil {
			go server.Serve(listener) //nolint:errcheck // it ends only with Close
		}
		return err
	}))
	m.t.Cleanup(func() { server.Close() })
}

// fetch gets the page by name over IP version "4" or "6", and returns whom the server saw.
func (m *machine) fetch(version, nameServer string) string {
	m.t.Helper()
	dial := func(network, address string) (conn net.Conn, err error) {
		err = m.inside(func() (err error) {
			conn, err = net.DialTimeout(network, address, peertest.Patience)
			return err
		})
		return conn, err
	}
	resolver := net.Resolver{PreferGo: true, Dial: func(context.Context, string, string) (net.Conn, error) {
		return dial("udp", net.JoinHostPort(nameServer, "53"))
	}}
	client := http.Client{Timeout: peertest.Patience, Transport: &http.Transport{DisableKeepAlives: true, DialContext: func(ctx context.Context, _, address string) (net.Conn, error) {
		name, port, _ := net.SplitHostPort(address)
		found, err := resolver.LookupNetIP(ctx, "ip"+version, name)
		if err != nil {
			return nil, err
		}
		return dial("tcp", net.JoinHostPort(found[0].Unmap().String(), port))
	}}}
	response, err := client.Get("http://www.keyhop.test./")
	must.Succeed(m.t, err)
	defer response.Body.Close()
	page, err := io.ReadAll(response.Body)
	must.Succeed(m.t, err)
	return strings.TrimSpace(string(page))
}

var webPorts = []probe{tcp(web4 + ":80"), tcp("[" + web6 + "]:80")}

func TestUEFetchesAPageByNameThroughNAT(t *testing.T) {
	o := newOffice(t)
	o.web.servePage()
	before := o.core.run(hostState)
	core := o.runMME("gateway.nat=true")
	phone, nameServers := o.attach()
	if len(nameServers) == 0 {
		t.Fatal("the UE was told no DNS server")
	}
	// The web server stands in for each default server, so none may be on the core's loopback.
	for _, server := range nameServers {
		o.web.serveNames(server)
		must.Equal(t, "the IPv4 client", phone.fetch("4", server), "203.0.113.1")
		must.Contain(t, "the IPv6 client", phone.fetch("6", server), "2001:db8:")
	}

	// The core still configures itself from router advertisements.
	o.core.run("ip -6 route show default", "proto ra")
	o.advertise("2001:db8:b::")

	// It is no router for its neighbours, to the web or to the UEs, even after a firewall's reload.
	phone.serve(80)
	intoUE := tcp("10.45.0.2:80")
	o.core.reaches(intoUE)
	o.core.run("nft list ruleset | nft --check -f -; nft flush ruleset")
	must.Equal(t, "whether the rules come back", core.Says("nat-restored"), true)
	phone.reaches(webPorts...)
	o.web.run("ip route add 10.45.0.2 via 203.0.113.1")
	o.radio.reachesNone(webPorts...)
	o.web.reachesNone(intoUE)
	// Only the table makes it so.
	o.core.run("nft insert rule inet keyhop others accept; nft insert rule inet keyhop own accept")
	o.radio.reaches(webPorts...)
	o.web.reaches(intoUE)

	core.Stop()
	must.Equal(t, "the machine afterwards", o.core.run(hostState), before)
	o.core.run("ip -6 route show default", "proto ra")
	must.Equal(t, "whether the core complained", strings.Contains(core.Output(), "no-internet"), false)
}

func TestWithoutNATTheCoreSaysWhatIsMissing(t *testing.T) {
	o := newOffice(t)
	o.web.servePage()
	core := o.runMME("")
	must.Contain(t, "the log", core.Output(), "no-internet", "net.ipv4.ip_forward is 0", "net.ipv6.conf.all.forwarding is 0", "masquerades", "gateway.nat=true")
	phone, _ := o.attach()
	phone.reachesNone(webPorts...)
	core.Stop()

	o.core.run(router)
	if log := o.runMME("").Output(); strings.Contains(log, "no-internet") {
		t.Errorf("on a machine that was set up by hand:\n%s", log)
	}
}

func TestNATLeavesNothingBehind(t *testing.T) {
	o := newOffice(t)
	o.web.servePage()
	o.core.run("cd /proc/sys/net/ipv4/conf; echo 0 >all/accept_redirects; echo 1 >core/forwarding; echo 1 >wan/forwarding")
	before := o.core.run(hostState)
	const first, second = "nat=true", "nat=true address=127.0.0.2 control=second.sock tun=second apns.0.ipv4=10.46.0.0/16 apns.0.ipv6=fd00:46::/48"

	for _, next := range []string{"nat=true", "nat=false"} {
		killed := o.runCore(daemon("gw", first))
		o.radio.reaches(webPorts[0]) // as its devices forwarded before
		must.Succeed(t, killed.Kill())
		killed.ExitCode()
		o.core.run("nft list ruleset", "masquerade")
		o.runCore(daemon("gw", next)).Stop()
		must.Equal(t, "the machine after a kill and a run with "+next, o.core.run(hostState), before)
	}

	one, two := o.runCore(daemon("gw", first)), o.runCore(daemon("gw", second))
	one.Stop()
	o.core.run(hostState, "ip_forward:1", "ipv6/conf/all/forwarding:1", `iifname "second" oifname != "second" masquerade`)
	two.Stop()
	must.Equal(t, "the machine after two gateways", o.core.run(hostState), before)
}

func TestNATNamesAFirewallThatDrops(t *testing.T) {
	o := newOffice(t)
	o.core.run(`echo 1 >/proc/sys/net/ipv4/ip_forward; nft 'add table ip filter; add chain ip filter DOCKER-USER
		add chain ip filter FORWARD { type filter hook forward priority 0; policy drop; }
		add rule ip filter FORWARD jump DOCKER-USER; add rule ip filter FORWARD iifname docker0 accept'`)
	core := o.runCore(daemon("gw", "nat=true"))
	must.Contain(t, "the log", core.Output(), "no-internet", "chain FORWARD of table ip filter", "iptables -I DOCKER-USER -i keyhop-gw -j ACCEPT")
	core.Stop()
	o.core.run(hostState, "ip_forward:1")

	o.core.run("nft 'add rule ip filter DOCKER-USER iifname keyhop-gw accept; add rule ip filter DOCKER-USER oifname keyhop-gw accept'")
	if log := o.runCore(daemon("gw", "nat=true")).Output(); strings.Contains(log, "no-internet") {
		t.Errorf("after the remedy:\n%s", log)
	}
}
