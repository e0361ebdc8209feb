package umts

import (
	"fmt"

	"github.com/keyhop/keyhop/codec/nas"
	"github.com/keyhop/keyhop/codec/nas/internal/ie"
)

// Protocol is a protocol discriminator (TS 24.007 11.2.3.1.1).
type Protocol uint8

// The protocols.
const (
	GCC  Protocol = 0  // group call control
	BCC  Protocol = 1  // broadcast call control
	CC   Protocol = 3  // call control
	GTTP Protocol = 4  // GPRS transparent transport
	MM   Protocol = 5  // mobility management
	RR   Protocol = 6  // radio resource management
	GMM  Protocol = 8  // GPRS mobility management
	SMS  Protocol = 9  // short messages
	SM   Protocol = 10 // GPRS session management
	SS   Protocol = 11 // supplementary services outside a call
	LCS  Protocol = 12 // location services
	Test Protocol = 15 // test procedures
)

var protocolNames = [16]string{
	GCC: "GCC", BCC: "BCC", CC: "CC", GTTP: "GTTP", MM: "MM", RR: "RR", GMM: "GMM", SMS: "SMS", SM: "SM", SS: "SS", LCS: "LCS", Test: "test",
}

func (p Protocol) known() bool { return p < 16 && protocolNames[p] != "" }

func (p Protocol) String() string {
	if !p.known() {
		return fmt.Sprintf("protocol %d", uint8(p))
	}
	return protocolNames[p]
}

func (p Protocol) hasTransactions() bool {
	return p == CC || p == SM || p == SMS || p == SS || p == GCC || p == BCC || p == LCS
}

func (p Protocol) hasSequence() bool { return p == MM || p == CC || p == SS }

// MessageType is the protocol in the upper octet and the message type (10.4),
// without N(SD), in the lower.
type MessageType uint16

// Protocol returns the protocol that t belongs to.
func (t MessageType) Protocol() Protocol { return Protocol(t >> 8) }

// String returns the message's name in the specification, such as "Attach request".
func (t MessageType) String() string {
	if name, ok := kinds.Name(t); ok {
		return name
	}
	return fmt.Sprintf("%v message 0x%02x", t.Protocol(), uint8(t))
}

type kind = ie.Kind[Message]

var kinds ie.Catalog[MessageType, Message]

var otherKind = &kind{New: func() Message { return new(Other) }, Layout: new(ie.Layout)}

func findKind(dir nas.Direction, t MessageType) *kind {
	k := kinds.Find(dir, t)
	if p := t.Protocol(); k == nil && p != MM && p != CC && p != GMM && p != SM {
		return otherKind
	}
	return k
}

// register adds a message to kinds. The calls are generated, one for each codec:message directive.
func register(name string, create func() Message, dirs ...nas.Direction) {
	m := create()
	kinds.Add(m.MessageType(), &kind{Name: name, New: create, Layout: ie.Describe(m.table, false)}, dirs...)
}
