package core

import (
	"cmp"
	"errors"
	"fmt"
	"net/netip"
	"net/url"
	"strconv"

	"github.com/keyhop/keyhop/internal/iface/diameter"
	"github.com/keyhop/keyhop/internal/iface/ippacket"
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

func defaultS6a() S6aConfig {
	return S6aConfig{s6adiam.DefaultClientConfig(), s6adiam.DefaultServerConfig()}
}

func (c S6aConfig) remote() bool { return len(c.Client.Servers) > 0 }

func (c S6aConfig) validate(embedded hss.Config) error {
	switch serves := c.Server.Listen.IsValid(); {
	case c.remote() && (embedded.DB != "" || len(embedded.Subscribers) > 0 || serves):
		return errors.New("s6a.servers: with a remote HSS, db, subscribers and serve-s6a have no effect here; set them at the HSS")
	case c.remote():
		return cmp.Or(under("s6a", c.Client.Validate()), c.validateServers())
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
	listen := setting{section + ".listen", c.Listen.Addr()}
	return cmp.Or(under(section, c.Validate()), node.CheckListener(listen.key, c.Listen), checkServed(listen, section+".peers", s6aPeers(c)))
}

func s6aPeers(c s6adiam.ServerConfig) (peers []node.AddressRange) {
	for _, p := range c.Peers {
		peers = append(peers, p.Address)
	}
	return peers
}

// noteDatabase keeps UEs from a PostgreSQL server, as far as its URL tells where that is.
func noteDatabase(access *node.Access, db string) {
	location, err := url.Parse(db)
	if err != nil {
		return
	}
	if addr, err := netip.ParseAddr(location.Hostname()); err == nil {
		access.AddNode(addr)
	}
	if port, err := strconv.ParseUint(location.Port(), 10, 16); err == nil {
		access.AddPort(node.Port{Protocol: ippacket.TCP, Number: uint16(port)})
	}
}

// under puts a section's name before the key that err begins with.
func under(section string, err error) error {
	if err != nil {
		return fmt.Errorf("%s.%w", section, err)
	}
	return nil
}

// openHSS returns the HSS that the settings ask for. label begins the node's default Diameter identity.
func (p *parts) openHSS(env *node.Env, embedded hss.Config, c S6aConfig, label string) (_ s6a.HSS, err error) {
	if c.remote() {
		client, err := s6adiam.Dial(env, c.Client, label)
		if err == nil {
			p.add(client)
		}
		return client, err
	}
	embedded.Exposed = embedded.Exposed || env.Access.MetricsExposed || setting{addr: c.Server.Listen.Addr()}.exposed()
	noteDatabase(&env.Access, embedded.DB)
	if p.HSS, err = hss.Start(env, embedded); err != nil {
		return nil, err
	}
	if embedded.Exposed && !embedded.NamesSubscribers() {
		env.Log.Warn("no-subscribers", "cause", "the test subscriber's keys are public, so only a node on loopback has it; set db or subscribers")
	}
	if p.add(p.HSS); c.Server.Listen.IsValid() {
		env.Access.Name(c.Server.Listen.Port(), s6aPeers(c.Server)...)
		server, err := s6adiam.Serve(env, c.Server, p.HSS.Client)
		if err != nil {
			return nil, err
		}
		p.add(server)
	}
	return p.HSS, nil
}

// HSSConfig is the settings of the hss daemon.
type HSSConfig struct {
	HSS hss.Config           `yaml:",inline"`
	S6a s6adiam.ServerConfig `yaml:"s6a" help:"the Diameter server"`
}

// DefaultHSSConfig serves the test subscriber to this machine.
func DefaultHSSConfig() HSSConfig {
	c := HSSConfig{hss.DefaultConfig(), s6adiam.DefaultServerConfig()}
	c.S6a.Listen = netip.AddrPortFrom(netip.MustParseAddr("127.0.0.1"), diameter.Port)
	return c
}

// Validate names the first setting that cannot work.
func (c HSSConfig) Validate() error { return cmp.Or(c.HSS.Validate(), validateS6aServer("s6a", c.S6a)) }

// HSSDaemon is a running hss daemon. It implements node.Node.
type HSSDaemon struct{ parts }

// StartHSS opens the store and listens.
func StartHSS(env *node.Env, cfg HSSConfig) (*HSSDaemon, error) {
	d := new(HSSDaemon)
	if _, err := d.openHSS(env, cfg.HSS, S6aConfig{Server: cfg.S6a}, ""); err != nil {
		return nil, d.abandon(err)
	}
	return d, nil
}

// HSSStatus is the hss daemon's answer to the command status.
type HSSStatus struct {
	hss.Status
	Gauges map[string]int `json:"gauges"`
}

// Commands implements node.Node.
func (d *HSSDaemon) Commands() []node.Command {
	return d.commands(node.Query("status", "show the store and table sizes", func(node.None) (HSSStatus, error) {
		return HSSStatus{d.HSS.Status(), d.Gauges()}, nil
	}))
}
