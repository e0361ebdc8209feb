// Package pdcp is the security half of LTE's PDCP (TS 36.323) for a UE or an
// eNB: sequence numbers, COUNTs, ciphering and integrity. It buffers no SDUs and
// compresses no headers.
//
// One [Keys] serves all the bearers of a UE. An [SRB] or [DRB] is not safe for
// concurrent use.
package pdcp

import (
	"cmp"
	"errors"
	"fmt"

	"github.com/keyhop/keyhop/security"
)

// Keys is the access-stratum keys of one K_eNB. It never changes, and is safe for concurrent use.
type Keys struct {
	kenb       security.KeNB
	algorithms security.Algorithms
	rrcInt     security.MAC
	rrcEnc     security.Cipher
}

// NewKeys derives the keys. It refuses EIA0 with [security.ErrNullIntegrity].
func NewKeys(kenb security.KeNB, a security.Algorithms) (*Keys, error) {
	return newKeys(kenb, a, false)
}

// NewKeysAllowingEIA0 derives keys as NewKeys does, but accepts null integrity,
// so that captures of networks that used it can be read.
func NewKeysAllowingEIA0(kenb security.KeNB, a security.Algorithms) (*Keys, error) {
	return newKeys(kenb, a, true)
}

func newKeys(kenb security.KeNB, a security.Algorithms, allowEIA0 bool) (*Keys, error) {
	if kenb.IsZero() {
		return nil, errors.New("PDCP needs a K_eNB")
	}
	if err := a.Check(allowEIA0); err != nil {
		return nil, err
	}
	rrcInt, err1 := security.NewMAC(a.Integrity, kenb.RRCInt(a.Integrity))
	rrcEnc, err2 := security.NewCipher(a.Ciphering, kenb.RRCEnc(a.Ciphering))
	if err := errors.Join(err1, err2); err != nil {
		return nil, err
	}
	return &Keys{kenb, a, rrcInt, rrcEnc}, nil
}

// KeNB returns the key that the others come from.
func (k *Keys) KeNB() security.KeNB { return k.kenb }

// Algorithms returns the algorithms that the keys are for.
func (k *Keys) Algorithms() security.Algorithms { return k.algorithms }

// ShortMACI returns the shortMAC-I of an encoded VarShortMAC-Input, under the
// keys of the source cell. COUNT, BEARER and DIRECTION are all ones
// (TS 36.331 5.3.7.4).
func (k *Keys) ShortMACI(varShortMACInput []byte) security.ShortMAC {
	return k.rrcInt.Sum(security.Input{Count: 1<<32 - 1, Bearer: 31, Direction: 1}, varShortMACInput).Short()
}

// Format prints the algorithms alone.
func (k Keys) Format(f fmt.State, _ rune) { fmt.Fprint(f, k.algorithms) }

// entity is what both kinds of bearer have.
type entity struct {
	nextSend security.Count
	role     security.Role
	bearer   security.Bearer
}

func newEntity(kind string, role security.Role, id, maxID int) (entity, error) {
	if !role.Valid() {
		return entity{}, fmt.Errorf("%s needs a role", kind)
	}
	if id < 1 || id > maxID {
		return entity{}, fmt.Errorf("%s identity must be 1 to %d, not %d", kind, maxID, id)
	}
	return entity{role: role, bearer: security.Bearer(id - 1)}, nil
}

func (e *entity) takeCount() (security.Count, error) {
	if e.nextSend > MaxCount {
		return 0, security.ErrCountExhausted
	}
	e.nextSend++
	return e.nextSend - 1, nil
}

func (e *entity) sending(count security.Count) security.Input {
	return security.Input{Count: count, Bearer: e.bearer, Direction: e.role.Sends()}
}

func (e *entity) receiving(count security.Count) security.Input {
	return security.Input{Count: count, Bearer: e.bearer, Direction: e.role.Receives()}
}

func (e *entity) nearWrap(nextReceive, threshold security.Count) bool {
	return max(e.nextSend, nextReceive) >= cmp.Or(threshold, DefaultWrapThreshold)
}

func checkSDU(sdu []byte) error {
	if len(sdu) == 0 || len(sdu) > MaxSDU {
		return fmt.Errorf("PDCP SDU must have 1 to %d octets, not %d", MaxSDU, len(sdu))
	}
	return nil
}

func checkPDU(pdu []byte, overhead int) error {
	switch {
	case len(pdu) <= overhead:
		return security.DiscardMalformed
	case len(pdu) > overhead+MaxSDU:
		return security.DiscardTooLong
	}
	return nil
}
