package load

import (
	"fmt"
	"net"
	"net/netip"
)

// addresses are the two ends of S1, and the eNBs' end of S1-U.
type addresses struct {
	mme      netip.AddrPort
	s1, gtpu netip.Addr
}

// chooseAddresses settles where the eNBs are, and opens their GTP-U socket.
func (r *run) chooseAddresses(mme netip.AddrPort) (at addresses, err error) {
	at.mme = mme
	if !r.Address.IsValid() && mme.Addr().Is4() && mme.Addr().IsLoopback() {
		at.s1 = freeLoopback() // All of 127/8 is at hand, and the core's nodes may have the low addresses.
	} else if at.s1, err = r.sourceFor(mme); err != nil {
		return at, err
	}
	at.gtpu = at.s1
	err = r.userPlane.listen(at.gtpu)
	if err != nil && at.s1 == mme.Addr() && !r.Address.IsValid() {
		// The core is on this machine, and its gateway has the port. Loopback reaches it too.
		at.gtpu = netip.IPv6Loopback()
		if mme.Addr().Is4() {
			at.gtpu = freeLoopback()
		}
		err = r.userPlane.listen(at.gtpu)
	}
	switch {
	case err == nil:
	case r.Mix.hasPackets():
		return at, fmt.Errorf("paging and traffic need the GTP-U port; give another --address: %w", err)
	default:
		r.tally.warned(fmt.Sprint("no GTP-U, so no echo is answered and each handover rests for a second: ", err))
	}
	return at, nil
}

// sourceFor returns --address if it leads to the MME, or else the address that does.
func (r *run) sourceFor(mme netip.AddrPort) (netip.Addr, error) {
	// Connecting a UDP socket only asks the routing table.
	conn, err := net.DialUDP("udp", &net.UDPAddr{IP: r.Address.AsSlice()}, net.UDPAddrFromAddrPort(mme))
	if err != nil {
		return netip.Addr{}, fmt.Errorf("no way from this machine to the MME: %w", err)
	}
	defer conn.Close()
	return conn.LocalAddr().(*net.UDPAddr).AddrPort().Addr().Unmap(), nil
}
