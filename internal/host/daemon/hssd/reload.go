package hssd

import (
	"errors"

	"github.com/keyhop/keyhop/internal/host/core"
	"github.com/keyhop/keyhop/internal/host/daemon"
	"github.com/keyhop/keyhop/internal/iface/s6a/s6adiam"
	"github.com/keyhop/keyhop/internal/node"
)

func reload(_ *node.Env, n node.Node, old, next Config, change *node.Change) error {
	return S6aConfig{Server: next.S6a}.Reload(n, S6aConfig{Server: old.S6a}, change)
}

// Reload prepares the parts of n that Open started with old.
func (c S6aConfig) Reload(n node.Node, old S6aConfig, change *node.Change) error {
	if c.remote() != old.remote() {
		return errors.New("s6a.servers: a restart is needed to go between an embedded HSS and a remote one")
	}
	if server, ok := daemon.Part[*s6adiam.Server](n); ok {
		change.OnCommit(func() { server.Reload(c.Server) })
	}
	if client, ok := daemon.Part[*s6adiam.Client](n); ok {
		return core.Under("s6a", client.Reload(c.Client, change))
	}
	return nil
}
