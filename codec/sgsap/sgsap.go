// Package sgsap encodes and decodes SGsAP, which an MME and a VLR speak over SCTP.
// Clause numbers are those of TS 29.118.
package sgsap

import (
	"errors"
	"fmt"

	"github.com/keyhop/keyhop/codec/ident"
	"github.com/keyhop/keyhop/codec/nas"
)

// Port is the VLR's SCTP port. The payload protocol identifier is 0 (6.3).
const Port = 29118

// Message is any message. Its type decides which fields are sent; an optional one is
// left out if it is zero. A decoded message shares memory with the octets that it came from.
type Message struct {
	Type Type
	IMSI ident.IMSI

	MMEName, VLRName string // domain names

	Update      UpdateType
	LAI, OldLAI ident.LAI
	NoValidTMSI bool
	// NewIdentity is a TMSI for the UE, or its IMSI to have it delete the one that it has.
	NewIdentity nas.MobileIdentity
	RejectCause uint8 // TS 24.008 10.5.3.6

	EPSDetach  EPSDetachType
	IMSIDetach IMSIDetachType

	Service           Service
	TMSI              *ident.TMSI
	CLI               []byte // the caller's number, from octet 3 of TS 24.008 10.5.4.9
	SSCode            *uint8
	LCSIndicator      *uint8
	LCSClientIdentity []byte
	Mode              *EMMMode

	IMEISV ident.IMEISV
	TAI    ident.TAI
	ECGI   ident.ECGI

	NAS           []byte // a CP message of TS 24.011
	MMInformation []byte
	Cause         Cause
	Erroneous     []byte
}

// layout is a message's IEs in their order (clause 8).
type layout struct{ mandatory, optional []*element }

var layouts = map[Type]layout{
	PagingRequest:            {[]*element{imsi, vlrName, service}, []*element{tmsi, cli, lai, ssCode, lcsIndicator, lcsClient}},
	PagingReject:             {mandatory: []*element{imsi, cause}},
	ServiceRequest:           {[]*element{imsi, service}, []*element{imeisv, tai, ecgi, emmMode}},
	DownlinkUnitdata:         {mandatory: []*element{imsi, container}},
	UplinkUnitdata:           {[]*element{imsi, container}, []*element{imeisv, tai, ecgi}},
	LocationUpdateRequest:    {[]*element{imsi, mmeName, updateType, lai}, []*element{oldLAI, tmsiStatus, imeisv, tai, ecgi}},
	LocationUpdateAccept:     {[]*element{imsi, lai}, []*element{newIdentity}},
	LocationUpdateReject:     {[]*element{imsi, rejectCause}, []*element{lai}},
	TMSIReallocationComplete: {mandatory: []*element{imsi}},
	AlertRequest:             {mandatory: []*element{imsi}},
	AlertAck:                 {mandatory: []*element{imsi}},
	AlertReject:              {mandatory: []*element{imsi, cause}},
	UEActivityIndication:     {mandatory: []*element{imsi}},
	EPSDetachIndication:      {mandatory: []*element{imsi, mmeName, epsDetach}},
	EPSDetachAck:             {mandatory: []*element{imsi}},
	IMSIDetachIndication:     {mandatory: []*element{imsi, mmeName, imsiDetach}},
	IMSIDetachAck:            {mandatory: []*element{imsi}},
	ResetIndication:          {optional: []*element{mmeName, vlrName}},
	ResetAck:                 {optional: []*element{mmeName, vlrName}},
	ServiceAbortRequest:      {mandatory: []*element{imsi}},
	MOCSFBIndication:         {[]*element{imsi}, []*element{tai, ecgi}},
	MMInformationRequest:     {mandatory: []*element{imsi, mmInformation}},
	ReleaseRequest:           {[]*element{imsi}, []*element{cause}},
	// Its IMSI comes first and is optional. No status answers a faulty one, so nothing need be mandatory.
	Status:        {optional: []*element{imsi, cause, erroneous}},
	UEUnreachable: {mandatory: []*element{imsi, cause}},
}

