package procedure

import (
	"errors"
	"slices"
)

// Job is a pointer to a Procedure, or to a node's type that embeds one.
type Job interface {
	comparable
	procedure() *Procedure
}

func (p *Procedure) procedure() *Procedure { return p }

// ErrBusy ends a procedure for which the queue has no room.
var ErrBusy = errors.New("too many procedures wait for the UE")

// Queue runs one UE's procedures one at a time, so that no two change its keys or
// bearers at once. A procedure leaves the queue when it ends, before its finish is
// called. The owner calls RunNext whenever the UE is able to take part in another.
// The zero Queue is empty.
type Queue[J Job] struct {
	current J
	waiting []J
}

// Add puts a job at the back. If limit jobs wait already, it ends the job with
// ErrBusy and reports false.
func (q *Queue[J]) Add(job J, limit int) bool {
	if len(q.waiting) >= limit {
		job.procedure().End(ErrBusy)
		return false
	}
	job.procedure().queue = q
	q.waiting = append(q.waiting, job)
	return true
}

// AddFirst puts a job of the node's own ahead of those that wait.
func (q *Queue[J]) AddFirst(job J) {
	job.procedure().queue = q
	q.waiting = slices.Insert(q.waiting, 0, job)
}

// RunNext starts the first waiting job, unless one has started and not ended.
func (q *Queue[J]) RunNext() {
	var none J
	if q.current != none || len(q.waiting) == 0 {
		return
	}
	job := q.waiting[0]
	q.remove(job.procedure())
	q.current = job
	job.procedure().Run()
}

// Current returns the job that has started, or nil.
func (q *Queue[J]) Current() J { return q.current }

// Waiting returns how many jobs have not started.
func (q *Queue[J]) Waiting() int { return len(q.waiting) }

// Find returns the first started or waiting job that matches, or nil.
func (q *Queue[J]) Find(match func(J) bool) J {
	var none J
	if q.current != none && match(q.current) {
		return q.current
	}
	if i := slices.IndexFunc(q.waiting, match); i >= 0 {
		return q.waiting[i]
	}
	return none
}

// Offer gives a message to the job that has started, and reports whether it was awaited.
func (q *Queue[J]) Offer(message any) bool {
	var none J
	return q.current != none && q.current.procedure().Offer(message)
}

// EndCurrent ends the job that has started, if there is one.
func (q *Queue[J]) EndCurrent(why error) {
	var none J
	if q.current != none {
		q.current.procedure().End(why)
	}
}

// EndWaiting ends the waiting jobs that match, or all of them if match is nil.
func (q *Queue[J]) EndWaiting(why error, match func(J) bool) {
	for _, job := range q.takeWaiting(match) {
		job.procedure().End(why)
	}
}

// EndAll ends every job, the started one first.
func (q *Queue[J]) EndAll(why error) {
	waiting := q.takeWaiting(nil)
	q.EndCurrent(why)
	for _, job := range waiting {
		job.procedure().End(why)
	}
}

// takeWaiting removes jobs before any is ended, so that one's finish cannot start another.
func (q *Queue[J]) takeWaiting(match func(J) bool) []J {
	var taken, kept []J
	for _, job := range q.waiting {
		if match == nil || match(job) {
			taken = append(taken, job)
		} else {
			kept = append(kept, job)
		}
	}
	q.waiting = kept
	return taken
}

func (q *Queue[J]) remove(p *Procedure) {
	var none J
	if q.current != none && q.current.procedure() == p {
		q.current = none
	}
	q.waiting = slices.DeleteFunc(q.waiting, func(job J) bool { return job.procedure() == p })
	if len(q.waiting) == 0 {
		q.waiting = nil // An idle UE keeps no array.
	}
}
