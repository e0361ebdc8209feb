package check

import (
	"time"

	"github.com/keyhop/keyhop/codec/nas/eps"
	"github.com/keyhop/keyhop/codec/s1ap"
	"github.com/keyhop/keyhop/tester"
)

var _ = define(Timers,
	Case{
		Name: "t3460-authentication", Clause: "TS 24.301 5.4.2.7 b",
		Expected: "An unanswered Authentication Request is repeated four times, 6 s apart, and then the connection is released.",
		Script: func(c *C) {
			const t3460 = 6 * time.Second
			ue := c.UE()
			ue.Open(ue.AttachRequest())
			first := tester.Await[*eps.AuthenticationRequest](ue)

			c.Point()
			for range 4 {
				tester.Equal(c, "the repeated RAND", atExpiry[*eps.AuthenticationRequest](c, ue, t3460).RAND, first.RAND)
			}
			// The clause does not forbid a reject before the release.
			if last, ok := expiryOf(c, ue, t3460, &s1ap.UEContextReleaseCommand{}, &eps.AttachReject{}, &eps.AuthenticationReject{}).(*s1ap.UEContextReleaseCommand); ok {
				ue.ConfirmRelease(last)
			} else {
				ue.Released()
			}
		},
	},
)

// atExpiry is expiryOf for one type of message.
func atExpiry[M any](c *C, r tester.S1Reader, timer time.Duration) M {
	return expiryOf(c, r, timer, *new(M)).(M)
}

// expiryOf requires one of the answers to come as a timer that starts now expires, give or take a quarter.
func expiryOf(c *C, r tester.S1Reader, timer time.Duration, answers ...any) any {
	start, patience := c.Now(), c.Patience
	c.Patience = timer + timer/4
	msg := tester.OneOf(r, answers...)
	c.Patience = patience
	took := c.Now().Sub(start).Round(100 * time.Millisecond)
	c.Require(took >= timer-timer/4, "got %s after %v, and the timer is %v", tester.Describe(msg), took, timer)
	return msg
}
