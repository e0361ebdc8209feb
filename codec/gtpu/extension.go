package gtpu

import (
	"encoding/binary"
	"iter"
)

// ExtensionType names an extension header.
type ExtensionType uint8

// The extension headers that this package reads (5.2.1).
const (
	ExtUDPPort           ExtensionType = 0x40
	ExtPDCPNumber        ExtensionType = 0xc0
	ExtLongPDCPNumber    ExtensionType = 0x03
	extOldLongPDCPNumber ExtensionType = 0x82 // what earlier releases send
)

// Required reports whether a tunnel's endpoint must refuse a message whose
// header of this type it does not understand.
func (t ExtensionType) Required() bool { return t&0x80 != 0 }

// Extensions is a chain of extension headers as on the wire: each is its type,
// its length in units of four octets, and its content. Like a slice, it grows by
// its Append methods, and does not allocate while it has room.
type Extensions []byte

// chainSize measures the headers before the type that ends the chain.
func chainSize(b []byte) (size int, err error) {
	for b[size] != 0 {
		if size+1 == len(b) || b[size+1] == 0 {
			return 0, ErrExtension
		}
		if size += 4 * int(b[size+1]); size >= len(b) {
			return 0, ErrExtension
		}
	}
	return size, nil
}

// All yields each header's type and content.
func (e Extensions) All() iter.Seq2[ExtensionType, []byte] {
	return func(yield func(ExtensionType, []byte) bool) {
		for rest := e; len(rest) >= 4; {
			size := 4 * int(rest[1])
			if size == 0 || size > len(rest) || !yield(ExtensionType(rest[0]), rest[2:size]) {
				return
			}
			rest = rest[size:]
		}
	}
}

// AppendPDCPNumber adds the PDCP sequence number of a packet that is forwarded
// at handover (5.2.2.2). One of more than 15 bits takes the long header (5.2.2.2A).
func (e Extensions) AppendPDCPNumber(sn uint32) Extensions {
	if sn < 1<<15 {
		return append(e, byte(ExtPDCPNumber), 1, byte(sn>>8), byte(sn))
	}
	return append(e, byte(ExtLongPDCPNumber), 2, byte(sn>>16)&3, byte(sn>>8), byte(sn), 0, 0, 0)
}

// PDCPNumber returns the PDCP sequence number, short or long, if there is one.
func (e Extensions) PDCPNumber() (sn uint32, ok bool) {
	for t, content := range e.All() {
		switch {
		case t == ExtPDCPNumber:
			return uint32(binary.BigEndian.Uint16(content)), true
		case (t == ExtLongPDCPNumber || t == extOldLongPDCPNumber) && len(content) >= 3:
			return uint32(content[0]&3)<<16 | uint32(binary.BigEndian.Uint16(content[1:])), true
		}
	}
	return 0, false
}

// Unsupported reports whether a required header is one that this package does not
// read. An endpoint then drops the message and answers with [AppendSupportedExtensions].
func (e Extensions) Unsupported() bool {
	for t := range e.All() {
		if t.Required() && t != ExtPDCPNumber && t != extOldLongPDCPNumber {
			return true
		}
	}
	return false
}
