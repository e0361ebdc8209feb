package mme

import (
	"slices"

	"github.com/keyhop/keyhop/codec/s1ap"
)

// procedures is what is being done for a UE. Jobs run one at a time, so at most one
// procedure changes keys or bearers, and only while the eNB has a context.
type procedures struct {
	specific *procedure // the UE's attach or tracking area update, which does not wait its turn
	job      *procedure
	queue    []*procedure
	woken    bool
}

// begin starts a specific procedure in place of any other. While data is held, it
// waits for the job that changes the keys.
func (u *ue) begin(p *procedure) {
	u.specific.end(errSuperseded)
	u.specific, p.parked = p, u.conn.holdsData
	if !p.parked {
		p.run()
	}
}

// enqueue adds a job. An idle UE is paged for it.
func (u *ue) enqueue(p *procedure) {
	if len(u.queue) >= maxQueued {
		p.end(errBusy)
		return
	}
	u.queue = append(u.queue, p)
	u.wake()
}

func (a *procedures) remove(p *procedure) {
	switch p {
	case a.specific:
		a.specific = nil
	case a.job:
		a.job = nil
	default:
		if a.queue = slices.DeleteFunc(a.queue, func(q *procedure) bool { return q == p }); len(a.queue) == 0 {
			a.queue = nil
		}
	}
}

// findJob returns the running or waiting job that matches, or nil.
func (a *procedures) findJob(match func(*procedure) bool) *procedure {
	if a.job != nil && match(a.job) {
		return a.job
	}
	if i := slices.IndexFunc(a.queue, match); i >= 0 {
		return a.queue[i]
	}
	return nil
}

func (a *procedures) running(name string) bool { return a.job != nil && a.job.name == name }

func (a *procedures) securing() bool {
	return a.specific != nil && a.specific.securing || a.job != nil && a.job.securing
}

func (u *ue) abortJobs(why error) {
	u.job.end(why)
	for _, p := range slices.Clone(u.queue) {
		p.end(why)
	}
}

func (u *ue) abortAll(why error) {
	u.specific.end(why)
	u.abortJobs(why)
}

// abortConnected ends what cannot outlive a connection. The network's own jobs that have not started can.
func (u *ue) abortConnected() {
	u.specific.end(errConnectionEnded)
	u.job.end(errConnectionEnded)
	for _, p := range slices.Clone(u.queue) {
		if p.requested {
			p.end(errConnectionEnded)
		}
	}
}

// wake has advance run as an event of its own, so that it never sees a change half made.
func (u *ue) wake() {
	if !u.woken {
		u.woken = true
		u.m.env.Loop.Post(u.advance)
	}
}

// advance decides what a UE needs next.
func (u *ue) advance() {
	u.woken = false
	c := u.conn
	switch {
	case u.m.stopped:
		return
	case c == nil:
		u.advanceIdle()
		return
	case !c.usable() || c.moving():
		return
	}
	c.flush()
	switch {
	case !c.usable() || c.request != nil:
	case u.specific != nil && !c.holdsData:
		u.specific.resume()
	case u.job != nil:
		u.job.resume()
	case u.state != registered, c.state == signallingOnly && !u.needsBearers():
		c.release(nasCause(s1ap.CauseNasNormalRelease))
	case c.state == signallingOnly:
		c.resumeService()
	default:
		u.startJob()
	}
}

func (u *ue) advanceIdle() {
	if u.state == registered && (len(u.queue) > 0 || u.downlinkWaiting) && !u.paging.Running() {
		u.page()
	}
}

func (u *ue) needsBearers() bool {
	return u.conn.wantsBearers || u.downlinkWaiting || len(u.queue) > 0
}

// startJob puts the MME's own housekeeping before the queue.
func (u *ue) startJob() {
	switch c := u.conn; {
	case len(u.bearers) == 0:
		u.job = u.newDetach(true, ignoreError) // an attached UE has a PDN connection (TS 23.401 5.4.4.1)
	case c.radioBearers&^u.bearerStatus() != 0:
		u.job = u.newRadioRelease()
	case !u.algorithmsWillDo():
		u.job = u.newAlgorithmChange()
	case (u.current.NearWrap() || u.owesAKA()) && c.mayRekey():
		u.job = u.newRekey(true, ignoreError)
	case (c.keys.chainSpent() || c.mayBind()) && c.mayRekey():
		u.job = u.newRekey(false, ignoreError)
	case c.staleCapabilities:
		u.job = u.newCapabilityUpdate()
	case len(u.queue) > 0:
		job := u.queue[0]
		u.remove(job)
		u.job = job
	default:
		return
	}
	u.job.run()
}
