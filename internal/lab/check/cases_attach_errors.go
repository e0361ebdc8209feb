package check

import (
	"github.com/keyhop/keyhop/codec/nas"
	"github.com/keyhop/keyhop/codec/nas/eps"
	"github.com/keyhop/keyhop/security/nassec"
	"github.com/keyhop/keyhop/tester"
)

// Unknown, unforeseen and erroneous EMM messages (TS 24.301 clause 7).
var _ = define(Attach,
	Case{
		Name: "attach-protocol-error", Clause: "TS 24.301 5.5.1.2.7 b",
		Expected: "An Attach Request that ends inside a mandatory IE is refused with a cause for a protocol error.",
		Script: func(c *C) {
			ue := c.UE()

			c.Point()
			ue.OpenBytes(cutInItsIdentity(ue, ue.AttachRequest()))
			refusedAsFaulty(c, ue, &eps.AttachReject{})
		},
	},
	Case{
		Name: "attach-unknown-ie", Clause: "TS 24.301 7.6.1",
		Expected: "An unknown IE in an Attach Request is ignored.",
		Script: func(c *C) {
			ue := c.UE()

			c.Point()
			attachWith(ue, func(m *eps.AttachRequest) { withUnknownEMMIE(m) })
		},
	},
	Case{
		Name: "attach-faulty-optional-ie", Clause: "TS 24.301 7.7.1",
		Expected: "An optional IE that is too short for its type is treated as absent.",
		Script: func(c *C) {
			const additionalGUTI = 0x50
			ue := c.UE()

			c.Point()
			attachWith(ue, func(m *eps.AttachRequest) {
				m.Ignored = []nas.IgnoredIE{{Octets: []byte{additionalGUTI, 2, 0xf6, 0x00}}}
			})
		},
	},
	Case{
		Name: "attach-type-unassigned", Clause: "TS 24.301 9.9.3.11",
		Expected: "An unused value of the attach type is read as an EPS attach.",
		Script: func(c *C) {
			const unused = 4
			ue := c.UE()

			c.Point()
			accept := attachWith(ue, func(m *eps.AttachRequest) { m.Type = unused })
			tester.Equal(c, "the attach result", accept.Result, eps.AttachedEPSOnly)
		},
	},
	Case{
		Name: "emm-message-too-short", Clause: "TS 24.301 7.2",
		Expected: "A message that is too short to have a type is ignored, and the attach goes on.",
		Script: func(c *C) {
			ue := c.UE()
			challenge := upToChallenge(ue)

			c.Point()
			ue.SayBytes([]byte{plainEMM})
			tester.OneOf(ue, tester.Silence(c.Silence/2))
			ue.Serve(challenge)
			ue.CompleteAttach()
		},
	},
	undefinedEMMType("emm-unknown-message-type", 0x7f,
		"An EMM message of an unknown type is ignored, except for an EMM Status with #97."),
	undefinedEMMType("emm-downlink-message-type", byte(eps.TypeAuthenticationReject),
		"A message that only the network may send is taken for one of an unknown type."),
	Case{
		Name: "emm-unforeseen-messages", Clause: "TS 24.301 7.4",
		Expected: "Whatever the MME makes of answers to requests that it has not sent, it can attach the UE afterwards.",
		Script: func(c *C) {
			ue := c.UE().Attach()

			c.Point()
			ue.Say(&eps.TrackingAreaUpdateComplete{})
			ue.Say(&eps.GUTIReallocationComplete{})
			ue.Say(&eps.AuthenticationResponse{RES: make([]byte, 8)})
			ue.Say(&eps.AuthenticationFailure{Cause: eps.EMMMACFailure})
			ue.Say(&eps.SecurityModeReject{Cause: eps.EMMSecurityModeRejected})
			ue.Say(&eps.DetachAccept{})
			tester.Never(ue, c.Silence/2)
			ue.GoIdle().Attached = false
			c.StillServed(c.Twin(ue).Attach())
		},
	},
	Case{
		Name: "emm-status-changes-nothing", Clause: "TS 24.301 5.7",
		Expected: "An EMM Status from the UE brings no answer and no change of state.",
		Script: func(c *C) {
			ue := c.UE().Attach()

			c.Point()
			ue.Say(&eps.EMMStatus{Cause: eps.EMMProtocolError})
			ue.Follow(tester.Silence(c.Silence / 2))
			c.StillServed(ue)
		},
	},
)

// plainEMM is the first octet of an EMM message.
const plainEMM = 0x07

func undefinedEMMType(name string, messageType byte, expected string) Case {
	return Case{Name: name, Clause: "TS 24.301 7.4", Expected: expected, Script: func(c *C) {
		ue := c.UE().Attach()

		c.Point()
		ue.SayBytes(sealOctets(ue, nassec.Ciphered, []byte{plainEMM, messageType}))
		if status, ok := ue.Follow(&eps.EMMStatus{}, tester.Silence(c.Silence)).(*eps.EMMStatus); ok {
			requireEMMCause(c, status.Cause, eps.EMMMessageTypeNonExistent)
		}
		c.StillServed(ue)
	}}
}
