package enb

import "github.com/keyhop/keyhop/codec/s1ap"

// job is a procedure that needs the UE to itself. A UE runs one at a time, in
// the order asked, so no two change its keys or bearers at once.
type job struct {
	// run must lead to a call of finish, unless the UE is given up.
	run func()
	// refuse answers the request when the job cannot run, or cannot end.
	refuse func(s1ap.Cause)
}

func (u *ue) submit(j job) {
	switch {
	case u.state == leaving:
		j.refuse(u.departure.triggered())
	case u.abandoned != nil || u.state == releasing || u.state == gone:
		j.refuse(causeUELost)
	case len(u.jobs) == maxJobs:
		j.refuse(causeOverload)
	default:
		u.jobs = append(u.jobs, j)
		u.runNext()
	}
}

// submitFirst puts a job ahead of those that wait.
func (u *ue) submitFirst(j job) { u.jobs = append([]job{j}, u.jobs...) }

func (u *ue) runNext() {
	if u.current == nil && u.state == connected && len(u.jobs) > 0 {
		u.current, u.jobs = new(u.jobs[0]), u.jobs[1:]
		u.current.run()
	}
}

func (u *ue) finish() {
	u.current = nil
	u.runNext()
}

// fail ends the present job with its refusal.
func (u *ue) fail(cause s1ap.Cause) {
	u.current.refuse(cause)
	u.finish()
}

func (u *ue) refuseWaiting(cause s1ap.Cause) {
	waiting := u.jobs
	u.jobs = nil
	for _, j := range waiting {
		j.refuse(cause)
	}
}

func (u *ue) refuseAll(cause s1ap.Cause) {
	if j := u.current; j != nil {
		u.current = nil
		j.refuse(cause)
	}
	u.refuseWaiting(cause)
}
