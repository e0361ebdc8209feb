package gw

import (
	"errors"
	"testing"
)

func TestAPacketWithNoWayOutIsExplainedOnce(t *testing.T) {
	r := newRig(t, DefaultConfig())
	r.Alike("the pools that are masqueraded by default", r.tun.Masqueraded, "[]")
	r.tun.Obstacle = errors.New("forwarding is off")
	s := r.connect(1)
	r.source.up(s.Uplink, udp(s.Addresses.IPv4, addr("10.45.0.1"), 80, 1))
	r.LoggedTimes(0, "no-internet")
	for n := range 2 {
		r.source.up(s.Uplink, udp(s.Addresses.IPv4, server, 80, n))
	}
	r.LoggedTimes(1, "no-internet", "pool=10.45.0.0/16", "cause=forwarding is off")
}
