package sigtran

import "net/netip"

// LocalAddress returns this end's IP address on the connection's link, or the zero address if that is down.
func (c *Conn) LocalAddress() netip.Addr {
	if a := c.to.link.association; a != nil {
		return a.Local().Addr()
	}
	return netip.Addr{}
}
