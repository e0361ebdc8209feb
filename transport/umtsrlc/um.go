package umtsrlc

import "encoding/binary"

// A UMD PDU that is longer has length indicators of 15 bits (TS 25.322 9.2.2.8).
const maxShortUM = 125

// startsSDU is the length indicator that lets a receiver begin at any PDU.
const startsSDU = 0x7ffc

// UM is the sending half of an unacknowledged mode entity. The zero value is ready.
type UM struct{ next uint8 }

// Send returns the PDU that carries an SDU (TS 25.322 9.2.1.3).
func (u *UM) Send(sdu []byte, cipher Cipher) ([]byte, error) {
	if len(sdu) == 0 || len(sdu) > MaxPayload {
		return nil, ErrSize
	}
	pdu := append(make([]byte, 0, 5+len(sdu)), u.next<<1|1)
	if 3+len(sdu) <= maxShortUM {
		pdu = append(pdu, startsSDU&0x7f<<1|1, byte(len(sdu)<<1))
	} else {
		pdu = binary.BigEndian.AppendUint16(binary.BigEndian.AppendUint16(pdu, startsSDU<<1|1), uint16(len(sdu)<<1))
	}
	pdu = append(pdu, sdu...)
	if err := cipher.apply(uint16(u.next), pdu[1:]); err != nil {
		return nil, err
	}
	u.next = (u.next + 1) & 0x7f
	return pdu, nil
}

// ReadUM deciphers a PDU in place and returns its SDU, which is part of it. It
// skips the indicators for the start of an SDU and for padding.
func ReadUM(pdu []byte, decipher Cipher) ([]byte, error) {
	if len(pdu) < 3 || len(pdu) > 5+MaxPayload {
		return nil, ErrMalformed
	}
	if err := decipher.apply(uint16(pdu[0]>>1), pdu[1:]); err != nil {
		return nil, err
	}
	size, special := 1, 0x7c
	if len(pdu) > maxShortUM {
		size, special = 2, 0x7ffa
	}
	length, rest := 0, pdu[1:]
	for more := pdu[0]&1 == 1; more; rest = rest[size:] {
		if len(rest) < size {
			return nil, ErrMalformed
		}
		indicator := int(rest[0])
		if size == 2 {
			indicator = int(binary.BigEndian.Uint16(rest))
		}
		more = indicator&1 == 1
		if length == 0 && indicator>>1 < special {
			length = indicator >> 1
		}
	}
	if length == 0 || length > len(rest) {
		return nil, ErrMalformed
	}
	return rest[:length], nil
}
