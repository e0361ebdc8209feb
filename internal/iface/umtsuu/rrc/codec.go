package rrc

import (
	"errors"
	"fmt"

	"github.com/keyhop/keyhop/asn1/asn1json"
	"github.com/keyhop/keyhop/asn1/per"
	"github.com/keyhop/keyhop/codec/utranrrc"
	"github.com/keyhop/keyhop/transport/air"
)

// Encode returns a message's encoding. With protect it has blank integrity check
// info, for utran.Integrity to fill in.
func Encode(d air.Direction, channel air.UMTSChannel, m Message, protect bool) ([]byte, error) {
	var check *utranrrc.IntegrityCheckInfo
	if protect {
		check = &utranrrc.IntegrityCheckInfo{}
	}
	var v per.Value
	switch up := d == air.Uplink; {
	case channel == air.UMTSCCCH && up:
		v = &utranrrc.ULCCCHMessage{IntegrityCheckInfo: check, Message: writeUplinkCommon(m)}
	case channel == air.UMTSCCCH:
		v = &utranrrc.DLCCCHMessage{IntegrityCheckInfo: check, Message: writeDownlinkCommon(m)}
	case channel == air.UMTSDCCH && up:
		v = &utranrrc.ULDCCHMessage{IntegrityCheckInfo: check, Message: writeUplink(m)}
	case channel == air.UMTSDCCH:
		v = &utranrrc.DLDCCHMessage{IntegrityCheckInfo: check, Message: writeDownlink(m)}
	case channel == air.UMTSPCCH:
		v = &utranrrc.PCCHMessage{Message: writePaging(m)}
	default:
		v = &utranrrc.BCCHFACHMessage{Message: writeBroadcast(m)}
	}
	pdu, err := utranrrc.Marshal(v)
	if err != nil {
		return nil, fmt.Errorf("%T: %w", m, err)
	}
	return pdu, nil
}

// Decode reads a message, and does not look at its integrity check info.
func Decode(d air.Direction, channel air.UMTSChannel, pdu []byte) (Message, error) {
	switch up := d == air.Uplink; {
	case channel == air.UMTSCCCH && up:
		return decode(pdu, readUplinkCommon)
	case channel == air.UMTSCCCH:
		return decode(pdu, readDownlinkCommon)
	case channel == air.UMTSDCCH && up:
		return decode(pdu, readUplink)
	case channel == air.UMTSDCCH:
		return decode(pdu, readDownlink)
	case channel == air.UMTSPCCH && !up:
		return decode(pdu, readPaging)
	case channel == air.UMTSBCCH && !up:
		return decode(pdu, readBroadcast)
	}
	return nil, errors.New("the channel carries no RRC in this direction")
}

// reader collects what is wrong with a message whose syntax was right.
type reader struct{ err error }

func (r *reader) fail(err error) {
	if r.err == nil {
		r.err = err
	}
}

func decode[T any, P interface {
	*T
	per.Value
}](pdu []byte, read func(*reader, P) Message) (Message, error) {
	v := P(new(T))
	if err := utranrrc.Unmarshal(pdu, v); err != nil {
		return nil, err
	}
	var r reader
	switch m := read(&r, v); {
	case r.err != nil:
		return nil, r.err
	case m == nil:
		return &Other{Name: asn1json.Name(v)}, nil
	default:
		return m, nil
	}
}

// each converts a list, and gives nil for an empty one, which leaves an IE out.
func each[From, To any](list []From, convert func(From) To) (converted []To) {
	for _, item := range list {
		converted = append(converted, convert(item))
	}
	return converted
}

func orZero[T any](p *T) (value T) {
	if p != nil {
		value = *p
	}
	return value
}

var null = &per.Null{}
