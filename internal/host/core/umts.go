package core

import (
	"cmp"
	"fmt"
	"net/netip"

	"github.com/keyhop/keyhop/internal/iface/diameter"
	"github.com/keyhop/keyhop/internal/iface/s6a"
	"github.com/keyhop/keyhop/internal/nf/gw"
	"github.com/keyhop/keyhop/internal/nf/hss"
	"github.com/keyhop/keyhop/internal/nf/msc"
	"github.com/keyhop/keyhop/internal/nf/sgsn"
	"github.com/keyhop/keyhop/internal/nf/shared/iucore"
	"github.com/keyhop/keyhop/internal/node"
)

// HomeConfig says where an MSC or an SGSN finds its subscribers.
type HomeConfig struct {
	HSS   hss.Config `yaml:",inline"`
	S6a   S6aConfig  `yaml:",inline"`
	Share bool       `yaml:"share-hss" help:"on loopback with no store or HSS named, use the HSS on 127.0.0.1:3868, or be it if there is none"`
}

// MSCConfig is the settings of the msc daemon.
type MSCConfig struct {
	MSC  msc.Config `yaml:",inline"`
	Home HomeConfig `yaml:",inline"`
}

// SGSNConfig is the settings of the sgsn daemon.
type SGSNConfig struct {
	SGSN    sgsn.Config `yaml:",inline"`
	Home    HomeConfig  `yaml:",inline"`
	Gateway gw.Config   `yaml:"gateway" help:"the embedded gateway"`
	S11     S11Config   `yaml:",inline"`
}

func defaultHome() HomeConfig { return HomeConfig{hss.DefaultConfig(), defaultS6a(), true} }

// DefaultMSCConfig returns an MSC on loopback that serves the test subscriber.
func DefaultMSCConfig() MSCConfig { return MSCConfig{msc.DefaultConfig(), defaultHome()} }

// DefaultSGSNConfig returns an SGSN on loopback that serves the test subscriber.
func DefaultSGSNConfig() SGSNConfig {
	return SGSNConfig{sgsn.DefaultConfig(), defaultHome(), defaultGateway(), defaultS11()}
}

// Validate names the first setting that cannot work.
func (c MSCConfig) Validate() error {
	return cmp.Or(c.MSC.Validate(), validateIu(c.MSC.Iu), c.Home.S6a.validate(c.Home.HSS))
}

// Validate names the first setting that cannot work.
func (c SGSNConfig) Validate() error {
	return cmp.Or(c.SGSN.Validate(), validateIu(c.SGSN.Iu), c.Home.S6a.validate(c.Home.HSS), c.S11.validate(c.Gateway, c.radio()), c.validateS3())
}

func (c SGSNConfig) radio() setting { return radioSide(c.SGSN.Iu) }

// UMTS is a running msc or sgsn daemon. It implements node.Node.
type UMTS[N umtsNode] struct {
	Node N
	parts
}

type umtsNode interface {
	node.Node
	Status() iucore.Status
}

// StartMSC starts the MSC last, so that no RNC arrives before the rest is ready.
func StartMSC(env *node.Env, cfg MSCConfig) (*UMTS[*msc.MSC], error) {
	u := new(UMTS[*msc.MSC])
	cfg.Home.HSS.Exposed = radioSide(cfg.MSC.Iu).exposed()
	home, err := u.openHome(env, cfg.Home, fmt.Sprintf("pc%d.msc", cfg.MSC.Iu.PointCode))
	if err != nil {
		return nil, u.abandon(err)
	}
	return u.finish(msc.Start(env, cfg.MSC, home))
}

// StartSGSN starts the SGSN last, likewise.
func StartSGSN(env *node.Env, cfg SGSNConfig) (*UMTS[*sgsn.SGSN], error) {
	u := new(UMTS[*sgsn.SGSN])
	cfg.Home.HSS.Exposed = anyExposed(append(cfg.S11.listeners(cfg.Gateway, cfg.radio()), cfg.radio())...)
	home, err := u.openHome(env, cfg.Home, fmt.Sprintf("pc%d.sgsn", cfg.SGSN.Iu.PointCode))
	if err != nil {
		return nil, u.abandon(err)
	}
	gateway, err := u.openGateway(env, cfg.Gateway, cfg.S11, cfg.radio())
	if err != nil {
		return nil, u.abandon(err)
	}
	n, err := sgsn.Start(env, cfg.SGSN, home, gateway)
	if err == nil && len(cfg.SGSN.InterRAT.MMEs) > 0 {
		namePeers(env, cfg.peers())
		n.ServeS3(u.gtp, cfg.S11.Client.Gateway)
	}
	return u.finish(n, err)
}

// openHome lets daemons with no settings share one SQN sequence: the first to
// start is the HSS of the others. That HSS has only the test subscriber, whose keys are public.
func (p *parts) openHome(env *node.Env, c HomeConfig, label string) (s6a.HSS, error) {
	if !c.Share || !c.HSS.HasTestSubscriber() || env.Access.MetricsExposed || c.S6a.remote() || c.S6a.Server.Listen.IsValid() {
		return p.openHSS(env, c.HSS, c.S6a, label)
	}
	address, serving := DefaultHSSConfig().S6a.Listen, c.S6a
	serving.Server.Listen, serving.Server.Transports = address, []diameter.Transport{diameter.TCP}
	home, err := p.openHSS(env, c.HSS, serving, label)
	if err == nil {
		env.Log.Info("hss-shared", "role", "server", "address", address.String())
		return home, nil
	}
	env.Log.Info("hss-shared", "role", "client", "address", address.String(), "cause", p.abandon(err).Error())
	*p = parts{}
	c.S6a.Client.Servers = []netip.AddrPort{address}
	return p.openHSS(env, c.HSS, c.S6a, label)
}

func (u *UMTS[N]) finish(n N, err error) (*UMTS[N], error) {
	if err != nil {
		return nil, u.abandon(err)
	}
	u.Node = n
	u.add(n)
	return u, nil
}

// Commands returns those of all the parts, with one status for all.
func (u *UMTS[N]) Commands() []node.Command {
	return u.commands(node.Query("status", "show the node's identity and table sizes", func(node.None) (iucore.Status, error) {
		status := u.Node.Status()
		status.Gauges = u.Gauges()
		return status, nil
	}))
}
