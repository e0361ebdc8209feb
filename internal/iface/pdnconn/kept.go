package pdnconn

import (
	"github.com/keyhop/keyhop/codec/nas/eps"
	"github.com/keyhop/keyhop/internal/node/kept"
)

// These describe the fields in a stored record.

// Keep writes or reads the addresses.
func (a *Addresses) Keep(c *kept.Codec) {
	c.Addr(&a.IPv4)
	c.Addr(&a.IPv6)
}

// Keep writes or reads the QoS.
func (q *QoS) Keep(c *kept.Codec) {
	kept.Uint(c, &q.QCI)
	kept.Uint(c, &q.MaxUplink)
	kept.Uint(c, &q.MaxDownlink)
	kept.Uint(c, &q.GuaranteedUplink)
	kept.Uint(c, &q.GuaranteedDownlink)
	kept.Uint(c, &q.ARP.Priority)
	c.Flags(&q.ARP.MayPreempt, &q.ARP.Preemptable)
}

// KeepAMBR writes or reads an aggregate rate.
func KeepAMBR(c *kept.Codec, ambr *eps.AMBR) {
	kept.Uint(c, &ambr.Uplink)
	kept.Uint(c, &ambr.Downlink)
}
