// Package ued runs UEs as a daemon.
package ued

import (
	"slices"

	"github.com/keyhop/keyhop/internal/host/daemon"
	"github.com/keyhop/keyhop/internal/host/faults/airlink"
	"github.com/keyhop/keyhop/internal/host/faults/message"
	"github.com/keyhop/keyhop/internal/nf/ue"
	"github.com/keyhop/keyhop/internal/node"
)

// Kind defines the daemon.
var Kind = daemon.Reloading(daemon.Define("ue", "Run one UE or many", ue.DefaultConfig, Start), reload)

// Daemon is running UEs, with the faults of their air links.
type Daemon struct {
	*ue.Node
	faults []node.Command
}

// Start applies the links' faults first, so that they meet the first datagram.
func Start(env *node.Env, cfg ue.Config) (d *Daemon, err error) {
	d = new(Daemon)
	if slices.Contains(cfg.Systems, ue.LTE) {
		d.faults = airlink.LTE(env, cfg.Radio.Link)
	}
	if slices.Contains(cfg.Systems, ue.UMTS) {
		d.faults = append(d.faults, airlink.UMTS(env, cfg.UTRA.UMTS.Link)...)
	}
	d.faults = append(d.faults, message.Command(env, message.UE()))
	d.Node, err = ue.Start(env, cfg)
	return d, err
}

// Commands implements node.Node.
func (d *Daemon) Commands() []node.Command { return append(d.Node.Commands(), d.faults...) }

func reload(_ *node.Env, n node.Node, _, next ue.Config, change *node.Change) error {
	change.OnCommit(func() { n.(*Daemon).Reload(next) })
	return nil
}
