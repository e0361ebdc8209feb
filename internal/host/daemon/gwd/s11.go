package gwd

import (
	"cmp"
	"errors"
	"fmt"
	"net/netip"

	"github.com/keyhop/keyhop/codec/gtpv2"
	"github.com/keyhop/keyhop/internal/host/core"
	"github.com/keyhop/keyhop/internal/iface/s11"
	"github.com/keyhop/keyhop/internal/iface/s11/s11gtp"
	"github.com/keyhop/keyhop/internal/nf/gw"
	"github.com/keyhop/keyhop/internal/node"
	"github.com/keyhop/keyhop/internal/node/kept"
)

// spareLoopback is the S11 address of a node whose remote gateway has the node's own loopback address.
var spareLoopback = netip.MustParseAddr("127.0.0.11")

// S11Config makes a control node use a remote gateway, or share its embedded one.
type S11Config struct {
	// Records, if set, is where the embedded gateway keeps the sessions of other nodes.
	Records kept.Store `yaml:"-"`

	Client s11gtp.ClientConfig `yaml:"s11" help:"a remote gateway in place of the embedded one, if gateway is set"`
	Server s11gtp.ServerConfig `yaml:"serve-s11" help:"lets other nodes use the embedded gateway, if listen is set"`
}

// DefaultS11Config keeps the gateway embedded, and to its own node.
func DefaultS11Config() S11Config {
	return S11Config{Client: s11gtp.DefaultClientConfig(), Server: s11gtp.DefaultServerConfig()}
}

// Remote reports whether the gateway is in another process.
func (c S11Config) Remote() bool { return c.Client.Gateway.IsValid() }

// client fills in the address from that of the node's other signalling.
func (c S11Config) client(radio core.Setting) s11gtp.ClientConfig {
	own := radio.Addr
	if own == c.Client.Gateway && own.IsLoopback() {
		own = spareLoopback
	}
	c.Client.Address = cmp.Or(c.Client.Address, own)
	return c.Client
}

func (c S11Config) served() core.Setting {
	return core.Setting{Key: "serve-s11.listen", Addr: c.Server.Listen}
}

// embed fills in the gateway's address: that at which eNBs or RNCs reach the node,
// unless only its S11 is open to other machines.
func (c S11Config) embed(gateway gw.Config, radio core.Setting) gw.Config {
	own := radio.Addr
	if !radio.Exposed() && c.served().Exposed() {
		own = c.Server.Listen
	}
	gateway.Address = cmp.Or(gateway.Address, own)
	return gateway
}

// Advertise gives a node's advertised address to each GTP socket that is bound where radio is, and has none of its own.
func (c *S11Config) Advertise(embedded *gw.Config, radio core.Setting, advertised netip.Addr) {
	give := func(setting *netip.Addr, bound netip.Addr) {
		if bound.IsValid() && (bound == radio.Addr || radio.Addr.IsUnspecified()) {
			*setting = cmp.Or(*setting, advertised)
		}
	}
	give(&embedded.Advertise, c.embed(*embedded, radio).Address)
	give(&c.Client.Path.Advertise, c.client(radio).Address)
	give(&c.Server.Path.Advertise, c.Server.Listen)
}

// Exposed reports whether other machines can reach the node, from the radio side or by GTP.
func (c S11Config) Exposed(embedded gw.Config, radio core.Setting) bool {
	if c.Remote() {
		return radio.Exposed() || core.Setting{Addr: c.client(radio).Address}.Exposed()
	}
	return radio.Exposed() || c.served().Exposed() || core.Setting{Addr: c.embed(embedded, radio).Address}.Exposed()
}

// Validate names the first setting that cannot work. radio is where eNBs or RNCs reach the node.
func (c S11Config) Validate(embedded gw.Config, radio core.Setting) error {
	switch serves := c.Server.Listen.IsValid(); {
	case c.Remote() && serves:
		return errors.New("serve-s11.listen: with s11.gateway there is no embedded gateway to serve")
	case c.Remote() && !c.Client.Address.IsValid() && radio.Addr.IsUnspecified():
		return cannotFollow("s11.address", radio)
	case c.Remote():
		return core.Under("s11", c.client(radio).Validate())
	case c.Client.PGW.IsValid():
		return errors.New("s11.pgw: name the SGW too, with s11.gateway")
	case serves:
		return cmp.Or(validateServer("serve-s11", c.Server), c.validateEmbedded(embedded, radio))
	default:
		return c.validateEmbedded(embedded, radio)
	}
}

func (c S11Config) validateEmbedded(gateway gw.Config, radio core.Setting) error {
	filled := c.embed(gateway, radio)
	if filled.Address.IsUnspecified() && !gateway.Address.IsValid() {
		return cannotFollow("gateway.address", radio)
	}
	return cmp.Or(core.Under("gateway", filled.Validate()), checkGateway("gateway.address", filled, radio), checkGateway("gateway.address", filled, c.served()))
}

func cannotFollow(key string, radio core.Setting) error {
	return fmt.Errorf("%s: set it to the address of this machine that peers are to send to, as %s does not give one", key, radio.Key)
}

// checkGateway says why the peers of a listener could not use the gateway, or reach the listener beside it.
func checkGateway(addressKey string, gateway gw.Config, listener core.Setting) error {
	if gateway.Pools().Contains(listener.Addr) {
		return fmt.Errorf("%s: %v is in a UE pool", listener.Key, listener.Addr)
	}
	return core.CheckTunnelEnd(addressKey, gateway.Address, listener)
}

func validateServer(section string, c s11gtp.ServerConfig) error {
	return cmp.Or(core.Under(section, c.Validate()), core.CheckServed(core.Setting{Key: section + ".listen", Addr: c.Listen}, section+".peers", c.Peers))
}

// Open returns the gateway that the settings ask for, and adds what it starts to p.
func (c S11Config) Open(env *node.Env, p *core.Parts, embedded gw.Config, radio core.Setting) (s11.Gateway, error) {
	if c.Remote() {
		env.Access.AllowPeers(gtpv2.Port, node.Only(c.Client.Gateway))
		client, err := s11gtp.Dial(env, c.client(radio))
		if err != nil {
			return nil, err
		}
		p.Add(client)
		return remoteGateway{client, &env.Access, radio}, nil
	}
	gateway, err := gw.Start(env, c.embed(embedded, radio))
	if err != nil {
		return nil, err
	}
	p.Add(gateway)
	if c.Server.Listen.IsValid() {
		return gateway, c.serve(env, p, gateway)
	}
	return gateway, nil
}

func (c S11Config) serve(env *node.Env, p *core.Parts, gateway *gw.Gateway) (err error) {
	var journal *kept.Journal
	if c.Records != nil {
		settings := env.Journal(fmt.Sprint("gw ", c.Server.Listen), c.Records)
		settings.ClearIfRestored = true // Its peers learn of that from the restart counter.
		if journal, err = kept.Open(settings); err != nil {
			return fmt.Errorf("db: %w", err)
		}
		c.Server.Path.Keeper = journal
	}
	env.Access.AllowPeers(gtpv2.Port, c.Server.Peers...)
	server, err := s11gtp.Serve(env, c.Server, gateway.Client)
	if err != nil {
		return err
	}
	p.Add(server)
	if journal == nil {
		return nil
	}
	return server.Resume(journal)
}

// DefaultEmbedded returns a gateway's defaults without an address, which then follows the node's.
func DefaultEmbedded() gw.Config {
	c := gw.DefaultConfig()
	c.Address = netip.Addr{}
	return c
}
