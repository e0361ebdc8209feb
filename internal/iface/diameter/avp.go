package diameter

import (
	"fmt"
	"iter"
	"net/netip"
)

// Attribute is an AVP's code and flags.
type Attribute struct {
	Code, Vendor uint32
	// Optional clears the M bit.
	Optional bool
}

// The attributes of the base protocol (RFC 6733 4.5).
var (
	UserName         = Attribute{Code: 1}
	SessionID        = Attribute{Code: 263}
	OriginHost       = Attribute{Code: 264}
	OriginRealm      = Attribute{Code: 296}
	DestinationHost  = Attribute{Code: 293}
	DestinationRealm = Attribute{Code: 283}

	ResultCode         = Attribute{Code: 268}
	ExperimentalResult = Attribute{Code: 297}
	ExperimentalCode   = Attribute{Code: 298}
	ErrorMessage       = Attribute{Code: 281, Optional: true}
	FailedAVP          = Attribute{Code: 279}

	hostIPAddress       = Attribute{Code: 257}
	authApplicationID   = Attribute{Code: 258}
	vendorApplicationID = Attribute{Code: 260}
	supportedVendorID   = Attribute{Code: 265}
	vendorID            = Attribute{Code: 266}
	productName         = Attribute{Code: 269, Optional: true}
	authSessionState    = Attribute{Code: 277}
	disconnectCause     = Attribute{Code: 273}
	proxyInfo           = Attribute{Code: 284}
)

// Vendor3GPP is 3GPP's Vendor-Id.
const Vendor3GPP = 10415

// Of3GPP returns one of 3GPP's attributes, with the M bit.
func Of3GPP(code uint32) Attribute { return Attribute{Code: code, Vendor: Vendor3GPP} }

// Is reports whether two attributes are the same, whatever their M bits.
func (a Attribute) Is(b Attribute) bool { return a.Code == b.Code && a.Vendor == b.Vendor }

// Number makes an Unsigned32 or Enumerated AVP.
func (a Attribute) Number(v uint32) AVP { return be.AppendUint32(a.begin(4), v) }

// Bytes makes an OctetString AVP.
func (a Attribute) Bytes(v []byte) AVP { return append(a.begin(len(v)), v...) }

// Text makes a UTF8String or DiameterIdentity AVP.
func (a Attribute) Text(v string) AVP { return append(a.begin(len(v)), v...) }

// Address makes an Address AVP, or none for the zero address.
func (a Attribute) Address(v netip.Addr) AVP {
	switch v = v.Unmap(); {
	case v.Is4():
		return a.Bytes(append([]byte{0, 1}, v.AsSlice()...))
	case v.Is6():
		return a.Bytes(append([]byte{0, 2}, v.AsSlice()...))
	default:
		return nil
	}
}

// Group makes a Grouped AVP.
func (a Attribute) Group(members ...AVP) AVP { return appendAll(a.begin(lengthOf(members)), members) }

// If returns a if the condition holds, and otherwise none.
func If(condition bool, a AVP) AVP {
	if condition {
		return a
	}
	return nil
}

// Reader reads a message or a group. An absent AVP reads as zero; Need and
// faulty values set an error that a handler checks once.
type Reader struct {
	avps AVPs
	err  *error
}

// AVPError is a needed AVP that is missing, or one whose value is wrong.
type AVPError struct {
	Attribute Attribute
	Missing   bool
}

func (e *AVPError) Error() string {
	if e.Missing {
		return fmt.Sprintf("AVP %d is missing", e.Attribute.Code)
	}
	return fmt.Sprintf("AVP %d has an invalid value", e.Attribute.Code)
}

// Err returns the first fault, an [*AVPError], or nil.
func (r Reader) Err() error { return *r.err }

// Check notes that a's value is invalid, unless ok.
func (r Reader) Check(a Attribute, ok bool) {
	if !ok && *r.err == nil {
		*r.err = &AVPError{a, !r.Has(a)}
	}
}

// Need notes the first of the attributes that is missing.
func (r Reader) Need(attributes ...Attribute) {
	for _, a := range attributes {
		r.Check(a, r.Has(a))
	}
}

func (r Reader) all(a Attribute) iter.Seq[AVP] {
	return func(yield func(AVP) bool) {
		for candidate, found := range r.avps.All() {
			if candidate.Is(a) && !yield(found) {
				return
			}
		}
	}
}

func (r Reader) first(a Attribute) AVP {
	for found := range r.all(a) {
		return found
	}
	return nil
}

// Has reports whether a is there.
func (r Reader) Has(a Attribute) bool { return r.first(a) != nil }

// Bytes returns the first a's value, which points into the message.
func (r Reader) Bytes(a Attribute) []byte {
	if found := r.first(a); found != nil {
		return found.Value()
	}
	return nil
}

// Fixed returns exactly size octets; they are zeros if a is missing or has another length.
func (r Reader) Fixed(a Attribute, size int) []byte {
	b := r.Bytes(a)
	r.Check(a, len(b) == size)
	if len(b) != size {
		return make([]byte, size)
	}
	return b
}

// Text returns a string.
func (r Reader) Text(a Attribute) string { return string(r.Bytes(a)) }

// Number returns an Unsigned32 or Enumerated.
func (r Reader) Number(a Attribute) uint32 {
	found := r.first(a)
	if found == nil || len(found.Value()) != 4 {
		r.Check(a, found == nil)
		return 0
	}
	return be.Uint32(found.Value())
}

// Numbers returns every a.
func (r Reader) Numbers(a Attribute) (numbers []uint32) {
	for found := range r.all(a) {
		numbers = append(numbers, Reader{AVPs(found), r.err}.Number(a))
	}
	return numbers
}

// Addresses returns the IP address in each a.
func (r Reader) Addresses(a Attribute) (addresses []netip.Addr) {
	for found := range r.all(a) {
		b := found.Value()
		if addr, ok := netip.AddrFromSlice(b[min(2, len(b)):]); ok {
			addresses = append(addresses, addr.Unmap())
		}
	}
	return addresses
}

// Groups returns a reader for each a. They share r's error.
func (r Reader) Groups(a Attribute) (readers []Reader) {
	for found := range r.all(a) {
		readers = append(readers, Reader{found.Value(), r.err})
	}
	return readers
}

// Group returns a reader of the first a, which is empty if there is none.
func (r Reader) Group(a Attribute) Reader { return Reader{r.Bytes(a), r.err} }
