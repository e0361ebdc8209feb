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
			pagingFails(c, ue, data.gateway)
		},
	},
	Case{
		Name: "t3413-runs-on-after-bad-mac", Clause: "TS 24.301 5.6.2.2.1.1", Needs: Gateway,
		Expected: "An answer to paging that does not verify leaves the timer running, so that the paging ends as a failure.",
		Script: func(c *C) {
			ue, data := attachForDownlink(c, nil)
			data.page()

			c.Point()
			ue.OpenBytes(withBadMAC(ue.ServiceRequest()))
			tester.Never(ue, c.Silence, &s1ap.InitialContextSetupRequest{})
			pagingFails(c, ue.Disconnect(), data.gateway)
		},
	},
)

// pagingFails leaves the paging unanswered, and requires that the gateway is told.
func pagingFails(c *C, u *tester.UE, gateway *tester.Gateway) {
	isFailure := func(m *tester.GTPMessage) bool { return m.Type == gtpv2.DownlinkDataNotificationFailureIndication }
	start := c.Now()
	for last := start; !slices.ContainsFunc(gateway.Unread, isFailure); {
		c.Require(c.Now().Sub(last) < 2*pagingLull, "the last Paging was %v ago, and the gateway has not been told", 2*pagingLull)
		if c.Now().Sub(start) > pagingLongest {
			c.Skip("the MME is still paging after %v", pagingLongest)
		}
		if tester.OneOf(u, &s1ap.Paging{}, tester.Silence(c.Silence)) != nil {
			last = c.Now()
		}
	}
}

func pagingHasStopped(u *tester.UE) {
	u.Follow(tester.Silence(pagingInFlight))
	tester.Never(u, pagingLull, &s1ap.Paging{})
}
