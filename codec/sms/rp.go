package sms

import (
	"errors"
	"fmt"

	"github.com/keyhop/keyhop/codec/internal/wire"
)

// RP is a message of the relay protocol (TS 24.011 7.3).
type RP struct {
	Type      RPType
	Downlink  bool // It goes from the network to the phone.
	Reference uint8
	Centre    Address // of RP-DATA: the service centre
	Cause     RPCause // of RP-ERROR
	TPDU      []byte  // RP-ACK and RP-ERROR need none
}

// RPType is the type of an RP message, without the bit for its direction (TS 24.011 8.2.2).
//
//codec:enum
type RPType uint8

const (
	RPData            RPType = 0 // RP-DATA
	RPAck             RPType = 2 // RP-ACK
	RPError           RPType = 4 // RP-ERROR
	RPMemoryAvailable RPType = 6 // RP-SMMA
)

// RPCause is why a message is refused (TS 24.011 8.2.5.4).
//
//codec:enum cause
type RPCause uint8

const (
	RPUnassignedNumber            RPCause = 1   // unassigned number
	RPOperatorDeterminedBarring   RPCause = 8   // operator determined barring
	RPCallBarred                  RPCause = 10  // call barred
	RPTransferRejected            RPCause = 21  // short message transfer rejected
	RPMemoryCapacityExceeded      RPCause = 22  // memory capacity exceeded
	RPDestinationOutOfOrder       RPCause = 27  // destination out of order
	RPUnidentifiedSubscriber      RPCause = 28  // unidentified subscriber
	RPFacilityRejected            RPCause = 29  // facility rejected
	RPUnknownSubscriber           RPCause = 30  // unknown subscriber
	RPNetworkOutOfOrder           RPCause = 38  // network out of order
	RPTemporaryFailure            RPCause = 41  // temporary failure
	RPCongestion                  RPCause = 42  // congestion
	RPResourcesUnavailable        RPCause = 47  // resources unavailable
	RPFacilityNotSubscribed       RPCause = 50  // requested facility not subscribed
	RPFacilityNotImplemented      RPCause = 69  // requested facility not implemented
	RPInvalidReference            RPCause = 81  // invalid short message transfer reference value
	RPSemanticallyIncorrect       RPCause = 95  // semantically incorrect message
	RPInvalidMandatoryInformation RPCause = 96  // invalid mandatory information
	RPMessageTypeNonExistent      RPCause = 97  // message type non-existent or not implemented
	RPNotCompatibleWithState      RPCause = 98  // message not compatible with short message protocol state
	RPProtocolError               RPCause = 111 // protocol error, unspecified
	RPInterworking                RPCause = 127 // interworking, unspecified
)

const userDataIEI = 0x41

// AppendBinary appends the message.
func (m RP) AppendBinary(dst []byte) ([]byte, error) {
	dst = append(dst, byte(m.Type)|wire.Bit(m.Downlink, 1), m.Reference)
	switch m.Type {
	case RPData:
		centre, err := m.Centre.appendRP(nil)
		if err != nil {
			return dst, err
		}
		if m.Downlink { // The originator's address comes first, and the phone's own is empty.
			dst = append(append(dst, centre...), 0)
		} else {
			dst = append(append(dst, 0), centre...)
		}
		return appendValue(dst, m.TPDU, maxTPDU)
	case RPError:
		dst = append(dst, 1, byte(m.Cause))
	}
	if len(m.TPDU) == 0 {
		return dst, nil
	}
	return appendValue(append(dst, userDataIEI), m.TPDU, maxTPDU)
}

// DecodeRP reads an RP message. With an error, it returns the type and the reference if it could read them.
func DecodeRP(b []byte) (RP, error) {
	r := reader{rest: b}
	first := r.octet()
	m := RP{Type: RPType(first & 6), Downlink: first&1 != 0, Reference: r.octet()}
	switch m.Type {
	case RPData:
		originator, centre := r.value(), r.value()
		if m.Downlink {
			centre = originator
		}
		m.Centre, m.TPDU = rpAddress(centre), r.value()
		return m, r.result("RP-DATA")
	case RPError:
		if cause := r.value(); len(cause) > 0 {
			m.Cause = RPCause(cause[0] & 0x7f)
		} else {
			r.fail(errors.New("its cause is empty"))
		}
	}
	if rest := r.rest; len(rest) > 2 && rest[0] == userDataIEI && int(rest[1]) <= len(rest)-2 {
		m.TPDU = rest[2 : 2+int(rest[1])]
	}
	return m, r.result(fmt.Sprint(m.Type))
}
