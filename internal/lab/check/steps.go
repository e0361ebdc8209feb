package check

import (
	"errors"

	"github.com/keyhop/keyhop/codec/nas/eps"
	"github.com/keyhop/keyhop/security/aka"
	"github.com/keyhop/keyhop/tester"
)

// This file has the steps that cases of several groups share.

// staleAUTS has the UE's USIM see a challenge twice, and returns what it answers the second time.
func staleAUTS(c *C, u *tester.UE, challenge *eps.AuthenticationRequest) aka.AUTS {
	_, err := u.USIM.Authenticate(challenge.RAND, challenge.AUTN, c.PLMN)
	c.Must(err)
	_, err = u.USIM.Authenticate(challenge.RAND, challenge.AUTN, c.PLMN)
	stale, ok := errors.AsType[*aka.SyncError](err)
	c.Require(ok, "the USIM accepts a challenge twice")
	return stale.AUTS
}

// withBadMAC flips a bit of the MAC in a protected PDU, a Service Request included.
func withBadMAC(pdu []byte) []byte {
	const inBothMACs = 3
	pdu[inBothMACs] ^= 1
	return pdu
}
