package check

import (
	"github.com/keyhop/keyhop/codec/nas/eps"
	"github.com/keyhop/keyhop/codec/s1ap"
	"github.com/keyhop/keyhop/internal/iface/s1"
	"github.com/keyhop/keyhop/security"
	"github.com/keyhop/keyhop/tester"
)

// These cases follow the chain of next hop keys.

// pastNCCWrap is enough handovers to take the three bits of NCC from 2 round to 2.
const pastNCCWrap = 9

var _ = define(Keys,
	Case{
		Name: "nh-after-path-switch", Clause: "TS 33.401 7.2.8.4.2", ENBs: 2,
		Expected: "The first path switch gives the target the second NH of the UE's chain, with NCC 2.",
		Script: func(c *C) {
			ue := c.UE().Attach()
			acknowledge := ue.SwitchPath(c.ENB())

			c.Point()
			ue.CheckPair(acknowledge.SecurityContext, 2)
		},
	},
	Case{
		Name: "ncc-wraps-over-x2", Clause: "TS 33.401 7.2.8.4.2", ENBs: 2,
		Expected: "Each path switch gives the next NH, and NCC goes from 7 to 0 without a restart of the chain.",
		Script: func(c *C) {
			h := newHops(c, c.UE().Attach())
			h.byX2()

			c.Point()
			for range pastNCCWrap {
				h.byX2()
			}
		},
	},
	Case{
		Name: "ncc-wraps-over-s1", Clause: "TS 33.401 7.2.8.4.3", ENBs: 2,
		Expected: "Each S1 handover gives the next NH, and NCC goes from 7 to 0 without a restart of the chain.",
		Script: func(c *C) {
			h := newHops(c, c.UE().Attach())
			h.byS1()

			c.Point()
			for range pastNCCWrap {
				h.byS1()
			}
		},
	},
	Case{
		Name: "nh-over-mixed-handovers", Clause: "TS 33.401 7.2.8.4", ENBs: 2,
		Expected: "Path switches and S1 handovers take their keys from one chain.",
		Script: func(c *C) {
			h := newHops(c, c.UE().Attach())
			h.byX2()
			h.byS1()

			c.Point()
			h.byX2()
			h.byS1()
		},
	},
	Case{
		Name: "nh-after-failed-handover", Clause: "TS 33.401 7.2.8.4.3", ENBs: 2,
		Expected: "The NH that a refusing target has seen is not given again: the next handover has the one after it.",
		Script: func(c *C) {
			h := newHops(c, c.UE().Attach())
			to, request := h.prepare()
			to.Send(&s1ap.HandoverFailure{MMEUES1APID: request.MMEUES1APID, Cause: s1.RadioCause(s1ap.CauseRadioNetworkNoRadioResourcesAvailableInTargetCell)})
			tester.Await[*s1ap.HandoverPreparationFailure](h.ue)
			to.MMEID = request.MMEUES1APID
			h.releaseSoon(to)

			c.Point()
			h.byS1()
		},
	},
	Case{
		Name: "nh-after-cancelled-handover", Clause: "TS 33.401 7.2.8.4.3", ENBs: 2,
		Expected: "The NH of a cancelled handover is not given again: the next path switch has the one after it.",
		Script: func(c *C) {
			h := newHops(c, c.UE().Attach())
			to, request := h.prepare()
			to.Send(to.HandoverAcknowledge(request))
			tester.Await[*s1ap.HandoverCommand](h.ue)
			h.ue.Send(handoverCancel(h.ue))
			h.releaseSoon(to)
			tester.Await[*s1ap.HandoverCancelAcknowledge](h.ue)

			c.Point()
			h.byX2()
		},
	},
	Case{
		Name: "nh-restarts-after-idle", Clause: "TS 33.401 7.2.6.3", ENBs: 2,
		Expected: "After an idle period the chain starts from the new K_eNB, and the first handover has NCC 2 again.",
		Script: func(c *C) {
			h := newHops(c, c.UE().Attach())
			h.byX2()
			h.byX2()
			h.ue.GoIdle().Connect()

			c.Point()
			h.byX2()
			h.ue.GoIdle().Update(eps.UpdateNormal, true)
			h.byX2()
		},
	},
	Case{
		Name: "nh-from-new-kasme", Clause: "TS 33.401 A.4", ENBs: 2,
		Expected: "After a new authentication, NH derives from the new K_ASME.",
		Script: func(c *C) {
			h := newHops(c, c.UE().Attach())
			h.byX2()
			updateWithAKA(c, h.ue.GoIdle())

			c.Point()
			h.byX2()
		},
	},
	Case{
		Name: "nh-outlasts-update", Clause: "TS 33.401 7.2.8.1.1", ENBs: 2,
		Expected: "An update of a connected UE that gives the eNB no new K_eNB leaves the chain where it was.",
		Script: func(c *C) {
			h := newHops(c, c.UE().Attach())
			h.byX2()
			h.ue.Update(eps.UpdateNormal, true)

			c.Point()
			h.byX2()
		},
	},
)

// hops moves a UE back and forth between two eNBs, and checks each {NH, NCC} pair against the UE's own chain.
type hops struct {
	c     *C
	ue    *tester.UE
	other *tester.ENB

	root  security.KeNB
	steps int // of the last NH from root
}

func newHops(c *C, u *tester.UE) *hops { return &hops{c: c, ue: u, other: c.ENB()} }

func (h *hops) check(pair s1ap.SecurityContext) {
	if h.root != h.ue.KeNB { // The first NH of a chain is never sent (TS 33.401 7.2.8.1.1).
		h.root, h.steps = h.ue.KeNB, 1
	}
	h.steps++
	h.ue.CheckPair(pair, h.steps)
}

func (h *hops) byX2() {
	target := h.other
	h.other = h.ue.ENB
	h.check(h.ue.SwitchPath(target).SecurityContext)
}

// prepare starts an S1 handover, and returns the target's connection and what it is asked.
func (h *hops) prepare() (*tester.S1Connection, *s1ap.HandoverRequest) {
	h.ue.Send(h.ue.HandoverRequired(h.other))
	to := h.other.NewConnection()
	request := tester.Expect[*s1ap.HandoverRequest](to)
	h.check(request.SecurityContext)
	return to, request
}

func (h *hops) byS1() *s1ap.HandoverRequest {
	source := h.ue.S1Connection
	to, request := h.prepare()
	to.Send(to.HandoverAcknowledge(request))
	tester.Await[*s1ap.HandoverCommand](h.ue)
	h.ue.Arrive(to)
	h.other = source.ENB
	h.releaseSoon(source)
	return request
}

// releaseSoon confirms a release that comes at once. It does not wait for one that follows a timer.
func (h *hops) releaseSoon(left *tester.S1Connection) { tester.Never(left, h.c.Lull) }
