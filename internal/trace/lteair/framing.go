// Package lteair undoes the lower layers of a captured LTE air link, as a
// listener must: Wireshark's MAC-LTE and RLC-LTE framings, MAC multiplexing, and
// RLC. transport/rlc is one end of a link, and never sees UM or re-segmentation.
package lteair

import (
	"bytes"
	"encoding/binary"

	"github.com/keyhop/keyhop/codec/ident"
	"github.com/keyhop/keyhop/transport/air"
)

// Block is one RLC PDU.
type Block struct {
	air.Frame
	// UE is the capturing tool's own number for the UE, where it has one beside the RNTI.
	UE uint16
	// ByLCID says that a DRB's Bearer is its logical channel, not its identity.
	ByLCID bool
	// UMBits is the length of the sequence number, if the framing says that the mode is UM.
	UMBits uint8
}

// The tags of both framings, as Wireshark numbers them.
const (
	tagPayload = 1

	macRNTI, macUE, macCRC, macPHY, macSR = 2, 3, 7, 11, 17

	rlcSNLength, rlcDirection, rlcUE, rlcChannel, rlcBearer = 2, 3, 5, 6, 7
)

var (
	macTagSizes = map[byte]int{2: 2, 3: 2, 4: 2, 5: 1, 6: 1, 7: 1, 8: 0, 9: 2, 10: 1, 12: 0, 13: 0, 14: 1, 15: 1, 16: 1}
	rlcTagSizes = map[byte]int{2: 1, 3: 1, 4: 1, 5: 2, 6: 2, 7: 2, 8: 0, 9: 1}
)

// IsMAC reports whether a UDP datagram has the MAC framing, which loggers write.
func IsMAC(datagram []byte) bool { return bytes.HasPrefix(datagram, []byte("mac-lte")) }

// IsFramed reports whether a UDP datagram starts as either framing does.
func IsFramed(datagram []byte) bool {
	return IsMAC(datagram) || bytes.HasPrefix(datagram, []byte("rlc-lte"))
}

// Blocks gives the RLC PDUs of a UDP datagram to take. Other datagrams have none.
func Blocks(datagram []byte, take func(Block)) {
	if b, ok := bytes.CutPrefix(datagram, []byte("mac-lte")); ok {
		BareMAC(b, take)
	} else if b, ok := bytes.CutPrefix(datagram, []byte("rlc-lte")); ok && len(b) > 0 {
		rlcFramed(b, take)
	}
}

// tags reads up to the payload. It returns nil at a tag whose length it cannot know.
func tags(b []byte, sizes map[byte]int, visit func(tag byte, value uint16)) []byte {
	for len(b) > 2 && b[0] != tagPayload {
		size, known := sizes[b[0]]
		switch {
		case b[0] == macPHY:
			size = 1 + int(b[1])
		case b[0] == macSR:
			size = 2 + 4*int(binary.BigEndian.Uint16(b[1:]))
		case !known:
			return nil
		case size == 1:
			visit(b[0], uint16(b[1]))
		case size == 2:
			visit(b[0], binary.BigEndian.Uint16(b[1:]))
		}
		b = b[min(1+size, len(b)):]
	}
	if len(b) < 2 || b[0] != tagPayload {
		return nil
	}
	return b[1:]
}

func rlcFramed(b []byte, take func(Block)) {
	const modeUM = 2
	var block Block
	bits := uint8(10)
	block.PDU = tags(b[1:], rlcTagSizes, func(tag byte, value uint16) {
		switch tag {
		case rlcSNLength:
			bits = uint8(value)
		case rlcDirection:
			block.Direction = air.Direction(value & 1)
		case rlcUE:
			block.RNTI = ident.CRNTI(value)
		case rlcChannel:
			block.Channel = air.Channel(value)
		case rlcBearer:
			block.Bearer = uint8(value)
		}
	})
	if b[0] == modeUM {
		block.UMBits = bits
	}
	if block.PDU != nil {
		take(block)
	}
}

// BareMAC gives take the RLC PDUs of a frame whose MAC-LTE header lacks the magic word.
func BareMAC(b []byte, take func(Block)) {
	const noRNTI, paging, cell, system, semiPersistent, crcGood = 0, 1, 3, 4, 5, 1
	if len(b) < 3 {
		return
	}
	block, intact := Block{Frame: air.Frame{Direction: air.Direction(b[1] & 1)}}, true
	block.PDU = tags(b[3:], macTagSizes, func(tag byte, value uint16) {
		switch tag {
		case macRNTI:
			block.RNTI = ident.CRNTI(value)
		case macUE:
			block.UE = value
		case macCRC:
			intact = value == crcGood
		}
	})
	if block.PDU == nil || !intact {
		return
	}
	if channel, transparent := map[byte]air.Channel{noRNTI: air.BCH, paging: air.PCCH, system: air.BCCH}[b[2]]; transparent {
		block.Channel = channel
		take(block)
	} else if b[2] == cell || b[2] == semiPersistent {
		demultiplex(block, take)
	}
}

// Logical channel identities (TS 36.321 tables 6.2.1-1 and 6.2.1-2).
const (
	lastSRB     = 2
	lastChannel = 10
	lcidCRNTI   = 27 // uplink
	lcidPadding = 31
)

// controlSizes has the control elements of fixed size, by direction. Any other has a length field.
var controlSizes = [2]map[byte]int{
	air.Uplink:   {19: 0, 20: 2, 21: 0, 26: 1, lcidCRNTI: 2, 28: 1, 29: 1, 30: 3, lcidPadding: 0},
	air.Downlink: {22: 2, 23: 0, 24: 4, 26: 0, 27: 1, 28: 6, 29: 1, 30: 0, lcidPadding: 0},
}

// demultiplex splits a MAC PDU (TS 36.321 6.1.2).
func demultiplex(whole Block, take func(Block)) {
	type subheader struct {
		lcid byte
		size int // -1 for all the rest
	}
	subheaders, b := make([]subheader, 0, 8), whole.PDU
	for more := true; more; {
		if len(b) == 0 || len(subheaders) == maxSubheaders {
			return
		}
		s, long := subheader{lcid: b[0] & 31}, b[0]&0x40 != 0
		more, b = b[0]&0x20 != 0, b[1:]
		size, fixed := controlSizes[whole.Direction][s.lcid]
		switch {
		case fixed:
			s.size = size
		case !more:
			s.size = -1
		case len(b) < 2:
			return
		case long:
			s.size, b = int(binary.BigEndian.Uint16(b)), b[2:]
		case b[0]&0x80 != 0:
			s.size, b = int(binary.BigEndian.Uint16(b)&0x7fff), b[2:]
		default:
			s.size, b = int(b[0]), b[1:]
		}
		subheaders = append(subheaders, s)
	}
	for _, s := range subheaders {
		if s.size < 0 {
			s.size = len(b)
		} else if s.size > len(b) {
			return
		}
		block := whole
		block.PDU, block.Bearer, b = b[:s.size], s.lcid, b[s.size:]
		switch {
		case s.lcid == lcidCRNTI && whole.Direction == air.Uplink: // sent under a temporary RNTI
			whole.RNTI = ident.CRNTI(binary.BigEndian.Uint16(block.PDU))
			continue
		case s.lcid > lastChannel || s.size == 0:
			continue
		case s.lcid == 0:
			block.Channel = air.CCCH
		case s.lcid <= lastSRB:
			block.Channel = air.SRB
		default:
			block.Channel, block.ByLCID = air.DRB, true
		}
		take(block)
	}
}
