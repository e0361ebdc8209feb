package mobility

import (
	"time"

	"github.com/keyhop/keyhop/internal/node/loop"
	"github.com/keyhop/keyhop/security/aka"
)

// Challenge is the state of authentication on one signalling connection.
type Challenge struct {
	// Deadline runs from a bad challenge until a good one must have come.
	Deadline *loop.Timer

	last     *Response
	keep     *loop.Timer
	failures uint8
}

// Response is kept because the USIM would call a repeated challenge stale
// (TS 24.301 5.4.2.3, TS 24.008 4.3.2.2, 4.7.7.2).
type Response struct {
	RAND aka.RAND
	RES  aka.RES
	// Sent is false while the SQN is on its way to the disk.
	Sent bool
}

// Keep keeps a response for d: T3416, T3218 or T3316.
func (c *Challenge) Keep(l *loop.Loop, d time.Duration, r *Response) {
	c.last = r
	l.Restart(&c.keep, d, c.Forget)
}

// Kept returns the response to rand, or nil.
func (c *Challenge) Kept(rand aka.RAND) *Response {
	if c.last == nil || c.last.RAND != rand {
		return nil
	}
	return c.last
}

// UnderWay reports whether the network has a challenge to reject. Only then does an
// unprotected Authentication Reject count (TS 24.301 5.4.2.5 b, 5.4.2.7 l).
func (c *Challenge) UnderWay() bool { return c.keep.Running() || c.Deadline.Running() }

// Forget deletes RAND and RES.
func (c *Challenge) Forget() {
	c.last = nil
	c.keep.Stop()
}

// Passed notes a good challenge, and reports whether it follows a bad one.
func (c *Challenge) Passed() (recovered bool) {
	recovered, c.failures = c.failures > 0, 0
	c.Deadline.Stop()
	return recovered
}

// Failed notes a bad challenge, and reports whether the network is to be taken as false.
func (c *Challenge) Failed() (tooMany bool) {
	c.Forget()
	c.failures++
	return c.failures >= maxBadChallenges
}

// Stop ends all waiting.
func (c *Challenge) Stop() {
	c.Forget()
	c.Deadline.Stop()
}
