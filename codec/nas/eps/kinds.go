package eps

import (
	"fmt"

	"github.com/keyhop/keyhop/codec/nas"
	"github.com/keyhop/keyhop/codec/nas/internal/ie"
)

// MessageType is the message type octet (9.8).
type MessageType uint8

// String returns the message's name in the specification, such as "Attach request".
func (t MessageType) String() string {
	if name, ok := kinds.Name(t); ok {
		return name
	}
	return fmt.Sprintf("message 0x%02x", uint8(t))
}

// headerSize returns the number of octets before the type's table.
func (t MessageType) headerSize() int {
	return [4]int{0b01: 2, 0b11: 3}[t>>6]
}

type kind = ie.Kind[Message]

var kinds ie.Catalog[MessageType, Message]

// register adds a message to kinds. The calls are generated, one for each codec:message directive.
func register(name string, create func() Message, dirs ...nas.Direction) {
	m := create()
	kinds.Add(m.MessageType(), &kind{Name: name, New: create, Layout: ie.Describe(m.table, true)}, dirs...)
}
