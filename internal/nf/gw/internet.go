package gw

import (
	"context"
	"fmt"
	"log/slog"
	"net/netip"

	"github.com/keyhop/keyhop/internal/node"
)

// openInternet has the host masquerade for the UEs if nat is set, and says what is still missing.
func (g *Gateway) openInternet() error {
	var pools node.Prefixes
	for _, p := range g.pools() {
		pools = append(pools, p.prefix)
	}
	// Without the setting, the UEs may not be meant to go further. It is a warning once one tries.
	translated, level := node.Prefixes(nil), slog.LevelInfo
	if g.nat {
		translated, level = pools, slog.LevelWarn
	}
	if err := g.tun.Masquerade(translated); err != nil {
		return fmt.Errorf("gateway NAT: %w", err)
	}
	for _, p := range pools {
		g.reportObstacle(level, p, g.tun.CheckForwarding(p))
	}
	return nil
}

// checkInternet looks at the host again when a pool's first packet for somewhere beyond it comes.
func (g *Gateway) checkInternet(a *apn, dst netip.Addr, machine node.Machine) {
	p := a.v6
	if dst.Is4() {
		p = a.v4
	}
	if p.wayChecked || machine.Own.Contains(dst) || g.inPool(dst) {
		return
	}
	p.wayChecked = true
	var obstacle error
	tun, prefix := g.tun, p.prefix
	g.env.Loop.Offload(func() { obstacle = tun.CheckForwarding(prefix) }, func() { g.reportObstacle(slog.LevelWarn, prefix, obstacle) })
}

func (g *Gateway) reportObstacle(level slog.Level, pool netip.Prefix, obstacle error) {
	if obstacle == nil {
		return
	}
	attrs := []any{"pool", pool, "cause", obstacle.Error()}
	if !g.nat {
		attrs = append(attrs, "remedy", "gateway.nat=true (on gw, nat=true) sets up forwarding and masquerading")
	}
	g.env.Log.Log(context.Background(), level, "no-internet", attrs...)
}
