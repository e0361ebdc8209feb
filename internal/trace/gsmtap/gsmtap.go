// Package gsmtap reads the records that a UE logs: GSMTAP as SCAT and QCSuper
// write it, and srsUE's bare NAS messages.
package gsmtap

import (
	"bytes"
	"encoding/binary"
	"fmt"

	"github.com/keyhop/keyhop/security"
)

const (
	// Port is GSMTAP's UDP port.
	Port = 4729
	// MaxPhones bounds the logs that are followed at once.
	MaxPhones = 256
)

// Kind is the protocol of a record.
type Kind uint8

// The kinds.
const (
	Other Kind = iota
	LTERRC
	EPSNAS
	UMTSRRC
)

// Channel is the logical channel of an RRC message.
type Channel uint8

// The channels.
const (
	DCCH Channel = iota
	CCCH
	PCCH
	BCCH
)

// Record is one message. RRC is logged deciphered, and in LTE without its MAC-I.
type Record struct {
	Kind Kind
	// Name says what a record of kind Other is.
	Name      string
	Channel   Channel
	Direction security.Direction
	// Directed says that Direction is known. For NAS, only QCSuper tells, and only of the uplink.
	Directed bool
	// SrsUE says that srsUE logged it: once, with its security header, and not ciphered.
	SrsUE bool
	PDU   []byte
}

func rrc(kind Kind, channel Channel, d security.Direction) Record {
	return Record{Kind: kind, Channel: channel, Direction: d, Directed: true}
}

const up, down = security.Uplink, security.Downlink

// The types of version 2, and then those of the draft of version 3 that SCAT writes.
const (
	typeUMTSRRC, typeLTERRC, typeEPSNAS = 0x0c, 0x0d, 0x12
	type3LTERRC, type3EPSNAS            = 0x0403, 0x0404
)

// channels is by type and subtype.
var channels = map[[2]uint16]Record{
	{typeUMTSRRC, 0}: rrc(UMTSRRC, DCCH, down), {typeUMTSRRC, 1}: rrc(UMTSRRC, DCCH, up),
	{typeUMTSRRC, 2}: rrc(UMTSRRC, CCCH, down), {typeUMTSRRC, 3}: rrc(UMTSRRC, CCCH, up),
	{typeUMTSRRC, 4}: rrc(UMTSRRC, PCCH, down),

	{typeLTERRC, 0}: rrc(LTERRC, CCCH, down), {typeLTERRC, 1}: rrc(LTERRC, DCCH, down),
	{typeLTERRC, 2}: rrc(LTERRC, CCCH, up), {typeLTERRC, 3}: rrc(LTERRC, DCCH, up),
	{typeLTERRC, 5}: rrc(LTERRC, BCCH, down), {typeLTERRC, 6}: rrc(LTERRC, PCCH, down),

	{type3LTERRC, 8}: rrc(LTERRC, CCCH, down), {type3LTERRC, 9}: rrc(LTERRC, DCCH, down),
	{type3LTERRC, 10}: rrc(LTERRC, CCCH, up), {type3LTERRC, 11}: rrc(LTERRC, DCCH, up),
	{type3LTERRC, 3}: rrc(LTERRC, BCCH, down), {type3LTERRC, 7}: rrc(LTERRC, PCCH, down),
}

func nameOf(kind, subtype uint16) string {
	const firstNB, first3NB, first3NR = 14, 0x0201, 0x0500
	switch {
	case kind == typeLTERRC && subtype >= firstNB, kind == type3LTERRC && subtype >= first3NB:
		return "NB-IoT RRC"
	case kind == typeLTERRC, kind == type3LTERRC:
		return "LTE broadcast"
	case kind == typeUMTSRRC:
		return "UMTS broadcast"
	case kind >= 1 && kind <= 3, kind == 8, kind == 9, kind>>8 == 2:
		return "GSM"
	case kind == 4:
		return "SIM"
	case kind == 0x0e, kind == 0x0f:
		return "LTE MAC"
	case kind == 0x10, kind == 0x11:
		return "modem log"
	case kind&0xff00 == first3NR:
		return "5G"
	}
	return fmt.Sprintf("type %#x", kind)
}

var be = binary.BigEndian

// Parse reads a datagram. One that is malformed is of kind Other.
func Parse(b []byte) Record {
	const header2, header3, uplinkFlag = 16, 8, 0x40
	var kind, subtype uint16
	var pdu []byte
	flagged := false
	switch {
	case len(b) > header3 && b[0] == 3 && b[1] == 0:
		kind, subtype, pdu = be.Uint16(b[4:]), be.Uint16(b[6:]), afterMetadata(b, header3)
	case len(b) > header2 && (b[0] == 2 || b[0] == 3) && 4*int(b[1]) >= header2: // early SCAT adds a time, and calls that version 3
		kind, subtype, flagged, pdu = uint16(b[2]), uint16(b[12]), b[4]&uplinkFlag != 0, b[min(4*int(b[1]), len(b)):]
	}
	r, known := channels[[2]uint16{kind, subtype}]
	switch {
	case len(pdu) == 0:
		return Record{Name: "GSMTAP that is empty or malformed"}
	case kind == typeEPSNAS, kind == type3EPSNAS:
		r = Record{Kind: EPSNAS, Direction: up, Directed: flagged}
	case !known:
		return Record{Name: "GSMTAP " + nameOf(kind, subtype)}
	}
	r.PDU = pdu
	return r
}

// afterMetadata returns the payload of version 3. Its header's length is in words, which SCAT rounds up without padding.
func afterMetadata(b []byte, at int) []byte {
	const endOfMetadata = 0xfffe
	size := 4 * int(be.Uint16(b[2:]))
	for at+4 <= min(size, len(b)) && be.Uint16(b[at:]) != endOfMetadata {
		at += 4 + int(be.Uint16(b[at+2:]))
	}
	if at += 2; at < size && at <= len(b) && (size >= len(b) || len(bytes.Trim(b[at:size], "\x00")) > 0) {
		return b[at:]
	}
	return b[min(size, len(b)):]
}

// FromSrsUE reads a frame of link type 148.
func FromSrsUE(b []byte) Record {
	const mobility5G, session5G = 0x7e, 0x2e
	switch {
	case len(b) == 0:
		return Record{Name: "empty NAS record"}
	case b[0] == mobility5G || b[0] == session5G:
		return Record{Name: "5G NAS"}
	}
	return Record{Kind: EPSNAS, SrsUE: true, PDU: b}
}
