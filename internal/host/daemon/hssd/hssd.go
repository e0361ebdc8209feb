// Package hssd runs the HSS as a daemon of its own, or embedded in a control node.
// That node sees it only as the s6a interface, so it may as well be remote.
package hssd

import (
	"cmp"
	"net/netip"

	"github.com/keyhop/keyhop/internal/host/core"
	"github.com/keyhop/keyhop/internal/host/daemon"
	"github.com/keyhop/keyhop/internal/host/faults/message"
	"github.com/keyhop/keyhop/internal/iface/diameter"
	"github.com/keyhop/keyhop/internal/iface/s6a/s6adiam"
	"github.com/keyhop/keyhop/internal/nf/hss"
	"github.com/keyhop/keyhop/internal/node"
)

// Kind defines the daemon.
var Kind = daemon.Reloading(daemon.Define("hss", "Run a home subscriber server for remote core nodes", DefaultConfig, Start), reload)

// Config is the settings of the hss daemon.
type Config struct {
	HSS hss.Config           `yaml:",inline"`
	S6a s6adiam.ServerConfig `yaml:"s6a" help:"the Diameter server"`
}

// DefaultConfig serves the test subscriber to this machine.
func DefaultConfig() Config {
	c := Config{hss.DefaultConfig(), s6adiam.DefaultServerConfig()}
	c.S6a.Listen = netip.AddrPortFrom(netip.MustParseAddr("127.0.0.1"), diameter.Port)
	return c
}

// Validate names the first setting that cannot work.
func (c Config) Validate() error { return cmp.Or(c.HSS.Validate(), validateS6aServer("s6a", c.S6a)) }

// Start opens the store and listens.
func Start(env *node.Env, cfg Config) (*core.Parts, error) {
	p := new(core.Parts)
	home, err := S6aConfig{Server: cfg.S6a}.Open(env, p, cfg.HSS, "")
	if err != nil {
		return nil, p.Abandon(err)
	}
	p.AddCommand(message.Command(env, message.HSS()))
	return p.WithStatus("show the store and table sizes", func() any { return Status{home.(*hss.HSS).Status(), p.Gauges()} }), nil
}

// Status is the hss daemon's answer to the command status.
type Status struct {
	hss.Status
	Gauges map[string]int `json:"gauges"`
}
