package rrc

import (
	"github.com/keyhop/keyhop/codec/nas"
	"github.com/keyhop/keyhop/codec/nas/umts"
	"github.com/keyhop/keyhop/transport/air"
)

// HoldsNAS reports whether a message is a direct transfer whose NAS message decodes, which
// octets that are ciphered, or wrongly deciphered, hardly ever pass for.
func HoldsNAS(d air.Direction, m Message) bool {
	var pdu []byte
	switch m := m.(type) {
	case *InitialTransfer:
		pdu = m.NAS
	case *DirectTransfer:
		pdu = m.NAS
	}
	direction := nas.Uplink
	if d == air.Downlink {
		direction = nas.Downlink
	}
	_, err := umts.Decode(direction, pdu)
	return err == nil
}
