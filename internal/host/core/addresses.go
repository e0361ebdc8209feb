package core

import (
	"cmp"
	"fmt"
	"net/netip"
	"slices"

	"github.com/keyhop/keyhop/internal/iface/sigtran"
	"github.com/keyhop/keyhop/internal/node"
)

// Setting is an address and the configuration key that gives it, which errors name.
type Setting struct {
	Key  string
	Addr netip.Addr
}

// Exposed reports whether the address is set, and not on loopback.
func (s Setting) Exposed() bool { return s.Addr.IsValid() && !s.Addr.IsLoopback() }

// RadioSide returns the address at which RNCs reach a node. If they come through
// an STP on another machine, that address is unknown, and the result is the wildcard.
func RadioSide(iu sigtran.Config) Setting {
	listen := Setting{"iu.listen", iu.Listen.Addr().Unmap()}
	for i, l := range iu.Links {
		if !listen.Exposed() && !l.Address.Addr().IsLoopback() {
			return Setting{fmt.Sprintf("iu.links.%d.address", i), netip.IPv4Unspecified()}
		}
	}
	listen.Addr = cmp.Or(listen.Addr, netip.AddrFrom4([4]byte{127, 0, 0, 1}))
	return listen
}

// ValidateIu checks the addresses at which an MSC or an SGSN listens and dials.
func ValidateIu(iu sigtran.Config) (err error) {
	if iu.Listen.IsValid() {
		err = node.CheckListener("iu.listen", iu.Listen)
	}
	for i, l := range iu.Links {
		err = cmp.Or(err, node.CheckRemote(fmt.Sprintf("iu.links.%d.address", i), l.Address))
	}
	return err
}

// CheckTunnelEnd says why the peers that come by way of via could not send GTP-U to end.
func CheckTunnelEnd(key string, end netip.Addr, via Setting) error {
	if end.IsLoopback() && via.Exposed() {
		return fmt.Errorf("%s: %v is on loopback, where other machines cannot send packets, though %s lets them in", key, end, via.Key)
	}
	return node.CheckAddress(key, end)
}

// CheckServed says why none of a server's peers could reach it.
func CheckServed(listen Setting, peersKey string, peers []node.AddressRange) error {
	loopback := func(r node.AddressRange) bool {
		return r.Addr().IsLoopback() || r.Contains(listen.Addr)
	}
	if listen.Exposed() || len(peers) == 0 || slices.ContainsFunc(peers, loopback) {
		return nil
	}
	return fmt.Errorf("%s: %v is on loopback, where none of %s can reach it; give an address of this machine on their network", listen.Key, listen.Addr, peersKey)
}

// Under puts a section's name before the key that err begins with.
func Under(section string, err error) error {
	if err != nil {
		return fmt.Errorf("%s.%w", section, err)
	}
	return nil
}
