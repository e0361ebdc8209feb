// Package rncd runs the RNC as a daemon.
package rncd

import (
	"github.com/keyhop/keyhop/internal/host/daemon"
	"github.com/keyhop/keyhop/internal/host/faults"
	"github.com/keyhop/keyhop/internal/host/faults/message"
	"github.com/keyhop/keyhop/internal/host/faults/tamper"
	"github.com/keyhop/keyhop/internal/nf/rnc"
	"github.com/keyhop/keyhop/internal/node"
	"github.com/keyhop/keyhop/internal/node/intercept"
)

// Kind defines the daemon.
var Kind = daemon.Reloading(daemon.Define("rnc", "Run a UMTS radio network controller and its cells", rnc.DefaultConfig, Start,
	"rrc-connected", "rrc-released", "iu-released", "state-changed", "cell-updated", "ura-updated"), reload)

// Start starts an RNC, with the commands that inject its faults.
func Start(env *node.Env, cfg rnc.Config) (node.Node, error) {
	r, err := rnc.Start(env, cfg)
	if err != nil {
		return nil, err
	}
	spoil := tamper.Command(env, "tamper", "Spoil the next protected downlink RRC message", intercept.UMTSRRCSealed)
	return faults.With(r, spoil, message.Command(env, message.RNC())), nil
}

func reload(_ *node.Env, n node.Node, _, next rnc.Config, change *node.Change) error {
	r, _ := daemon.Part[*rnc.RNC](n)
	change.OnCommit(func() { r.Reload(next) })
	return nil
}
