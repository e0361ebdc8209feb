package sgsap

import (
	"encoding/binary"
	"errors"
	"fmt"
	"strings"

	"github.com/keyhop/keyhop/codec/ident"
	"github.com/keyhop/keyhop/codec/internal/wire"
	"github.com/keyhop/keyhop/codec/nas"
)

// element ties an IE (9.3, 9.4) to a field of Message.
type element struct {
	iei        byte
	name       string
	least      int // octets of value
	repetition int // how many IEs of the same IEI come before it
	present    func(*Message) bool
	encode     func(*Message) ([]byte, error)
	decode     func(*Message, []byte) error
}

var (
	imsi          = field(0x01, "IMSI", 1, func(m *Message) *ident.IMSI { return &m.IMSI }, encodeIMSI, decodeIMSI)
	vlrName       = field(0x02, "VLR name", 1, func(m *Message) *string { return &m.VLRName }, encodeName, decodeName)
	tmsi          = field(0x03, "TMSI", 4, func(m *Message) **ident.TMSI { return &m.TMSI }, encodeTMSI, decodeTMSI)
	lai           = field(0x04, "location area identifier", 5, func(m *Message) *ident.LAI { return &m.LAI }, encodeLAI, decodeLAI)
	oldLAI        = second(field(0x04, "old location area identifier", 5, func(m *Message) *ident.LAI { return &m.OldLAI }, encodeLAI, decodeLAI))
	tmsiStatus    = field(0x07, "TMSI status", 1, func(m *Message) *bool { return &m.NoValidTMSI }, encodeTMSIStatus, decodeTMSIStatus)
	cause         = code(0x08, "SGs cause", 0, 0xff, func(m *Message) *Cause { return &m.Cause })
	mmeName       = field(0x09, "MME name", 1, func(m *Message) *string { return &m.MMEName }, encodeName, decodeName)
	updateType    = code(0x0a, "EPS location update type", 0, 0xff, func(m *Message) *UpdateType { return &m.Update })
	newIdentity   = field(0x0e, "mobile identity", 1, func(m *Message) *nas.MobileIdentity { return &m.NewIdentity }, encodeIdentity, decodeIdentity)
	rejectCause   = code(0x0f, "reject cause", 0, 0xff, func(m *Message) *uint8 { return &m.RejectCause })
	epsDetach     = code(0x10, "IMSI detach from EPS service type", EPSDetachByNetwork, EPSNotAllowed, func(m *Message) *EPSDetachType { return &m.EPSDetach })
	imsiDetach    = code(0x11, "IMSI detach from non-EPS service type", IMSIDetachExplicit, IMSIDetachImplicit, func(m *Message) *IMSIDetachType { return &m.IMSIDetach })
	imeisv        = field(0x15, "IMEISV", 8, func(m *Message) *ident.IMEISV { return &m.IMEISV }, encodeIMEISV, decodeIMEISV)
	container     = octets(0x16, "NAS message container", 2, func(m *Message) *[]byte { return &m.NAS })
	mmInformation = octets(0x17, "MM information", 0, func(m *Message) *[]byte { return &m.MMInformation })
	erroneous     = octets(0x1b, "erroneous message", 1, func(m *Message) *[]byte { return &m.Erroneous })
	cli           = octets(0x1c, "CLI", 1, func(m *Message) *[]byte { return &m.CLI })
	lcsClient     = octets(0x1d, "LCS client identity", 1, func(m *Message) *[]byte { return &m.LCSClientIdentity })
	lcsIndicator  = optionalCode(0x1e, "LCS indicator", func(m *Message) **uint8 { return &m.LCSIndicator })
	ssCode        = optionalCode(0x1f, "SS code", func(m *Message) **uint8 { return &m.SSCode })
	service       = field(0x20, "service indicator", 1, func(m *Message) *Service { return &m.Service }, encodeCode, decodeService)
	tai           = field(0x23, "tracking area identity", 5, func(m *Message) *ident.TAI { return &m.TAI }, encodeTAI, decodeTAI)
	ecgi          = field(0x24, "E-UTRAN cell global identity", 7, func(m *Message) *ident.ECGI { return &m.ECGI }, encodeECGI, decodeECGI)
	emmMode       = optionalCode(0x25, "UE EMM mode", func(m *Message) **EMMMode { return &m.Mode })
)

// field is an IE that is present unless its field is zero.
func field[V comparable](iei byte, name string, least int, at func(*Message) *V, encode func(V) ([]byte, error), decode func([]byte) (V, error)) *element {
	var zero V
	return &element{
		iei: iei, name: name, least: least,
		present: func(m *Message) bool { return *at(m) != zero },
		encode:  func(m *Message) ([]byte, error) { return encode(*at(m)) },
		decode: func(m *Message, b []byte) error {
			v, err := decode(b)
			if err == nil {
				*at(m) = v
			}
			return err
		},
	}
}

func second(e *element) *element {
	e.repetition = 1
	return e
}

