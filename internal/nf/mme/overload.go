package mme

import (
	"time"

	"github.com/keyhop/keyhop/codec/nas"
	"github.com/keyhop/keyhop/codec/nas/eps"
	"github.com/keyhop/keyhop/codec/s1ap"
	"github.com/keyhop/keyhop/internal/node/loop"
)

// overload is TS 23.401 4.3.7.4. The backlog is the UEs that are being let in, by
// an attach or from another MME. It grows whatever is slow: the MME, its HSS or
// its gateway. Each eNB has an equal share, which counts once the whole is scarce.
type overload struct {
	backlog int
	review  *loop.Timer // runs while any eNB is told to reduce its load
}

// enbLoad is an eNB's part in it.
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

// joinBacklog is the first step for a UE that is not registered here.
func (p *procedure) joinBacklog() {
	m, e := p.ue.m, p.ue.conn.s1.enb
	if e.full() {
		p.end(refuse(eps.EMMCongestion, "%d UEs are being let in, %d of them through eNB %d; max-backlog is %d", m.backlog, e.load.backlog, e.key.id, m.cfg.MaxBacklog))
		return
	}
	p.backlogOf = e
	m.backlog++
	e.load.backlog++
	if e.load.reduction == 0 && e.straining() {
		e.reduceLoad(reductionStep)
		m.reviewLater()
	}
	p.next()
}

func (p *procedure) leaveBacklog() {
	if e := p.backlogOf; e != nil {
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

// reduceLoad is Overload Start and Stop (TS 36.413 8.7.6, 8.7.7).
func (e *enb) reduceLoad(percent int) {
	m, before := e.m, e.load.reduction
	switch e.load.reduction = percent; percent {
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

// backOff returns T3346 for a refusal that needs it. It is drawn, so that the
// UEs do not all return together (TS 23.401 4.3.7.4.2.4).
func (m *MME) backOff(r *refusal) *nas.GPRSTimer {
	if r.emm != eps.EMMCongestion {
		return nil
	}
	least := m.cfg.Timers.T3346
	return new(nas.NewGPRSTimer(least + time.Duration(m.env.Rand.Uint64()%uint64(least))))
}
