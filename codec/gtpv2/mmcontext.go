package gtpv2

import (
	"fmt"

	"github.com/keyhop/keyhop/codec/ident"
	"github.com/keyhop/keyhop/codec/internal/wire"
	"github.com/keyhop/keyhop/codec/nas/eps"
)

// Keys print redacted, but their JSON is what was on the wire.
type (
	// Key128 is CK or IK.
	Key128 [16]byte
	// Key256 is K_ASME or NH.
	Key256 [32]byte
)

// Format implements fmt.Formatter.
func (Key128) Format(f fmt.State, _ rune) { fmt.Fprint(f, "[redacted]") }

// Format implements fmt.Formatter.
func (Key256) Format(f fmt.State, _ rune) { fmt.Fprint(f, "[redacted]") }

// MarshalJSON writes hexadecimal.
func (k Key128) MarshalJSON() ([]byte, error) { return fmt.Appendf(nil, `"%x"`, k[:]), nil }

// MarshalJSON writes hexadecimal.
func (k Key256) MarshalJSON() ([]byte, error) { return fmt.Appendf(nil, `"%x"`, k[:]), nil }

// EPSContext is the MM context with an EPS security context (figure 8.38-5).
type EPSContext struct {
	KSI           uint8  `json:"ksi"`
	Integrity     uint8  `json:"nas_integrity"` // the numbers of the EIA and the EEA
	Ciphering     uint8  `json:"nas_ciphering"`
	DownlinkCount uint32 `json:"downlink_count"`
	UplinkCount   uint32 `json:"uplink_count"`
	KASME         Key256 `json:"kasme"`
	NextHop       *Hop   `json:"next_hop,omitempty"`
	// Old is the context that the AS still uses, after a NAS re-keying.
	Old *OldContext `json:"old,omitempty"`
	MMCommon
}

// Hop is an NH and its chaining count.
type Hop struct {
	NH  Key256 `json:"nh"`
	NCC uint8  `json:"ncc"`
}

// OldContext is an earlier EPS security context.
type OldContext struct {
	KSI   uint8   `json:"ksi"`
	KASME Key256  `json:"kasme"`
	NCC   uint8   `json:"ncc"`
	NH    *Key256 `json:"nh,omitempty"`
}

// UMTSContext is an MM context with UMTS keys (figures 8.38-2, -4 and -6).
type UMTSContext struct {
	KSI uint8  `json:"ksi"`
	CK  Key128 `json:"ck"`
	IK  Key128 `json:"ik"`
	// GPRSAlgorithms is octet 7, which is spare for a UE in UTRAN.
	GPRSAlgorithms uint8 `json:"gprs_algorithms,omitempty"`
	MMCommon
}

// MMCommon is what all MM contexts have. Capabilities and DRX are the values of the NAS IEs.
type MMCommon struct {
	Quadruplets         []Quadruplet `json:"quadruplets,omitempty"` // only from an MME
	Quintuplets         []Quintuplet `json:"quintuplets,omitempty"`
	DRX                 *[2]byte     `json:"drx,omitempty"`
	SubscribedAMBR      *eps.AMBR    `json:"subscribed_ambr,omitempty"`
	UsedAMBR            *eps.AMBR    `json:"used_ambr,omitempty"`
	UENetworkCapability Hex          `json:"ue_network_capability,omitempty"`
	MSNetworkCapability Hex          `json:"ms_network_capability,omitempty"`
	MEI                 ident.IMEISV `json:"mei,omitempty"`
	AccessRestriction   uint8        `json:"access_restriction,omitempty"`
	// Later holds, undecoded, the fields from the voice domain preference on.
	Later Hex `json:"later,omitempty"`
}

// Quadruplet is an unused EPS vector.
type Quadruplet struct {
	RAND  [16]byte `json:"rand"`
	XRES  Hex      `json:"xres"`
	AUTN  Hex      `json:"autn"`
	KASME Key256   `json:"kasme"`
}

// Quintuplet is an unused UMTS vector.
type Quintuplet struct {
	RAND [16]byte `json:"rand"`
	XRES Hex      `json:"xres"`
	CK   Key128   `json:"ck"`
	IK   Key128   `json:"ik"`
	AUTN Hex      `json:"autn"`
}

const (
	// The security mode in the first octet counts up with the IE type from here.
	firstContextType  = 103
	epsSecurityMode   = 4
	mappedContextType = 108
)

func (c *cursor) key128() Key128 { return Key128(c.take(16)) }
func (c *cursor) key256() Key256 { return Key256(c.take(32)) }

func writeEPSContext(w *writer, v EPSContext) {
	w.put(epsSecurityMode<<5|wire.Bit(v.NextHop != nil, 0x10)|wire.Bit(v.DRX != nil, 8)|v.KSI&7,
		v.counts()|wire.Bit(v.UsedAMBR != nil, 2)|wire.Bit(v.Old != nil, 1),
		wire.Bit(v.SubscribedAMBR != nil, 0x80)|v.Integrity&7<<4|v.Ciphering&0xf)
	w.uint(uint64(v.DownlinkCount), 3)
	w.uint(uint64(v.UplinkCount), 3)
	w.put(v.KASME[:]...)
	v.writeVectors(w)
	if v.NextHop != nil {
		w.put(append(v.NextHop.NH[:], v.NextHop.NCC&7)...)
	}
	v.writeTerminal(w)
	if v.Old != nil {
		w.put(wire.Bit(v.Old.NH != nil, 0x80) | v.Old.KSI&7<<3 | v.Old.NCC&7)
		w.put(v.Old.KASME[:]...)
		if v.Old.NH != nil {
			w.put(v.Old.NH[:]...)
		}
	}
	w.put(v.Later...)
}

