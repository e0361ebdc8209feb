package rnc

import (
	"errors"

	"github.com/keyhop/keyhop/internal/iface/umtsuu"
	"github.com/keyhop/keyhop/internal/iface/umtsuu/rrc"
)

// job is an RRC procedure. A UE runs one at a time, in CELL_DCH or CELL_FACH.
type job struct {
	// start begins it, and must lead to finishJob.
	start func()
	// resume follows a cell update, which re-establishes RLC and drops the job's
	// messages at both ends. If it is nil, the unanswered request is sent again.
	resume func()
	// abort, if set, says that it will never finish.
	abort func(error)

	started bool
	awaited *expectation
}

type expectation struct {
	procedure   rrc.Procedure
	transaction rrc.Transaction
	answered    func(*rrc.Response)
	request     rrc.Message
}

var (
	errBusy     = errors.New("too many procedures wait for the UE")
	errReleased = errors.New("the connection ended")
	errRefused  = errors.New("the UE refused")
)

func (u *ue) enqueue(j *job) {
	switch {
	case u.releasing || u.gone:
		j.fail(errReleased)
	case len(u.jobs) >= maxJobs:
		j.fail(errBusy)
	default:
		u.jobs = append(u.jobs, j)
		u.runJobs()
	}
}

func (j *job) fail(err error) {
	if j.abort != nil {
		j.abort(err)
	}
}

// ready reports whether the acknowledged bearers work.
func (u *ue) ready() bool {
	return !u.state.Dormant() && !u.broken && !u.update.unanswered() && !u.releasing && !u.gone
}

// running returns the job that has started, or nil.
func (u *ue) running() *job {
	if len(u.jobs) > 0 && u.jobs[0].started {
		return u.jobs[0]
	}
	return nil
}

func (u *ue) runJobs() {
	if len(u.jobs) == 0 || u.jobs[0].started {
		return
	}
	if !u.ready() {
		u.wake()
		return
	}
	u.jobs[0].started = true
	u.watchJob()
	u.jobs[0].start()
}

func (u *ue) watchJob() {
	u.restart(&u.jobTimer, u.rnc.cfg.Timers.Procedure, func() { u.release(viaAny, reasonNoAnswer) })
}

func (u *ue) finishJob() {
	if u.running() != nil {
		u.jobs = u.jobs[1:]
		u.jobTimer.Stop()
		u.runJobs()
		u.superviseActivity()
	}
}

func (u *ue) abortJobs() {
	jobs := u.jobs
	u.jobs = nil
	u.jobTimer.Stop()
	for _, j := range jobs {
		j.fail(errReleased)
	}
}

// expect returns the transaction identifier for the running job's next message.
// Jobs take 2 and 3 in turn, and cell updates 0 and 1, so that a late answer fits nothing.
func (u *ue) expect(procedure rrc.Procedure, answered func(*rrc.Response)) rrc.Transaction {
	u.transaction = 2 + (u.transaction+1)&1
	u.jobs[0].awaited = &expectation{procedure: procedure, transaction: u.transaction, answered: answered}
	return u.transaction
}

// ask sends the request whose answer the running job expects. The UE may get it twice.
func (u *ue) ask(m rrc.Message) {
	u.jobs[0].awaited.request = m
	u.link.Send(umtsuu.RBRRC, m, umtsuu.Delivery{Volatile: true})
}

func (u *ue) resumeJob() {
	j := u.running()
	if j == nil {
		u.runJobs()
		return
	}
	if u.watchJob(); j.resume != nil {
		j.resume()
	} else if j.awaited != nil {
		u.ask(j.awaited.request)
	}
}

func (u *ue) response(m *rrc.Response) {
	switch j := u.running(); {
	case m.Procedure == rrc.ReleaseProcedure:
		if u.releasing {
			u.forget()
		}
	case m.Procedure == rrc.MobilityProcedure && u.update.unanswered() && m.Transaction == u.update.confirm.Transaction:
		u.updateAnswered()
	case j != nil && j.awaited != nil && j.awaited.procedure == m.Procedure && j.awaited.transaction == m.Transaction:
		answered := j.awaited.answered
		j.awaited = nil
		answered(m)
	}
}
