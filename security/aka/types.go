// Package aka is authentication and key agreement (TS 33.102 6.3, TS 33.401 6.1)
// with Milenage or TUAK. The network calls [NewVector] or [NewQuintet], and
// [RecoverSQN]; the terminal keeps a [USIM]. The caller supplies RAND and stores SQN.
package aka

import (
	"crypto/subtle"
	"encoding/hex"
	"fmt"
	"strings"

	"github.com/keyhop/keyhop/security"
)

// Algorithm is the functions f1 to f5* under one subscriber's keys.
type Algorithm interface {
	F1(RAND, SQN, AMF) MAC
	F1Star(RAND, SQN, AMF) MAC
	F2345(RAND) (RES, security.CK, security.IK, AK)
	F5Star(RAND) AK
}

type (
	// RAND is the network's challenge.
	RAND [16]byte
	// AUTN authenticates the network: SQN xor AK, AMF and MAC-A.
	AUTN [16]byte
	// AUTS asks for resynchronisation: SQN_MS xor AK*, and MAC-S.
	AUTS [14]byte
	// MAC is MAC-A or MAC-S.
	MAC [8]byte
	// AK conceals an SQN.
	AK [6]byte
)

func (r RAND) String() string { return hex.EncodeToString(r[:]) }
func (a AUTN) String() string { return hex.EncodeToString(a[:]) }
func (a AUTS) String() string { return hex.EncodeToString(a[:]) }

// ConcealedSQN returns SQN xor AK.
func (a AUTN) ConcealedSQN() [6]byte { return [6]byte(a[:6]) }

// AMF returns the authentication management field.
func (a AUTN) AMF() AMF { return AMF(a[6])<<8 | AMF(a[7]) }

// MAC returns MAC-A.
func (a AUTN) MAC() MAC { return MAC(a[8:]) }

// Equal compares in constant time.
func (m MAC) Equal(other MAC) bool { return subtle.ConstantTimeCompare(m[:], other[:]) == 1 }

// Conceal returns sqn xor ak.
func (ak AK) Conceal(sqn SQN) [6]byte { return (sqn ^ SQNFromBytes(ak)).Bytes() }

// Reveal undoes Conceal.
func (ak AK) Reveal(concealed [6]byte) SQN { return SQNFromBytes(concealed) ^ SQNFromBytes(ak) }

// AMF is the authentication management field.
type AMF uint16

// SeparationBit marks a vector as made for EPS (TS 33.401 6.1.1).
const SeparationBit AMF = 0x8000

// Bytes returns a as AUTN carries it.
func (a AMF) Bytes() [2]byte { return [2]byte{byte(a >> 8), byte(a)} }

func (a AMF) String() string { return fmt.Sprintf("%04x", uint16(a)) }

// MarshalText writes four hexadecimal digits.
func (a AMF) MarshalText() ([]byte, error) { return []byte(a.String()), nil }

// UnmarshalText reads up to four hexadecimal digits, with or without "0x".
func (a *AMF) UnmarshalText(text []byte) error { return parseHex(a, "AMF", text, 16) }

// RES is the terminal's response, or the XRES that the network expects: 4 to
// 16 octets. It prints redacted.
type RES struct {
	octets [16]byte
	size   uint8
}

// RESFromBytes checks the length of a received RES or XRES.
func RESFromBytes(b []byte) (RES, error) {
	if len(b) < 4 || len(b) > 16 {
		return RES{}, fmt.Errorf("RES must have 4 to 16 octets, not %d", len(b))
	}
	r := RES{size: uint8(len(b))}
	copy(r.octets[:], b)
	return r, nil
}

// Bytes returns a copy of the octets.
func (r RES) Bytes() []byte { return r.octets[:r.size] }

// Matches reports, in constant time, whether received is r. Nothing matches the zero RES.
func (r RES) Matches(received []byte) bool {
	return r.size > 0 && subtle.ConstantTimeCompare(r.Bytes(), received) == 1
}

// Format prints "[redacted]": an XRES lets its reader pass as the subscriber.
func (RES) Format(f fmt.State, _ rune) { fmt.Fprint(f, "[redacted]") }

func trimHex(text []byte) string {
	return strings.TrimPrefix(strings.ToLower(strings.TrimSpace(string(text))), "0x")
}
