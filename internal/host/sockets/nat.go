package sockets

import (
	"net/netip"

	"github.com/keyhop/keyhop/internal/node"
	"github.com/keyhop/keyhop/transport/nat"
)

// Masquerade implements node.TUN.
func (t *tunDevice) Masquerade(pools node.Prefixes) (err error) {
	if len(pools) == 0 {
		_ = nat.Clear(t.Name()) // a kernel without nftables has nothing to clear
		return nil
	}
	if t.nat, err = nat.Start(t.Name(), pools); err == nil {
		t.keepNAT()
	}
	return err
}

// keepNAT outlasts a firewall's reload, which would leave the host forwarding everything and translating nothing.
func (t *tunDevice) keepNAT() {
	env := t.network.env
	t.natTimer = env.Loop.After(natInterval, func() {
		if mended, err := t.nat.Mend(); err != nil {
			env.Log.Warn("nat-failed", "tun", t.Name(), "cause", err)
		} else if mended {
			env.Log.Warn("nat-restored", "tun", t.Name(), "cause", "another program removed the rules")
		}
		t.keepNAT()
	})
}

func (t *tunDevice) endNAT() {
	if t.nat == nil {
		return
	}
	t.natTimer.Stop()
	if err := t.nat.Close(); err != nil {
		t.network.env.Log.Error("nat-not-undone", "tun", t.Name(), "cause", err)
	}
}

// CheckForwarding implements node.TUN.
func (t *tunDevice) CheckForwarding(pool netip.Prefix) error { return nat.Check(t.Name(), pool) }