func octets(iei byte, name string, least int, at func(*Message) *[]byte) *element {
	return &element{
		iei: iei, name: name, least: least,
		present: func(m *Message) bool { return *at(m) != nil },
		encode:  func(m *Message) ([]byte, error) { return *at(m), nil },
		decode: func(m *Message, b []byte) error {
			*at(m) = b
			return nil
		},
	}
}

// code is an IE of one octet, whose values outside first to last are reserved.
func code[V ~uint8](iei byte, name string, first, last V, at func(*Message) *V) *element {
	return field(iei, name, 1, at, encodeCode, func(b []byte) (V, error) {
		if V(b[0]) < first || V(b[0]) > last {
			return 0, fmt.Errorf("value %d is reserved", b[0])
		}
		return V(b[0]), nil
	})
}

func optionalCode[V ~uint8](iei byte, name string, at func(*Message) **V) *element {
	return field(iei, name, 1, at, func(v *V) ([]byte, error) { return encodeCode(*v) }, func(b []byte) (*V, error) { return new(V(b[0])), nil })
}

func encodeCode[V ~uint8](v V) ([]byte, error) { return []byte{byte(v)}, nil }

// decodeService takes an unassigned value for a call (9.4.17).
func decodeService(b []byte) (Service, error) {
	if Service(b[0]) == ServiceSMS {
		return ServiceSMS, nil
	}
	return ServiceCall, nil
}

func encodeTMSIStatus(bool) ([]byte, error)   { return []byte{0}, nil }
func decodeTMSIStatus(b []byte) (bool, error) { return b[0]&1 == 0, nil }

func encodeIdentity(id nas.MobileIdentity) ([]byte, error) { return id.AppendBinary(nil) }

func decodeIdentity(b []byte) (id nas.MobileIdentity, err error) {
	err = id.UnmarshalBinary(b)
	return id, err
}

func encodeIMSI(i ident.IMSI) ([]byte, error) { return encodeIdentity(nas.MobileIdentity{IMSI: i}) }

func decodeIMSI(b []byte) (ident.IMSI, error) {
	id, err := decodeIdentity(b)
	if err == nil && id.IMSI == "" {
		err = fmt.Errorf("it holds %v", id.Type())
	}
	return id.IMSI, err
}

func encodeTMSI(t *ident.TMSI) ([]byte, error) {
	return binary.BigEndian.AppendUint32(nil, uint32(*t)), nil
}

func decodeTMSI(b []byte) (*ident.TMSI, error) {
	return new(ident.TMSI(binary.BigEndian.Uint32(b))), nil
}

func encodeIMEISV(i ident.IMEISV) ([]byte, error) {
	return wire.AppendDigits(nil, string(i), "0123456789", 0xf)
}

func decodeIMEISV(b []byte) (i ident.IMEISV, err error) {
	err = i.UnmarshalText([]byte(wire.Digits(b[:8], "0123456789abcdef")))
	return i, err
}

func encodeName(name string) (b []byte, err error) {
	for label := range strings.SplitSeq(name, ".") {
		if label == "" || len(label) > maxLabel {
			return nil, fmt.Errorf("%q is not a domain name", name)
		}
		b = append(append(b, byte(len(label))), label...)
	}
	return b, nil
}

// decodeName also takes a name with dots in place of lengths, which VLRs of early releases send (9.4.22).
func decodeName(b []byte) (string, error) {
	var labels []string
	for rest := b; len(rest) > 0 && rest[0] != 0; rest = rest[1+int(rest[0]):] {
		if int(rest[0]) >= len(rest) || rest[0] > maxLabel {
			return string(b), nil
		}
		labels = append(labels, string(rest[1:1+int(rest[0])]))
	}
	if labels == nil {
		return "", errors.New("it is empty")
	}
	return strings.Join(labels, "."), nil
}

func encodeArea(plmn ident.PLMN, code uint16) ([]byte, error) {
	b := plmn.NAS()
	return binary.BigEndian.AppendUint16(b[:], code), nil
}

func encodeLAI(l ident.LAI) ([]byte, error) { return encodeArea(l.PLMN, uint16(l.LAC)) }
func encodeTAI(t ident.TAI) ([]byte, error) { return encodeArea(t.PLMN, uint16(t.TAC)) }

func decodeLAI(b []byte) (ident.LAI, error) {
	plmn, err := ident.NASPLMN(b).PLMN()
	return ident.LAI{PLMN: plmn, LAC: ident.LAC(binary.BigEndian.Uint16(b[3:]))}, err
}

func decodeTAI(b []byte) (ident.TAI, error) {
	l, err := decodeLAI(b)
	return ident.TAI{PLMN: l.PLMN, TAC: ident.TAC(l.LAC)}, err
}

func encodeECGI(e ident.ECGI) ([]byte, error) {
	b := e.PLMN.NAS()
	return binary.BigEndian.AppendUint32(b[:], uint32(e.Cell)), nil
}

func decodeECGI(b []byte) (ident.ECGI, error) {
	plmn, err := ident.NASPLMN(b).PLMN()
	return ident.ECGI{PLMN: plmn, Cell: ident.CellID(binary.BigEndian.Uint32(b[3:]) & (1<<28 - 1))}, err
}
