package nas

import (
	"bytes"
	"encoding/binary"
	"errors"
	"fmt"
)

// lengthSize returns how many octets an option's length has in the extended IE (TS 24.008 10.5.6.3).
func lengthSize(dir Direction, id PCOID) int {
	switch id {
	case 0x0041, 0x0051, 0x0056:
		return 2
	case 0x0023, 0x0024, 0x0030, 0x0031, 0x0032:
		if dir == Downlink {
			return 2
		}
	}
	return 1
}

// Extended returns p as the value of an extended protocol configuration options IE
// (TS 24.301 9.9.4.26), or nil if p is nil.
func (p PCO) Extended(dir Direction) []byte {
	if p == nil {
		return nil
	}
	b := []byte{configurationPPP}
	for _, o := range p {
		b = binary.BigEndian.AppendUint16(b, uint16(o.ID))
		if lengthSize(dir, o.ID) == 2 {
			b = append(b, byte(len(o.Data)>>8))
		}
		b = append(append(b, byte(len(o.Data))), o.Data...)
	}
	return b
}

// DecodeExtendedPCO reads the value of an extended protocol configuration options IE.
func DecodeExtendedPCO(dir Direction, b []byte) (PCO, error) {
	return decodePCO(b, func(id PCOID) int { return lengthSize(dir, id) })
}

func decodePCO(b []byte, lengthSize func(PCOID) int) (PCO, error) {
	if len(b) == 0 {
		return nil, errors.New("configuration protocol is missing")
	}
	options := make(PCO, 0, min(len(b)/3, 8))
	for b = bytes.Clone(b[1:]); len(b) > 0; {
		if len(options) == MaxPCOOptions {
			return nil, fmt.Errorf("there are more than %d options", MaxPCOOptions)
		}
		o, rest, ok := cutOption(b, lengthSize)
		if !ok {
			return nil, fmt.Errorf("option %d runs past the end of the IE", len(options)+1)
		}
		options, b = append(options, o), rest
	}
	return options, nil
}

func cutOption(b []byte, lengthSize func(PCOID) int) (o PCOOption, rest []byte, ok bool) {
	if len(b) < 3 {
		return o, nil, false
	}
	o.ID = PCOID(binary.BigEndian.Uint16(b))
	start, length := 2+lengthSize(o.ID), 0
	if start > len(b) {
		return o, nil, false
	}
	for _, octet := range b[2:start] {
		length = length<<8 | int(octet)
	}
	end := start + length
	if end > len(b) {
		return o, nil, false
	}
	o.Data = b[start:end:end]
	return o, b[end:], true
}
