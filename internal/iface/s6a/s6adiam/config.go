// Package s6adiam carries package s6a over Diameter (TS 29.272, whose clauses
// the comments cite): a [Client] for an MME, an SGSN or an MSC, and a [Server] for an HSS.
package s6adiam

import (
	"errors"
	"fmt"
	"net/netip"

	"github.com/keyhop/keyhop/codec/ident"
	"github.com/keyhop/keyhop/internal/iface/diameter"
	"github.com/keyhop/keyhop/internal/node"
)

// ClientConfig says how to reach an HSS.
type ClientConfig struct {
	Servers          []netip.AddrPort   `yaml:"servers" reload:"yes" help:"addresses of a remote HSS, or of several that share a store"`
	Transport        diameter.Transport `yaml:"transport" help:"tcp or sctp"`
	Source           netip.Addr         `yaml:"source" help:"address to connect from; the system's choice if unset"`
	DestinationRealm string             `yaml:"destination-realm" help:"realm of the HSS; that of the server if unset"`
	Node             diameter.Config    `yaml:",inline"`
}

// DefaultClientConfig names no server yet.
func DefaultClientConfig() ClientConfig {
	return ClientConfig{Transport: diameter.TCP, Node: diameter.DefaultConfig()}
}

// Validate names the first setting that cannot work.
func (c ClientConfig) Validate() error {
	if len(c.Servers) == 0 || len(c.Servers) > maxServers {
		return fmt.Errorf("servers: there must be 1 to %d", maxServers)
	}
	for i, s := range c.Servers {
		if !s.IsValid() || s.Port() == 0 || s.Addr().IsUnspecified() {
			return fmt.Errorf("servers.%d: must be an address and port, such as 127.0.0.1:%d", i, diameter.Port)
		}
	}
	if c.DestinationRealm != "" && !diameter.ValidIdentity(c.DestinationRealm) {
		return fmt.Errorf("destination-realm: %q must be a domain name", c.DestinationRealm)
	}
	return c.Node.Validate()
}

// ServerConfig says where an HSS takes requests, and whose.
type ServerConfig struct {
	Listen     netip.AddrPort       `yaml:"listen" help:"address and port of Diameter"`
	Transports []diameter.Transport `yaml:"transports" help:"tcp, sctp or both"`
	Peers      []diameter.Peer      `yaml:"peers" reload:"yes" help:"who is served; anyone served can obtain every subscriber's session keys"`
	DefaultAPN ident.APN            `yaml:"default-apn" reload:"yes" help:"default APN of subscribers that have none of their own"`
	Node       diameter.Config      `yaml:",inline"`
}

// DefaultServerConfig names no address yet, and serves this machine alone.
func DefaultServerConfig() ServerConfig {
	return ServerConfig{
		Transports: []diameter.Transport{diameter.TCP},
		Peers:      []diameter.Peer{{Address: node.AddressRange{Prefix: netip.MustParsePrefix("127.0.0.0/8")}}},
		DefaultAPN: "internet",
		Node:       diameter.DefaultConfig(),
	}
}

// Validate names the first setting that cannot work.
func (c ServerConfig) Validate() error {
	switch {
	case !c.Listen.IsValid() || c.Listen.Port() == 0:
		return fmt.Errorf("listen: must be an address and port, such as 127.0.0.1:%d", diameter.Port)
	case len(c.Transports) == 0 || len(c.Transports) > 2 || len(c.Transports) == 2 && c.Transports[0] == c.Transports[1]:
		return errors.New("transports: must be tcp, sctp or both")
	case len(c.Peers) == 0:
		return errors.New("peers: only configured peers are served, so there must be one")
	case c.DefaultAPN == "":
		return errors.New("default-apn: a subscription must name an APN")
	}
	for i, p := range c.Peers {
		if !p.Address.IsValid() {
			return fmt.Errorf("peers.%d.address: a peer needs one, as anyone can claim a host name", i)
		}
	}
	return c.Node.Validate()
}
