package nas

import (
	"crypto/md5"
	"encoding/binary"
	"slices"
)

// The codes of PAP (RFC 1334 2.2) and CHAP (RFC 1994 4).
const (
	papRequest, papAck                       = 1, 2
	chapChallenge, chapResponse, chapSuccess = 1, 2, 3
)

const pppHeaderSize = 4

// NewPAPRequest returns an Authenticate-Request. The two texts have at most 255 octets each.
func NewPAPRequest(id byte, user, password string) PCO {
	data := slices.Concat([]byte{byte(len(user))}, []byte(user), []byte{byte(len(password))}, []byte(password))
	return PCO{pppOption(PCOPAP, papRequest, id, data)}
}

// NewCHAPRequest returns a Challenge and its Response. The UE makes both, as there is
// no PPP link over which the network could ask (TS 29.061 11.2.1.2).
func NewCHAPRequest(id byte, user, password string, challenge [16]byte) PCO {
	response := md5.Sum(slices.Concat([]byte{id}, []byte(password), challenge[:]))
	packet := func(code byte, value [16]byte) PCOOption {
		return pppOption(PCOCHAP, code, id, slices.Concat([]byte{byte(len(value))}, value[:], []byte(user)))
	}
	return PCO{packet(chapChallenge, challenge), packet(chapResponse, response)}
}

// Authenticated reports whether a network's answer has PAP's Authenticate-Ack or CHAP's Success.
func (p PCO) Authenticated() bool {
	return slices.ContainsFunc(p, func(o PCOOption) bool { return o.is(PCOPAP, papAck) || o.is(PCOCHAP, chapSuccess) })
}

// acknowledge accepts any credentials, as the USIM has already shown who the subscriber is.
func (o PCOOption) acknowledge() PCO {
	switch {
	case o.is(PCOPAP, papRequest):
		return PCO{pppOption(PCOPAP, papAck, o.Data[1], []byte{0})} // a message of no octets
	case o.is(PCOCHAP, chapResponse):
		return PCO{pppOption(PCOCHAP, chapSuccess, o.Data[1], nil)}
	}
	return nil
}

func (o PCOOption) is(protocol PCOID, code byte) bool {
	return o.ID == protocol && len(o.Data) >= pppHeaderSize && o.Data[0] == code
}

func pppOption(protocol PCOID, code, id byte, data []byte) PCOOption {
	header := binary.BigEndian.AppendUint16([]byte{code, id}, uint16(pppHeaderSize+len(data)))
	return PCOOption{protocol, append(header, data...)}
}
