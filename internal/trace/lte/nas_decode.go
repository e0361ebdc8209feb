package lte

import (
	"github.com/keyhop/keyhop/codec/nas"
	"github.com/keyhop/keyhop/codec/nas/eps"
	"github.com/keyhop/keyhop/internal/trace/surplus"
	"github.com/keyhop/keyhop/security"
)

func nasDirection(d security.Direction) nas.Direction {
	if d == security.Uplink {
		return nas.Uplink
	}
	return nas.Downlink
}

// decodeNAS returns a plain message, or nil, and the octets that follow it.
func decodeNAS(d security.Direction, plain []byte) (eps.Message, surplus.Octets) {
	m, rest, err := surplus.Decode(eps.Decode, nasDirection(d), plain)
	if _, envelope := m.(*eps.Protected); err != nil || envelope {
		return nil, nil
	}
	return m, rest
}

// withoutPadding drops the zeros after a Service Request, whose length is fixed.
func withoutPadding(pdu []byte) (message []byte, padding surplus.Octets) {
	const size = 4
	if isShort(pdu) && len(pdu) > size && surplus.Octets(pdu[size:]).IsPadding() {
		return pdu[:size], pdu[size:]
	}
	return pdu, nil
}

// surelyPlain returns the message that b is, unless it may be noise that happens to decode.
func surelyPlain(d security.Direction, b []byte) eps.Message {
	const firstEBI, reservedPTI = 5, 255
	m, rest := decodeNAS(d, b)
	if m == nil || isShort(b) || !isWhollyKnown(m) || !rest.IsPadding() && len(rest) > 1 {
		return nil
	}
	if esm, ok := m.(eps.ESMMessage); ok { // it names a bearer or a transaction (TS 24.301 7.3)
		if h := esm.Header(); h.PTI == reservedPTI || h.EBI < firstEBI && (h.EBI != 0 || h.PTI == 0) {
			return nil
		}
	}
	return m
}

// nullCiphering is what a context's messages have shown of an algorithm that no command has.
type nullCiphering uint8

const (
	mayBeNull nullCiphering = iota
	isNull
	isNotNull
)

// readUnderEEA0 returns the message of a ciphered PDU if it can only be under EEA0. A short ESM
// message is too like noise to outweigh an earlier one that did not decode.
func (x *context) readUnderEEA0(d security.Direction, b []byte) eps.Message {
	m := surelyPlain(d, b)
	_, esm := m.(eps.ESMMessage)
	switch {
	case m == nil && x.null == isNull:
		m, _ = decodeNAS(d, b)
	case m == nil:
		if m, _ := decodeNAS(d, b); m == nil {
			x.null = isNotNull
		}
	case !esm:
		x.null = isNull
	case x.null == isNotNull:
		return nil
	}
	return m
}
