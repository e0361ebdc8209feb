package sm

import (
	"slices"
	"time"

	"github.com/keyhop/keyhop/codec/nas/umts"
	"github.com/keyhop/keyhop/internal/nf/ue/umtsnas/domain"
)

func (s *SM) request(c *context, m umts.Transactional, timer string, wait time.Duration) {
	c.sent++
	s.send(c.ti, m)
	s.ps.Start(&c.timer, wait, func() { s.unanswered(c, domain.Expired(timer)) })
}

// unanswered leaves the request due, unless it has been sent for the last time.
func (s *SM) unanswered(c *context, why error) {
	if c.timer.Stop(); c.sent >= maxSent {
		s.fail(c, why)
	}
}

// fail ends a pending request. A context that was to be deactivated goes all the same.
func (s *SM) fail(c *context, why error) {
	if c.state == ActivePending {
		s.activationFailed(c, "failed", why)
	} else {
		s.deactivated(c, domain.Locally, why)
	}
}

// ConnectionEnded makes the unanswered requests due again: no answer can come now.
func (s *SM) ConnectionEnded(why error) {
	for _, c := range slices.Clone(s.contexts) {
		if c.timer.Running() {
			s.unanswered(c, why)
		}
	}
}

// GiveUp fails all that waits for a connection that cannot be had.
func (s *SM) GiveUp(why error) {
	s.DropPackets()
	for _, c := range slices.Clone(s.contexts) {
		if c.isDue() {
			s.fail(c, why)
		}
	}
}

// IsAwaited reports whether a command waits for a request that has not been sent.
func (s *SM) IsAwaited() bool {
	return slices.ContainsFunc(s.contexts, func(c *context) bool { return c.isDue() && len(c.waiters) > 0 })
}
