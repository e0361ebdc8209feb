package core

import (
	"cmp"
	"fmt"
	"net/netip"
	"slices"

	"github.com/keyhop/keyhop/internal/iface/sigtran"
	"github.com/keyhop/keyhop/internal/node"
)

// setting is an address and the key that gives it, for an error to name.
type setting struct {
	key  string
	addr netip.Addr
}

// exposed reports whether the address is set, and not on loopback.
func (s setting) exposed() bool { return s.addr.IsValid() && !s.addr.IsLoopback() }

func anyExposed(settings ...setting) bool { return slices.ContainsFunc(settings, setting.exposed) }

// radioSide returns where RNCs reach a node. Behind an STP on another machine,
// that is as unknown as with a wildcard.
func radioSide(iu sigtran.Config) setting {
	listen := setting{"iu.listen", iu.Listen.Addr().Unmap()}
	for i, l := range iu.Links {
		if !listen.exposed() && !l.Address.Addr().IsLoopback() {
			return setting{fmt.Sprintf("iu.links.%d.address", i), netip.IPv4Unspecified()}
		}
	}
	listen.addr = cmp.Or(listen.addr, netip.AddrFrom4([4]byte{127, 0, 0, 1}))
	return listen
}

func validateIu(iu sigtran.Config) (err error) {
	if iu.Listen.IsValid() {
		err = node.CheckListener("iu.listen", iu.Listen)
	}
	for i, l := range iu.Links {
		err = cmp.Or(err, node.CheckRemote(fmt.Sprintf("iu.links.%d.address", i), l.Address))
	}
	return err
}

// checkTunnelEnd says why the peers that come by way of via could not send GTP-U to end.
func checkTunnelEnd(key string, end netip.Addr, via setting) error {
	if end.IsLoopback() && via.exposed() {
		return fmt.Errorf("%s: %v is on loopback, where other machines cannot send packets, though %s lets them in", key, end, via.key)
	}
	return node.CheckAddress(key, end)
}

// checkServed says why none of a server's peers could reach it.
func checkServed(listen setting, peersKey string, peers []node.AddressRange) error {
	loopback := func(r node.AddressRange) bool {
		return r.Addr().IsLoopback() || r.Contains(listen.addr)
	}
	if listen.exposed() || len(peers) == 0 || slices.ContainsFunc(peers, loopback) {
		return nil
	}
	return fmt.Errorf("%s: %v is on loopback, where none of %s can reach it; give an address of this machine on their network", listen.key, listen.addr, peersKey)
}
