// Package mscd runs the MSC as a daemon, with an HSS that is embedded or remote.
package mscd

import (
	"cmp"
	"fmt"

	"github.com/keyhop/keyhop/internal/host/core"
	"github.com/keyhop/keyhop/internal/host/daemon"
	"github.com/keyhop/keyhop/internal/host/daemon/hssd"
	"github.com/keyhop/keyhop/internal/host/faults/iudelay"
	"github.com/keyhop/keyhop/internal/nf/msc"
	"github.com/keyhop/keyhop/internal/nf/shared/iucore"
	"github.com/keyhop/keyhop/internal/node"
)

// Kind defines the daemon.
var Kind = daemon.Define("msc", "Run a UMTS circuit-switched core", DefaultConfig, Start, "challenged", "resynchronised")

// Config is the settings of the msc daemon.
type Config struct {
	MSC    msc.Config      `yaml:",inline"`
	Delays iudelay.Config  `yaml:",inline"`
	Home   hssd.HomeConfig `yaml:",inline"`
}

// DefaultConfig returns an MSC on loopback that serves the test subscriber.
func DefaultConfig() Config {
	return Config{msc.DefaultConfig(), iudelay.Config{}, hssd.DefaultHomeConfig()}
}

// Validate names the first setting that cannot work.
func (c Config) Validate() error {
	return cmp.Or(c.MSC.Validate(), c.Delays.Validate(), core.ValidateIu(c.MSC.Iu), c.Home.Validate())
}

// Daemon is a running msc daemon. It implements node.Node.
type Daemon struct {
	MSC *msc.MSC
	core.Parts
}

// Start starts the MSC last, so that no RNC arrives before the rest is ready.
func Start(env *node.Env, cfg Config) (*Daemon, error) {
	d := new(Daemon)
	cfg.Home.HSS.Exposed = core.RadioSide(cfg.MSC.Iu).Exposed()
	home, err := cfg.Home.Open(env, &d.Parts, fmt.Sprintf("pc%d.msc", cfg.MSC.Iu.PointCode))
	if err != nil {
		return nil, d.Abandon(err)
	}
	if d.MSC, err = msc.Start(env, cfg.MSC, home); err != nil {
		return nil, d.Abandon(err)
	}
	d.Add(iudelay.Apply(env, d.MSC, cfg.Delays))
	return d, nil
}

// Commands returns those of all the parts, with one status for all.
func (d *Daemon) Commands() []node.Command {
	return d.CommandsWith(node.Query("status", "show the node's identity and table sizes", func(node.None) (iucore.Status, error) {
		status := d.MSC.Status()
		status.Gauges = d.Gauges()
		return status, nil
	}))
}
