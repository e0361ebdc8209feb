package lab

import (
	"reflect"

	"github.com/keyhop/keyhop/internal/nf/hss/subscriber"
	"github.com/keyhop/keyhop/security"
)

// Card returns the keys of a UE's USIM, which Setting would only give redacted.
// It is false for a node that has none.
func (n *Node) Card() (subscriber.Entry, bool) {
	config := reflect.Indirect(reflect.ValueOf(n.settings)).FieldByName("Node")
	if config.Kind() == reflect.Struct && config.FieldByName("Handset").IsValid() { // an intruder's
		config = config.FieldByName("Handset")
	}
	e := subscriber.Entry{
		IMSI: "001010000000001", K: field[security.K](config, "K"), OP: field[security.OP](config, "OP"),
		TOP: field[security.TOP](config, "TOP"), TOPc: field[security.TOPc](config, "TOPc"),
		TUAKRESBits: subscriber.Number(field[int](config, "TUAKRESBits")), TUAKIterations: subscriber.Number(field[int](config, "TUAKIterations")),
	}
	if e.OP.IsZero() && e.TOP.IsZero() && e.TOPc.IsZero() { // any of them displaces the default OPc
		e.OPc = field[security.OPc](config, "OPc")
	}
	return e, !e.K.IsZero()
}

func field[T any](config reflect.Value, name string) (value T) {
	if config.Kind() == reflect.Struct && config.FieldByName(name).IsValid() {
		value, _ = reflect.TypeAssert[T](config.FieldByName(name))
	}
	return value
}
