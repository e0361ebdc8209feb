package sms

import (
	"errors"
	"fmt"

	"github.com/keyhop/keyhop/codec/internal/wire"
)

// ProtocolDiscriminator is in the lower half of a CP message's first octet (TS 24.007 11.2.3.1.1).
const ProtocolDiscriminator = 9

// CP is a message of the control protocol (TS 24.011 7.2).
type CP struct {
	Type CPType
	TI   uint8 // the transaction, 0 to 6
	// ToOriginator is the TI flag: the receiver began the transaction.
	ToOriginator bool
	RPDU         []byte  // of CP-DATA
	Cause        CPCause // of CP-ERROR
}

// CPType is the type of a CP message (TS 24.011 8.1.3).
//
//codec:enum
type CPType uint8

const (
	CPData  CPType = 0x01 // CP-DATA
	CPAck   CPType = 0x04 // CP-ACK
	CPError CPType = 0x10 // CP-ERROR
)

// CPCause is why a transaction fails (TS 24.011 8.1.4.2).
//
//codec:enum cause
type CPCause uint8

const (
	CPNetworkFailure              CPCause = 17  // network failure
	CPCongestion                  CPCause = 22  // congestion
	CPInvalidTI                   CPCause = 81  // invalid transaction identifier value
	CPSemanticallyIncorrect       CPCause = 95  // semantically incorrect message
	CPInvalidMandatoryInformation CPCause = 96  // invalid mandatory information
	CPMessageTypeNonExistent      CPCause = 97  // message type non-existent or not implemented
	CPNotCompatibleWithState      CPCause = 98  // message not compatible with the short message protocol state
	CPProtocolError               CPCause = 111 // protocol error, unspecified
)

// AppendBinary appends the message.
func (m CP) AppendBinary(dst []byte) ([]byte, error) {
	dst = append(dst, wire.Bit(m.ToOriginator, 0x80)|m.TI&7<<4|ProtocolDiscriminator, byte(m.Type))
	switch m.Type {
	case CPData:
		return appendValue(dst, m.RPDU, maxRPDU)
	case CPError:
		return append(dst, byte(m.Cause)), nil
	}
	return dst, nil
}

// DecodeCP reads a CP message. With an error, Cause is what a CP-ERROR in the same
// transaction should say, or zero if the message is ignored (TS 24.011 9.2).
func DecodeCP(b []byte) (CP, error) {
	if len(b) < 2 || b[0]&0x0f != ProtocolDiscriminator || b[0]>>4&7 == 7 {
		return CP{}, errors.New("sms: not a CP message")
	}
	m := CP{Type: CPType(b[1]), TI: b[0] >> 4 & 7, ToOriginator: b[0]&0x80 != 0}
	r := reader{rest: b[2:]}
	switch m.Type {
	case CPData:
		m.RPDU = r.value()
		if r.err != nil {
			m.Cause = CPInvalidMandatoryInformation
		}
	case CPError:
		m.Cause = CPCause(r.octet())
	case CPAck:
	default:
		m.Cause = CPMessageTypeNonExistent
		return m, fmt.Errorf("sms: CP message type %d is unassigned", b[1])
	}
	return m, r.result(m.Type.String())
}
