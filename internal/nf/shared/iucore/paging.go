package iucore

import (
	"slices"

	"github.com/keyhop/keyhop/codec/ident"
	"github.com/keyhop/keyhop/codec/ranap"
	"github.com/keyhop/keyhop/internal/iface/iu"
)

// page starts paging an idle UE for which a job waits (TS 25.413 8.15). Only a secured
// connection ends the paging, so a forged answer does not.
func (s *Subscriber) page() {
	n := s.core
	if s.mode != idle || s.firstJob() == nil || n.stopped {
		return
	}
	if s.reachability.Unreachable() {
		s.pagingFailed(ErrUnreachable)
		return
	}
	modes.Move(n.Env, &s.mode, paging)
	s.startPaging()
}

func (s *Subscriber) startPaging() {
	n, attempt := s.core, 0
	send := func() {
		attempt++
		if s.detour != nil && !s.detour.Page(attempt) {
			return
		}
		s.Info("paging", "attempt", attempt, "rncs", len(n.rncs))
		s.sendPaging()
	}
	n.domain.Paging.Start(n.Env.Loop, &s.pagingTimer, send, func(error) { s.pagingFailed(ErrUnreachable) })
	send()
}

func (s *Subscriber) pagingFailed(why error) {
	s.Warn("paging-failed", why)
	s.abortJobs(why)
}

// sendPaging sends Paging to every RNC, because RANAP does not tell the core which areas an RNC has.
func (s *Subscriber) sendPaging() {
	n := s.core
	rncs := n.servedRNCs()
	// A UE that lost its connection before it could update is still where it was last seen.
	for _, area := range slices.Compact([]ident.RAI{s.area, s.lastSeen}) {
		for tmsi := range s.tmsi.Valid {
			id, where := n.dialect.paging(tmsi, area)
			for _, r := range rncs {
				r.send(&ranap.Paging{CNDomainIndicator: iu.Domain(n.domain.ID), PermanentNASUEID: iu.IMSI(s.IMSI),
					TemporaryUEID: &id, PagingAreaID: &where, PagingCause: &s.firstJob().PagingCause})
			}
		}
	}
}

func (s *Subscriber) stopPaging(result string) {
	if s.mode == paging {
		modes.Move(s.core.Env, &s.mode, idle)
		s.pagingTimer.Stop()
		s.core.Env.Count("paging", result)
		if s.detour != nil {
			s.detour.PagingEnded(result == "success")
		}
	}
}
