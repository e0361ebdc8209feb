package core_test

import (
	"testing"
	"time"

	"github.com/keyhop/keyhop/internal/lab/simlab"
)

func TestDefaultUMTSDaemonsShareOneHSS(t *testing.T) {
	for name, first := range map[string]func(*simlab.Lab){
		"the MSC's": func(*simlab.Lab) {},
		"the daemon's": func(l *simlab.Lab) {
			l.StartAt("hss", "127.0.0.1")
		},
	} {
		t.Run(name, func(t *testing.T) {
			l := simlab.New(1)
			first(l)
			msc := l.StartAt("msc", "127.0.0.4")
			sgsn := l.StartAt("sgsn", "127.0.0.5")
			l.StartAt("rnc", "127.0.0.3", "key-file=none")
			l.StartAt("ue", "127.0.2.1", "systems=umts")
			l.Loop.RunFor(5 * time.Second)
			if msc.Gauges()["registered_ues"] != 1 || sgsn.Gauges()["pdp_contexts"] != 1 || len(l.Events.Find("sgsn", "hss-shared", "role=client")) != 1 {
				t.Fatal("\n", l.Events)
			}
		})
	}
}

func TestSGSNOutlivesItsRemoteGateway(t *testing.T) {
	l := simlab.New(1)
	startGateway := func() *simlab.Node {
		return l.StartAt("gw", "127.0.0.1", "tun=none")
	}
	gateway := startGateway()
	sgsn := l.StartAt("sgsn", "127.0.0.5", "s11.gateway=127.0.0.1")
	l.StartAt("rnc", "127.0.0.3", "key-file=none")
	phone := l.StartAt("ue", "127.0.2.1", "systems=umts", "umts-domains=ps", "tun=none")
	for range 2 {
		l.Loop.RunFor(10 * time.Minute)
		if err := phone.Do("ping", "to=10.45.0.1"); err != nil || sgsn.Gauges()["pdp_contexts"] != 1 {
			t.Fatal(err, "\n", l.Events)
		}
		gateway.Kill()
		gateway = startGateway()
	}
	if len(l.Events.Find("sgsn", "pdp-deactivated", "by=network")) != 1 {
		t.Fatal("\n", l.Events)
	}
}
