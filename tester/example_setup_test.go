package tester_test

import (
	"fmt"
	"net/netip"

	"github.com/keyhop/keyhop/internal/host/daemon/mmed"
	"github.com/keyhop/keyhop/internal/host/sim"
	"github.com/keyhop/keyhop/tester"
)

// withAnMME plays an example against Keyhop's MME in a simulation, and prints its failure.
func withAnMME(example func(n *tester.Network, mme netip.AddrPort)) {
	err := tester.Run(func(t tester.T) {
		world, cfg := sim.New(1), mmed.DefaultConfig()
		n := tester.InWorld(t, world)
		mme, err := mmed.Start(world.Host("mme", cfg.MME.S1.Addr()).Env, cfg)
		n.Must(err)
		t.Cleanup(func() { mme.Stop(func() {}) })
		example(n, cfg.MME.S1)
	})
	if err != nil {
		fmt.Println(err)
	}
}
