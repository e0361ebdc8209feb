package load

import (
	"errors"
	"fmt"
	"time"

	"github.com/keyhop/keyhop/internal/nf/enb"
	"github.com/keyhop/keyhop/internal/nf/ue/epsnas"
	"github.com/keyhop/keyhop/internal/node/loop"
)

var errNoEnd = fmt.Errorf("it had not ended after %v", procedureLimit)

// attempt is one run of a procedure. It holds its UEs, and a slot of --in-flight, until it lets go.
type attempt struct {
	procedure Procedure
	ue        *testUE
	// partner is the connected UE that sends to ue, in a procedure between two.
	partner *testUE
	due     time.Time
	// arrived is when a handover brought the UE to its target.
	arrived time.Time
	limit   *loop.Timer // nil once the attempt has ended
	slot    *int        // the count that it is in, until it lets go
}

// newAttempt counts a procedure as started.
func (w *worker) newAttempt(p Procedure, u *testUE, due time.Time) *attempt {
	a := &attempt{procedure: p, ue: u, due: due, slot: &w.inFlight}
	if !p.inMix() {
		a.slot = &w.following
	}
	*a.slot++
	w.unfinished++
	a.limit = w.loop.After(procedureLimit, func() { a.end(errNoEnd) })
	w.tally.started(p, due, time.Now())
	return a
}

// start runs a procedure, and reports whether there were UEs in a state for it.
func (w *worker) start(p Procedure, due time.Time) bool {
	u, partner := w.cast(p)
	if u == nil {
		return false
	}
	a := w.newAttempt(p, u, due)
	u.hold(a)
	if a.partner = partner; partner != nil {
		partner.hold(a)
	}
	a.run()
	return true
}

// cast returns the UEs that p needs, or nil.
func (w *worker) cast(p Procedure) (u, partner *testUE) {
	if u = w.find(p, nil); u == nil || !w.plan.betweenUEs(p) {
		return u, nil
	}
	if partner = w.find(Traffic, u); partner == nil {
		return nil, nil
	}
	return u, partner
}

func (a *attempt) run() {
	u, w := a.ue, a.ue.worker
	pci, rnti, _ := u.Place()
	switch other := u.cells[0] + u.cells[1] - pci; a.procedure {
	case Attach:
		u.Attach(a.done)
	case Service:
		u.Connect(a.done)
	case Update:
		if w.tac(other) != w.tac(pci) {
			u.Reselect(other)
		}
		u.Update(false, a.done)
	case Detach:
		u.Detach(false, a.done)
	case X2Handover:
		w.enbs[pci].HandOver(pci, rnti, other, enb.ViaX2, a.done)
	case S1Handover:
		w.enbs[pci].HandOver(pci, rnti, other, enb.ViaS1, a.done)
	case Paging, Traffic:
		if err := a.sendEcho(); err != nil {
			a.done(err)
		}
	case Release:
		if err := w.enbs[pci].Release(pci, rnti); err != nil {
			a.done(err)
		}
	}
}

// done is for the nodes to call, which must not be called back at once.
func (a *attempt) done(err error) { a.ue.worker.loop.Post(func() { a.end(err) }) }

// changed is called when the UE has been released, or is in another cell.
func (a *attempt) changed() {
	switch {
	case a.procedure == Release:
		a.done(nil)
	case a.procedure.isHandover() && a.arrived.IsZero():
		a.arrived = time.Now()
		a.ue.worker.loop.Post(a.atTarget)
	}
}

// atTarget follows the UE's arrival in a handover's target cell.
func (a *attempt) atTarget() {
	u, w := a.ue, a.ue.worker
	if _, rnti, _ := u.Place(); rnti == 0 || !u.IsRegistered() || u.running != a {
		return // The handover has failed.
	}
	if u.Activity() == epsnas.Busy && w.tac(u.cells[0]) != w.tac(u.cells[1]) {
		// The area is not in the UE's list, so it has begun an update. This waits for the same one.
		u.Update(false, w.newAttempt(HandoverUpdate, u, a.arrived).done)
	}
	// The source's release waits for a timer of the MME's. Were the slot or
	// the UE held until then, the rate max would measure that timer.
	if a.procedure == S1Handover && w.phase != nil && !w.phase.rate.scheduled() {
		a.letGo()
		u.moved()
	}
}

func (a *attempt) letGo() {
	if a.slot != nil {
		*a.slot--
		a.slot = nil
	}
	for _, u := range [...]*testUE{a.partner, a.ue} {
		if u != nil && u.running == a {
			u.running = nil
			u.joinPool()
		}
	}
}

func (a *attempt) end(err error) {
	if a.limit == nil {
		return
	}
	a.limit.Stop()
	a.limit = nil
	u, now := a.ue, time.Now()
	switch {
	case err != nil:
	case a.procedure == S1Handover && !a.arrived.IsZero():
		now = a.arrived // the source's release waits for a timer of the MME's, not for its work
	case a.procedure == Release && now.Sub(a.due) >= enb.ReleaseTime:
		err = errors.New("the MME did not answer the release request")
	}
	u.worker.unfinished--
	u.worker.tally.ended(a.procedure, a.due, now, err)
	a.letGo()
	retries := !u.IsRegistered() || a.procedure == Update || a.procedure == HandoverUpdate || errors.Is(err, errNoEnd)
	if err != nil && retries && u.running == nil {
		u.recover()
	} else {
		u.moved()
	}
}