// Encode appends a message to dst.
func Encode(dst []byte, m *Message) ([]byte, error) {
	l, ok := layouts[m.Type]
	if !ok {
		return dst, fmt.Errorf("sgsap: message type %d is unassigned", m.Type)
	}
	out := append(dst, byte(m.Type)) //nolint:gocritic // dst is returned after a failure
	for i, elements := range [...][]*element{l.mandatory, l.optional} {
		for _, e := range elements {
			if !e.present(m) {
				if i == 0 {
					return dst, fmt.Errorf("sgsap: %v needs its %s", m.Type, e.name)
				}
				continue
			}
			value, err := e.encode(m)
			if err == nil && len(value) > maxValue {
				err = fmt.Errorf("%d octets are more than %d", len(value), maxValue)
			}
			if err != nil {
				return dst, fmt.Errorf("sgsap: %v: %s: %w", m.Type, e.name, err)
			}
			out = append(append(out, e.iei, byte(len(value))), value...)
		}
	}
	return out, nil
}

// Error says why a message cannot be decoded.
type Error struct {
	Cause Cause
	IMSI  ident.IMSI // if it could be read
	Text  string

	octets []byte
}

func (e *Error) Error() string { return "sgsap: " + e.Text }

// Status returns the answer that clause 7 asks for, or nil if none is sent.
func (e *Error) Status() *Message {
	if len(e.octets) == 0 {
		return nil
	}
	return NewStatus(e.IMSI, e.Cause, e.octets)
}

// NewStatus returns the SGsAP-STATUS that refuses a message. imsi may be empty.
func NewStatus(imsi ident.IMSI, why Cause, refused []byte) *Message {
	return &Message{Type: Status, IMSI: imsi, Cause: why, Erroneous: refused[:min(len(refused), maxValue)]}
}

// Decode reads a message. It skips unknown and repeated IEs and faulty optional
// ones (7.5 to 7.9). Its error is an *Error.
func Decode(b []byte) (*Message, error) {
	if len(b) == 0 {
		return nil, &Error{Text: "the message is empty"}
	}
	m := &Message{Type: Type(b[0])}
	l, ok := layouts[m.Type]
	if !ok {
		return nil, &Error{CauseMessageUnknown, "", fmt.Sprintf("message type %d is unassigned", b[0]), b}
	}
	for _, e := range l.mandatory {
		value, found := e.find(b[1:])
		if !found {
			return nil, &Error{CauseMissingMandatoryIE, m.IMSI, fmt.Sprintf("%v lacks its %s", m.Type, e.name), b}
		}
		if err := e.read(m, value); err != nil {
			return nil, &Error{CauseInvalidMandatoryInformation, m.IMSI, fmt.Sprintf("%v: %s: %v", m.Type, e.name, err), b}
		}
	}
	for _, e := range l.optional {
		if value, found := e.find(b[1:]); found {
			_ = e.read(m, value) // A faulty one stays zero.
		}
	}
	return m, nil
}

// find returns the value of e among a message's IEs.
func (e *element) find(b []byte) (value []byte, found bool) {
	skip := e.repetition
	for len(b) >= 2 && len(b) >= 2+int(b[1]) {
		end := 2 + int(b[1])
		if b[0] == e.iei {
			if skip == 0 {
				return b[2:end:end], true
			}
			skip--
		}
		b = b[end:]
	}
	return nil, false
}

func (e *element) read(m *Message, value []byte) error {
	if len(value) < e.least {
		return errors.New("it is too short")
	}
	return e.decode(m, value)
}

// MMEName returns the name by which a VLR knows an MME (9.4.13, TS 23.003 19.4.2.4).
func MMEName(g ident.GUMMEI) string {
	return fmt.Sprintf("mmec%02x.mmegi%04x.mme.epc.mnc%03s.mcc%s.3gppnetwork.org", uint8(g.Code), uint16(g.Group), g.PLMN.MNC(), g.PLMN.MCC())
}
