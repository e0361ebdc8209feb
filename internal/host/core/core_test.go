package core_test

import (
	"strings"
	"testing"
	"time"

	"github.com/keyhop/keyhop/internal/host/config"
	"github.com/keyhop/keyhop/internal/host/daemon/mmed"
	"github.com/keyhop/keyhop/internal/host/sim"
	"github.com/keyhop/keyhop/internal/testkit/must"
	"github.com/keyhop/keyhop/tester"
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
	first := must.Get(mmed.Start(host.Env, cfg))
	names := map[string]bool{}
	for _, command := range first.Commands() {
		tester.Equal(t, "whether there is a second command "+command.Name, names[command.Name], false)
		names[command.Name] = true
	}

	cfg.Gateway.Address, cfg.Gateway.TUN = cfg.MME.S1.Addr().Next(), "second"
	_, err := mmed.Start(host.Env, cfg)
	must.FailSaying(t, err, "S1AP on 127.0.0.1:36412")
	stopped := false
	first.Stop(func() { stopped = true })
	tester.Equal(t, "whether Stop finished", world.Loop.RunUntil(time.Second, func() bool { return stopped }), true)
	tester.Equal(t, "the number of open devices", len(host.TUNs), 0)
	must.Get(mmed.Start(host.Env, cfg)).Stop(func() {})
}
