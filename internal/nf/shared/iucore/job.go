package iucore

import (
	"github.com/keyhop/keyhop/codec/ranap"
	"github.com/keyhop/keyhop/internal/node/procedure"
)

// NewJob returns a procedure that the network starts. The name labels its metric.
func (s *Subscriber) NewJob(name string) *Procedure {
	return &Procedure{core: s.core, subscriber: s, name: name, PagingCause: ranap.PagingCauseTerminatingLowPrioritySignalling}
}

// Enqueue adds a job. A UE's jobs run one at a time on its secured connection,
// and it is paged if it has none. done is called once, perhaps before any step.
func (p *Procedure) Enqueue(done func(error), steps ...procedure.Step) {
	s := p.subscriber
	p.define(done, steps)
	if !s.Registered() {
		p.End(ErrDetached)
	} else if s.jobs.Add(p, maxQueued) {
		s.Conn.Wake()
		s.page()
	}
}

// MakeExclusive has a UE's request wait for the end of the job, and not end it.
func (p *Procedure) MakeExclusive() { p.exclusive = true }

// HasJob reports whether a job of this name is running or waiting.
func (s *Subscriber) HasJob(name string) bool { return s.jobs.Find(named(name)) != nil }

// Cancel ends the job of this name, whether it has started or not.
func (s *Subscriber) Cancel(name string, why error) {
	if job := s.jobs.Find(named(name)); job != nil {
		job.End(why)
	}
}

func named(name string) func(*Procedure) bool {
	return func(p *Procedure) bool { return p.name == name }
}

// firstJob returns the job that is running or is next to run, or nil.
func (s *Subscriber) firstJob() *Procedure { return s.jobs.Find(func(*Procedure) bool { return true }) }

// abortJobs ends the jobs that wait, and the paging for them.
func (s *Subscriber) abortJobs(why error) {
	s.stopPaging(outcome(why))
	s.jobs.EndWaiting(why, nil)
}
