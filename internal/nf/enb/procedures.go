package enb

import (
	"github.com/keyhop/keyhop/codec/s1ap"
	"github.com/keyhop/keyhop/internal/iface/lteuu/rrc"
	"github.com/keyhop/keyhop/internal/node/procedure"
	"github.com/keyhop/keyhop/security/pdcp"
)

// job is one procedure of a UE. Those that the MME or an operator asks for wait in the
// UE's queue, so that no two change its keys or bearers at once. The two sides of a
// handover, and the procedures of the RRC connection itself, run beside the queue.
type job struct {
	procedure.Procedure
	ue         *ue
	change     reconfiguration // what the reconfigure step has yet to tell the UE
	keyRefresh bool            // marks the job of refreshKeys, of which one is enough
}

// define gives a job its steps. When it has ended, the UE's next procedure may run.
func (j *job) define(u *ue, finish func(error), steps ...procedure.Step) *job {
	j.ue = u
	j.Define(u.enb.env.Loop, func(err error) {
		finish(err)
		u.proceed()
	}, steps...)
	return j
}

// submit queues a job, or refuses it if its turn cannot come.
func (u *ue) submit(j *job) {
	switch {
	case u.state == leaving:
		j.End(refuse(u.departure.triggered()))
	case u.givenUp():
		j.End(refuse(causeUELost))
	case u.jobs.Add(j, maxJobs):
		u.proceed()
	}
}

// proceed resumes a suspended procedure or starts the next, if the UE can take part.
func (u *ue) proceed() {
	switch {
	case u.state != connected || u.givenUp():
	case u.target != noArrival:
		u.arrival.Run()
	case u.jobs.Current() != nil:
		u.jobs.Current().Run()
	default:
		u.jobs.RunNext()
	}
}

func (u *ue) busy() bool {
	return u.state != connected || u.target != noArrival || u.jobs.Current() != nil
}

// runRRC starts the establishment, re-establishment or release of the RRC
// connection, in place of any earlier one.
func (u *ue) runRRC(j *job, steps ...procedure.Step) {
	u.stopRRC()
	u.connection = j.define(u, func(error) { u.connection = nil }, steps...)
	j.Run()
}

func (u *ue) stopRRC() {
	if u.connection != nil {
		u.connection.End(refuse(causeUELost))
	}
}

// dispatch gives a message to the procedure that waits for it, and reports whether one did.
func (u *ue) dispatch(message any) bool {
	return u.connection != nil && u.connection.Offer(message) ||
		u.target != noArrival && u.arrival.Offer(message) ||
		u.source != noDeparture && u.departure.Offer(message) ||
		u.jobs.Offer(message)
}

// uplink is an RRC message on its way to the procedure that waits for it.
type uplink struct {
	rrc.Message
	received pdcp.Received
	badMAC   error // set by the security mode procedure, which verifies its answer itself
}

// awaitRRC waits for the answer, of type T, to the latest RRC transaction.
func awaitRRC[T any](u *ue, timer procedure.Timer, take func(*T) procedure.Outcome) procedure.Outcome {
	return procedure.Await(timer, nil, func(in *uplink) procedure.Outcome {
		if body, ok := any(in.Body).(*T); ok && in.Transaction == u.transaction {
			return take(body)
		}
		return procedure.Ignore()
	}).OnTimeout(u.unanswered)
}

func (u *ue) unanswered() procedure.Outcome { return u.giveUp(causeRadioProcedure) }

// giveUp ends a step after which the UE cannot be served.
func (u *ue) giveUp(cause s1ap.Cause) procedure.Outcome {
	u.requestRelease(cause)
	return fail(cause)
}
