// Package gwd runs the gateway as a daemon of its own, or embedded in a control node.
// That node sees it only as the s11 interface, so it may as well be remote.
package gwd

import (
	"cmp"

	"github.com/keyhop/keyhop/internal/host/core"
	"github.com/keyhop/keyhop/internal/host/daemon"
	"github.com/keyhop/keyhop/internal/host/faults/message"
	"github.com/keyhop/keyhop/internal/host/store"
	"github.com/keyhop/keyhop/internal/iface/s11/s11gtp"
	"github.com/keyhop/keyhop/internal/nf/gw"
	"github.com/keyhop/keyhop/internal/node"
)

// Kind defines the daemon.
var Kind = daemon.Reloading(daemon.Define("gw", "Run a serving and PDN gateway for remote core nodes", DefaultConfig, Start), reload)

// Config is the settings of the gw daemon.
type Config struct {
	Gateway gw.Config           `yaml:",inline"`
	S11     s11gtp.ServerConfig `yaml:"s11" help:"GTP-C, which listens on address unless told otherwise"`
	DB      string              `yaml:"db" help:"SQLite file or postgres:// URL in which sessions are kept over a restart; in memory if unset"`
}

// DefaultConfig serves the APN "internet" on loopback.
func DefaultConfig() Config {
	return Config{Gateway: DefaultEmbedded(), S11: s11gtp.DefaultServerConfig()}
}

// filled gives each of the two addresses, if it is unset, the value of the other. If they
// are the same, so are the advertised ones.
func (c Config) filled() Config {
	c.Gateway.Address = cmp.Or(c.Gateway.Address, c.S11.Listen, gw.DefaultConfig().Address)
	c.S11.Listen = cmp.Or(c.S11.Listen, c.Gateway.Address)
	if c.S11.Listen == c.Gateway.Address {
		c.Gateway.Advertise = cmp.Or(c.Gateway.Advertise, c.S11.Path.Advertise)
		c.S11.Path.Advertise = cmp.Or(c.S11.Path.Advertise, c.Gateway.Advertise)
	}
	return c
}

// Validate names the first setting that cannot work.
func (c Config) Validate() error {
	if c.S11.Listen.IsValid() {
		if err := core.Under("s11", c.S11.Validate()); err != nil {
			return err
		}
	}
	c = c.filled()
	return cmp.Or(c.Gateway.Validate(), validateServer("s11", c.S11), checkGateway("address", c.Gateway, core.Setting{Key: "s11.listen", Addr: c.S11.Listen}))
}

// Start opens the sockets and the device.
func Start(env *node.Env, cfg Config) (*core.Parts, error) {
	p, cfg := new(core.Parts), cfg.filled()
	records, err := store.OpenRecords(env, p, cfg.DB, nil)
	if err != nil {
		return nil, err
	}
	if _, err := (S11Config{Server: cfg.S11, Records: records}).Open(env, p, cfg.Gateway, core.Setting{}); err != nil {
		return nil, p.Abandon(err)
	}
	p.AddCommand(message.Command(env, message.Gateway()))
	return p.WithStatus("show the size of each table", func() any { return p.Gauges() }), nil
}
