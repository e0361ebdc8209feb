// Package m3ua encodes and decodes the messages of the MTP3 user adaptation
// layer. The clauses cited are those of RFC 4666.
package m3ua

import (
	"encoding/binary"
	"fmt"
)

// M3UA's numbers in SCTP.
const (
	Port = 2905
	PPID = 3
)

// ServiceSCCP is the service indicator of SCCP.
const ServiceSCCP = 3

// RoutingContext names an application server (AS) on one association.
type RoutingContext uint32

// Message is any M3UA message. A parameter is absent when its field is zero or nil.
type Message struct {
	Type Type

	Error             ErrorCode // ERR
	Status            Status    // NTFY
	ASPIdentifier     *uint32
	TrafficMode       TrafficMode
	NetworkAppearance *uint32
	RoutingContexts   []RoutingContext

	Data          *ProtocolData // DATA
	CorrelationID *uint32

	Affected             []PointCodes // DUNA, DAVA, DAUD, SCON, DUPU, DRST
	ConcernedDestination *uint32      // SCON
	CongestionLevel      *uint32      // SCON
	Unavailable          *UserCause   // DUPU

	RoutingKeys     []RoutingKey     // REG REQ
	Registrations   []Registration   // REG RSP
	Deregistrations []Deregistration // DEREG RSP

	Heartbeat  []byte
	Diagnostic []byte
	Info       string
}

// ProtocolData is an MTP3 user's message with its routing label (3.3.1).
type ProtocolData struct {
	OPC, DPC uint32
	Service  uint8 // service indicator
	Network  uint8 // network indicator
	Priority uint8
	SLS      uint8
	Payload  []byte
}

// PointCodes is a 24-bit point code whose Mask lowest bits may be anything (3.4.1).
type PointCodes struct {
	Mask      uint8
	PointCode uint32
}

// Contains reports whether a point code is in the range.
func (p PointCodes) Contains(pointCode uint32) bool { return p.PointCode>>p.Mask == pointCode>>p.Mask }

// UserCause says which user part is unavailable, and why (3.4.5).
type UserCause struct {
	Cause uint16 // 0 unknown, 1 unequipped, 2 inaccessible
	User  uint16 // a service indicator
}

// RoutingKey describes the traffic that an ASP asks for (3.6.1).
type RoutingKey struct {
	ID                uint32 // chosen by the ASP; the Registration repeats it
	RoutingContext    *RoutingContext
	TrafficMode       TrafficMode
	NetworkAppearance *uint32
	Destinations      []PointCodes
	Services          []uint8
	Origins           []PointCodes
}

// Registration answers a RoutingKey (3.6.2).
type Registration struct {
	ID             uint32
	Status         RegistrationStatus
	RoutingContext RoutingContext
}

// Deregistration answers for one routing context of a DEREG REQ (3.6.4).
type Deregistration struct {
	RoutingContext RoutingContext
	Status         DeregistrationStatus
}

// Error is a failure to decode, with the code for the ERR that reports it.
type Error struct {
	Code   ErrorCode
	Detail string
}

func (e *Error) Error() string { return fmt.Sprintf("M3UA %v: %s", e.Code, e.Detail) }

func fault(code ErrorCode, format string, args ...any) error {
	return &Error{code, fmt.Sprintf(format, args...)}
}

const (
	version    = 1
	headerSize = 8
)

// Decode reads one message. Its slices of octets are parts of b. Parameters may
// come in any order, and unknown ones are skipped. Every error is an *Error.
func Decode(b []byte) (*Message, error) {
	if len(b) < headerSize || len(b) > MaxMessageSize {
		return nil, fault(ProtocolError, "the message has %d octets, not %d to %d", len(b), headerSize, MaxMessageSize)
	}
	if b[0] != version {
		return nil, fault(InvalidVersion, "%d", b[0])
	}
	// The last padding need not be counted (3.1.4).
	size := binary.BigEndian.Uint32(b[4:])
	if size < headerSize || size > uint32(len(b)) || len(b)-int(size) > 3 {
		return nil, fault(ProtocolError, "the header says %d octets and the message has %d", size, len(b))
	}
	m := &Message{Type: Type(binary.BigEndian.Uint16(b[2:]))}
	if err := m.Type.check(); err != nil {
		return nil, err
	}
	if err := eachParameter(b[headerSize:size], m.read); err != nil {
		return nil, err
	}
	if err := m.checkMandatory(); err != nil {
		return nil, err
	}
	return m, nil
}

// Append appends m's octets to dst.
func Append(dst []byte, m *Message) ([]byte, error) {
	if err := m.Type.check(); err != nil {
		return dst, err
	}
	if err := m.checkMandatory(); err != nil {
		return dst, err
	}
	w := writer{out: append(dst, version, 0, byte(m.Type>>8), byte(m.Type), 0, 0, 0, 0)}
	m.write(&w)
	size := len(w.out) - len(dst)
	switch {
	case w.err != nil:
		return dst, w.err
	case size > MaxMessageSize:
		return dst, fault(ProtocolError, "%v has %d octets; the limit is %d", m.Type, size, MaxMessageSize)
	case len(m.Info) > MaxInfoSize:
		return dst, fault(InvalidParameterValue, "the info string has %d octets; the limit is %d", len(m.Info), MaxInfoSize)
	}
	binary.BigEndian.PutUint32(w.out[len(dst)+4:], uint32(size))
	return w.out, nil
}

func (t Type) check() error {
	if t.name() != "" {
		return nil
	}
	if (t&0xff00 | 1).name() != "" { // every class has a type 1
		return fault(UnsupportedType, "%d in class %d", uint8(t), uint8(t>>8))
	}
	return fault(UnsupportedClass, "%d", uint8(t>>8))
}

func (m *Message) checkMandatory() error {
	var name string
	switch t := m.Type; {
	case t == ERR && m.Error == 0:
		name = "error code"
	case t == NTFY && m.Status == 0:
		name = "status"
	case t == DATA && m.Data == nil:
		name = "protocol data"
	case t >= DUNA && t <= DRST && len(m.Affected) == 0:
		name = "affected point code"
	case t == DUPU && m.Unavailable == nil:
		name = "user/cause"
	case t == RegReq && len(m.RoutingKeys) == 0:
		name = "routing key"
	case t == RegRsp && len(m.Registrations) == 0:
		name = "registration result"
	case t == DeregReq && len(m.RoutingContexts) == 0:
		name = "routing context"
	case t == DeregRsp && len(m.Deregistrations) == 0:
		name = "deregistration result"
	default:
		return nil
	}
	return fault(MissingParameter, "%v has no %s", m.Type, name)
}
