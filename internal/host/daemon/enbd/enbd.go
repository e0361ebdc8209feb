// Package enbd runs the eNB as a daemon.
package enbd

import (
	"github.com/keyhop/keyhop/internal/host/daemon"
	"github.com/keyhop/keyhop/internal/host/faults"
	"github.com/keyhop/keyhop/internal/host/faults/message"
	"github.com/keyhop/keyhop/internal/host/faults/pathswitch"
	"github.com/keyhop/keyhop/internal/host/faults/tamper"
	"github.com/keyhop/keyhop/internal/nf/enb"
	"github.com/keyhop/keyhop/internal/node"
)

// Kind defines the daemon.
var Kind = daemon.Reloading(daemon.Define("enb", "Run an LTE base station", enb.DefaultConfig, Start, "rrc-connected", "rrc-released"), reload)

// Start starts an eNB, with the commands that inject its faults.
func Start(env *node.Env, cfg enb.Config) (node.Node, error) {
	e, err := enb.Start(env, cfg)
	if err != nil {
		return nil, err
	}
	return faults.With(e, append([]node.Command{tamper.ENBCommand(env), message.Command(env, message.ENB())}, pathswitch.Commands(env, e, cfg)...)...), nil
}

func reload(_ *node.Env, n node.Node, _, next enb.Config, change *node.Change) error {
	e, _ := daemon.Part[*enb.ENB](n)
	return e.Reload(next, change)
}
