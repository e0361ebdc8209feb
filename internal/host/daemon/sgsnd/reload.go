package sgsnd

import (
	"github.com/keyhop/keyhop/internal/host/core"
	"github.com/keyhop/keyhop/internal/host/daemon"
	"github.com/keyhop/keyhop/internal/host/daemon/gwd"
	"github.com/keyhop/keyhop/internal/nf/sgsn"
	"github.com/keyhop/keyhop/internal/node"
)

func reload(env *node.Env, n node.Node, old, next Config, change *node.Change) error {
	if err := next.Home.S6a.Reload(n, old.Home.S6a, change); err != nil {
		return err
	}
	if err := next.S11.Reload(n, next.Gateway, change); err != nil {
		return core.Under("gateway", err)
	}
	change.OnCommit(func() {
		control, _ := daemon.Part[*sgsn.SGSN](n)
		control.Reload(next.SGSN)
		endpoint := gwd.ReplacePeers(env, n, old.peers(), next.peers())
		if len(next.peers()) > 0 && !control.ServesS3() {
			control.ServeS3(endpoint, next.S11.Client.Gateway)
		}
	})
	return nil
}
