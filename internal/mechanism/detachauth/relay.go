package detachauth

import (
	"bytes"

	"github.com/keyhop/keyhop/codec/nas"
	"github.com/keyhop/keyhop/codec/nas/eps"
	"github.com/keyhop/keyhop/codec/nas/umts"
)

// StripUMTS returns an uplink message without the IE, for an MSC or an SGSN that may not know it.
func StripUMTS(pdu []byte) []byte {
	m, err := umts.Decode(nas.Uplink, pdu)
	if err != nil {
		return pdu
	}
	return strip(pdu, m.Extras())
}

// StripEPS does the same for an MME, to a message that opens a connection and so is not
// ciphered. That spoils the MAC, but the UE's keys are with the MME that took its code.
func StripEPS(pdu []byte) []byte {
	m, err := eps.Decode(nas.Uplink, pdu)
	if protected, ok := m.(*eps.Protected); ok {
		m, err = eps.Decode(nas.Uplink, protected.Payload)
	}
	if err != nil {
		return pdu
	}
	return strip(pdu, m.Extras())
}

// strip cuts m's IE off the end of pdu, which is where a UE puts it.
func strip(pdu []byte, m Message) []byte {
	value, ok := m.Private(IEI)
	if !ok {
		return pdu
	}
	return bytes.TrimSuffix(pdu, append([]byte{byte(IEI), byte(len(value))}, value...))
}
