package cli

import (
	"encoding/json"
	"errors"
	"fmt"
	"strings"

	"github.com/keyhop/keyhop/asn1/asn1json"
	"github.com/keyhop/keyhop/asn1/per"
	"github.com/keyhop/keyhop/codec/gtpv2"
	"github.com/keyhop/keyhop/codec/lterrc"
	"github.com/keyhop/keyhop/codec/nas"
	"github.com/keyhop/keyhop/codec/nas/eps"
	"github.com/keyhop/keyhop/codec/nas/umts"
	"github.com/keyhop/keyhop/codec/ranap"
	"github.com/keyhop/keyhop/codec/s1ap"
	"github.com/keyhop/keyhop/codec/utranrrc"
	"github.com/keyhop/keyhop/codec/x2ap"
	"github.com/keyhop/keyhop/internal/trace/surplus"
)

// decodedMessage offers the two outputs of keyhop decode.
type decodedMessage struct {
	json, encode func() ([]byte, error)
}

type messageDecoder func(octets []byte) (decodedMessage, error)

type decodeProtocol struct {
	name  string
	types string // what --type can be, for people
	// decoder returns nil if the protocol has no such type.
	decoder func(typeName string) messageDecoder
}

var decodeProtocols = []decodeProtocol{
	{"s1ap", "S1AP-PDU (the default), or another ASN.1 type", applicationDecoder("S1AP-PDU", s1ap.Decode, s1ap.Append, s1ap.New)},
	{"x2ap", "X2AP-PDU (the default), or another ASN.1 type", applicationDecoder("X2AP-PDU", x2ap.Decode, x2ap.Append, x2ap.New)},
	{"lte-rrc", "UL-CCCH-Message, DL-DCCH-Message, BCCH-DL-SCH-Message or another ASN.1 type", valueDecoder(per.Unaligned, lterrc.New)},
	{"nas-eps", "uplink or downlink", nasDecoder(eps.Decode, eps.Encode, eps.JSON)},
	{"nas-24008", "uplink or downlink", nasDecoder(umts.Decode, umts.Encode, umtsJSON)},
	{"ranap", "RANAP-PDU (the default), or another ASN.1 type", applicationDecoder("RANAP-PDU", ranap.Decode, ranap.Append, ranap.New)},
	{"utran-rrc", "UL-CCCH-Message, DL-DCCH-Message, BCCH-BCH-Message or another ASN.1 type", valueDecoder(per.Unaligned, utranrrc.New)},
	{"gtpv2", "GTPv2-C (the default)", gtpv2Decoder},
}

func protocolNames() (names []string) {
	for _, p := range decodeProtocols {
		names = append(names, p.name)
	}
	return names
}

func describeProtocols() string {
	rows := []string{fmt.Sprintf("  %-10s %s", "PROTOCOL", "TYPE")}
	for _, p := range decodeProtocols {
		rows = append(rows, fmt.Sprintf("  %-10s %s", p.name, p.types))
	}
	return strings.Join(rows, "\n")
}

func findDecoder(protocol, typeName string) (messageDecoder, error) {
	for _, p := range decodeProtocols {
		if !strings.EqualFold(p.name, protocol) {
			continue
		}
		if decode := p.decoder(typeName); decode != nil {
			return decode, nil
		}
		if typeName == "" {
			return nil, fmt.Errorf("%s needs --type: %s", p.name, p.types)
		}
		return nil, fmt.Errorf("%s has no type %q: use %s", p.name, typeName, p.types)
	}
	return nil, fmt.Errorf("unknown protocol %q: use one of %s", protocol, strings.Join(protocolNames(), ", "))
}

func applicationDecoder[M per.Message](pdu string, decode func([]byte) (M, error),
	appendPDU func([]byte, M) ([]byte, error), newValue func(string) per.Value,
) func(string) messageDecoder {
	return func(typeName string) messageDecoder {
		if typeName != "" && !strings.EqualFold(typeName, pdu) {
			return valueDecoder(per.Aligned, newValue)(typeName)
		}
		return func(octets []byte) (decodedMessage, error) {
			m, err := decode(octets)
			return asn1Message(m, err, func() ([]byte, error) { return appendPDU(nil, m) })
		}
	}
}

func valueDecoder(variant per.Variant, newValue func(string) per.Value) func(string) messageDecoder {
	return func(typeName string) messageDecoder {
		if newValue(typeName) == nil {
			// The type of an RRC channel is also known as, say, "dl-dcch".
			typeName = strings.TrimSuffix(strings.ToUpper(typeName), "-MESSAGE") + "-Message"
		}
		if newValue(typeName) == nil {
			return nil
		}
		return func(octets []byte) (decodedMessage, error) {
			v := newValue(typeName)
			return asn1Message(v, variant.Unmarshal(octets, v), func() ([]byte, error) { return variant.Append(nil, v) })
		}
	}
}

// asn1Message accepts a value with faulty IEs, and names them in its JSON.
func asn1Message(v per.Value, err error, encode func() ([]byte, error)) (decodedMessage, error) {
	faults, filled := errors.AsType[*per.IEError](err)
	if err != nil && !filled {
		return decodedMessage{}, err
	}
	return decodedMessage{encode: encode, json: func() ([]byte, error) {
		text := asn1json.Marshal(v)
		if _, isPDU := v.(per.Message); !isPDU || faults == nil {
			return text, nil
		}
		warning, err := json.Marshal(faults.Error())
		return fmt.Appendf(text[:len(text)-1], `,"warning":%s}`, warning), err
	}}, nil
}

func nasDecoder[M surplus.Message](decode func(nas.Direction, []byte) (M, error), encode func(M) ([]byte, error),
	toJSON func(nas.Direction, M) ([]byte, error),
) func(string) messageDecoder {
	return func(typeName string) messageDecoder {
		var direction nas.Direction
		if direction.UnmarshalText([]byte(typeName)) != nil {
			return nil
		}
		return func(octets []byte) (decodedMessage, error) {
			m, rest, err := surplus.Decode(decode, direction, octets)
			return decodedMessage{
				json: func() ([]byte, error) {
					text, err := toJSON(direction, m)
					if err != nil || len(rest) == 0 {
						return text, err
					}
					return fmt.Appendf(text[:len(text)-1], `,"warning":"the message is followed by %v"}`, rest), nil
				},
				encode: func() ([]byte, error) {
					again, err := encode(m)
					return append(again, rest...), err
				},
			}, err
		}
	}
}

func umtsJSON(_ nas.Direction, m umts.Message) ([]byte, error) { return umts.JSON(m) }

func gtpv2Decoder(typeName string) messageDecoder {
	if typeName != "" && !strings.EqualFold(typeName, "GTPv2-C") {
		return nil
	}
	return func(octets []byte) (decodedMessage, error) {
		m, err := gtpv2.Decode(octets)
		return decodedMessage{
			json:   func() ([]byte, error) { return json.Marshal(m) },
			encode: func() ([]byte, error) { return m.Append(nil) },
		}, err
	}
}
