package hssd

import (
	"cmp"
	"errors"
	"fmt"

	"github.com/keyhop/keyhop/internal/host/core"
	"github.com/keyhop/keyhop/internal/host/store"
	"github.com/keyhop/keyhop/internal/iface/s6a"
	"github.com/keyhop/keyhop/internal/iface/s6a/s6adiam"
	"github.com/keyhop/keyhop/internal/nf/hss"
	"github.com/keyhop/keyhop/internal/node"
)

// S6aConfig makes a control node use a remote HSS, or share its embedded one.
type S6aConfig struct {
	Client s6adiam.ClientConfig `yaml:"s6a" help:"a remote HSS in place of the embedded one, if servers is set"`
	Server s6adiam.ServerConfig `yaml:"serve-s6a" help:"lets other nodes use the embedded HSS, if listen is set"`
}

// DefaultS6aConfig keeps the HSS embedded, and to its own node.
func DefaultS6aConfig() S6aConfig {
	return S6aConfig{s6adiam.DefaultClientConfig(), s6adiam.DefaultServerConfig()}
}

func (c S6aConfig) remote() bool { return len(c.Client.Servers) > 0 }

// Shared reports whether other nodes can use the same HSS.
func (c S6aConfig) Shared() bool { return c.remote() || c.Server.Listen.IsValid() }

// Validate names the first setting that cannot work.
func (c S6aConfig) Validate(embedded hss.Config) error {
	switch serves := c.Server.Listen.IsValid(); {
	case c.remote() && (embedded.DB != "" || len(embedded.Subscribers) > 0 || serves):
		return errors.New("s6a.servers: with a remote HSS, db, subscribers and serve-s6a have no effect here; set them at the HSS")
	case c.remote():
		return cmp.Or(core.Under("s6a", c.Client.Validate()), c.validateServers())
	case serves:
		return cmp.Or(embedded.Validate(), validateS6aServer("serve-s6a", c.Server))
	default:
		return embedded.Validate()
	}
}

func (c S6aConfig) validateServers() (err error) {
	source := c.Client.Source
	for i, server := range c.Client.Servers {
		key := fmt.Sprint("s6a.servers.", i)
		err = cmp.Or(err, node.CheckRemote(key, server))
		if source.IsValid() && !source.IsUnspecified() {
			err = cmp.Or(err, node.CheckPath("s6a.source", source, key, server.Addr()))
		}
	}
	return err
}

func validateS6aServer(section string, c s6adiam.ServerConfig) error {
	listen := core.Setting{Key: section + ".listen", Addr: c.Listen.Addr()}
	return cmp.Or(core.Under(section, c.Validate()), node.CheckListener(listen.Key, c.Listen), core.CheckServed(listen, section+".peers", c.Addresses()))
}

// Open returns the HSS that the settings ask for, and adds what it starts to p.
// label begins the node's default Diameter identity.
func (c S6aConfig) Open(env *node.Env, p *core.Parts, embedded hss.Config, label string) (s6a.HSS, error) {
	if c.remote() {
		client, err := s6adiam.Dial(env, c.Client, label)
		if err == nil {
			p.Add(client)
		}
		return client, err
	}
	embedded.Exposed = embedded.Exposed || env.Access.MetricsExposed || core.Setting{Addr: c.Server.Listen.Addr()}.Exposed()
	store.Shield(&env.Access, embedded.DB)
	home, err := hss.Start(env, embedded)
	if err != nil {
		return nil, err
	}
	p.Add(home)
	if embedded.Exposed && !embedded.NamesSubscribers() {
		env.Log.Warn("no-subscribers", "cause", "the test subscriber's keys are public, so only a node on loopback has it; set db or subscribers")
	}
	if c.Server.Listen.IsValid() {
		env.Access.AllowPeers(c.Server.Listen.Port(), c.Server.Addresses()...)
		server, err := s6adiam.Serve(env, c.Server, home.Client)
		if err != nil {
			return nil, err
		}
		p.Add(server)
	}
	return home, nil
}
