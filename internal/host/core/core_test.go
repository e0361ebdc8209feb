package core_test

import (
	"strings"
	"testing"
	"time"

	"github.com/keyhop/keyhop/internal/host/config"
	"github.com/keyhop/keyhop/internal/host/daemon/mmed"
	"github.com/keyhop/keyhop/internal/host/sim"
	"github.com/keyhop/keyhop/internal/testkit/must"
)

func TestSettingsReachAllThreeParts(t *testing.T) {
	cfg := mmed.DefaultConfig()
	must.Succeed(t, config.Set(&cfg, "plmn=310/410", "db=core.db", "gateway.tun=none", "next-hop-options.leave-cell-out=true"))
	if cfg.MME.PLMN.String() != "310/410" || cfg.HSS.DB != "core.db" || cfg.Gateway.TUN != "none" || !cfg.MME.NextHopOptions.LeaveCellOut {
		t.Errorf("the settings became %+v", cfg)
	}
	cfg.Gateway.APNs = nil
	if err := cfg.Validate(); err == nil || !strings.HasPrefix(err.Error(), "gateway.apns") {
		t.Errorf("a gateway without APNs gives %v", err)
	}
}

func TestFailedStartAndStopFreeWhatTheyOpened(t *testing.T) {
	world, cfg := sim.New(1), mmed.DefaultConfig()
	host := world.Host("mme", cfg.MME.S1.Addr())
	first, err := mmed.Start(host.Env, cfg)
	must.Succeed(t, err)
	names := map[string]bool{}
	for _, command := range first.Commands() {
		if names[command.Name] {
			t.Errorf("there are two commands %s", command.Name)
		}
		names[command.Name] = true
	}

	cfg.Gateway.Address, cfg.Gateway.TUN = cfg.MME.S1.Addr().Next(), "second"
	if _, err := mmed.Start(host.Env, cfg); err == nil || !strings.Contains(err.Error(), "S1AP on 127.0.0.1:36412") {
		t.Fatalf("a second core on the same S1 address gives %v", err)
	}
	stopped := false
	first.Stop(func() { stopped = true })
	if !world.Loop.RunUntil(time.Second, func() bool { return stopped }) {
		t.Fatal("Stop did not finish")
	}
	if len(host.TUNs) != 0 {
		t.Errorf("devices %v are still open", host.TUNs)
	}
	second, err := mmed.Start(host.Env, cfg)
	must.Succeed(t, err)
	second.Stop(func() {})
}
