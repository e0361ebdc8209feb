package registration

import "time"

// returnTime is how long a UE whose updates have failed takes to try again: T3402, and a minute.
const returnTime = 13 * time.Minute

// Resume starts a registered UE's timers where they would be, had they run through a restart. The arguments
// are those of IdleThenAsleep, and how long the UE has been silent. One that is overdue for
// its implicit detach may have tried in vain to reach the node, so it is given time to try again.
func (s *Supervisor[UE]) Resume(r *Reachability, u *UE, activeTime, mobileReachable, silent time.Duration) {
	if silent < min(activeTime, mobileReachable) {
		s.IdleThenAsleep(r, u, activeTime-silent, mobileReachable-silent)
		return
	}
	supervisionStates.Move(s.Env, &r.state, reachable)
	if silent < mobileReachable {
		s.awaitUpdate(r, u, asleep, mobileReachable-silent)
		return
	}
	left := mobileReachable + s.ImplicitDetach - silent
	if left <= 0 {
		left = min(s.ImplicitDetach, returnTime)
	}
	s.start(r, unreachable, left, func() { s.OnImplicitDetach(u) })
}
