package mobility

import (
	"fmt"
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

// Stop deletes RAND and RES, and ends the wait for a better challenge.
func (c *Challenge) Stop() {
	c.Forget()
	c.Deadline.Stop()
}

// Respond keeps the response to a good challenge for the time of T3416, T3218 or
// T3316. It calls send only once the SQN is stored: a replay could lead a UE that
// forgot the SQN to the same keys, and so to the same COUNTs.
func (e *Entity) Respond(r *Response, ksi uint8, keep time.Duration, send func()) {
	c := &e.Conn.Challenge
	c.last = r
	e.Env.Loop.Restart(&c.keep, keep, c.Forget)
	e.Save(func(err error) {
		if err != nil || c.last != r {
			return
		}
		r.Sent = true
		send()
		e.Env.Count("authentication", "success")
		e.Info("authenticated", "ksi", ksi)
	})
}

// NetworkAuthenticated resumes the procedure that a bad challenge held up, if one
// did (TS 24.301 5.4.2.7 c to e, TS 24.008 4.3.2.6, 4.7.7.6).
func (e *Entity) NetworkAuthenticated() {
	c := &e.Conn.Challenge
	c.Deadline.Stop()
	if c.failures > 0 {
		c.failures = 0
		e.ResumeProcedure()
	}
}

// RefuseChallenge has send answer a bad challenge, and holds the running procedure
// while it waits for a better one. The UE leaves a network that sends none in time,
// or three bad ones in a row (TS 24.301 5.4.2.6, 5.4.2.7 f, TS 24.008 4.3.2.6.1, 4.7.7.6.1).
func (e *Entity) RefuseChallenge(result string, why error, wait time.Duration, send func()) {
	e.Env.Count("authentication", result)
	e.Warn("authentication-failed", why)
	leave := func() {
		e.Warn("network-not-authentic", why)
		e.protocol.Abandon(fmt.Errorf("the network failed authentication: %w", why))
	}
	c := &e.Conn.Challenge
	c.Forget()
	c.failures++
	if c.failures >= maxBadChallenges {
		leave()
		return
	}
	send()
	e.ProcedureTimer.Stop()
	e.Start(&c.Deadline, wait, leave)
}
