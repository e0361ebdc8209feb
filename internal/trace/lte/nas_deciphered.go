package lte

import (
	"slices"

	"github.com/keyhop/keyhop/security"
	"github.com/keyhop/keyhop/security/nassec"
)

// encipherAgain restores a PDU that the capture's writer deciphered in place, as keyhop check does.
// Its MAC is of the ciphered octets, so it is taken only if that then holds.
func (n *nasCheck) encipherAgain(x *context) {
	if !n.Header.IsCiphered() || x.kasme.IsZero() || !x.track(n.session.view).started {
		return
	}
	trial := n.trial(x)
	if trial.algorithms.Ciphering == security.EEA0 || n.decode(n.protectedNAS.Message) == nil {
		return
	}
	pdu := slices.Clone(n.pdu)
	u, _ := nassec.Split(pdu) // it has been split before
	copy(u.Message, trial.decipher(n.protectedNAS))
	if again := (protectedNAS{Unverified: u, pdu: pdu}); trial.holds(again) {
		n.protectedNAS = again
	}
}
