//go:build netns

package hosts_test

import (
	"context"
	"fmt"
	"net"
	"net/netip"
	"sync"
	"testing"
	"time"

	"github.com/keyhop/keyhop/internal/testkit/must"
	"github.com/keyhop/keyhop/netns-tests/internal/peertest"
	"github.com/keyhop/keyhop/transport/sctp"
)

// silence is how long a probe that must fail is given. Only a broken guard depends on it.
const silence = time.Second

// probe returns nil once something at the address has answered.
type probe struct {
	protocol, address string
	request           []byte // over UDP
}

var (
	// This has no restart counter: after NAT it comes from the gateway's address, where it could pass for a stale one.
	gtpcEcho = []byte{0x40, 1, 0, 4, 0, 0, 1, 0}
	gtpuEcho = []byte{0x32, 1, 0, 4, 0, 0, 0, 0, 0, 1, 0, 0}
	// A Private Extension makes this one go in fragments.
	longEcho = append([]byte{0x32, 1, 0x0c, 7, 0, 0, 0, 0, 0, 1, 0, 0, 255, 0x0c, 0}, make([]byte, 0xc00)...)
)

func (p probe) try() error {
	ctx, cancel := context.WithTimeout(context.Background(), silence)
	defer cancel()
	if p.protocol == "sctp" {
		a, err := sctp.Dial(ctx, netip.AddrPort{}, netip.MustParseAddrPort(p.address), sctp.Config{})
		if err == nil {
			a.Abort()
		}
		return err
	}
	conn, err := new(net.Dialer).DialContext(ctx, p.protocol, p.address)
	if err != nil {
		return err
	}
	defer conn.Close()
	if p.protocol == "udp" {
		_ = conn.SetDeadline(time.Now().Add(silence))
		_, _ = conn.Write(p.request)
		_, err = conn.Read(make([]byte, 100))
	}
	return err
}

// reaches wants an answer to each probe, and tries for as long as that takes.
func (m *machine) reaches(probes ...probe) {
	m.t.Helper()
	for _, p := range probes {
		for deadline := time.Now().Add(peertest.Patience); m.inside(p.try) != nil; {
			if time.Now().After(deadline) {
				m.t.Fatalf("no answer over %s from %s", p.protocol, p.address)
			}
		}
	}
}

func (m *machine) reachesNone(probes ...probe) {
	var all sync.WaitGroup
	for _, p := range probes {
		all.Go(func() {
			if m.inside(p.try) == nil {
				m.t.Errorf("%s answered %d octets over %s", p.address, len(p.request), p.protocol)
			}
		})
	}
	all.Wait()
}

// serve opens an ordinary program's TCP port on all the machine's addresses.
func (m *machine) serve(port int) {
	must.Succeed(m.t, m.inside(func() error {
		listener, err := net.Listen("tcp", fmt.Sprint(":", port))
		if err == nil {
			m.t.Cleanup(func() { listener.Close() })
		}
		return err
	}))
}

func tcp(address string) probe { return probe{protocol: "tcp", address: address} }

// The gateway hides its UEs behind NAT and has pools that no other node was told of,
// so that no listener can tell a UE by its address.
const (
	ownPools = "apns.0.ipv4=10.60.0.0/16 apns.0.ipv6=fd00:60::/48"
	metrics  = "metrics=:9464"
	router   = `echo 1 >/proc/sys/net/ipv4/ip_forward; echo 1 >/proc/sys/net/ipv6/conf/all/forwarding
		nft 'add table inet nat; add chain inet nat out { type nat hook postrouting priority 100; }; add rule inet nat out iifname keyhop-gw masquerade'`
)

// startPhone attaches a UE on a machine whose only way to the core is its tunnel.
func startPhone(s *site, t *testing.T) *machine {
	phone := s.machine(t, "air=10.1.0.2/24")
	phone.start("ue", daemon("ue", "cells=10.1.0.1:4997 pdn-type=ipv4v6 routes=0.0.0.0/0,::/0", usim), "attached")
	phone.ping("10.60.0.1")
	phone.reaches(tcp("10.60.0.1:5201"), tcp("[fd00:60::1]:5201"))
	return phone
}

