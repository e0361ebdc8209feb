package gtpv2

import (
	"errors"
	"fmt"
	"math/bits"
	"net/netip"
	"strings"

	"github.com/keyhop/keyhop/codec/ident"
	"github.com/keyhop/keyhop/codec/internal/wire"
	"github.com/keyhop/keyhop/codec/nas/eps"
)

// Cause is the outcome of a request, or the reason for one (8.4).
type Cause struct {
	Value CauseValue `json:"value"`
	// Remote (CS) says that a node beyond the sender refused. PDNError (PCE) and
	// BearerError (BCE) place the offending IE in a grouped one.
	Remote      bool   `json:"remote,omitempty"`
	PDNError    bool   `json:"pdn_error,omitempty"`
	BearerError bool   `json:"bearer_error,omitempty"`
	Offending   IEType `json:"offending_ie,omitempty"`
	Instance    uint8  `json:"offending_instance,omitempty"`
}

func writeCause(w *writer, v Cause) {
	w.put(byte(v.Value), wire.Bit(v.PDNError, 4)|wire.Bit(v.BearerError, 2)|wire.Bit(v.Remote, 1))
	if v.Offending != 0 {
		w.put(byte(v.Offending), 0, 0, v.Instance)
	}
}

func readCause(c *cursor) Cause {
	value, flags := c.uint8(), c.uint8()
	v := Cause{Value: CauseValue(value), Remote: flags&1 != 0, BearerError: flags&2 != 0, PDNError: flags&4 != 0}
	if len(c.rest) >= 4 {
		v.Offending, v.Instance = IEType(c.rest[0]), c.rest[3]&0xf
	}
	return v
}

// FTEID is a tunnel endpoint with one address or both (8.22).
type FTEID struct {
	Interface Interface  `json:"interface"`
	TEID      ident.TEID `json:"teid"`
	IPv4      netip.Addr `json:"ipv4,omitzero"`
	IPv6      netip.Addr `json:"ipv6,omitzero"`
}

// NewFTEID returns an endpoint with one address.
func NewFTEID(i Interface, teid ident.TEID, addr netip.Addr) FTEID {
	if addr = addr.Unmap(); addr.Is4() {
		return FTEID{Interface: i, TEID: teid, IPv4: addr}
	}
	return FTEID{Interface: i, TEID: teid, IPv6: addr}
}

// AddrFor returns the address of local's IP version, or else the other.
func (f FTEID) AddrFor(local netip.Addr) netip.Addr {
	if f.IPv4.IsValid() && (local.Is4() || !f.IPv6.IsValid()) {
		return f.IPv4
	}
	return f.IPv6
}

func writeFTEID(w *writer, f FTEID) {
	w.put(wire.Bit(f.IPv4.Is4(), 0x80) | wire.Bit(f.IPv6.Is6(), 0x40) | byte(f.Interface)&0x3f)
	w.uint(uint64(f.TEID), 4)
	if f.IPv4.Is6() || f.IPv6.Is4() || !f.IPv4.IsValid() && !f.IPv6.IsValid() {
		w.check(errors.New("an F-TEID needs an address, in the field of its IP version"))
	}
	w.put(append(f.IPv4.AsSlice(), f.IPv6.AsSlice()...)...)
}

func readFTEID(c *cursor) FTEID {
	flags := c.uint8()
	f := FTEID{Interface: Interface(flags & 0x3f), TEID: ident.TEID(c.uint32())}
	if flags&0x80 != 0 {
		f.IPv4 = c.addr(4)
	}
	if flags&0x40 != 0 {
		f.IPv6 = c.addr(16)
	}
	if flags&0xc0 == 0 {
		c.check(errors.New("the F-TEID has no address"))
	}
	return f
}

// PAA is a UE's addresses (8.14). A zero one, sent as zeros, asks for any.
type PAA struct {
	Type       eps.PDNType `json:"pdn_type"`
	IPv4       netip.Addr  `json:"ipv4,omitzero"`
	IPv6       netip.Addr  `json:"ipv6,omitzero"` // prefix and interface identifier
	PrefixBits uint8       `json:"ipv6_prefix_bits,omitempty"`
}

func writePAA(w *writer, p PAA) {
	w.put(byte(p.Type))
	if p.Type.HasIPv6() {
		w.put(p.PrefixBits)
		w.put(new(p.IPv6.As16())[:]...)
	}
	if p.Type.HasIPv4() {
		w.put(new(p.IPv4.As16())[12:]...)
	}
}

