//go:build netns

package hosts_test

import (
	"fmt"
	"testing"
)

// oneToOne maps 198.51.100.n to 10.n.0.2 both ways, and routes nothing else.
const oneToOne = `echo 1 >/proc/sys/net/ipv4/ip_forward
nft -f - <<END
table ip edge {
	chain to_inside {
		type nat hook prerouting priority dstnat
		dnat to ip daddr map { 198.51.100.1 : 10.1.0.2, 198.51.100.2 : 10.2.0.2, 198.51.100.3 : 10.3.0.2 }
	}
	chain to_outside {
		type nat hook postrouting priority srcnat
		snat to ip saddr map { 10.1.0.2 : 198.51.100.1, 10.2.0.2 : 198.51.100.2, 10.3.0.2 : 198.51.100.3 }
	}
	chain between {
		type filter hook forward priority filter; policy drop
		ct status dnat accept
	}
}
END`

// behindNAT returns three machines that reach each other only by their public addresses.
func behindNAT(t *testing.T) (radio, core, gateway *machine) {
	s := newSite(t)
	s.machine(t, "lan1=10.1.0.1/24", "lan2=10.2.0.1/24", "lan3=10.3.0.1/24").run(oneToOne)
	inside := func(n int) *machine {
		m := s.machine(t, fmt.Sprintf("lan%d=10.%[1]d.0.2/24", n))
		m.run(fmt.Sprintf("ip route add default via 10.%d.0.1", n))
		return m
	}
	return inside(1), inside(2), inside(3)
}

func TestOneToOneNAT(t *testing.T) {
	t.Parallel()
	const (
		enb = "address=10.1.0.2 mmes=198.51.100.2:36412"
		mme = "s1=10.2.0.2:36412 allow-from=198.51.100.1 " + subscribed
		gw  = "address=10.3.0.2 s11.peers=198.51.100.2"

		publicENB, publicMME, publicGW = "advertise=198.51.100.1", "advertise=198.51.100.2", "advertise=198.51.100.3"
	)
	for name, c := range map[string]struct {
		enb, mme, gw string
		carries      bool
	}{
		"one core":                 {publicENB, publicMME, "", true},
		"a gateway of its own":     {publicENB, publicMME + " s11.gateway=198.51.100.3", publicGW, true},
		"the eNB does not say so":  {"", publicMME, "", false},
		"the core does not say so": {publicENB, "", "", false},
	} {
		t.Run(name, func(t *testing.T) {
			t.Parallel()
			radio, core, gateway := behindNAT(t)
			if c.gw == "" {
				gateway = core
			} else {
				gateway.start("gw", daemon("gw", gw, c.gw), "ready")
			}
			core.start("mme", daemon("mme", mme, c.mme), "ready")
			radio.start("enb", daemon("enb", enb, c.enb), "s1-up")
			radio.start("ue", daemon("ue", "cells=10.1.0.2:4997", usim), "attached")
			if !c.carries {
				radio.run("! ping -c 1 -w 1 10.45.0.1")
				return
			}
			radio.ping("10.45.0.1")
			core.run("keyhop ctl mme release")
			gateway.ping("10.45.0.2") // by paging
		})
	}
}
