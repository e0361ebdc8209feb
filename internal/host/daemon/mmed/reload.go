package mmed

import (
	"errors"

	"github.com/keyhop/keyhop/internal/host/core"
	"github.com/keyhop/keyhop/internal/host/daemon"
	"github.com/keyhop/keyhop/internal/host/daemon/gwd"
	"github.com/keyhop/keyhop/internal/iface/sgs/sgsclient"
	"github.com/keyhop/keyhop/internal/nf/mme"
	"github.com/keyhop/keyhop/internal/nf/vlr"
	"github.com/keyhop/keyhop/internal/node"
)

func reload(env *node.Env, n node.Node, old, next Config, change *node.Change) error {
	if postgres := next.HSS.DB != "" && !daemon.IsFile("db", next.HSS.DB); postgres && len(old.MME.Peers) == 0 && len(next.MME.Peers) > 0 {
		return errors.New("peers: with db on PostgreSQL a restart is needed for the first peer, as records are kept in another way in a pool")
	}
	if err := next.S6a.Reload(n, old.S6a, change); err != nil {
		return err
	}
	if err := next.S11.Reload(n, next.Gateway, change); err != nil {
		return core.Under("gateway", err)
	}
	change.OnCommit(func() {
		if embedded, ok := daemon.Part[*vlr.VLR](n); ok {
			embedded.Reload(next.CS.SMS)
		}
		if client, ok := daemon.Part[*sgsclient.Client](n); ok {
			client.Reload(next.CS.SGs)
		}
		gwd.ReplacePeers(env, n, old.peers(), next.peers())
		control, _ := daemon.Part[*mme.MME](n)
		control.Reload(old.MME, next.MME)
	})
	return nil
}
