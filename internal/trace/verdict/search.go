package verdict

import (
	"fmt"
	"slices"

	"github.com/keyhop/keyhop/security"
)

const (
	maxFlipped = 512 // octets of a message whose bits are each tried
	// freeTrials is how many candidates a search may try before it needs credit.
	freeTrials = 8
)

// Repair returns pdu with the one bit inverted that makes holds true, and that bit's number.
func (l *Ledger) Repair(pdu []byte, holds func([]byte) bool) (repaired []byte, bit int) {
	if len(pdu) > maxFlipped || !l.MaySearch() {
		return nil, 0
	}
	repaired = slices.Clone(pdu)
	for bit := range 8 * len(pdu) {
		repaired[bit/8] ^= 0x80 >> (bit % 8)
		if holds(repaired) {
			return repaired, bit
		}
		repaired[bit/8] = pdu[bit/8]
	}
	return nil, 0
}

// Search returns the first candidate that fits, as far as the ledger has credit.
func Search[T any](l *Ledger, candidates func(yield func(T) bool), fits func(T) bool) (found T, ok bool) {
	tried := 0
	for candidate := range candidates {
		if tried++; tried == freeTrials && !l.MaySearch() {
			break
		}
		if fits(candidate) {
			return candidate, true
		}
	}
	return found, false
}

// OneBitOff is the finding for what Repair has mended.
func OneBitOff(d security.Direction, protocol string, bit int) *Finding {
	return Because(Altered, "Altered on the way: the MAC of the %v %s message holds if bit %d of octet %d is inverted. The keys are right.", d, protocol, 8-bit%8, bit/8+1)
}

// Unexplained is the finding for a MAC that no cause fits. proven says that the key has verified others.
func Unexplained(d security.Direction, mac, key string, proven bool) *Finding {
	if proven {
		return Because(BadMAC, "The %v %s is wrong, though %s has verified other messages. The message was altered or forged.", d, mac, key)
	}
	return Because(BadMAC, "The %v %s is wrong, and nothing has yet held under %s. None of the usual causes explains it.", d, mac, key)
}

// Missing records that the n messages before m, from a COUNT on, were never seen.
func (l *Ledger) Missing(m *Message, protocol string, key *Key, from, n security.Count) {
	name := protocol + " message"
	if n > 1 {
		name = fmt.Sprintf("%d %s messages", n, protocol)
	}
	l.Record(&Message{
		Frame: m.Frame, From: m.From, To: m.To, UE: m.UE, Link: m.Link, Layers: []Layer{{Protocol: protocol, Name: name}},
		Checks: []Check{{Name: "COUNT", Status: Lost, Key: key, Count: &from, Note: "skipped: lost on the way, or missed by the capture"}},
	})
}