func readEPSContext(c *cursor) EPSContext {
	first, second, third := c.uint8(), c.uint8(), c.uint8()
	v := EPSContext{
		KSI: first & 7, Integrity: third >> 4 & 7, Ciphering: third & 0xf,
		DownlinkCount: uint32(c.uint(3)), UplinkCount: uint32(c.uint(3)), KASME: c.key256(),
	}
	v.readVectors(c, second, first&8 != 0)
	if first&0x10 != 0 {
		v.NextHop = &Hop{c.key256(), c.uint8() & 7}
	}
	v.readTerminal(c, third&0x80 != 0, second&2 != 0)
	if second&1 != 0 {
		flags := c.uint8()
		v.Old = &OldContext{KSI: flags >> 3 & 7, NCC: flags & 7, KASME: c.key256()}
		if flags&0x80 != 0 {
			v.Old.NH = new(c.key256())
		}
	}
	v.Later = c.all()
	return v
}

func umtsContext(t IEType) Kind[UMTSContext] {
	return define(t, func(w *writer, v UMTSContext) {
		if len(v.Quadruplets) > 0 && t != mappedContextType {
			w.check(fmt.Errorf("%v has no room for quadruplets", t))
		}
		w.put(byte(t-firstContextType)<<5|wire.Bit(v.DRX != nil, 8)|v.KSI&7,
			v.counts()|wire.Bit(v.UsedAMBR != nil, 2)|wire.Bit(v.SubscribedAMBR != nil, 1), v.GPRSAlgorithms)
		w.put(append(v.CK[:], v.IK[:]...)...)
		v.writeVectors(w)
		v.writeTerminal(w)
		w.put(v.Later...)
	}, func(c *cursor) UMTSContext {
		first, second := c.uint8(), c.uint8()
		v := UMTSContext{KSI: first & 7, GPRSAlgorithms: c.uint8(), CK: c.key128(), IK: c.key128()}
		v.readVectors(c, second&(0xe0|wire.Bit(t == mappedContextType, 0x1c)), first&8 != 0)
		v.readTerminal(c, second&1 != 0, second&2 != 0)
		v.Later = c.all()
		return v
	})
}

func (m MMCommon) counts() byte { return byte(len(m.Quintuplets)<<5 | len(m.Quadruplets)<<2) }

// writeVectors writes the authentication vectors, and the DRX parameter that follows them.
func (m MMCommon) writeVectors(w *writer) {
	if max(len(m.Quadruplets), len(m.Quintuplets)) > maxVectors {
		w.check(fmt.Errorf("an MM context holds %d vectors of a sort at most", maxVectors))
	}
	for _, q := range m.Quadruplets {
		w.put(q.RAND[:]...)
		w.counted(q.XRES)
		w.counted(q.AUTN)
		w.put(q.KASME[:]...)
	}
	for _, q := range m.Quintuplets {
		w.put(q.RAND[:]...)
		w.counted(q.XRES)
		w.put(append(q.CK[:], q.IK[:]...)...)
		w.counted(q.AUTN)
	}
	if m.DRX != nil {
		w.put(m.DRX[:]...)
	}
}

func (m *MMCommon) readVectors(c *cursor, counts byte, drx bool) {
	for range counts >> 2 & 7 {
		m.Quadruplets = append(m.Quadruplets, Quadruplet{[16]byte(c.take(16)), c.counted(), c.counted(), c.key256()})
	}
	for range counts >> 5 {
		m.Quintuplets = append(m.Quintuplets, Quintuplet{[16]byte(c.take(16)), c.counted(), c.key128(), c.key128(), c.counted()})
	}
	if drx {
		m.DRX = new([2]byte(c.take(2)))
	}
}

// writeTerminal writes from the AMBRs to the access restriction.
func (m MMCommon) writeTerminal(w *writer) {
	for _, ambr := range [...]*eps.AMBR{m.SubscribedAMBR, m.UsedAMBR} {
		if ambr != nil {
			writeAMBR(w, *ambr)
		}
	}
	w.counted(m.UENetworkCapability)
	w.counted(m.MSNetworkCapability)
	w.uint(uint64(len(m.MEI)+1)/2, 1)
	w.digits(string(m.MEI))
	w.put(m.AccessRestriction)
}

func (m *MMCommon) readTerminal(c *cursor, subscribed, used bool) {
	if subscribed {
		m.SubscribedAMBR = new(readAMBR(c))
	}
	if used {
		m.UsedAMBR = new(readAMBR(c))
	}
	m.UENetworkCapability, m.MSNetworkCapability = c.counted(), c.counted()
	mei := cursor{rest: c.counted()}
	m.MEI = ident.IMEISV(mei.digits())
	c.check(mei.err)
	if len(c.rest) > 0 { // a Release 8 context may end after the MEI
		m.AccessRestriction = c.uint8()
	}
}
