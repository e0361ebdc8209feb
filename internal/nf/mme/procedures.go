package mme

import (
	"time"

	"github.com/keyhop/keyhop/codec/s1ap"
	"github.com/keyhop/keyhop/internal/node/procedure"
)

// ueProcedure is a procedure for one UE. The type that holds a procedure's data embeds it.
type ueProcedure struct {
	procedure.Procedure
	ue   *ue
	name string // for metrics
}

// define gives a procedure its steps. It has to be started or queued next.
func (p *ueProcedure) define(u *ue, name string, finish func(error), steps ...procedure.Step) {
	p.ue, p.name = u, name
	u.m.procedures++
	p.Define(u.m.env.Loop, func(err error) {
		if u.specific != nil && u.specific.Ended() {
			u.specific = nil
		}
		u.m.procedures--
		u.m.env.Count(name, outcome(err))
		finish(err)
		u.wake()
	}, steps...)
}

// newProcedure returns a procedure that has no data of its own.
func (u *ue) newProcedure(name string, finish func(error), steps ...procedure.Step) *ueProcedure {
	p := new(ueProcedure)
	p.define(u, name, finish, steps...)
	return p
}

// nasTimer guards a message that the UE must answer (TS 24.301 tables 10.2.2 and 10.3.2).
func nasTimer(name string, duration time.Duration) procedure.Timer {
	return procedure.Timer{Name: name, Duration: duration, Retransmissions: nasRetransmissions}
}

// procedures is what is being done for a UE. The jobs run one at a time, and only
// while the eNB has the UE's context, so no two change its keys or bearers at once.
type procedures struct {
	specific *specificProcedure // The UE has started it, so it does not wait its turn.
	jobs     procedure.Queue[*ueProcedure]
}

// enqueue adds a job. An idle UE is paged for it.
func (u *ue) enqueue(job *ueProcedure) {
	u.jobs.Add(job, maxQueued)
	u.wake()
}

// startNow starts a job of the MME's own, ahead of those that wait.
func (u *ue) startNow(job *ueProcedure) {
	u.jobs.AddFirst(job)
	u.jobs.RunNext()
}

func (p *procedures) running(name string) bool {
	job := p.jobs.Current()
	return job != nil && job.name == name
}

// busy reports whether any procedure has started for a connected UE. None can move to another node with it.
func (u *ue) busy() bool {
	return u.specific != nil || u.jobs.Current() != nil || u.conn.request != nil
}

func (p *procedures) abortAll(why error) {
	p.specific.abort(why)
	p.jobs.EndAll(why)
}

// wake has advance run as an event of its own, so that it never sees a change half made.
func (u *ue) wake() {
	if !u.woken {
		u.woken = true
		u.m.env.Loop.Post(u.advance)
	}
}

// advance decides what a UE needs next. It also resumes a procedure that was suspended.
func (u *ue) advance() {
	u.woken = false
	u.followSubscription()
	u.store()
	c := u.conn
	if !u.m.stopped && u.ecm == idle && u.state == registered && u.awaited() {
		u.page()
	}
	if u.m.stopped || !c.usable() || c.moving() {
		return
	}
	c.flush()
	u.restoreLocation()
	switch {
	case !c.usable() || c.request != nil:
	case u.specific != nil && !c.holdsData:
		u.specific.Run()
	case u.jobs.Current() != nil:
		u.jobs.Current().Run()
	case u.state != registered, c.state == signallingOnly && !u.needsBearers():
		c.release(nasCause(s1ap.CauseNasNormalRelease))
	case c.state == signallingOnly:
		c.resumeService()
	default:
		u.startJob()
	}
}

// awaited reports whether data or a job waits for the UE.
func (u *ue) awaited() bool { return u.downlinkWaiting || u.jobs.Waiting() > 0 }

func (u *ue) needsBearers() bool { return u.conn.wantsBearers || u.awaited() }

// startJob mends whatever is amiss with the UE's bearers or keys, before any job that waits.
func (u *ue) startJob() {
	switch c := u.conn; {
	case len(u.bearers) == 0: // An attached UE must have a PDN connection (TS 23.401 5.4.4.1).
		u.startNow(u.newDetach(networkDetachRequest(true), ignoreError))
	case c.radioBearers&^u.bearerStatus() != 0:
		u.startNow(u.newRadioRelease())
	case !u.hasChosenAlgorithms():
		u.startNow(u.newAlgorithmChange())
	case (u.current.NearWrap() || u.needsAKA()) && c.mayRekey():
		u.startNow(u.newRekey(ignoreError))
	case (c.keys.chainSpent() || c.mayBind()) && c.mayRekey():
		u.startNow(u.newKeNBRefresh())
	case u.hasHeritage():
		u.startNow(u.newTakeOverCompletion())
	case c.staleAMBR:
		u.startNow(u.newAMBRUpdate())
	case c.staleCapabilities:
		u.startNow(u.newCapabilityUpdate())
	case c.staleRestrictions(): // Only a NAS message can take them to the eNB.
		u.startNow(u.newGUTIReallocation(ignoreError))
	default:
		u.jobs.RunNext()
	}
}

// releaseOnFailure returns the finish of a job without which the connection must not
// go on. The UE's next connection starts from a state that all agree on.
func (c *connection) releaseOnFailure(event string) func(error) {
	u := c.ue
	return func(err error) {
		if err != nil && c.usable() && u.state == registered {
			u.warn(event, err)
			c.release(nasCause(s1ap.CauseNasUnspecified))
		}
	}
}
