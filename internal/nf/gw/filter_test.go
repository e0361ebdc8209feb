package gw

import (
	"encoding/binary"
	"fmt"
	"net/netip"
	"slices"
	"testing"

	"github.com/keyhop/keyhop/codec/gtpu"
	"github.com/keyhop/keyhop/internal/iface/ippacket"
	"github.com/keyhop/keyhop/internal/iface/s11"
	"github.com/keyhop/keyhop/internal/node"
	"github.com/keyhop/keyhop/internal/testkit/must"
	"github.com/keyhop/keyhop/internal/testkit/simtest"
)

const gre = 47

// probe makes a UE's packet. Only its protocol and its ports are right.
func probe(s opened, protocol uint8, to string) []byte {
	dst, src, protocolAt := netip.MustParseAddrPort(to), s.Addresses.IPv4, 9
	if dst.Addr().Is6() {
		src, protocolAt = s.Addresses.IPv6, 6
	}
	packet := udp(src, dst.Addr(), dst.Port(), 0)
	packet[protocolAt] = protocol
	return packet
}

// inFirstFragment puts an IPv6 packet's payload behind a fragment header and destination options.
func inFirstFragment(packet []byte) []byte {
	packet = slices.Concat(packet[:40], []byte{60, 0, 0, 1, 0, 0, 0, 7, packet[6], 0, 1, 4, 0, 0, 0, 0}, packet[40:])
	packet[6] = 44
	binary.BigEndian.PutUint16(packet[4:], uint16(len(packet)-40))
	return packet
}

// newHostedRig has a gateway on the subnet 198.51.100.0/24, whose machine is on
// 192.0.2.0/24 too. It has heard of the nodes 203.0.113.9 and 2001:db8:9::9.
func newHostedRig(t *testing.T, change func(*Config)) (*rig, opened) {
	cfg := DefaultConfig()
	cfg.Address = addr("198.51.100.1")
	change(&cfg)
	r := newRig(t, cfg)
	r.host.Subnets = append(r.host.Subnets, prefix("192.0.2.0/24"))
	for _, own := range []string{"192.0.2.11", "192.0.2.255", "2001:db8::11", "10.45.0.1", "fd00:45::1"} {
		r.host.Own = append(r.host.Own, node.Only(addr(own)).Prefix)
	}
	r.host.Env.Access.AddNode(addr("2001:db8:9::9"))
	s := r.open(request(1))
	r.modify(s, 5, gtpu.Endpoint{Addr: addr("203.0.113.9"), TEID: 1})
	r.modify(s, 5, r.source.tunnel(1))
	return r, s
}

// hopsLeft is 0 for a packet that the gateway keeps from its host.
func (r *rig) hopsLeft(s opened, packet []byte) uint8 {
	r.tun.Written = nil
	r.source.up(s.Uplink, packet)
	if len(r.tun.Written) == 0 {
		return 0
	}
	p, _ := ippacket.Parse(r.tun.Written[0])
	return p.Hops
}

func TestUEsAreKeptFromTheNodes(t *testing.T) {
	const tcp, udp, sctp, dropped, untouched = ippacket.TCP, ippacket.UDP, ippacket.SCTP, 0, 64
	r, s := newHostedRig(t, func(*Config) {})
	for _, c := range []struct {
		protocol uint8
		to       string
		want     uint8
	}{
		// The gateway's machine.
		{udp, "198.51.100.1:2152", dropped}, {tcp, "192.0.2.11:22", dropped}, {ippacket.ICMP, "192.0.2.11:0", dropped},
		{udp, "192.0.2.255:9", dropped}, {tcp, "[2001:db8::11]:22", dropped}, {tcp, "[::ffff:192.0.2.11]:22", dropped},
		{udp, "127.0.0.1:9", dropped}, {udp, "0.0.0.0:9", dropped}, {udp, "255.255.255.255:9", dropped},
		{udp, "224.0.0.1:9", dropped}, {udp, "[ff02::1]:9", dropped}, {udp, "[fe80::1]:9", dropped},
		// Its address in the pool.
		{udp, "10.45.0.1:53", untouched}, {tcp, "10.45.0.1:5201", node.UEHops}, {tcp, "[fd00:45::1]:5201", node.UEHops},
		{sctp, "10.45.0.1:36412", dropped}, {udp, "[fd00:45::1]:9899", dropped}, {gre, "10.45.0.1:0", dropped},
		// Known nodes.
		{tcp, "203.0.113.9:9090", dropped}, {udp, "[2001:db8:9::9]:6000", dropped}, {ippacket.ICMP, "203.0.113.9:0", untouched},
		// Where other nodes may be.
		{sctp, "198.51.100.7:36422", dropped}, {udp, "198.51.100.7:2123", dropped}, {udp, "10.2.0.7:2152", dropped},
		{udp, "[fd12::7]:4997", dropped}, {sctp, "[fd12::7]:2905", dropped}, {tcp, "172.16.0.7:3868", dropped}, {tcp, "192.168.0.7:5432", dropped},
		{tcp, "198.51.100.7:9090", node.UEHops}, {tcp, "192.0.2.1:9090", node.UEHops}, {udp, "10.2.0.7:5001", untouched}, {gre, "10.2.0.7:0", untouched},
		// The data network.
		{udp, "192.0.2.1:2152", untouched}, {sctp, "203.0.113.7:36412", untouched}, {tcp, "[2001:db8:7::7]:5432", untouched},
	} {
		packet := probe(s, c.protocol, c.to)
		r.Alike(fmt.Sprint("the hops left of protocol ", c.protocol, " to ", c.to), r.hopsLeft(s, packet), c.want)
		if c.to[0] == '[' {
			r.Alike("a fragment to "+c.to, r.hopsLeft(s, inFirstFragment(packet)), c.want)
		}
	}
}

func TestSettingsOpenAnAddressToUEs(t *testing.T) {
	r, s := newHostedRig(t, func(c *Config) {
		c.Reachable = []node.AddressRange{node.Only(addr("203.0.113.9"))}
		c.APNs[0].DNS = []netip.Addr{addr("192.0.2.11")}
	})
	for to, passes := range map[string]bool{"203.0.113.9:2152": true, "192.0.2.11:53": true, "192.0.2.11:54": false, "198.51.100.1:53": false} {
		r.Alike(to, r.hopsLeft(s, probe(s, ippacket.UDP, to)) > 0, passes)
	}
}

func TestNoTunnelStartsOrEndsInAPool(t *testing.T) {
	r := newRig(t, DefaultConfig())
	s := r.connect(1)
	inPool := r.newENB(s.Addresses.IPv4.String())
	_, err := call(r, r.g.ModifyBearers, s11.ModifyBearersRequest{Context: s.Context, Bearers: []s11.BearerEndpoint{{EBI: 5, Downlink: inPool.tunnel(1)}}})
	must.FailWith(t, err, s11.ErrInvalidRequest)
	inPool.up(s.Uplink, udp(s.Addresses.IPv4, server, 9, 0))
	r.Alike("packets passed and refused", []any{len(r.tun.Written), simtest.Discards(r.host, node.LayerAccess, "ue-address")}, "[0 1]")
}
