package core_test

import (
	"net/netip"
	"testing"
	"time"

	"github.com/keyhop/keyhop/internal/host/daemon/gwd"
	"github.com/keyhop/keyhop/internal/host/daemon/hssd"
	"github.com/keyhop/keyhop/internal/host/daemon/mscd"
	"github.com/keyhop/keyhop/internal/host/daemon/sgsnd"
	"github.com/keyhop/keyhop/internal/lab/simlab"
	"github.com/keyhop/keyhop/internal/nf/rnc"
	"github.com/keyhop/keyhop/internal/nf/ue"
)

func TestDefaultUMTSDaemonsShareOneHSS(t *testing.T) {
	for name, first := range map[string]func(*simlab.Lab){
		"the MSC's": func(*simlab.Lab) {},
		"the daemon's": func(l *simlab.Lab) {
			simlab.Start(l, "hss", netip.MustParseAddr("127.0.0.1"), hssd.DefaultConfig(), hssd.Start)
		},
	} {
		t.Run(name, func(t *testing.T) {
			l, radio := simlab.New(1), rnc.DefaultConfig()
			first(l)
			msc := simlab.Start(l, "msc", netip.MustParseAddr("127.0.0.4"), mscd.DefaultConfig(), mscd.Start)
			sgsn := simlab.Start(l, "sgsn", netip.MustParseAddr("127.0.0.5"), sgsnd.DefaultConfig(), sgsnd.Start)
			radio.KeyFile = rnc.NoKeyFile
			simlab.Start(l, "rnc", radio.Address, radio, rnc.Start)
			simlab.Start(l, "ue", netip.MustParseAddr("127.0.2.1"), ue.DefaultConfig(), ue.Start, "systems=umts")
			l.Loop.RunFor(5 * time.Second)
			if msc.Gauges()["registered_ues"] != 1 || sgsn.Gauges()["pdp_contexts"] != 1 || len(l.Events.Find("sgsn", "hss-shared", "role=client")) != 1 {
				t.Fatal("\n", l.Events)
			}
		})
	}
}

func TestSGSNOutlivesItsRemoteGateway(t *testing.T) {
	l, radio := simlab.New(1), rnc.DefaultConfig()
	startGateway := func() *simlab.Node {
		return simlab.Start(l, "gw", netip.MustParseAddr("127.0.0.1"), gwd.DefaultConfig(), gwd.Start, "tun=none")
	}
	gateway := startGateway()
	sgsn := simlab.Start(l, "sgsn", netip.MustParseAddr("127.0.0.5"), sgsnd.DefaultConfig(), sgsnd.Start, "s11.gateway=127.0.0.1")
	radio.KeyFile = rnc.NoKeyFile
	simlab.Start(l, "rnc", radio.Address, radio, rnc.Start)
	phone := simlab.Start(l, "ue", netip.MustParseAddr("127.0.2.1"), ue.DefaultConfig(), ue.Start, "systems=umts", "umts-domains=ps", "tun=none")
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
