package gtpv2

import (
	"github.com/keyhop/keyhop/codec/ident"
	"github.com/keyhop/keyhop/codec/internal/wire"
)

// The IEs of dual connectivity with NR (table 8.1-1).
var (
	IESecondaryRATUsage   = define(201, writeSecondaryRATUsage, readSecondaryRATUsage)
	IEUPFunctionSelection = number[UPFunctionSelection](202, 1, 0xff)
)

// UPFunctionSelection is the UP Function Selection Indication Flags (8.133).
type UPFunctionSelection uint8

// DCNR asks for a user plane that suits dual connectivity with NR.
const DCNR UPFunctionSelection = 1

// SecondaryRATUsage is a Secondary RAT Usage Data Report (8.132).
type SecondaryRATUsage struct {
	ForSGW bool      `json:"for_sgw"`
	ForPGW bool      `json:"for_pgw"`
	RAT    uint8     `json:"rat"` // 0 is NR, 1 unlicensed spectrum
	EBI    ident.EBI `json:"ebi"`
	// Start and End are in seconds since 1900.
	Start    uint32 `json:"start"`
	End      uint32 `json:"end"`
	Downlink uint64 `json:"downlink_octets"`
	Uplink   uint64 `json:"uplink_octets"`
}

func writeSecondaryRATUsage(w *writer, v SecondaryRATUsage) {
	w.put(wire.Bit(v.ForSGW, 2)|wire.Bit(v.ForPGW, 1), v.RAT, byte(v.EBI)&0xf)
	w.uint(uint64(v.Start), 4)
	w.uint(uint64(v.End), 4)
	w.uint(v.Downlink, 8)
	w.uint(v.Uplink, 8)
}

func readSecondaryRATUsage(c *cursor) SecondaryRATUsage {
	flags := c.uint8()
	return SecondaryRATUsage{
		ForSGW: flags&2 != 0, ForPGW: flags&1 != 0, RAT: c.uint8(), EBI: ident.EBI(c.uint8() & 0xf),
		Start: uint32(c.uint(4)), End: uint32(c.uint(4)), Downlink: c.uint(8), Uplink: c.uint(8),
	}
}

// NRContext is what the Later fields of an [EPSContext] say of dual connectivity with NR (figure 8.38-5).
type NRContext struct {
	Restricted bool // NR as a secondary RAT is not allowed
	// Capability is the value of NAS's UE additional security capability.
	Capability []byte
}

// Later returns those fields, or nil if n says nothing.
func (n NRContext) Later() Hex {
	if !n.Restricted && len(n.Capability) == 0 {
		return nil
	}
	w := new(writer)
	w.uint(0, 1) // no voice domain preference
	w.uint(0, 2) // no radio capability for paging
	w.counted([]byte{wire.Bit(n.Restricted, 1)})
	w.counted(n.Capability)
	return w.octets
}

// NR reads the Later fields. A sender of an earlier release ends them sooner, so what is missing or cut short counts as absent.
func (v EPSContext) NR() (n NRContext) {
	c := cursor{rest: v.Later}
	c.counted()
	c.take(int(c.uint(2)))
	if restrictions := c.counted(); c.err == nil && len(restrictions) > 0 {
		n.Restricted = restrictions[0]&1 != 0
	}
	if capability := c.counted(); c.err == nil {
		n.Capability = capability
	}
	return n
}
