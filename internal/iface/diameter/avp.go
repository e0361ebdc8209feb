package diameter

import (
	"encoding/binary"
	"fmt"
	"net/netip"
	"slices"

	"github.com/fiorix/go-diameter/v4/diam"
	"github.com/fiorix/go-diameter/v4/diam/avp"
	"github.com/fiorix/go-diameter/v4/diam/datatype"
	"github.com/fiorix/go-diameter/v4/diam/dict"
)

// AVP is an attribute with a value. In a list, nil is none.
type AVP = *diam.AVP

// Attribute is an AVP's code and flags.
type Attribute struct {
	Code, Vendor uint32
	// Optional clears the M bit.
	Optional bool
}

// The attributes of the base protocol (RFC 6733 4.5).
var (
	UserName         = Attribute{Code: avp.UserName}
	SessionID        = Attribute{Code: avp.SessionID}
	OriginHost       = Attribute{Code: avp.OriginHost}
	OriginRealm      = Attribute{Code: avp.OriginRealm}
	DestinationHost  = Attribute{Code: avp.DestinationHost}
	DestinationRealm = Attribute{Code: avp.DestinationRealm}

	hostIPAddress       = Attribute{Code: avp.HostIPAddress}
	authApplicationID   = Attribute{Code: avp.AuthApplicationID}
	vendorApplicationID = Attribute{Code: avp.VendorSpecificApplicationID}
	supportedVendorID   = Attribute{Code: avp.SupportedVendorID}
	vendorID            = Attribute{Code: avp.VendorID}
	productName         = Attribute{Code: avp.ProductName, Optional: true}
	authSessionState    = Attribute{Code: avp.AuthSessionState}
	disconnectCause     = Attribute{Code: avp.DisconnectCause}
	resultCode          = Attribute{Code: avp.ResultCode}
	experimentalResult  = Attribute{Code: avp.ExperimentalResult}
	experimentalCode    = Attribute{Code: avp.ExperimentalResultCode}
	errorMessage        = Attribute{Code: avp.ErrorMessage, Optional: true}
	failedAVP           = Attribute{Code: avp.FailedAVP}
	proxyInfo           = Attribute{Code: avp.ProxyInfo}
)

func (a Attribute) with(data datatype.Type) AVP {
	if a.Optional {
		return diam.NewAVP(a.Code, 0, a.Vendor, data)
	}
	return diam.NewAVP(a.Code, avp.Mbit, a.Vendor, data)
}

// Number makes an Unsigned32 or Enumerated AVP.
func (a Attribute) Number(v uint32) AVP { return a.with(datatype.Unsigned32(v)) }

// Bytes makes an OctetString AVP.
func (a Attribute) Bytes(v []byte) AVP { return a.with(datatype.OctetString(v)) }

// Text makes a UTF8String or DiameterIdentity AVP.
func (a Attribute) Text(v string) AVP { return a.with(datatype.UTF8String(v)) }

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
func (a Attribute) Group(members ...AVP) AVP { return a.with(&diam.GroupedAVP{AVP: present(members)}) }

func present(avps []AVP) []AVP {
	return slices.DeleteFunc(slices.Clone(avps), func(a AVP) bool { return a == nil })
}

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
	avps        []AVP
	application uint32
	err         *error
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

func (r Reader) all(a Attribute) (found []AVP) {
	for _, candidate := range r.avps {
		if candidate.Code == a.Code && candidate.VendorID == a.Vendor && candidate.Data != nil {
			found = append(found, candidate)
		}
	}
	return found
}

// Has reports whether a is there.
func (r Reader) Has(a Attribute) bool { return len(r.all(a)) > 0 }

// Bytes returns the first a's value as it was on the wire.
func (r Reader) Bytes(a Attribute) []byte {
	if found := r.all(a); len(found) > 0 {
		return found[0].Data.Serialize()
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
	if !r.Has(a) {
		return 0
	}
	return binary.BigEndian.Uint32(r.Fixed(a, 4))
}

// Numbers returns every a.
func (r Reader) Numbers(a Attribute) (numbers []uint32) {
	for _, found := range r.all(a) {
		numbers = append(numbers, Reader{avps: []AVP{found}, err: r.err}.Number(a))
	}
	return numbers
}

// Addresses returns the IP address in each a.
func (r Reader) Addresses(a Attribute) (addresses []netip.Addr) {
	for _, found := range r.all(a) {
		b := found.Data.Serialize()
		if addr, ok := netip.AddrFromSlice(b[min(2, len(b)):]); ok {
			addresses = append(addresses, addr.Unmap())
		}
	}
	return addresses
}

// Groups returns a reader for each a. They share r's error.
func (r Reader) Groups(a Attribute) (readers []Reader) {
	for _, found := range r.all(a) {
		group, decoded := found.Data.(*diam.GroupedAVP)
		if !decoded { // the dictionary lacks it, or some member is faulty
			group, _ = diam.DecodeGroupedFromBytes(found.Data.Serialize(), r.application, dict.Default)
		}
		readers = append(readers, Reader{group.AVP, r.application, r.err})
	}
	return readers
}

// Group returns a reader of the first a, which is empty if there is none.
func (r Reader) Group(a Attribute) Reader {
	return append(r.Groups(a), Reader{application: r.application, err: r.err})[0]
}
