// Package s11gtp carries package s11 over GTPv2-C (TS 29.274, whose clauses the
// comments cite): a [Client] for an MME or an S4 SGSN, and a [Server] for a gateway.
package s11gtp

import (
	"cmp"
	"errors"
	"net/netip"
	"time"

	"github.com/keyhop/keyhop/codec/ident"
	"github.com/keyhop/keyhop/internal/iface/gtpc"
	"github.com/keyhop/keyhop/internal/node"
)

// ClientConfig says how to reach a gateway.
type ClientConfig struct {
	Gateway    netip.Addr  `yaml:"gateway" help:"GTP-C address of a remote gateway or SGW"`
	PGW        netip.Addr  `yaml:"pgw" help:"GTP-C address of the PGW, if the gateway is only an SGW"`
	Address    netip.Addr  `yaml:"address" help:"own GTP-C address, which the gateway sends to; that of S1 or Iu if unset"`
	DefaultAPN ident.APN   `yaml:"default-apn" reload:"yes" help:"APN to ask for when neither the UE nor its subscription names one"`
	Path       gtpc.Config `yaml:",inline"`
}

// DefaultClientConfig names no gateway yet.
func DefaultClientConfig() ClientConfig {
	return ClientConfig{DefaultAPN: "internet", Path: gtpc.DefaultConfig()}
}

// Validate names the first setting that cannot work.
func (c ClientConfig) Validate() error {
	err := cmp.Or(node.CheckAddress("gateway", c.Gateway), node.CheckAddress("pgw", cmp.Or(c.PGW, c.Gateway)),
		node.CheckAddress("address", c.Address), node.CheckPath("address", c.Address, "the gateway", c.Gateway),
		node.CheckAdvertised(c.Path.Advertise, "address", c.Address))
	switch {
	case err != nil:
		return err
	case c.Address == c.Gateway:
		return errors.New("address: must not be the gateway's, as both use port 2123")
	case c.DefaultAPN == "":
		return errors.New("default-apn: a session request must name an APN")
	}
	return c.Path.Validate()
}

// ServerConfig says where a gateway takes requests.
type ServerConfig struct {
	Listen netip.Addr          `yaml:"listen" help:"address of GTP-C, on port 2123"`
	Peers  []node.AddressRange `yaml:"peers" reload:"yes" help:"addresses or prefixes of the MMEs and SGSNs to serve; all of allow-from if unset"`
	Hold   time.Duration       `yaml:"hold" reload:"yes" help:"how long the sessions of a node that has failed are kept, so that data brings their UEs back; 0s ends them at once"`
	Path   gtpc.Config         `yaml:",inline"`
}

// DefaultServerConfig names no address yet. Sessions are held until a UE with the default T3412 would have come back by itself.
func DefaultServerConfig() ServerConfig {
	return ServerConfig{Hold: time.Hour, Path: gtpc.DefaultConfig()}
}

// Validate names the first setting that cannot work.
func (c ServerConfig) Validate() error {
	if c.Hold < 0 {
		return errors.New("hold: must not be negative")
	}
	return cmp.Or(node.CheckAddress("listen", c.Listen), node.CheckAdvertised(c.Path.Advertise, "listen", c.Listen), c.Path.Validate())
}
