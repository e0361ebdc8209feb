// Package core wires network functions into the daemons that run them. A control
// node reaches its HSS and gateway only through the s6a and s11 interfaces, so
// each may be embedded or remote.
package core

import (
	"cmp"
	"fmt"

	"github.com/keyhop/keyhop/internal/nf/gw"
	"github.com/keyhop/keyhop/internal/nf/hss"
	"github.com/keyhop/keyhop/internal/nf/mme"
	"github.com/keyhop/keyhop/internal/node"
)

// Config is the settings of the mme daemon.
type Config struct {
	MME     mme.Config `yaml:",inline"`
	HSS     hss.Config `yaml:",inline"`
	Gateway gw.Config  `yaml:"gateway" help:"the embedded gateway"`
	S6a     S6aConfig  `yaml:",inline"`
	S11     S11Config  `yaml:",inline"`
}

// DefaultConfig returns a core on loopback that serves the test subscriber.
func DefaultConfig() Config {
	return Config{mme.DefaultConfig(), hss.DefaultConfig(), defaultGateway(), defaultS6a(), defaultS11()}
}

// Validate names the first setting that cannot work.
func (c Config) Validate() error {
	return cmp.Or(c.MME.Validate(), node.CheckListener("s1", c.MME.S1), c.S6a.validate(c.HSS), c.S11.validate(c.Gateway, c.radio()), c.validatePool())
}

func (c Config) radio() setting { return setting{"s1", c.MME.S1.Addr().Unmap()} }

// Core is a running mme daemon. It implements node.Node.
type Core struct {
	MME *mme.MME
	parts
}

// Start starts the MME last, so that no eNB arrives before the rest is ready.
func Start(env *node.Env, cfg Config) (*Core, error) {
	if err := cfg.Validate(); err != nil {
		return nil, err
	}
	c := new(Core)
	cfg.HSS.Exposed = anyExposed(append(cfg.S11.listeners(cfg.Gateway, cfg.radio()), cfg.radio())...)
	home, err := c.openHSS(env, cfg.HSS, cfg.S6a, fmt.Sprintf("mmec%02x.mmegi%04x.mme", cfg.MME.Code, cfg.MME.Group)) // TS 23.003 19.4.2.4
	if err != nil {
		return nil, c.abandon(err)
	}
	gateway, err := c.openGateway(env, cfg.Gateway, cfg.S11, cfg.radio())
	if err != nil {
		return nil, c.abandon(err)
	}
	if c.MME, err = mme.Start(env, cfg.MME, home, gateway); err != nil {
		return nil, c.abandon(err)
	}
	c.add(c.MME)
	c.joinPool(env, cfg)
	return c, nil
}

// Status is the answer to the command status.
type Status struct {
	mme.Status
	HSS hss.Status `json:"hss,omitzero"` // if it is embedded
}

// Status describes the core. Its gauges are those of all its parts.
func (c *Core) Status() Status {
	s := Status{Status: c.MME.Status()}
	if s.Gauges = c.Gauges(); c.HSS != nil {
		s.HSS = c.HSS.Status()
	}
	return s
}

// Commands returns those of all the parts, with one status for all.
func (c *Core) Commands() []node.Command {
	return c.commands(node.Query("status", "show the core's identity, store and table sizes", func(node.None) (Status, error) { return c.Status(), nil }))
}
