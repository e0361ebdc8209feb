package check

import (
	"bytes"

	"github.com/keyhop/keyhop/codec/nas/eps"
	"github.com/keyhop/keyhop/security/aka"
	"github.com/keyhop/keyhop/tester"
)

var _ = define(Assurance,
	Case{
		Name: "resynchronisation-reaches-hss", Clause: "TS 33.116 4.2.2.2.2", Needs: HSS,
		Expected: "After a synch failure, the request to the HSS has the RAND of the challenge and the UE's AUTS.",
		Script: func(c *C) {
			ue := c.UE()
			hss := c.HSS(ue)
			ue.Open(ue.AttachRequest())
			challenge := tester.Await[*eps.AuthenticationRequest](ue)
			hss.Request(tester.AuthenticationInfo)
			auts := staleAUTS(c, ue, challenge)

			c.Point()
			ue.Say(&eps.AuthenticationFailure{Cause: eps.EMMSynchFailure, AUTS: (*[14]byte)(&auts)})
			random, given, ok := tester.Resynchronisation(hss.Request(tester.AuthenticationInfo))
			c.Require(ok, "the request has no Re-Synchronization-Info")
			tester.Equal(c, "its RAND", random, aka.RAND(challenge.RAND))
			tester.Equal(c, "its AUTS", given, auts)
		},
	},
	Case{
		Name: "capabilities-replayed", Clause: "TS 33.116 4.2.2.3.1",
		Expected: "The Security Mode Command replays the algorithms that the UE has named.",
		Script: func(c *C) {
			ue := c.UE()
			ue.Capability = eps.UENetworkCapability{0xe0, 0x60} // without ZUC, so that a fixed list shows
			ue.Open(ue.AttachRequest())
			command := tester.Await[*eps.SecurityModeCommand](ue)

			c.Point()
			c.Require(bytes.HasPrefix(command.ReplayedCapability, ue.Capability),
				"it replays %x for the UE's %x", []byte(command.ReplayedCapability), []byte(ue.Capability))
		},
	},
)
