package gw

import (
	"testing"

	"github.com/keyhop/keyhop/codec/ident"
	"github.com/keyhop/keyhop/internal/iface/ippacket"
	"github.com/keyhop/keyhop/internal/testkit/simtest"
)

func TestIsolationStopsTrafficBetweenUEs(t *testing.T) {
	for name, c := range map[string]struct {
		from, to ident.APN
		tun      string
	}{
		"within the APN":   {"internet", "internet", defaultTUN},
		"without a device": {"internet", "internet", noTUN},
		"to another APN":   {"internet", "other", defaultTUN},
		"from another APN": {"other", "internet", defaultTUN},
	} {
		t.Run(name, func(t *testing.T) {
			for isolate, want := range map[bool]string{false: "[2:4 2:6]", true: "[]"} {
				cfg := DefaultConfig()
				cfg.TUN, cfg.APNs[0].Isolate = c.tun, isolate
				cfg.APNs = append(cfg.APNs, APNConfig{Name: "other", IPv4: prefix("10.46.0.0/16"), IPv6: prefix("fd00:46::/48")})
				r := newRig(t, cfg)
				if r.tun != nil {
					r.tun.OnWrite = r.tun.Inject // as a host that forwards does
				}
				first, second := request(1), request(2)
				first.APN, second.APN = c.from, c.to
				from, to := r.open(first), r.open(second)
				r.modify(to, 5, r.source.tunnel(2))
				r.source.up(from.Uplink, udp(from.Addresses.IPv4, to.Addresses.IPv4, 80, 4))
				r.source.up(from.Uplink, udp(from.Addresses.IPv6, to.Addresses.IPv6, 80, 6))
				r.Alike("what arrives", r.source.take(), want)
			}
		})
	}
}

func TestIsolationStopsWhatTheHostTurnsBack(t *testing.T) {
	for isolate, want := range map[bool]string{false: "[2:1 2:2]", true: "[2:2]"} {
		cfg := DefaultConfig()
		cfg.APNs[0].Isolate = isolate
		r := newRig(t, cfg)
		from, to := r.connect(1), r.connect(2)
		r.tun.OnWrite = func(packet []byte) { // a port forward to the second UE
			src, _, _ := ippacket.Addresses(packet)
			r.tun.Inject(udp(src, to.Addresses.IPv4, 80, 1))
		}
		r.source.up(from.Uplink, udp(from.Addresses.IPv4, server, 80, 1))
		r.down(to, 80, 2)
		r.Alike("what arrives", r.source.take(), want)
		r.Alike("whether a discard is counted", simtest.Discards(r.host, layerIP, "ue-to-ue") == 1, isolate)
	}
}
