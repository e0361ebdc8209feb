package gtpv2

import (
	"encoding/binary"
	"encoding/hex"
	"encoding/json"
	"fmt"
	"slices"
)

// IE is an information element as it is on the wire (8.2). The zero IE is none.
type IE struct {
	Type     IEType
	Instance uint8
	Value    []byte

	spare uint8 // the upper half of the instance's octet
	err   error // why Kind.New could not make it; Message.Append reports it
}

// ieHeaderSize is the octets of the type, the length and the instance.
const ieHeaderSize = 4

// IEs is the contents of a message or of a grouped IE.
type IEs []IE

// List returns the IEs that are not zero.
func List(ies ...IE) IEs {
	return slices.DeleteFunc(slices.Clone(ies), func(ie IE) bool { return ie.Type == 0 })
}

// If returns ie if the condition holds, and otherwise the zero IE.
func (ie IE) If(condition bool) IE {
	if condition {
		return ie
	}
	return IE{}
}

func splitIEs(b []byte) (IEs, error) {
	count := 0
	if err := eachIE(b, func(IE) error { count++; return nil }); err != nil {
		return nil, err
	}
	ies := make(IEs, 0, count)
	err := eachIE(b, func(ie IE) error { ies = append(ies, ie); return nil })
	return ies, err
}

func eachIE(b []byte, visit func(IE) error) error {
	for len(b) > 0 {
		if len(b) < ieHeaderSize || int(binary.BigEndian.Uint16(b[1:])) > len(b)-ieHeaderSize {
			return fmt.Errorf("%w: IE %v runs past the end of what holds it", ErrLength, IEType(b[0]))
		}
		end := ieHeaderSize + int(binary.BigEndian.Uint16(b[1:]))
		if err := visit(IE{Type: IEType(b[0]), Instance: b[3] & 0xf, spare: b[3] & 0xf0, Value: b[ieHeaderSize:end:end]}); err != nil {
			return err
		}
		b = b[end:]
	}
	return nil
}

// checkGroups checks the framing of IEs at a depth, and of their members.
func checkGroups(b []byte, depth int) error {
	return eachIE(b, func(ie IE) error {
		switch {
		case !ie.Type.Grouped():
			return nil
		case depth > maxDepth:
			return fmt.Errorf("%w: grouped IEs are nested more than %d deep", ErrLength, maxDepth)
		}
		return checkGroups(ie.Value, depth+1)
	})
}

func (ies IEs) size() (n int) {
	for _, ie := range ies {
		n += ieHeaderSize + len(ie.Value)
	}
	return n
}

func (ies IEs) append(dst []byte) ([]byte, error) {
	for _, ie := range ies {
		switch {
		case ie.err != nil:
			return nil, fmt.Errorf("IE %v: %w", ie.Type, ie.err)
		case len(ie.Value) > maxLength:
			return nil, fmt.Errorf("%w: IE %v has %d octets", ErrLength, ie.Type, len(ie.Value))
		case ie.Instance > 0xf:
			return nil, fmt.Errorf("IE %v: instance %d has more than 4 bits", ie.Type, ie.Instance)
		}
		dst = append(appendUint(append(dst, byte(ie.Type)), uint64(len(ie.Value)), 2), ie.spare|ie.Instance)
		dst = append(dst, ie.Value...)
	}
	return dst, nil
}

// MarshalJSON writes the IE's name and value; or its octets, if there is no
// Kind for it or they do not fit the Kind.
func (ie IE) MarshalJSON() ([]byte, error) {
	out := struct {
		Name     string `json:"ie"`
		Instance uint8  `json:"instance,omitempty"`
		Value    any    `json:"value,omitempty"`
		Hex      *Hex   `json:"hex,omitempty"`
		Warning  string `json:"warning,omitempty"`
	}{Name: ie.Type.String(), Instance: ie.Instance, Hex: new(Hex(ie.Value))}
	if decode := decoders[ie.Type]; decode != nil {
		if value, err := decode(ie.Value); err != nil {
			out.Warning = err.Error()
		} else {
			out.Value, out.Hex = value, nil
		}
	}
	return json.Marshal(out)
}

// Hex is octets that belong to another protocol. Its text is hexadecimal.
type Hex []byte

// MarshalText implements encoding.TextMarshaler.
func (h Hex) MarshalText() ([]byte, error) { return hex.AppendEncode(nil, h), nil }