func readPAA(c *cursor) PAA {
	given := func(a netip.Addr) netip.Addr {
		if a.IsUnspecified() {
			return netip.Addr{}
		}
		return a
	}
	p := PAA{Type: eps.PDNType(c.uint8() & 7)}
	if p.Type.HasIPv6() {
		p.PrefixBits, p.IPv6 = c.uint8(), given(c.addr(16))
	}
	if p.Type.HasIPv4() {
		p.IPv4 = given(c.addr(4))
	}
	return p
}

// Rates are in kbit/s on the wire, rounded up (8.7, 8.15).
func (w *writer) rates(size int, rates ...uint64) {
	for _, rate := range rates {
		w.uint(rate/1000+min(rate%1000, 1), size)
	}
}

func (c *cursor) rate(size int) uint64 { return c.uint(size) * 1000 }

func writeAMBR(w *writer, a eps.AMBR) { w.rates(4, a.Uplink, a.Downlink) }
func readAMBR(c *cursor) eps.AMBR     { return eps.AMBR{Uplink: c.rate(4), Downlink: c.rate(4)} }

// ARP is an allocation and retention priority (8.86).
type ARP struct {
	Priority    uint8 `json:"priority"`
	MayPreempt  bool  `json:"may_preempt"`
	Preemptable bool  `json:"preemptable"`
}

// On the wire a set bit disables.
func writeARP(w *writer, a ARP) {
	w.put(wire.Bit(!a.MayPreempt, 0x40) | a.Priority&0xf<<2 | wire.Bit(!a.Preemptable, 1))
}

func readARP(c *cursor) ARP {
	octet := c.uint8()
	return ARP{octet >> 2 & 0xf, octet&0x40 == 0, octet&1 == 0}
}

// BearerQoS is a bearer's quality of service (8.15).
type BearerQoS struct {
	eps.QoS
	ARP ARP `json:"arp"`
}

func writeBearerQoS(w *writer, q BearerQoS) {
	writeARP(w, q.ARP)
	writeFlowQoS(w, q.QoS)
}

func readBearerQoS(c *cursor) BearerQoS { return BearerQoS{ARP: readARP(c), QoS: readFlowQoS(c)} }

func writeFlowQoS(w *writer, q eps.QoS) {
	w.put(q.QCI)
	w.rates(5, q.MaxUplink, q.MaxDownlink, q.GuaranteedUplink, q.GuaranteedDownlink)
}

func readFlowQoS(c *cursor) eps.QoS {
	return eps.QoS{QCI: c.uint8(), MaxUplink: c.rate(5), MaxDownlink: c.rate(5), GuaranteedUplink: c.rate(5), GuaranteedDownlink: c.rate(5)}
}

// Indication is the flags of the first eight octets of 8.12, the first octet lowest.
type Indication uint64

// The flags of Release 8.
const (
	SGWChange Indication = 1 << iota
	ISRActivated
	ISRSupported
	OperationIndication
	DirectForwarding
	Handover
	DirectTunnel
	DualAddressBearer
	MSValidated
	ScopeIndication
	ProtocolType
	PiggybackingSupported
	ChangeReportingSupported
	ChangeFTEIDSupported
	UnauthenticatedIMSI
	SubscribedQoSChange
)

// ExtendedPCOSupported is the flag EPCOSI, in octet 10.
const ExtendedPCOSupported Indication = 1 << 46

var indicationNames = strings.Fields("SGWCI ISRAI ISRSI OI DFI HI DTF DAF MSV SI PT PS CRSI CFSI UIMSI SQCI")

// MarshalText names the flags, or else their octet and bit.
func (i Indication) MarshalText() ([]byte, error) {
	var names []string
	for ; i != 0; i &= i - 1 {
		if n := bits.TrailingZeros64(uint64(i)); n < len(indicationNames) {
			names = append(names, indicationNames[n])
		} else {
			names = append(names, fmt.Sprintf("octet%d.%d", 5+n/8, 1+n%8))
		}
	}
	return []byte(strings.Join(names, " ")), nil
}

// Wireshark takes fewer than four octets for an older, faulty form.
func writeIndication(w *writer, i Indication) {
	for ; i != 0 || len(w.octets) < 4; i >>= 8 {
		w.put(byte(i))
	}
}

func readIndication(c *cursor) (i Indication) {
	for n, octet := range c.take(min(len(c.rest), 8)) {
		i |= Indication(octet) << (8 * n)
	}
	return i
}
