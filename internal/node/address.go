package node

import (
	"cmp"
	"errors"
	"fmt"
	"net/netip"
)

var (
	thisNetwork = netip.MustParsePrefix("0.0.0.0/8")
	broadcast   = netip.MustParseAddr("255.255.255.255")
)

// CheckAddress says why a, the value of the setting key, cannot be given to a peer to send to.
func CheckAddress(key string, a netip.Addr) error {
	var fault error
	switch {
	case !a.IsValid():
		fault = errors.New("must be set")
	case a.Is4In6():
		fault = fmt.Errorf("%v must be written %v", a, a.Unmap())
	case a.IsUnspecified() || a.IsMulticast() || a == broadcast || thisNetwork.Contains(a):
		fault = fmt.Errorf("%v is not the address of one machine, so nothing can be sent to it", a)
	case a.Zone() != "" || a.Is6() && a.IsLinkLocalUnicast():
		fault = fmt.Errorf("%v needs a zone, which no message can carry", a)
	default:
		return nil
	}
	return fmt.Errorf("%s: %w", key, fault)
}

// CheckListener says why no peer could reach a listener. Its address may be a wildcard.
func CheckListener(key string, at netip.AddrPort) error {
	switch a := at.Addr().Unmap(); {
	case at.Port() == 0:
		return fmt.Errorf("%s: %v needs a port other than 0, or no peer can find it", key, at)
	case a.IsUnspecified() || a.Zone() != "":
		return nil
	default:
		return CheckAddress(key, a)
	}
}

// CheckRemote says why a peer's listener could not be at that address.
func CheckRemote(key string, at netip.AddrPort) error {
	if a := at.Addr().Unmap(); a.IsUnspecified() {
		return CheckAddress(key, a)
	}
	return CheckListener(key, at)
}

// CheckDial checks a peer's listener, and that the peer can reach own.
func CheckDial(ownKey string, own netip.Addr, peerKey string, peer netip.AddrPort) error {
	return cmp.Or(CheckRemote(peerKey, peer), CheckPath(ownKey, own, peerKey, peer.Addr()))
}

// CheckPath says why the peer of the setting peerKey could not reach own, which
// is the value of ownKey.
func CheckPath(ownKey string, own netip.Addr, peerKey string, peer netip.Addr) error {
	switch {
	case own.Unmap().Is4() != peer.Unmap().Is4():
		return fmt.Errorf("%s: %v cannot be reached from %s, %v, which has the other IP version", ownKey, own, peerKey, peer)
	case own.IsLoopback() && !peer.IsLoopback():
		return fmt.Errorf("%s: %v is on loopback, where %s, %v, cannot reach it; give an address of this machine on their network", ownKey, own, peerKey, peer)
	}
	return nil
}

// CheckPeer checks a peer's address, and that it can reach own.
func CheckPeer(ownKey string, own netip.Addr, peerKey string, peer netip.Addr) error {
	if err := CheckAddress(peerKey, peer); err != nil {
		return err
	}
	return CheckPath(ownKey, own, peerKey, peer)
}

// CheckAdvertised says why peers could not be told advertised, the value of the setting
// advertise, in place of bound, the value of boundKey. It may be unset.
func CheckAdvertised(advertised netip.Addr, boundKey string, bound netip.Addr) error {
	switch err := CheckAddress("advertise", advertised); {
	case !advertised.IsValid():
		return nil
	case err != nil:
		return err
	case advertised.Is4() != bound.Is4():
		return fmt.Errorf("advertise: %v cannot stand for %s, %v, which has the other IP version", advertised, boundKey, bound)
	case advertised.IsLoopback() && !bound.IsLoopback():
		return fmt.Errorf("advertise: %v is on loopback, where the peers of %s, %v, cannot reach it", advertised, boundKey, bound)
	}
	return nil
}
