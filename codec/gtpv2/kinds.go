package gtpv2

import (
	"fmt"
	"net/netip"
	"slices"

	"github.com/keyhop/keyhop/codec/ident"
	"github.com/keyhop/keyhop/codec/nas"
	"github.com/keyhop/keyhop/codec/nas/eps"
	"github.com/keyhop/keyhop/codec/nas/tft"
)

// The IEs of S11 and S4 (table 8.1-1).
var (
	IEIMSI           = define(1, func(w *writer, v ident.IMSI) { w.digits(string(v)) }, readIMSI)
	IECause          = define(2, writeCause, readCause)
	IERecovery       = number[uint8](3, 1, 0xff)
	IEAPN            = labels[ident.APN](71)
	IEAMBR           = define(72, writeAMBR, readAMBR)
	IEEBI            = number[ident.EBI](73, 1, 0xf)
	IEIPAddress      = define(74, func(w *writer, a netip.Addr) { w.put(a.AsSlice()...) }, readAddress)
	IEMEI            = digits[ident.IMEISV](75) // or the 15 digits of an IMEI
	IEMSISDN         = digits[string](76)
	IEIndication     = define(77, writeIndication, readIndication)
	IEPCO            = define(78, writePCO, readPCO)
	IEExtendedPCO    = octets[[]byte](197) // nas.DecodeExtendedPCO reads it, which needs the direction
	IEPAA            = define(79, writePAA, readPAA)
	IEBearerQoS      = define(80, writeBearerQoS, readBearerQoS)
	IEFlowQoS        = define(81, writeFlowQoS, readFlowQoS)
	IERATType        = number[RATType](82, 1, 0xff)
	IEServingNetwork = define(83, (*writer).plmn, (*cursor).plmn)
	IEBearerTFT      = octets[tft.Encoded](84)
	IETAD            = octets[tft.Encoded](85)
	IEULI            = define(86, writeULI, readULI)
	IEFTEID          = define(87, writeFTEID, readFTEID)
	IEDelayValue     = number[uint8](92, 1, 0xff) // in steps of 50 ms
	IEBearerContext  = group(93)
	IEChargingID     = number[uint32](94, 4, 1<<32-1)
	IEPDNType        = number[eps.PDNType](99, 1, 7)
	IEPTI            = number[uint8](100, 1, 0xff)
	IEAPNRestriction = number[uint8](127, 1, 0xff)
	IESelectionMode  = number[uint8](128, 1, 3)
	IENodeType       = number[uint8](135, 1, 0xff) // 0 is an MME, 1 an SGSN
	IEFQDN           = labels[string](136)
	IEARP            = define(155, writeARP, readARP)
	IEOverload       = group(180)
	IELoad           = group(181)
	IERemoteUE       = group(191)
	IESCEFConnection = group(195)
	IEPrivate        = define(255, writePrivate, readPrivate)
)

// The further IEs of S10 and S3.
var (
	IETMSI = number[ident.TMSI](88, 4, 1<<32-1)
	// An SGSN sends IEMMContextUMTS, or from GERAN IEMMContextUMTSCipher. An MME
	// sends IEMMContextEPS to an MME, and IEMMContextMapped to an SGSN (8.38).
	IEMMContextUMTSCipher = umtsContext(104)
	IEMMContextUMTS       = umtsContext(106)
	IEMMContextEPS        = define(107, writeEPSContext, readEPSContext)
	IEMMContextMapped     = umtsContext(mappedContextType)
	IEPDNConnection       = group(109)
	IEPTMSI               = number[ident.PTMSI](111, 4, 1<<32-1)
	IEPTMSISignature      = number[uint32](112, 3, 1<<24-1)
	IEHopCounter          = number[uint8](113, 1, 0xff)
	IECompleteRequest     = define(116, writeCompleteRequest, readCompleteRequest)
	IEGUTI                = define(117, writeGUTI, readGUTI)
	IEFContainer          = define(118, writeFContainer, readFContainer)
	IEFCause              = define(119, writeFCause, readFCause)
	IEPLMNID              = define(120, writeRANPLMN, readRANPLMN)
	IETarget              = define(121, writeTarget, readTarget)
	IEPortNumber          = number[uint16](126, 2, 0xffff)
	IETransactionID       = octets[Hex](137)
)

// Grouped reports whether IEs of this type hold other IEs.
func (t IEType) Grouped() bool {
	return t == 93 || t == 109 || t == 180 || t == 181 || t == 191 || t == 195
}

func group(t IEType) Kind[IEs] {
	return define(t, func(w *writer, members IEs) {
		w.octets, w.err = List(members...).append(slices.Grow(w.octets, members.size()))
	}, func(c *cursor) IEs {
		members, err := splitIEs(c.rest)
		c.check(err)
		return members
	})
}

func number[T unsigned](t IEType, size int, mask T) Kind[T] {
	return define(t, func(w *writer, v T) {
		w.uint(uint64(v), size)
		if v > mask {
			w.check(fmt.Errorf("%d is more than %d", v, mask))
		}
	}, func(c *cursor) T { return T(c.uint(size)) & mask })
}

func octets[T ~[]byte](t IEType) Kind[T] {
	return define(t, func(w *writer, v T) { w.put(v...) }, func(c *cursor) T { return c.all() })
}

func digits[T ~string](t IEType) Kind[T] {
	return define(t, func(w *writer, v T) { w.digits(string(v)) }, func(c *cursor) T { return T(c.digits()) })
}

func labels[T ~string](t IEType) Kind[T] {
	return define(t, func(w *writer, v T) { w.octets = ident.APN(v).AppendLabels(nil) }, func(c *cursor) T {
		name, err := ident.APNFromLabels(c.rest)
		c.check(err)
		return T(name)
	})
}

func readIMSI(c *cursor) ident.IMSI {
	imsi, err := ident.ParseIMSI(c.digits())
	c.check(err)
	return imsi
}

func readAddress(c *cursor) netip.Addr {
	if len(c.rest) >= 16 {
		return c.addr(16)
	}
	return c.addr(4)
}

func writePCO(w *writer, p nas.PCO) { w.octets, w.err = p.AppendBinary(nil) }

func readPCO(c *cursor) (p nas.PCO) {
	c.check(p.UnmarshalBinary(c.all()))
	return p
}

// The PLMN ID IE is laid out as in S1AP (8.50).
func writeRANPLMN(w *writer, p ident.PLMN) { w.put(new(p.RAN())[:]...) }

func readRANPLMN(c *cursor) ident.PLMN {
	p, err := ident.RANPLMN(c.take(3)).PLMN()
	c.check(err)
	return p
}

// Private is a vendor's extension (8.67).
type Private struct {
	Enterprise uint16 `json:"enterprise"`
	Value      Hex    `json:"value"`
}

func writePrivate(w *writer, p Private) {
	w.octets = append(appendUint(nil, p.Enterprise, 2), p.Value...)
}
func readPrivate(c *cursor) Private { return Private{c.uint16(), c.all()} }
