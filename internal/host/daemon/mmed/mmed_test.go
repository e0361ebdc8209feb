package mmed

import (
	"net/netip"
	"path/filepath"
	"testing"

	"github.com/keyhop/keyhop/internal/nf/hss"
	"github.com/keyhop/keyhop/internal/nf/hss/subscriber"
	"github.com/keyhop/keyhop/internal/node/durable"
	"github.com/keyhop/keyhop/internal/testkit/must"
	"github.com/keyhop/keyhop/internal/testkit/simtest"
)

// A second start that reached the store would find no mark of its own, and erase the running MME's stored keys.
func TestASecondStartLeavesTheRunningMMEAlone(t *testing.T) {
	b, cfg := simtest.New(t, 1), DefaultConfig()
	cfg.HSS.DB, cfg.HSS.Subscribers = filepath.Join(t.TempDir(), "db"), []subscriber.Entry{hss.TestSubscriber()}
	start := func(name, address string) error {
		env := b.Host(name, netip.MustParseAddr(address)).Env
		env.Locks, cfg.MME.S1 = new(durable.Locks), netip.AddrPortFrom(netip.MustParseAddr(address), 36412)
		t.Cleanup(env.Locks.Close)
		parts, err := Start(env, cfg)
		if err == nil {
			t.Cleanup(func() { parts.Stop(func() {}) })
		}
		return err
	}
	must.Succeed(t, start("first", "127.0.0.1"))
	must.FailSaying(t, start("second", "127.0.0.2"), "is running on it")
	must.Equal(t, "the warnings that stored keys were erased", b.Count("second", "store-unproven"), 0)

	cfg.MME.Code++
	must.Succeed(t, start("other", "127.0.0.3"))
}
