package core_test

import (
	"testing"
	"time"
)

func TestDefaultUMTSDaemonsShareOneHSS(t *testing.T) {
	for name, first := range map[string][]string{"the MSC's": nil, "the daemon's": {"hss 127.0.0.1"}} {
		n, nodes := newNetwork(append(first, "msc 127.0.0.4", "sgsn 127.0.0.5", "rnc 127.0.0.3", "ue 127.0.2.1 systems=umts")...)
		msc, sgsn := nodes[len(first)], nodes[len(first)+1]
		if msc.Gauges()["registered_ues"] != 1 || sgsn.Gauges()["pdp_contexts"] != 1 || len(n.Events.Find("sgsn", "hss-shared", "role=client")) != 1 {
			t.Fatal(name, "\n", n.Events)
		}
	}
}

func TestSGSNOutlivesItsRemoteGateway(t *testing.T) {
	const gatewayLine = "gw 127.0.0.1 tun=none"
	l, nodes := newNetwork(gatewayLine, "sgsn 127.0.0.5 s11.gateway=127.0.0.1", "rnc 127.0.0.3", "ue 127.0.2.1 systems=umts umts-domains=ps tun=none")
	gateway, sgsn, phone := nodes[0], nodes[1], nodes[3]
	for range 2 {
		l.Loop.RunFor(10 * time.Minute)
		if err := phone.Do("ping", "to=10.45.0.1"); err != nil || sgsn.Gauges()["pdp_contexts"] != 1 {
			t.Fatal(err, "\n", l.Events)
		}
		gateway.Kill()
		gateway = l.start(gatewayLine)
	}
	if len(l.Events.Find("sgsn", "pdp-deactivated", "by=network")) != 1 {
		t.Fatal("\n", l.Events)
	}
}
