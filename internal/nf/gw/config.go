package gw

import (
	"cmp"
	"errors"
	"fmt"
	"net/netip"
	"slices"

	"github.com/keyhop/keyhop/codec/ident"
	"github.com/keyhop/keyhop/internal/node"
)

const (
	defaultTUN = "keyhop-gw"
	noTUN      = "none"
	defaultMTU = 1400 // leaves room for the tunnel's headers in 1500 octets
)

// Config is a gateway's settings.
type Config struct {
	Address   netip.Addr  `yaml:"address" help:"address of GTP-U, which eNBs send to (default: that of S1, Iu or S11)"`
	Advertise netip.Addr  `yaml:"advertise" help:"address that peers are told instead, if a 1:1 NAT maps it to address"`
	TUN       string      `yaml:"tun" help:"name of the device for the UEs' traffic, or none"`
	NAT       bool        `yaml:"nat" help:"have this machine forward and masquerade the UEs' traffic while the gateway runs"`
	APNs      []APNConfig `yaml:"apns" reload:"yes" help:"access points; the first is the default"`
	Grant     Grant       `yaml:"grant" reload:"yes" help:"the bearers that UEs may ask for themselves"`

	Reachable []node.AddressRange `yaml:"reachable" reload:"yes" help:"addresses or prefixes that UEs may reach on every port, even if they are this machine's or a node's"`
}

// APNConfig is one access point. The gateway takes the first address of each pool.
type APNConfig struct {
	Name  ident.APN    `yaml:"name" help:"access point name"`
	IPv4  netip.Prefix `yaml:"ipv4" help:"pool of IPv4 addresses"`
	IPv6  netip.Prefix `yaml:"ipv6" help:"pool of IPv6 prefixes; each UE gets a /64"`
	DNS   []netip.Addr `yaml:"dns" help:"DNS servers that UEs are told; [] for none (default: 9.9.9.9, 1.1.1.1 and their IPv6 twins)"`
	PCSCF []netip.Addr `yaml:"p-cscf" help:"P-CSCFs that UEs are told"`
	QCI   uint8        `yaml:"qci" help:"QoS class of the default bearer (default: the subscription's)"`
	MTU   uint16       `yaml:"mtu" help:"link MTU that UEs are told; 1400 if unset"`

	Isolate bool `yaml:"isolate" help:"stop traffic between this access point's UEs and all other UEs"`
}

// DefaultConfig serves the APN "internet" on loopback.
func DefaultConfig() Config {
	return Config{
		Address: netip.MustParseAddr("127.0.0.1"),
		TUN:     defaultTUN,
		APNs: []APNConfig{{
			Name: "internet",
			IPv4: node.DefaultIPv4Pool,
			IPv6: node.DefaultIPv6Pool,
			MTU:  defaultMTU,
		}},
	}
}

// Validate names the first setting that cannot work.
func (c Config) Validate() error {
	if err := cmp.Or(node.CheckAddress("address", c.Address), node.CheckAdvertised(c.Advertise, "address", c.Address)); err != nil {
		return err
	}
	if c.Pools().Contains(c.Advertise) {
		return fmt.Errorf("advertise: %v is in a UE pool", c.Advertise)
	}
	if c.NAT && (c.TUN == "" || c.TUN == noTUN) {
		return errors.New("nat: it needs a device, but tun is none")
	}
	if len(c.APNs) == 0 || len(c.APNs) > maxAPNs {
		return fmt.Errorf("apns: there must be 1 to %d", maxAPNs)
	}
	for i, a := range c.APNs {
		if err := a.validate(c.Address, c.APNs[:i]); err != nil {
			return fmt.Errorf("apns.%d.%w", i, err)
		}
	}
	return c.Grant.validate()
}

// Pools returns the prefixes that UEs get their addresses from.
func (c Config) Pools() (pools node.Prefixes) {
	for _, a := range c.APNs {
		pools = append(pools, a.IPv4, a.IPv6)
	}
	return slices.DeleteFunc(pools, func(p netip.Prefix) bool { return !p.IsValid() })
}

func (a APNConfig) validate(gateway netip.Addr, earlier []APNConfig) error {
	switch {
	case a.Name == "":
		return errors.New("name: an access point needs one")
	case !a.IPv4.IsValid() && !a.IPv6.IsValid():
		return errors.New("ipv4: an access point needs an ipv4 pool, an ipv6 pool or both")
	case a.IPv4.IsValid() && (!a.IPv4.Addr().Is4() || a.IPv4.Bits() < 8 || a.IPv4.Bits() > 30):
		return fmt.Errorf("ipv4: %v must be an IPv4 prefix from /8 to /30", a.IPv4)
	case a.IPv6.IsValid() && (!a.IPv6.Addr().Is6() || a.IPv6.Bits() < 16 || a.IPv6.Bits() > 63):
		return fmt.Errorf("ipv6: %v must be an IPv6 prefix from /16 to /63, as the gateway and each UE take a /64", a.IPv6)
	case a.MTU != 0 && (a.MTU < minMTU || a.MTU > maxMTU):
		return fmt.Errorf("mtu: %d must be from %d to %d", a.MTU, minMTU, maxMTU)
	case len(a.DNS) > maxDNSServers:
		return fmt.Errorf("dns: there may be %d servers at most", maxDNSServers)
	}
	for _, b := range earlier {
		if a.Name.Equal(b.Name) {
			return fmt.Errorf("name: %s is there twice", a.Name)
		}
	}
	if err := validatePool(a.IPv4, gateway, earlier); err != nil {
		return fmt.Errorf("ipv4: %w", err)
	}
	if err := validatePool(a.IPv6, gateway, earlier); err != nil {
		return fmt.Errorf("ipv6: %w", err)
	}
	return a.validateOptions()
}

func validatePool(pool netip.Prefix, gateway netip.Addr, earlier []APNConfig) error {
	switch first := pool.Masked().Addr(); {
	case !pool.IsValid():
		return nil
	case !first.IsGlobalUnicast():
		return fmt.Errorf("%v is not a range that UEs can use", pool)
	case pool.Addr() != first && pool.Addr() != first.Next():
		return fmt.Errorf("%v must be written %v; the gateway takes %v", pool, pool.Masked(), first.Next())
	case pool.Contains(gateway):
		return fmt.Errorf("%v holds the GTP-U address %v, so tunnels would be routed into themselves", pool, gateway)
	}
	for _, b := range earlier {
		if pool.Overlaps(b.IPv4) || pool.Overlaps(b.IPv6) {
			return fmt.Errorf("%v overlaps the pool of %s", pool, b.Name)
		}
	}
	return nil
}
