package check

import (
	"slices"
	"time"

	"github.com/keyhop/keyhop/codec/gtpv2"
	"github.com/keyhop/keyhop/codec/s1ap"
	"github.com/keyhop/keyhop/tester"
)

// T3413 is the network's choice (TS 24.301 table 10.2.2), so these cases listen for longer than it usually is.
const (
	pagingLull     = 10 * time.Second
	pagingLongest  = 40 * time.Second
	pagingInFlight = 500 * time.Millisecond
)

var _ = define(Timers,
	Case{
		Name: "t3413-stops-with-answer", Clause: "TS 24.301 5.6.2.2.1.1",
		Expected: "A Service Request that verifies stops the paging.",
		Script: func(c *C) {
			ue, data := attachForDownlink(c, nil)
			data.page()
			ue.Connect()

			c.Point()
			pagingHasStopped(ue)
			c.StillServed(ue)
		},
	},
	Case{
		Name: "t3413-stops-with-attach", Clause: "TS 24.301 5.6.2.2.1.2 a",
		Expected: "An attach of a UE that is being paged aborts the paging.",
		Script: func(c *C) {
			ue, data := attachForDownlink(c, nil)
			data.page()
			ue.Paged = false

			c.Point()
			pagingHasStopped(ue.Attach())
			c.StillServed(ue)
		},
	},
	Case{
		Name: "t3413-reaches-every-enb", Clause: "TS 23.401 5.3.4.3", ENBs: 2,
		Expected: "A UE that has moved to another eNB of its area is paged there, at the latest when the paging is repeated.",
		Script: func(c *C) {
			ue, data := attachForDownlink(c, nil)
			ue.Camp(c.ENB())

			c.Point()
			c.Patience = 2 * pagingLull
			data.page()
			ue.Connect()
		},
	},
	Case{
		Name: "t3413-failure-told-to-gateway", Clause: "TS 23.401 5.3.4.3", Needs: Gateway,
		Expected: "When the MME gives up paging, it tells the gateway that the UE does not respond.",
		Script: func(c *C) {
			ue, data := attachForDownlink(c, nil)
			data.page()

			c.Point()
			c.Require(pagingFails(c, ue, data.gateway), "the last Paging was %v ago, and the gateway has not been told", 2*pagingLull)
		},
	},
	Case{
		Name: "t3413-runs-on-after-bad-mac", Clause: "TS 24.301 5.6.2.2.1.1", Needs: Gateway, Subscribers: 2,
		Expected: "An answer to paging that does not verify leaves the timer running, so that the paging ends as a failure.",
		Script: func(c *C) {
			_, control := attachForDownlink(c, nil) // Its paging gets no answer at all.
			ue, data := attachForDownlink(c, nil)
			control.page()
			data.page()

			c.Point()
			ue.OpenBytes(withBadMAC(ue.ServiceRequest()))
			tester.Never(ue, c.Silence, &s1ap.InitialContextSetupRequest{})
			told := pagingFails(c, ue.Disconnect(), data.gateway)
			if !told && !toldOfFailure(control.gateway) {
				c.Skip("the MME tells the gateway of no paging that fails")
			}
			c.Require(told, "the gateway is told of another UE's paging that has failed, and not of this one's")
		},
	},
)

// pagingFails leaves the paging unanswered, and reports whether the gateway is told.
func pagingFails(c *C, u *tester.UE, gateway *tester.Gateway) bool {
	start := c.Now()
	for last := start; !toldOfFailure(gateway); {
		if c.Now().Sub(last) >= 2*pagingLull {
			return false
		}
		if c.Now().Sub(start) > pagingLongest {
			c.Skip("the MME is still paging after %v", pagingLongest)
		}
		if tester.OneOf(u, &s1ap.Paging{}, tester.Silence(c.Silence)) != nil {
			last = c.Now()
		}
	}
	return true
}

// toldOfFailure also takes the refusal of an MME that holds back its acknowledgement until the paging has ended.
func toldOfFailure(gateway *tester.Gateway) bool {
	return slices.ContainsFunc(gateway.Unread, func(m *tester.GTPMessage) bool {
		cause, ok := gtpv2.IECause.Get(m.Reader(), 0)
		refuses := m.Type == gtpv2.DownlinkDataNotificationAcknowledge && ok && !cause.Value.Accepted()
		return refuses || m.Type == gtpv2.DownlinkDataNotificationFailureIndication
	})
}

func pagingHasStopped(u *tester.UE) {
	u.Follow(tester.Silence(pagingInFlight))
	tester.Never(u, pagingLull, &s1ap.Paging{})
}
