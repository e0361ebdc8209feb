package load

import (
	"fmt"
	"time"

	"github.com/keyhop/keyhop/internal/nf/ue/epsnas"
	"github.com/keyhop/keyhop/internal/node/loop"
)

// phase is a part of a run: a number of procedures, or as many as fit in a duration.
type phase struct {
	name     string
	mix      Mix
	rate     Rate
	count    int
	duration time.Duration
	// ifAble says that a procedure for which no UE is ready does not count as skipped.
	ifAble bool
}

func (p *Plan) phases() []phase {
	first := phase{name: "attach", mix: Mix{Attach: 1}, rate: p.Rate, count: p.UEs - p.Spare}
	phases := []phase{first}
	if p.Mix != (Mix{}) {
		mixed := phase{name: "mix", mix: p.Mix, rate: p.Rate, duration: p.Duration}
		if p.Rate.scheduled() {
			mixed.count, mixed.duration = p.Rate.count(p.Duration), 0
		}
		first.rate = p.AttachRate
		phases = []phase{first, mixed}
	}
	if p.Detach {
		phases = append(phases, phase{name: "detach", mix: Mix{Detach: 1}, rate: first.rate, count: p.UEs, ifAble: true})
	}
	return phases
}

// phaseShare is one worker's part in a phase: every nth procedure, for n workers.
type phaseShare struct {
	phase
	mixer
	began time.Time
	next  int
	// quota is what is left to start, in a phase with a count.
	quota  int
	timer  *loop.Timer
	closed bool // nothing more starts
	ended  func()
}

func (w *worker) begin(p phase, began time.Time, ended func()) {
	s := &phaseShare{phase: p, mixer: mixer{mix: p.mix}, began: began, next: w.index, ended: ended}
	w.phase = s
	s.quota, _ = share(p.count, w.index, w.plan.Workers)
	if p.duration > 0 {
		s.timer = w.loop.After(began.Add(p.duration).Sub(w.loop.Now()), w.close)
	}
	w.advance()
}

// close starts no more of the phase.
func (w *worker) close() {
	if s := w.phase; s != nil {
		s.closed = true
		s.timer.Stop()
		w.advance()
	}
}

// advance starts what is due, and ends the phase once all that it started has ended.
func (w *worker) advance() {
	s := w.phase
	if s == nil {
		return
	}
	w.releaseSurplus()
	switch {
	case s.closed:
	case !s.rate.scheduled():
		w.fillWindow(s)
	case !s.timer.Running():
		w.keepSchedule(s)
	}
	if s.closed && w.atRest() {
		w.phase = nil
		s.ended()
	}
}

func (w *worker) atRest() bool { return w.unfinished+w.pools[epsnas.Busy].Len() == 0 }

// releaseSurplus releases the connected UEs beyond Options.Connected, as inactivity timers would.
func (w *worker) releaseSurplus() {
	most, _ := share(w.plan.Connected, w.index, w.plan.Workers)
	for w.pools[epsnas.Active].Len() > most {
		w.start(Release, time.Now())
	}
}

// keepSchedule is the open loop: a procedure starts when it is due, whatever
// became of the others, and its latency counts from then even if it starts late.
func (w *worker) keepSchedule(s *phaseShare) {
	now := time.Now()
	for started := 0; s.quota > 0; started++ {
		due := s.began.Add(s.rate.at(s.next, s.count))
		if due.After(now) || started == burst {
			// A timer for a time that has passed would run before any answer is read.
			s.timer = w.loop.After(max(due.Sub(w.loop.Now()), time.Nanosecond), w.advance)
			return
		}
		p := s.mixer.next()
		if !w.start(p, due) && !s.ifAble {
			w.tally.skipped(p)
		}
		s.next += w.plan.Workers
		s.quota--
	}
	s.closed = true
}

// fillWindow is the closed loop, which finds how much the MME can do.
func (w *worker) fillWindow(s *phaseShare) {
	window, _ := share(w.plan.InFlight, w.index, w.plan.Workers)
	for w.inFlight+w.following < max(window, 1) {
		if s.duration == 0 && s.quota == 0 || !w.canRun(s.phase.mix) {
			if s.closed = s.duration == 0 && s.quota == 0 || w.atRest(); s.closed {
				s.timer.Stop()
			}
			return
		}
		if w.start(s.mixer.next(), time.Now()) {
			s.quota--
		}
	}
}

func (w *worker) canRun(mix Mix) bool {
	for p, weight := range mix {
		if weight == 0 {
			continue
		}
		if u, _ := w.cast(Procedure(p)); u != nil {
			return true
		}
	}
	return false
}

// length returns how long a phase is meant to last, or 0 if that is up to the MME.
func (p phase) length() time.Duration {
	if p.rate.scheduled() {
		return p.rate.at(p.count, p.count)
	}
	return p.duration
}

func (p phase) String() string {
	if p.rate.scheduled() {
		return fmt.Sprintf("%s at %v/s", p.name, &p.rate)
	}
	return p.name
}
