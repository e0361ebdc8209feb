package interrat

import (
	"crypto/subtle"

	"github.com/keyhop/keyhop/codec/ident"
	"github.com/keyhop/keyhop/security"
	"github.com/keyhop/keyhop/security/nassec"
)

// This file is the way from LTE to UMTS. The UMTS keys take the value of the eKSI as their KSI.

// FromEUTRA returns the NAS security parameters from E-UTRA (TS 24.301 9.9.2.6).
func FromEUTRA(downlink security.Count) byte { return byte(downlink) & 15 }

// LeaveByHandover derives the UE's UMTS keys at a handover (TS 33.401 9.2.1). It spends the COUNT that the MME used.
func LeaveByHandover(current *nassec.Context, fromEUTRA byte) (security.CK, security.IK, error) {
	next := current.NextCount(security.Downlink)
	count := next + (security.Count(fromEUTRA)-next)%16
	if err := current.AcceptCount(count); err != nil {
		return security.CK{}, security.IK{}, err
	}
	ck, ik := current.KASME().MapAtHandover(count)
	return ck, ik, nil
}

// Departure is what an idle UE takes to UMTS.
type Departure struct {
	RAI       ident.RAI
	PTMSI     ident.PTMSI
	Signature Signature
	CK        security.CK
	IK        security.IK
}

// LeaveInIdle derives an idle UE's UMTS keys and NAS token (TS 33.401 9.1.1). It spends an uplink COUNT.
func LeaveInIdle(current *nassec.Context, guti ident.GUTI) (d Departure, err error) {
	count, err := current.ReserveCount()
	if err != nil {
		return Departure{}, err
	}
	d.RAI, d.PTMSI, d.Signature = MapGUTI(guti)
	copy(d.Signature[1:], shortToken(current, count))
	d.CK, d.IK = current.KASME().MapInIdle(count)
	return d, nil
}

// CheckToken verifies a NAS token at the MME. A valid token spends its COUNT, so it cannot be replayed.
func CheckToken(current *nassec.Context, signature Signature) (_ security.CK, _ security.IK, ok bool) {
	next := current.NextCount(security.Uplink)
	for count := next; count < next+tokenWindow; count++ {
		if subtle.ConstantTimeCompare(signature[1:], shortToken(current, count)) == 1 && current.AcceptCount(count) == nil {
			ck, ik := current.KASME().MapInIdle(count)
			return ck, ik, true
		}
	}
	return security.CK{}, security.IK{}, false
}

func shortToken(c *nassec.Context, uplink security.Count) []byte {
	token := c.KASME().NASToken(uplink)
	return token[30:]
}