func TestUEReachesNoNodeOfASplitCore(t *testing.T) {
	t.Parallel()
	const gw, mme, hss, enb, idleENB, server = 1, 2, 3, 4, 5, 6
	build := func(t *testing.T, f family, gateway string) (phone, gatewayHost *machine) {
		s := newSite(t)
		gatewayHost = s.machine(t, f.cable(gw))
		gatewayHost.run(router)
		gatewayHost.serve(5201)
		gatewayHost.start("gw", daemon("gw", "address="+f.host(gw), ownPools, metrics, gateway), "ready")
		s.machine(t, f.cable(server)).serve(9464)
		s.machine(t, f.cable(hss)).start("hss", daemon("hss", "s6a.listen="+f.port(hss, 3868), "s6a.peers.0.address="+f.host(mme), subscribed, metrics), "ready")
		s.machine(t, f.cable(mme)).start("mme", daemon("mme", "s1="+f.port(mme, 36412), "s6a.servers="+f.port(hss, 3868), "s11.gateway="+f.host(gw), metrics), "diameter-up")
		s1 := "mmes=" + f.port(mme, 36412)
		s.machine(t, f.cable(idleENB)).start("enb2", daemon("enb", "id=2 address="+f.host(idleENB), s1, metrics), "s1-up")
		s.machine(t, f.cable(enb), "air=10.1.0.1/24").start("enb", daemon("enb", "address="+f.host(enb), "cells.0.air=10.1.0.1:4997", s1, metrics), "s1-up")
		return startPhone(s, t), gatewayHost
	}
	signalling := func(f family) []probe {
		return []probe{
			{"sctp", f.port(mme, 36412), nil}, {"sctp", f.port(enb, 36422), nil}, {"sctp", f.port(idleENB, 36422), nil},
			{"udp", f.port(mme, 2123), gtpcEcho}, {"udp", f.port(enb, 2152), gtpuEcho},
			{"udp", f.port(idleENB, 2152), gtpuEcho}, {"udp", f.port(idleENB, 2152), longEcho}, tcp(f.port(gw, 5201)),
		}
	}
	t.Run("by default", func(t *testing.T) {
		inEachFamily(t, func(t *testing.T, f family) {
			phone, gatewayHost := build(t, f, "")
			phone.reaches(tcp(f.port(server, 9464)))
			const later = 7
			gatewayHost.run(fmt.Sprint("ip addr add ", f.host(later), " dev core"))
			gatewayHost.reaches(tcp(f.port(later, 5201)))
			others := []probe{tcp(f.port(hss, 3868))}
			for _, n := range []int{gw, mme, hss, enb, idleENB} {
				others = append(others, tcp(f.port(n, 9464)))
			}
			gatewayHost.reaches(others...)
			phone.reachesNone(append(others, signalling(f)...)...)
			phone.reachesNone(tcp(f.port(later, 5201)), tcp("10.60.0.1:9464"), tcp("[fd00:60::1]:9464"),
				probe{"udp", f.port(gw, 2123), gtpcEcho}, probe{"udp", f.port(gw, 2152), gtpuEcho})
		})
	})
	t.Run("unless all is made reachable", func(t *testing.T) {
		inEachFamily(t, func(t *testing.T, f family) {
			phone, _ := build(t, f, "reachable=0.0.0.0/0,::/0")
			phone.reaches(signalling(f)...)
		})
	})
}

func TestUEReachesNoWildcardListenerAtThePoolsAddress(t *testing.T) {
	t.Parallel()
	s := newSite(t)
	core := s.machine(t, ipv4.cable(1))
	core.serve(5201)
	core.start("mme", daemon("mme", "s1=0.0.0.0:36412 gateway.address="+ipv4.host(1), "serve-s6a.listen=0.0.0.0:3869", subscribed, metrics,
		"gateway.apns.0.ipv4=10.60.0.0/16 gateway.apns.0.ipv6=fd00:60::/48"), "ready")
	core.start("msc", daemon("msc", "iu.listen=0.0.0.0:2905 metrics=:9465", subscribed), "ready")
	s.machine(t, ipv4.cable(2), "air=10.1.0.1/24").start("enb", daemon("enb", "address="+ipv4.host(2), "cells.0.air=10.1.0.1:4997 mmes="+ipv4.port(1, 36412)), "s1-up")
	startPhone(s, t).reachesNone(probe{"sctp", "10.60.0.1:36412", nil}, probe{"sctp", "10.60.0.1:2905", nil},
		tcp("10.60.0.1:3869"), tcp("10.60.0.1:9464"), tcp("10.60.0.1:9465"), tcp("[fd00:60::1]:9465"))
}

func TestENBBeyondTheSubnetNeedsAllowFrom(t *testing.T) {
	t.Parallel()
	for name, allowed := range map[string]bool{"by default": false, "with the setting": true} {
		t.Run(name, func(t *testing.T) {
			t.Parallel()
			s := newSite(t)
			core, radio := s.machine(t, ipv4.cable(1)), s.machine(t, "core=203.0.113.2/24")
			core.run("ip route add default dev core")
			radio.run("ip route add default dev core")
			settings := "s1=" + ipv4.port(1, 36412) + " " + subscribed
			if allowed {
				settings += " allow-from=203.0.113.0/24"
			}
			core.start("mme", daemon("mme", settings), "ready")
			radio.launch("enb", daemon("enb", "address=203.0.113.2 mmes="+ipv4.port(1, 36412)))
			said := s.Wait(t, "(?:enb|mme)", "(s1-up|203.0.113.2.*allow-from)")[1]
			if (said == "s1-up") != allowed {
				t.Fatalf("the first news is %q", said)
			}
			if allowed {
				radio.start("ue", daemon("ue", "cells=203.0.113.2:4997", usim), "attached")
				radio.ping("10.45.0.1")
			}
		})
	}
}

func TestMetricsRefuseAUEOfAnotherStacksGateway(t *testing.T) {
	t.Parallel()
	s := newSite(t)
	core := s.machine(t, ipv4.cable(1))
	core.run("ip route add default dev core")
	core.start("hss", daemon("hss", metrics), "no-subscribers") // as the metrics are not on loopback
	core.reaches(tcp(ipv4.port(1, 9464)))
	for address, want := range map[string]int{"10.45.0.2/16": 403, "10.46.0.2/16": 200} {
		m := s.machine(t, "core="+address)
		m.run("ip route add default dev core")
		must.Succeed(t, m.inside(func() error {
			conn, err := net.Dial("tcp", ipv4.port(1, 9464))
			if err != nil {
				return err
			}
			defer conn.Close()
			fmt.Fprint(conn, "GET /metrics HTTP/1.0\r\n\r\n")
			_, err = fmt.Fscanf(conn, fmt.Sprint("HTTP/1.0 ", want))
			return err
		}))
	}
}
