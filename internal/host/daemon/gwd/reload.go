package gwd

import (
	"github.com/keyhop/keyhop/codec/gtpv2"
	"github.com/keyhop/keyhop/internal/host/core"
	"github.com/keyhop/keyhop/internal/host/daemon"
	"github.com/keyhop/keyhop/internal/iface/gtpc"
	"github.com/keyhop/keyhop/internal/iface/s11/s11gtp"
	"github.com/keyhop/keyhop/internal/nf/gw"
	"github.com/keyhop/keyhop/internal/node"
)

func reload(_ *node.Env, n node.Node, _, next Config, change *node.Change) error {
	return S11Config{Server: next.S11}.Reload(n, next.Gateway, change)
}

// Reload prepares the parts of n that Open started. An error is about a key of embedded.
func (c S11Config) Reload(n node.Node, embedded gw.Config, change *node.Change) error {
	if client, ok := daemon.Part[*s11gtp.Client](n); ok {
		change.OnCommit(func() { client.Reload(c.Client) })
	}
	if server, ok := daemon.Part[*s11gtp.Server](n); ok {
		change.OnCommit(func() { server.Reload(c.Server) })
	}
	if gateway, ok := daemon.Part[*gw.Gateway](n); ok {
		return gateway.Reload(embedded, change)
	}
	return nil
}

// ReplacePeers is OpenToPeers for a reload. It returns nil if the gateway is embedded.
func ReplacePeers(env *node.Env, n node.Node, old, next []core.Setting) *gtpc.Endpoint {
	client, ok := daemon.Part[*s11gtp.Client](n)
	if !ok {
		return nil
	}
	env.Access.ReplacePeers(gtpv2.Port, addressesOf(old), addressesOf(next))
	return client.Endpoint()
}

func addressesOf(peers []core.Setting) (ranges []node.AddressRange) {
	for _, p := range peers {
		ranges = append(ranges, node.Only(p.Addr))
	}
	return ranges
}
