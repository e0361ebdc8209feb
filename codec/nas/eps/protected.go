package eps

import (
	"fmt"

	"github.com/keyhop/keyhop/codec/nas"
	"github.com/keyhop/keyhop/codec/nas/internal/ie"
)

// SecurityHeader is the security header type (9.3.1).
//
//codec:enum
type SecurityHeader uint8

// The security header types.
const (
	Plain                       SecurityHeader = iota // plain
	Integrity                                         // integrity protected
	IntegrityCiphered                                 // integrity protected and ciphered
	IntegrityNewContext                               // integrity protected with new context
	IntegrityCipheredNewContext                       // integrity protected and ciphered with new context
	IntegrityPartiallyCiphered                        // integrity protected and partially ciphered
)

// serviceRequestHeader starts a ServiceRequest; 13 to 15 are read as 12. It has no
// declared type, which keeps it out of the generated names.
const serviceRequestHeader = SecurityHeader(12)

// minProtectedSize is the envelope and the two octets of the shortest message.
const minProtectedSize = 8

// Protected is a security protected NAS message (9.1), neither verified nor deciphered.
// Its security header identifies it, so its message type is never sent.
//
//codec:message 0x01 both Security protected NAS message
type Protected struct {
	Header   SecurityHeader
	MAC      [4]byte
	Sequence uint8
	Payload  []byte
	nas.Extra
}

func (m *Protected) table(w *ie.Walker) {
	emmProtocol.Half(w, "protocol", &struct{}{})
	securityHeader.Half(w, "security_header", &m.Header)
	octets4.V(w, "mac", &m.MAC)
	octet.V(w, "sequence", &m.Sequence)
	payload.Rest(w, "payload", &m.Payload)
}

// ServiceRequest is the SERVICE REQUEST message (8.2.25), which is its own security header.
// It has no message type octet, so its message type is never sent.
//
//codec:message 0x0c uplink Service request
type ServiceRequest struct {
	KSIAndSequence
	ShortMAC [2]byte
	nas.Extra
}

// KSIAndSequence names the key and the NAS COUNT of a ServiceRequest (9.9.3.19).
type KSIAndSequence struct {
	KSI      uint8 `json:"ksi"`
	Sequence uint8 `json:"sequence"` // the low five bits of the COUNT
}

func (m *ServiceRequest) table(w *ie.Walker) {
	emmProtocol.Half(w, "protocol", &struct{}{})
	serviceHeader.Half(w, "security_header", &struct{}{})
	ksiAndSequence.V(w, "ksi_and_sequence", &m.KSIAndSequence)
	octets2.V(w, "short_mac", &m.ShortMAC)
}

var (
	emmProtocol    = ie.Constant(protocolEMM)
	serviceHeader  = ie.Constant(byte(serviceRequestHeader))
	payload        = ie.Opaque[[]byte](2, 0)
	securityHeader = ie.Text(ie.Type[SecurityHeader]{
		Decode: func(b []byte) (SecurityHeader, error) { return SecurityHeader(b[0]), nil },
		Append: func(dst []byte, h SecurityHeader) ([]byte, error) {
			if h == Plain || h > IntegrityPartiallyCiphered {
				return dst, fmt.Errorf("type %d is not that of a protected message", uint8(h))
			}
			return append(dst, byte(h)), nil
		},
	})
	ksiAndSequence = ie.Octet(
		func(b byte) KSIAndSequence { return KSIAndSequence{b >> 5, b & 31} },
		func(v KSIAndSequence) byte { return v.KSI<<5 | v.Sequence })
)
