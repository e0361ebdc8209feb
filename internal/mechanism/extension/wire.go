package extension

import (
	"bytes"

	"github.com/keyhop/keyhop/codec/s1ap"
	"github.com/keyhop/keyhop/codec/x2ap"
)

// announcementID is the object identifier 1.3.6.1.4.1.32473.1, under the enterprise
// number that RFC 5612 sets aside for examples. A local id might mean something
// else to another vendor's node (TS 36.413 9.3.2).
var announcementID = []byte{0x2b, 6, 1, 4, 1, 0x81, 0xfd, 0x59, 1}

// readIE ignores any octets after the first, which are left to later releases.
func readIE(id, value []byte) (Set, bool) {
	if !bytes.Equal(id, announcementID) || len(value) == 0 {
		return 0, false
	}
	return Set(value[0]), true
}

// S1AP returns the announcement of s on S1.
func (s Set) S1AP() *s1ap.PrivateMessage {
	return &s1ap.PrivateMessage{PrivateIEs: []s1ap.PrivateMessagePrivateIEs{
		{Id: s1ap.PrivateIEID{Global: announcementID}, Criticality: s1ap.CriticalityIgnore, Value: []byte{byte(s)}},
	}}
}

// FromS1AP undoes S1AP. It reports false for another vendor's message.
func FromS1AP(m *s1ap.PrivateMessage) (Set, bool) {
	return readIE(m.PrivateIEs[0].Id.Global, m.PrivateIEs[0].Value)
}

// X2AP returns the announcement of s on X2.
func (s Set) X2AP() *x2ap.PrivateMessage {
	return &x2ap.PrivateMessage{PrivateIEs: []x2ap.PrivateMessagePrivateIEs{
		{Id: x2ap.PrivateIEID{Global: announcementID}, Criticality: x2ap.CriticalityIgnore, Value: []byte{byte(s)}},
	}}
}

// FromX2AP undoes X2AP. It reports false for another vendor's message.
func FromX2AP(m *x2ap.PrivateMessage) (Set, bool) {
	return readIE(m.PrivateIEs[0].Id.Global, m.PrivateIEs[0].Value)
}
