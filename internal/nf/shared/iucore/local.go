package iucore

import "net/netip"

// LocalAddress returns the IP address at which the connection's RNC, or its STP, reaches this node.
func (c *Conn) LocalAddress() netip.Addr { return c.link.LocalAddress() }
