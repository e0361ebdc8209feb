package rrc

import (
	"fmt"
	"reflect"
	"slices"

	"github.com/keyhop/keyhop/asn1/asn1json"
	"github.com/keyhop/keyhop/asn1/per"
	"github.com/keyhop/keyhop/codec/lterrc"
	"github.com/keyhop/keyhop/transport/air"
)

// A class is the PDU of one logical channel. TS 36.331 6.2 nests every body in it alike:
//
//	message > c1 > the message, with any transaction identifier > criticalExtensions [> c1] > the body
//
// So the way to each body is read from the generated types, and serves in both directions.
type class struct {
	pdu   reflect.Type
	paths map[reflect.Type][]int // field indexes, by the type of the pointer to the body
}

var (
	bcch   = newClass[lterrc.BCCHDLSCHMessage](new(SIB1), new(SystemInformation))
	pcch   = newClass[lterrc.PCCHMessage](new(Paging))
	ulCCCH = newClass[lterrc.ULCCCHMessage](new(Request), new(ReestablishmentRequest))
	dlCCCH = newClass[lterrc.DLCCCHMessage](new(Setup), new(Reject), new(Reestablishment), new(ReestablishmentReject))
	ulDCCH = newClass[lterrc.ULDCCHMessage](new(SetupComplete), new(ReestablishmentComplete), new(ReconfigurationComplete),
		new(SecurityModeComplete), new(SecurityModeFailure), new(CapabilityInformation), new(UplinkNAS), new(MeasurementReport))
	dlDCCH = newClass[lterrc.DLDCCHMessage](new(Reconfiguration), new(Release), new(SecurityModeCommand),
		new(CapabilityEnquiry), new(MobilityFromEUTRA), new(DownlinkNAS))
)

func newClass[PDU any](bodies ...per.Value) class {
	c := class{reflect.TypeFor[PDU](), map[reflect.Type][]int{}}
	for _, body := range bodies {
		c.paths[reflect.TypeOf(body)] = pathTo(reflect.TypeOf(body), c.pdu, nil)
	}
	return c
}

// pathTo searches the struct that path leads to, and returns nil if the body is not in it.
func pathTo(body, in reflect.Type, path []int) []int {
	const messageDepth = 2
	if in.Kind() == reflect.Pointer {
		in = in.Elem()
	}
	for field := range in.Fields() {
		next := append(slices.Clip(path), field.Index...)
		if field.Type == body {
			return next
		}
		if len(path) == messageDepth || field.Name == "Message" || field.Name == "C1" || field.Name == "CriticalExtensions" {
			if found := pathTo(body, field.Type, next); found != nil {
				return found
			}
		}
	}
	return nil
}

// transactionIn returns the identifier of one of the structs on a path, if it has one.
func transactionIn(v reflect.Value) (id reflect.Value, ok bool) {
	return v.Field(0), v.Field(0).Type() == reflect.TypeFor[lterrc.RRCTransactionIdentifier]()
}

// Encode returns the message as the PDU of its channel.
func Encode(m Message) ([]byte, error) {
	if mib, ok := m.Body.(*MIB); ok {
		return lterrc.Marshal(&lterrc.BCCHBCHMessage{Message: *mib})
	}
	for _, c := range [...]class{ulDCCH, dlDCCH, ulCCCH, dlCCCH, pcch, bcch} {
		if path := c.paths[reflect.TypeOf(m.Body)]; path != nil {
			return lterrc.Marshal(c.wrap(m, path))
		}
	}
	return nil, fmt.Errorf("%T is not the body of an RRC message", m.Body)
}

func (c class) wrap(m Message, path []int) per.Value {
	pdu := reflect.New(c.pdu)
	v := pdu
	for _, i := range path {
		if v.Kind() == reflect.Pointer && v.IsNil() {
			v.Set(reflect.New(v.Type().Elem()))
		}
		v = reflect.Indirect(v)
		if id, ok := transactionIn(v); ok {
			id.SetUint(uint64(m.Transaction))
		}
		v = v.Field(i)
	}
	v.Set(reflect.ValueOf(m.Body))
	return pdu.Interface().(per.Value)
}

// Decode reads the PDU of a channel. A message that this package has no body
// for is an error, as is one in a later release's form.
func Decode(direction air.Direction, channel air.Channel, pdu []byte) (Message, error) {
	switch uplink := direction == air.Uplink; {
	case channel == air.SRB && uplink:
		return ulDCCH.decode(pdu)
	case channel == air.SRB:
		return dlDCCH.decode(pdu)
	case channel == air.CCCH && uplink:
		return ulCCCH.decode(pdu)
	case channel == air.CCCH:
		return dlCCCH.decode(pdu)
	case channel == air.BCCH:
		return bcch.decode(pdu)
	case channel == air.PCCH:
		return pcch.decode(pdu)
	case channel != air.BCH:
		return Message{}, fmt.Errorf("channel type %d carries no RRC", channel)
	}
	var v lterrc.BCCHBCHMessage
	if err := lterrc.Unmarshal(pdu, &v); err != nil {
		return Message{}, err
	}
	return Message{Body: &v.Message}, nil
}

func (c class) decode(pdu []byte) (Message, error) {
	v := reflect.New(c.pdu).Interface().(per.Value)
	if err := lterrc.Unmarshal(pdu, v); err != nil {
		return Message{}, err
	}
	for _, path := range c.paths {
		if m := unwrap(reflect.ValueOf(v), path); m.Body != nil {
			return m, nil
		}
	}
	return Message{}, fmt.Errorf("RRC message %s is not supported", asn1json.Name(v))
}

// unwrap returns no Body if the sender chose another alternative on the way.
func unwrap(v reflect.Value, path []int) (m Message) {
	for _, i := range path {
		v = reflect.Indirect(v)
		if id, ok := transactionIn(v); ok {
			m.Transaction = lterrc.RRCTransactionIdentifier(id.Uint())
		}
		v = v.Field(i)
		if v.Kind() == reflect.Pointer && v.IsNil() {
			return Message{}
		}
	}
	m.Body = v.Interface().(per.Value)
	return m
}

// Optional returns the value of an optional component, or its zero value.
func Optional[T any](p *T) (value T) {
	if p != nil {
		value = *p
	}
	return value
}
