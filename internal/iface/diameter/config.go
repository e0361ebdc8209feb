package diameter

import (
	"errors"
	"fmt"
	"net/netip"
	"strings"
	"time"

	"github.com/keyhop/keyhop/internal/node"
)

// Transport is what carries a connection.
type Transport string

// The transports.
const (
	TCP  Transport = "tcp"
	SCTP Transport = "sctp"
)

// UnmarshalText reads "tcp" or "sctp".
func (t *Transport) UnmarshalText(text []byte) error { return node.ReadChoice(t, text, TCP, SCTP) }

// Config is the settings of both ends.
type Config struct {
	Host     string        `yaml:"host" help:"own Diameter identity (Origin-Host); one of TS 23.003's names if unset"`
	Realm    string        `yaml:"realm" help:"own realm (Origin-Realm)"`
	Timeout  time.Duration `yaml:"timeout" reload:"yes" help:"wait for an answer"`
	Watchdog time.Duration `yaml:"watchdog" reload:"yes" help:"silence after which a peer is probed, and after which again it is dropped (Tw)"`
}

// DefaultConfig has the realm of PLMN 001/01 (TS 23.003 19.2), and RFC 3539's Tw.
func DefaultConfig() Config {
	return Config{Realm: "epc.mnc001.mcc001.3gppnetwork.org", Timeout: 5 * time.Second, Watchdog: 30 * time.Second}
}

// Named gives c a host in its realm, unless it has one.
func (c Config) Named(label string) Config {
	if c.Host == "" {
		c.Host = label + "." + c.Realm
	}
	return c
}

// Validate names the first setting that cannot work.
func (c Config) Validate() error {
	switch {
	case c.Host != "" && !ValidIdentity(c.Host):
		return fmt.Errorf("host: %q must be a domain name", c.Host)
	case !ValidIdentity(c.Realm):
		return fmt.Errorf("realm: %q must be a domain name", c.Realm)
	case c.Timeout <= 0:
		return errors.New("timeout: must be more than 0s")
	case c.Watchdog <= 0:
		return errors.New("watchdog: must be more than 0s")
	}
	return nil
}

// ValidIdentity reports whether name can be a host or a realm.
func ValidIdentity(name string) bool {
	return name != "" && len(name) <= maxIdentity && strings.Trim(strings.ToLower(name), "abcdefghijklmnopqrstuvwxyz0123456789-_.") == ""
}

// Peer is who may connect. A host is only what the peer claims, so the address is never optional.
type Peer struct {
	Address node.AddressRange `yaml:"address" help:"address or prefix that it connects from"`
	Host    string            `yaml:"host" help:"its Origin-Host; any if unset"`
}

func (p Peer) admits(addr netip.Addr, host string) bool {
	return p.Address.Contains(addr.Unmap()) && (p.Host == "" || strings.EqualFold(p.Host, host))
}
