package hssd

import (
	"net/netip"

	"github.com/keyhop/keyhop/internal/host/core"
	"github.com/keyhop/keyhop/internal/iface/diameter"
	"github.com/keyhop/keyhop/internal/iface/s6a"
	"github.com/keyhop/keyhop/internal/nf/hss"
	"github.com/keyhop/keyhop/internal/node"
)

// HomeConfig says where an MSC or an SGSN finds its subscribers.
type HomeConfig struct {
	HSS   hss.Config `yaml:",inline"`
	S6a   S6aConfig  `yaml:",inline"`
	Share bool       `yaml:"share-hss" help:"on loopback with no store or HSS named, use the HSS on 127.0.0.1:3868, or be it if there is none"`
}

// DefaultHomeConfig serves the test subscriber.
func DefaultHomeConfig() HomeConfig { return HomeConfig{hss.DefaultConfig(), DefaultS6aConfig(), true} }

// Validate names the first setting that cannot work.
func (c HomeConfig) Validate() error { return c.S6a.Validate(c.HSS) }

// Open is like S6aConfig.Open, but lets daemons with no settings share one SQN
// sequence: the first to start is the HSS of the others. That HSS has only the
// test subscriber, whose keys are public.
func (c HomeConfig) Open(env *node.Env, p *core.Parts, label string) (s6a.HSS, error) {
	if !c.Share || !c.HSS.HasTestSubscriber() || env.Access.MetricsExposed || c.S6a.Shared() {
		return c.S6a.Open(env, p, c.HSS, label)
	}
	address, serving := DefaultConfig().S6a.Listen, c.S6a
	serving.Server.Listen, serving.Server.Transports = address, []diameter.Transport{diameter.TCP}
	home, err := serving.Open(env, p, c.HSS, label)
	if err == nil {
		env.Log.Info("hss-shared", "role", "server", "address", address.String())
		return home, nil
	}
	err = p.Abandon(err)
	env.Log.Info("hss-shared", "role", "client", "address", address.String(), "cause", err.Error())
	c.S6a.Client.Servers = []netip.AddrPort{address}
	return c.S6a.Open(env, p, c.HSS, label)
}
