package iucore

import (
	"slices"

	"github.com/keyhop/keyhop/codec/ident"
	"github.com/keyhop/keyhop/codec/ranap"
	"github.com/keyhop/keyhop/internal/iface/iu"
)

// Job describes a procedure that the network starts. A UE's jobs run one at a
// time on its secured connection, and it is paged if it has none.
type Job struct {
	Name  string
	Steps []Step
	// Done is called once, perhaps before any step.
	Done func(error)
	// Cause is told to a paged UE; nil for low priority signalling.
	Cause *ranap.PagingCause
}

// Enqueue adds a job.
func (s *Subscriber) Enqueue(j Job) {
	p := s.core.newProcedure(j.Name, j.Done, j.Steps)
	if p.paging = ranap.PagingCauseTerminatingLowPrioritySignalling; j.Cause != nil {
		p.paging = *j.Cause
	}
	switch {
	case !s.registered:
		p.End(ErrDetached)
	case len(s.queue) >= maxQueued:
		p.End(errBusy)
	default:
		s.queue = append(s.queue, p)
		s.Conn.Wake()
		s.page()
	}
}

func (s *Subscriber) takeJob() *Procedure {
	p := s.queue[0]
	if s.queue = s.queue[1:]; len(s.queue) == 0 {
		s.queue = nil
	}
	return p
}

func (s *Subscriber) abortJobs(why error) {
	s.stopPaging(outcome(why))
	queue := s.queue
	s.queue = nil
	for _, p := range queue {
		p.End(why)
	}
}

// page is TS 25.413 8.15. Only a secured connection ends it, so a forged answer does not.
func (s *Subscriber) page() {
	n := s.core
	if s.Conn != nil || len(s.queue) == 0 || s.paging != nil || n.stopped {
		return
	}
	failed := func(error) {
		s.Warn("paging-failed", ErrUnreachable)
		s.abortJobs(ErrUnreachable)
	}
	if s.unreachable {
		failed(nil)
		return
	}
	attempt := 0
	n.domain.Paging.Start(n.Env.Loop, &s.paging, func() {
		attempt++
		s.Info("paging", "attempt", attempt, "rncs", len(n.rncs))
		s.sendPaging()
	}, failed)
}

// sendPaging asks every RNC, as none says which areas it has.
func (s *Subscriber) sendPaging() {
	n := s.core
	rncs := n.servedRNCs()
	// A UE that lost its connection before it could update is still where it was last seen.
	for _, area := range slices.Compact([]ident.RAI{s.area, s.lastSeen}) {
		for _, tmsi := range [...]ident.TMSI{s.tmsi, s.offered} {
			if tmsi == 0 {
				continue
			}
			id, where := n.dialect.paging(tmsi, area)
			for _, r := range rncs {
				r.send(&ranap.Paging{CNDomainIndicator: iu.Domain(n.domain.ID), PermanentNASUEID: iu.IMSI(s.IMSI),
					TemporaryUEID: &id, PagingAreaID: &where, PagingCause: &s.queue[0].paging})
			}
		}
	}
}

func (s *Subscriber) stopPaging(result string) {
	if s.paging != nil {
		s.paging.Stop()
		s.paging = nil
		s.core.Env.Count("paging", result)
	}
}
