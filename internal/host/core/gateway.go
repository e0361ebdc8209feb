package core

import (
	"cmp"
	"errors"
	"fmt"
	"net/netip"

	"github.com/keyhop/keyhop/codec/gtpv2"
	"github.com/keyhop/keyhop/internal/iface/s11"
	"github.com/keyhop/keyhop/internal/iface/s11/s11gtp"
	"github.com/keyhop/keyhop/internal/nf/gw"
	"github.com/keyhop/keyhop/internal/node"
)

// spareLoopback is where a node goes whose own loopback address is its gateway's too.
var spareLoopback = netip.MustParseAddr("127.0.0.11")

// S11Config makes a control node use a remote gateway, or share its embedded one.
type S11Config struct {
	Client s11gtp.ClientConfig `yaml:"s11" help:"a remote gateway in place of the embedded one, if gateway is set"`
	Server s11gtp.ServerConfig `yaml:"serve-s11" help:"lets other nodes use the embedded gateway, if listen is set"`
}

func defaultS11() S11Config {
	return S11Config{s11gtp.DefaultClientConfig(), s11gtp.DefaultServerConfig()}
}

func (c S11Config) remote() bool { return c.Client.Gateway.IsValid() }

// client fills in the address from that of the node's other signalling.
func (c S11Config) client(radio setting) s11gtp.ClientConfig {
	own := radio.addr
	if own == c.Client.Gateway && own.IsLoopback() {
		own = spareLoopback
	}
	c.Client.Address = cmp.Or(c.Client.Address, own)
	return c.Client
}

func (c S11Config) served() setting { return setting{"serve-s11.listen", c.Server.Listen} }

// embed fills in the gateway's address: that at which eNBs or RNCs reach the node,
// unless only its S11 is open to other machines.
func (c S11Config) embed(gateway gw.Config, radio setting) gw.Config {
	own := radio.addr
	if !radio.exposed() && c.served().exposed() {
		own = c.Server.Listen
	}
	gateway.Address = cmp.Or(gateway.Address, own)
	return gateway
}

// listeners returns the addresses of the node's GTP.
func (c S11Config) listeners(embedded gw.Config, radio setting) []setting {
	if c.remote() {
		return []setting{{"s11.address", c.client(radio).Address}}
	}
	return []setting{{"gateway.address", c.embed(embedded, radio).Address}, c.served()}
}

func (c S11Config) validate(embedded gw.Config, radio setting) error {
	switch serves := c.Server.Listen.IsValid(); {
	case c.remote() && serves:
		return errors.New("serve-s11.listen: with s11.gateway there is no embedded gateway to serve")
	case c.remote() && !c.Client.Address.IsValid() && radio.addr.IsUnspecified():
		return cannotFollow("s11.address", radio)
	case c.remote():
		return under("s11", c.client(radio).Validate())
	case c.Client.PGW.IsValid():
		return errors.New("s11.pgw: name the SGW too, with s11.gateway")
	case serves:
		return cmp.Or(validateServer("serve-s11", c.Server), c.validateEmbedded(embedded, radio))
	default:
		return c.validateEmbedded(embedded, radio)
	}
}

func (c S11Config) validateEmbedded(gateway gw.Config, radio setting) error {
	filled := c.embed(gateway, radio)
	if filled.Address.IsUnspecified() && !gateway.Address.IsValid() {
		return cannotFollow("gateway.address", radio)
	}
	return cmp.Or(under("gateway", filled.Validate()), checkGateway("gateway.address", filled, radio), checkGateway("gateway.address", filled, c.served()))
}

func cannotFollow(key string, radio setting) error {
	return fmt.Errorf("%s: set it to the address of this machine that peers are to send to, as %s does not give one", key, radio.key)
}

// checkGateway says why the peers of a listener could not use the gateway, or reach the listener beside it.
func checkGateway(addressKey string, gateway gw.Config, listener setting) error {
	if gateway.Pools().Contains(listener.addr) {
		return fmt.Errorf("%s: %v is in a UE pool", listener.key, listener.addr)
	}
	return checkTunnelEnd(addressKey, gateway.Address, listener)
}

func validateServer(section string, c s11gtp.ServerConfig) error {
	return cmp.Or(under(section, c.Validate()), checkServed(setting{section + ".listen", c.Listen}, section+".peers", c.Peers))
}

// openGateway returns the gateway that the settings ask for.
func (p *parts) openGateway(env *node.Env, embedded gw.Config, c S11Config, radio setting) (_ s11.Gateway, err error) {
	if c.remote() {
		env.Access.Name(gtpv2.Port, node.Only(c.Client.Gateway))
		client, err := s11gtp.Dial(env, c.client(radio))
		if err != nil {
			return nil, err
		}
		p.add(client)
		p.gtp = client.Endpoint()
		return remoteGateway{client, &env.Access, radio}, nil
	}
	if p.Gateway, err = gw.Start(env, c.embed(embedded, radio)); err != nil {
		return nil, err
	}
	if p.add(p.Gateway); c.Server.Listen.IsValid() {
		env.Access.Name(gtpv2.Port, c.Server.Peers...)
		server, err := s11gtp.Serve(env, c.Server, p.Gateway.Client)
		if err != nil {
			return nil, err
		}
		p.add(server)
	}
	return p.Gateway, nil
}

// defaultGateway leaves the address to follow the node's.
func defaultGateway() gw.Config {
	c := gw.DefaultConfig()
	c.Address = netip.Addr{}
	return c
}

// GatewayConfig is the settings of the gw daemon.
type GatewayConfig struct {
	Gateway gw.Config           `yaml:",inline"`
	S11     s11gtp.ServerConfig `yaml:"s11" help:"GTP-C, which listens on address unless told otherwise"`
}

// DefaultGatewayConfig serves the APN "internet" on loopback.
func DefaultGatewayConfig() GatewayConfig {
	return GatewayConfig{defaultGateway(), s11gtp.DefaultServerConfig()}
}

// filled gives each of the two addresses, if it is unset, the value of the other.
func (c GatewayConfig) filled() GatewayConfig {
	c.Gateway.Address = cmp.Or(c.Gateway.Address, c.S11.Listen, gw.DefaultConfig().Address)
	c.S11.Listen = cmp.Or(c.S11.Listen, c.Gateway.Address)
	return c
}

// Validate names the first setting that cannot work.
func (c GatewayConfig) Validate() error {
	if c.S11.Listen.IsValid() {
		if err := under("s11", c.S11.Validate()); err != nil {
			return err
		}
	}
	c = c.filled()
	return cmp.Or(c.Gateway.Validate(), validateServer("s11", c.S11), checkGateway("address", c.Gateway, setting{"s11.listen", c.S11.Listen}))
}

// GatewayDaemon is a running gw daemon. It implements node.Node.
type GatewayDaemon struct{ parts }

// StartGateway opens the sockets and the device.
func StartGateway(env *node.Env, cfg GatewayConfig) (*GatewayDaemon, error) {
	d, cfg := new(GatewayDaemon), cfg.filled()
	if _, err := d.openGateway(env, cfg.Gateway, S11Config{Server: cfg.S11}, setting{}); err != nil {
		return nil, d.abandon(err)
	}
	return d, nil
}

// Commands implements node.Node.
func (d *GatewayDaemon) Commands() []node.Command {
	return d.commands(node.Query("status", "show the size of each table", func(node.None) (map[string]int, error) { return d.Gauges(), nil }))
}
