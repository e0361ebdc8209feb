package mobility

import (
	"fmt"
	"strings"
	"time"

	"github.com/keyhop/keyhop/codec/nas/eps"
	"github.com/keyhop/keyhop/internal/node/loop"
)

// attempts decides when the UE next attaches or updates.
type attempts struct {
	// Attempts counts the failures of an attach or an update, which never overlap.
	Attempts uint8
	// Due is why an update is needed although the network knows the UE's area.
	Due UpdateReason
	// enrolling says that a registration waits for its turn, or for the state file.
	enrolling bool
	// summoned says that the next registration answers a paging by IMSI.
	summoned bool

	// Retry is the pause between attempts, and ServiceRetry that between service requests.
	Retry, ServiceRetry *loop.Timer
	// Congestion is T3346 or T3246.
	Congestion *loop.Timer
	// Periodic is T3412, T3212 or T3312.
	Periodic *loop.Timer
}

// UpdateReason is why an update is due, other than a new area (TS 24.301 5.5.3.2.2,
// TS 24.008 4.4.2, 4.7.5.1). An update for one reason serves the lower ones too.
type UpdateReason uint8

// The reasons.
const (
	NoUpdate UpdateReason = iota
	Periodic
	Commanded
	Recovery // of the connection, or of agreement with the network
	LoadBalancing
)

// NeedUpdate makes an update due.
func (a *attempts) NeedUpdate(why UpdateReason) { a.Due = max(a.Due, why) }

// ResetAttempts lets the UE try at once and count from zero, as in a new area.
func (a *attempts) ResetAttempts() {
	a.Attempts = 0
	a.Retry.Stop()
}

// StartPeriodicTimer makes a periodic update due after a period, unless that is 0 or
// the timer runs already (TS 24.301 5.3.5, TS 24.008 4.4.2, 4.7.2.2).
func (e *Entity) StartPeriodicTimer(period time.Duration) {
	if period > 0 && !e.Periodic.Running() {
		e.Start(&e.Periodic, period, func() { e.NeedUpdate(Periodic) })
	}
}

// Enrol calls start when it is the UE's turn to register and its keys are out of the
// state file, if ready still holds then. A UE that restarted with keys that it had
// gone on using would repeat their COUNTs (TS 33.401 7.2.5, TS 33.102 6.4.8).
func (e *Entity) Enrol(ready func() bool, start func()) {
	if e.enrolling {
		return
	}
	e.enrolling = true
	withdrawn := func(err error) {
		if err != nil {
			e.protocol.DeleteKeys() // The file's copy stays true only if this one is never used.
		}
		e.enrolling = false
		if ready() && !e.KeysStored {
			start()
		}
		e.Advance()
	}
	turn := func() {
		switch {
		case !ready():
			e.enrolling = false
		case e.KeysStored:
			e.KeysStored = false
			e.Save(withdrawn)
		default:
			withdrawn(nil)
		}
	}
	if e.summoned { // The network has chosen the pace.
		e.summoned = false
		e.Env.Loop.Post(turn)
	} else {
		e.Admit(turn)
	}
}

// Summon notes a paging by IMSI. The attach that answers it does not wait for those of other UEs.
func (e *Entity) Summon() { e.summoned = true }

// Accepted notes that the network has accepted an attach or an update.
func (e *Entity) Accepted() {
	e.Updated, e.Due = true, NoUpdate
	e.ResetAttempts()
	e.Periodic.Stop()
	e.Conn.Challenge.Forget()
}

// ReportUpdate counts and logs an update whose result is "rejected" or "failed", and answers its commands.
func (e *Entity) ReportUpdate(result string, why error) {
	name := e.protocol.Parameters().Update
	e.report(name, name, result, &e.Waiting.Update, why)
}

func (e *Entity) report(counter, event, result string, w *Waiters, why error) {
	var attrs []any
	if result == "failed" {
		attrs = []any{"attempt", e.Attempts + 1}
	}
	e.Env.Count(counter, result)
	e.Warn(event+"-"+result, why, attrs...)
	e.Answer(w, fmt.Errorf("%s %s: %w", strings.ReplaceAll(event, "-", " "), result, why))
}

// CountAttempt counts a failure and starts the pause before the next attempt. After
// the last attempt, which it reports, that is longPause (TS 24.301 5.5.1.2.6,
// TS 24.008 4.4.4.9, 4.7.3.1.5). A connection that the cell rejected was no attempt, and the
// next follows its wait time (case a of each).
func (e *Entity) CountAttempt(longPause time.Duration) (exhausted bool) {
	if e.IsToldToWait() {
		e.Start(&e.Retry, -e.sinceHeld(), nil)
		return false
	}
	e.Start(&e.Retry, e.PauseAfter(&e.Attempts, longPause), nil)
	return e.Attempts == 0
}

// PauseAfter adds a failure to a counter of attempts, and returns the pause before the next.
// After the last that is longPause, and the counter starts again from zero.
func (e *Entity) PauseAfter(attempts *uint8, longPause time.Duration) time.Duration {
	p := e.protocol.Parameters()
	if *attempts++; *attempts < p.AttemptLimit {
		return p.RetryPause
	}
	*attempts = 0
	return longPause
}

// IsToldToWait reports whether the wait time of an RRC Connection Reject is running.
func (e *Entity) IsToldToWait() bool { return e.sinceHeld() < 0 }

// SkipAttempts makes the failure that is counted next the last one.
func (e *Entity) SkipAttempts() { e.Attempts = e.protocol.Parameters().AttemptLimit - 1 }

// IsProtocolError reports whether the cause makes another attempt pointless
// (TS 24.301 5.5.1.2.6 d, TS 24.008 4.4.4.9 g, 4.7.3.1.5 d).
func (r Rejection) IsProtocolError() bool {
	switch r.Cause {
	case eps.EMMSemanticallyIncorrectMessage, eps.EMMInvalidMandatoryInformation,
		eps.EMMMessageTypeNonExistent, eps.EMMIENonExistent, eps.EMMProtocolError:
		return true
	}
	return false
}

// BackOff starts the back-off timer if a reject is for congestion and has one, and
// reports whether it did. The UE chooses the time itself if the reject is not
// protected (TS 24.301 5.3.9, TS 24.008 4.1.1.7).
func (e *Entity) BackOff(r Rejection) bool {
	if r.Cause != eps.EMMCongestion || r.BackOff == nil {
		return false
	}
	wait, active := r.BackOff.Duration()
	if !active || wait == 0 {
		return false
	}
	if !r.Protected {
		wait = e.UpToTwice(e.protocol.Parameters().T3346)
	}
	e.Attempts = 0
	e.Start(&e.Congestion, wait, nil)
	return true
}

// StopBackOff stops every timer that holds a request back.
func (a *attempts) StopBackOff() {
	a.Retry.Stop()
	a.ServiceRetry.Stop()
	a.Congestion.Stop()
}

// LiftRestrictions lets a command through at once, whatever the network said before.
func (e *Entity) LiftRestrictions() {
	e.StopBackOff()
	e.t3247.Stop()
	e.bans = nil
}
