package mme

import (
	"github.com/keyhop/keyhop/codec/nas"
	"github.com/keyhop/keyhop/codec/nas/eps"
	"github.com/keyhop/keyhop/codec/s1ap"
	"github.com/keyhop/keyhop/internal/nf/shared/registration"
	"github.com/keyhop/keyhop/internal/node/loop"
	"github.com/keyhop/keyhop/internal/node/procedure"
)

// overload is the state of overload control (TS 23.401 4.3.7.4). The backlog is the UEs that are
// attaching or coming from another node. It grows when the MME, its HSS or its gateway is slow.
// Each eNB has an equal share of it, which is enforced only when the whole is near its limit.
type overload struct {
	backlog int
	review  *loop.Timer // runs while any eNB is told to reduce its load
}

// enbLoad is an eNB's part of the backlog, and what it has been told about it.
type enbLoad struct {
	backlog   int
	reduction int // per cent; 0 without Overload Start
}

func (e *enb) exceeds(level int) bool {
	m := e.m
	return m.backlog >= level && e.load.backlog >= max(1, level/max(1, len(m.enbs)))
}

func (e *enb) full() bool      { return e.exceeds(e.m.cfg.MaxBacklog) }
func (e *enb) straining() bool { return e.exceeds(e.m.cfg.MaxBacklog - e.m.cfg.MaxBacklog/4) }
func (e *enb) relieved() bool  { return !e.exceeds(e.m.cfg.MaxBacklog - e.m.cfg.MaxBacklog/2) }

// admission is a specific procedure for a UE that is not registered here. It counts in the backlog.
type admission struct {
	specificProcedure
	backlogOf *enb // nil until it has joined
}

// joinBacklog refuses the UE if its eNB's share is used up. The procedure's finish calls leaveBacklog.
func (a *admission) joinBacklog() procedure.Outcome {
	m, e := a.ue.m, a.ue.conn.s1.enb
	if e.full() {
		return procedure.Fail(refuse(eps.EMMCongestion, "%d UEs are being let in, %d of them through eNB %d; max-backlog is %d", m.backlog, e.load.backlog, e.key.id, m.cfg.MaxBacklog))
	}
	a.backlogOf = e
	m.backlog++
	e.load.backlog++
	if e.load.reduction == 0 && e.straining() {
		e.reduceLoad(reductionStep)
		m.reviewLater()
	}
	return procedure.Next()
}

func (a *admission) leaveBacklog() {
	if e := a.backlogOf; e != nil {
		e.m.backlog--
		e.load.backlog--
	}
}

func (m *MME) reviewLater() {
	if !m.review.Running() {
		m.review = m.env.Loop.After(reviewInterval, m.reviewLoad)
	}
}

// reviewLoad moves each reduction a step at a time, so that the load does not come back all at once.
func (m *MME) reviewLoad() {
	for _, e := range m.sortedENBs() {
		switch {
		case e.straining():
			e.reduceLoad(min(e.load.reduction+reductionStep, maxReduction))
		case e.relieved():
			e.reduceLoad(max(e.load.reduction-reductionStep, 0))
		}
		if e.load.reduction > 0 {
			m.reviewLater()
		}
	}
}

// reduceLoad sends Overload Start, or Overload Stop for 0 per cent (TS 36.413 8.7.6, 8.7.7).
func (e *enb) reduceLoad(percent int) {
	m, before := e.m, e.load.reduction
	e.load.reduction = percent
	switch percent {
	case before:
	case 0:
		e.send(&s1ap.OverloadStop{})
		m.env.Log.Info("overload-stopped", "enb", e.key.id)
	default:
		e.send(&s1ap.OverloadStart{
			OverloadResponse:               s1ap.OverloadResponse{OverloadAction: new(s1ap.OverloadActionRejectRrcCrSignalling)},
			TrafficLoadReductionIndication: new(s1ap.TrafficLoadReductionIndication(percent)),
		})
		m.env.Count("overload-start", "success")
		m.env.Log.Warn("overload-started", "enb", e.key.id, "cause", "the backlog is near max-backlog", "backlog", m.backlog, "reduction", percent)
	}
}

// backOff returns T3346 for a reject with the cause congestion, and otherwise nil.
func (m *MME) backOff(r *refusal) *nas.GPRSTimer {
	if r.emm != eps.EMMCongestion {
		return nil
	}
	return new(registration.BackOff(m.env, m.cfg.Timers.T3346))
}
