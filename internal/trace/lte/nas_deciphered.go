package lte

import (
	"slices"

	"github.com/keyhop/keyhop/security"
	"github.com/keyhop/keyhop/security/nassec"
)

// encipherAgain restores a PDU that the capture's writer deciphered in place, as keyhop check does.
// Its MAC is of the ciphered octets, so it is taken only if that then holds.
func (n *nasCheck) encipherAgain(expected *context) {
	if !n.Header.IsCiphered() || n.decode(n.protectedNAS.Message) == nil {
		return
	}
	for _, x := range slices.Concat([]*context{expected}, n.session.ue().contexts) {
		trial := n.trial(x)
		if x.kasme.IsZero() || trial.algorithms.Ciphering == security.EEA0 {
			continue
		}
		for _, trial.Count = range []security.Count{trial.Count, trial.Count - n.period()} { // the second is of a replay
			pdu := slices.Clone(n.pdu)
			u, _ := nassec.Split(pdu) // it has been split before
			copy(u.Message, trial.decipher(n.protectedNAS))
			if again := (protectedNAS{Unverified: u, pdu: pdu}); trial.holds(again) {
				n.protectedNAS = again
				return
			}
		}
	}
}
