package gtpu

import (
	"encoding/binary"
	"errors"
	"net/netip"

	"github.com/keyhop/keyhop/codec/ident"
)

// Information elements (8.1). Those below 128 have no length field.
const (
	ieRecovery      = 14
	ieTEID          = 16
	iePeerAddress   = 133
	ieExtensionList = 141
)

// ErrNoTunnel means that a message lacks the elements that name a tunnel.
var ErrNoTunnel = errors.New("GTP-U message does not name a TEID and a peer address")

// AppendEchoResponse appends the answer to a probe (7.2.2). It goes to the
// request's source address and port.
func AppendEchoResponse(dst []byte, sequence uint16) []byte {
	return Message{Type: EchoResponse, Sequence: sequence, HasSequence: true, Payload: []byte{ieRecovery, 0}}.append(dst)
}

// AppendSupportedExtensions appends the list of the extension headers that this package reads (7.2.3).
func AppendSupportedExtensions(dst []byte) []byte {
	list := []byte{ieExtensionList, 4, byte(ExtLongPDCPNumber), byte(ExtUDPPort), byte(extOldLongPDCPNumber), byte(ExtPDCPNumber)}
	return Message{Type: SupportedExtensionHeaders, HasSequence: true, Payload: list}.append(dst)
}

// AppendErrorIndication appends the answer to a G-PDU for a tunnel that does not
// exist (7.3.1). unknown is where that G-PDU was sent, and sourcePort the UDP
// port that it came from. The answer goes to [Port] at its source address.
func AppendErrorIndication(dst []byte, unknown Endpoint, sourcePort uint16) []byte {
	address := unknown.Addr.As16()
	size := unknown.Addr.BitLen() / 8
	ies := append(make([]byte, 0, 24), ieTEID)
	ies = binary.BigEndian.AppendUint32(ies, uint32(unknown.TEID))
	ies = append(append(ies, iePeerAddress, 0, byte(size)), address[16-size:]...)
	port := Extensions{byte(ExtUDPPort), 1, byte(sourcePort >> 8), byte(sourcePort)}
	return Message{Type: ErrorIndication, HasSequence: true, Extensions: port, Payload: ies}.append(dst)
}

// UnknownTunnel returns the endpoint that an Error Indication says does not exist.
func (m Message) UnknownTunnel() (Endpoint, error) {
	var e Endpoint
	hasTEID := false
	for b := m.Payload; len(b) > 0 && (!hasTEID || !e.IsValid()); {
		var start, size int
		switch {
		case b[0] == ieRecovery:
			start, size = 1, 1
		case b[0] == ieTEID:
			start, size = 1, 4
		case b[0] >= 128 && len(b) >= 3:
			start, size = 3, int(binary.BigEndian.Uint16(b[1:]))
		default:
			return Endpoint{}, ErrNoTunnel
		}
		if start+size > len(b) {
			return Endpoint{}, ErrTruncated
		}
		switch value := b[start : start+size]; b[0] {
		case ieTEID:
			e.TEID, hasTEID = ident.TEID(binary.BigEndian.Uint32(value)), true
		case iePeerAddress:
			e.Addr, _ = netip.AddrFromSlice(value)
		}
		b = b[start+size:]
	}
	if !hasTEID || !e.IsValid() {
		return Endpoint{}, ErrNoTunnel
	}
	return e, nil
}
