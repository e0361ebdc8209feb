package check

import (
	"github.com/keyhop/keyhop/codec/nas/eps"
	"github.com/keyhop/keyhop/codec/s1ap"
	"github.com/keyhop/keyhop/internal/iface/s1"
	"github.com/keyhop/keyhop/security"
	"github.com/keyhop/keyhop/security/nassec"
	"github.com/keyhop/keyhop/tester"
)

// These cases are about what an Initial Context Setup Request gives the eNB: K_eNB, and the UE's algorithms.

var _ = define(Keys,
	Case{
		Name: "kenb-after-attach", Clause: "TS 33.401 7.2.5.2.3",
		Expected: "After AKA in an attach, K_eNB derives from the COUNT of the Security Mode Complete, whatever the UE sends after that.",
		Script: func(c *C) {
			ue := c.UE()
			ue.PDN.ESMInformationTransfer = true // The response has a later COUNT.
			ue.Open(ue.AttachRequest())
			ue.CompleteAttach()
			judgeKeNB(c, ue)
		},
	},
	Case{
		Name: "kenb-after-attach-with-keys", Clause: "TS 33.401 7.2.5.2.2",
		Expected: "In an attach under existing keys, K_eNB derives from the COUNT of the Attach Request, or of a later Security Mode Complete.",
		Script: func(c *C) {
			ue := c.UE().Attach().Detach(false)
			ue.PDN.ESMInformationTransfer = true
			judgeKeNB(c, ue.Attach())
		},
	},
	Case{
		Name: "kenb-after-new-algorithms", Clause: "TS 33.401 7.2.5.2.2",
		Expected: "When a returning UE needs other algorithms, K_eNB derives from the COUNT of the Security Mode Complete.",
		Script: func(c *C) {
			ue := c.UE().Attach().Detach(false)
			dropAlgorithmsInUse(ue)
			judgeKeNB(c, ue.Attach())
		},
	},
	Case{
		Name: "kenb-after-active-update", Clause: "TS 33.401 7.2.7",
		Expected: "K_eNB derives from the COUNT of a Tracking Area Update Request with the active flag.",
		Script: func(c *C) {
			ue := c.UE().Attach().GoIdle()
			ue.Update(eps.UpdateNormal, true)
			judgeKeNB(c, ue)
		},
	},
	Case{
		Name: "kenb-after-authenticated-update", Clause: "TS 33.401 7.2.7",
		Expected: "After AKA in an update with the active flag, K_eNB derives from the new K_ASME and the Security Mode Complete.",
		Script: func(c *C) {
			ue := c.UE().Attach().GoIdle()
			updateWithAKA(c, ue)
			judgeKeNB(c, ue)
		},
	},
	Case{
		Name: "kenb-after-extended-service-request", Clause: "TS 33.401 7.2.6.2",
		Expected: "K_eNB derives from the uplink COUNT of an Extended Service Request.",
		Script: func(c *C) {
			ue := c.UE().Attach().GoIdle()
			ue.Open(extendedRequestOf(c, ue, eps.ServicePacket))
			ue.SetUpContext()
			judgeKeNB(c, ue)
		},
	},
	Case{
		Name: "kenb-of-each-connection", Clause: "TS 33.401 7.2.6.2",
		Expected: "Each Service Request gets the K_eNB of its own COUNT, after an idle update and after lost messages too.",
		Script: func(c *C) {
			ue := c.UE().Attach().GoIdle()
			ue.Connect()
			ue.GoIdle().Update(eps.UpdateNormal, false)

			c.Point()
			ue.Connect()
			loseUplinks(c, ue.GoIdle(), 3)
			ue.Connect()
		},
	},
	Case{
		Name: "kenb-from-whole-count", Clause: "TS 33.401 A.3",
		Expected: "K_eNB derives from the whole uplink COUNT, with its overflow counter, and not from the bits that are sent.",
		Script: func(c *C) {
			const aboveFiveBits = 40
			ue := echoingUE(c)
			advanceUplink(c, ue, sequenceNumbers+aboveFiveBits)
			ue.GoIdle().Connect()
			judgeKeNB(c, ue)
			ue.GoIdle().Update(eps.UpdateNormal, true)
		},
	},
	Case{
		Name: "capabilities-to-enb", Clause: "TS 33.401 7.2.4.2.1", Over: unevenCapabilities,
		Expected: "The eNB is given the UE's algorithms at the attach, and at a later Service Request.",
		Script: func(c *C) {
			ue := c.UE().Attach()
			first := ue.Setup
			second := ue.GoIdle().Connect()

			c.Point()
			requireCapabilities(c, ue, first.UESecurityCapabilities)
			requireCapabilities(c, ue, second.UESecurityCapabilities)
		},
	},
	Case{
		Name: "capabilities-follow-update", Clause: "TS 24.301 5.5.3.2.4",
		Expected: "After an update with other capabilities, the next eNB is given those.",
		Script: func(c *C) {
			ue := c.UE()
			ue.Capability = mandatoryAlgorithms
			ue.Attach().GoIdle()
			ue.Capability = eps.UENetworkCapability{0xf0, 0x70}
			request := ue.UpdateRequest(eps.UpdateNormal, false)
			request.UENetworkCapability = ue.Capability
			ue.Open(request)
			ue.CompleteUpdate()
			setup := ue.Disconnect().Connect()

			c.Point()
			requireCapabilities(c, ue, setup.UESecurityCapabilities)
		},
	},
	Case{
		Name: "capabilities-to-target", Clause: "TS 33.401 7.2.4.2.3", ENBs: 2, Over: unevenCapabilities,
		Expected: "The target of an S1 handover is given the UE's algorithms.",
		Script: func(c *C) {
			ue := c.UE().Attach()
			request := newHops(c, ue).byS1()

			c.Point()
			requireCapabilities(c, ue, request.UESecurityCapabilities)
		},
	},
)

// unevenCapabilities have ZUC for one purpose only, so that a fixed or a swapped list shows.
var unevenCapabilities = []Variant{
	{"eea3", func(u *tester.UE) { u.Capability = eps.UENetworkCapability{0xf0, 0x60} }},
	{"eia3", func(u *tester.UE) { u.Capability = eps.UENetworkCapability{0xe0, 0x70} }},
}

// judgeKeNB marks the point, and checks the key that the UE's eNB has been given.
func judgeKeNB(c *C, u *tester.UE) {
	c.Require(u.Setup != nil, "the eNB got no Initial Context Setup Request")
	c.Point()
	u.CheckKey(u.Setup.SecurityKey)
}

// updateWithAKA connects an idle UE by an update that the MME cannot verify, and so gets it new keys.
func updateWithAKA(c *C, u *tester.UE) {
	old := u.Context
	u.OpenBytes(withBadMAC(u.Protect(nassec.Integrity, u.UpdateRequest(eps.UpdateNormal, true))))
	u.CompleteUpdate()
	if u.Setup == nil {
		u.SetUpContext()
	}
	c.Settle()
	c.Require(u.Context != old, "the MME did not authenticate the UE")
}

func requireCapabilities(c *C, u *tester.UE, given s1ap.UESecurityCapabilities) {
	gotEEA, gotEIA := s1.ReadCapabilities(given).S1AP()
	eea, eia := security.CapabilitiesFromNAS(byte(u.Capability.EEA()), byte(u.Capability.EIA())).S1AP()
	c.Require(gotEEA == eea && gotEIA == eia, "the eNB is given the ciphers %04x and the integrity algorithms %04x, want %04x and %04x", gotEEA, gotEIA, eea, eia)
}
