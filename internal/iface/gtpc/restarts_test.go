package gtpc

import (
	"net/netip"
	"os"
	"path/filepath"
	"slices"
	"testing"
	"time"

	"github.com/keyhop/keyhop/codec/gtpv2"
	"github.com/keyhop/keyhop/internal/host/sim"
	"github.com/keyhop/keyhop/internal/testkit/must"
)

func TestEachStartCountsOneByDefault(t *testing.T) {
	w, _, b := pair()
	for i := range 300 { // past the roll-over, with stops of many lengths
		last := b.restarts
		b.Close()
		w.Loop.RunFor(time.Duration(i) * time.Second)
		if b = listen(w, right, DefaultConfig()); b.restarts != last+1 {
			t.Fatalf("%d follows %d", b.restarts, last)
		}
	}
}

func TestRestartFile(t *testing.T) {
	w, cfg := sim.New(1), DefaultConfig()
	cfg.RestartFile = filepath.Join(t.TempDir(), "restarts")
	start := func(content string) (*Endpoint, error) {
		must.Succeed(t, os.WriteFile(cfg.RestartFile, []byte(content), 0o644))
		return Listen(w.Host("gw", right).Env, netip.AddrPortFrom(right, gtpv2.Port), cfg, new(end))
	}
	_, err := start("notes\n")
	must.FailSaying(t, err, cfg.RestartFile)
	if e, err := start("keyhop-restarts 1 41\n"); err != nil || e.restarts != 42 {
		t.Errorf("%+v, %v", e, err)
	}
}

// tell sends a request with a restart counter, and requires an answer.
func (e *end) tell(t *testing.T, w *sim.World, restarts uint8) {
	t.Helper()
	answered := false
	e.Endpoint.Request(left, gtpv2.New(gtpv2.ModifyBearerRequest, 1, gtpv2.IERecovery.New(0, restarts)), func(_ *Received, err error) { answered = err == nil })
	w.Loop.RunFor(10 * time.Second)
	if !answered {
		t.Fatal("no answer")
	}
}

func TestOvertakenMessageShowsNoRestart(t *testing.T) {
	for _, echo := range []time.Duration{0, time.Minute} {
		w, cfg := sim.New(1), DefaultConfig()
		cfg.Echo = echo
		a, b := listen(w, left, cfg), listen(w, right, cfg)
		a.Watch(right)
		b.tell(t, w, b.restarts)
		b.Endpoint.Request(left, gtpv2.New(gtpv2.ModifyBearerRequest, 1, gtpv2.IERecovery.New(0, b.restarts-1)), func(*Received, error) {})
		w.Loop.RunFor(3 * time.Minute)
		b.tell(t, w, b.restarts)
		if slices.Contains(a.events, "restart") {
			t.Errorf("echo %v: %v", echo, a.events)
		}
	}
}

// The restart must be known before the request is served, or its session would go with the old ones.
func TestRestartIsSeenBeforeTheRequestWhicheverWayTheCounterGoes(t *testing.T) {
	for _, step := range []uint8{1, 127, 128, 255} {
		w, a, b := pair()
		a.Watch(right)
		w.Loop.RunFor(time.Second)
		b.restarts += step
		b.tell(t, w, b.restarts)
		w.Loop.RunFor(3 * time.Minute)
		if len(a.events) != 2 || a.events[0] != "restart" || a.events[1] == "restart" {
			t.Errorf("a step of %d: %v", step, a.events)
		}
	}
}
