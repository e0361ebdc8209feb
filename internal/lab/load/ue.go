package load

import (
	"container/list"
	"errors"
	"fmt"
	"time"

	"github.com/keyhop/keyhop/codec/ident"
	"github.com/keyhop/keyhop/internal/nf/enb"
	"github.com/keyhop/keyhop/internal/nf/ue"
	"github.com/keyhop/keyhop/internal/nf/ue/epsnas"
	"github.com/keyhop/keyhop/internal/node/loop"
)

var errNoEnd = fmt.Errorf("it had not ended after %v", procedureLimit)

// testUE is one UE. It is in a procedure, or waits in the pool of its activity.
type testUE struct {
	ue.Handset
	worker *worker
	cells  [2]ident.PCI

	running *attempt
	pool    *list.List
	entry   *list.Element
	timer   *loop.Timer // procedureLimit, or restLimit
}

type attempt struct {
	procedure Procedure
	due       time.Time
	// arrived is when an S1 handover brought the UE to its target.
	arrived time.Time
}

// pools holds the UEs by activity, the longest waiting first.
type pools [epsnas.Active + 1]list.List

// startsFrom lists the activities that each procedure can start from, in order of preference.
var startsFrom = [procedures][]epsnas.Activity{
	Attach:     {epsnas.Detached},
	Service:    {epsnas.Idle},
	Update:     {epsnas.Idle, epsnas.Active},
	X2Handover: {epsnas.Active},
	S1Handover: {epsnas.Active},
	Detach:     {epsnas.Idle, epsnas.Active},
	Release:    {epsnas.Active},
}

// find returns a UE that can run p, or nil.
func (ps *pools) find(p Procedure) *testUE {
	for _, activity := range startsFrom[p] {
		for pool := &ps[activity]; pool.Len() > 0; {
			u := pool.Front().Value.(*testUE)
			if u.Activity() == activity {
				return u
			}
			u.joinPool() // the network or a timer has moved it
		}
	}
	return nil
}

func (u *testUE) leavePool() {
	u.timer.Stop()
	if u.pool != nil {
		u.pool.Remove(u.entry)
	}
	u.pool, u.entry = nil, nil
}

// joinPool puts a UE that runs no procedure in the right pool.
func (u *testUE) joinPool() {
	activity := u.Activity()
	pool := &u.worker.pools[activity]
	if u.running != nil || pool == u.pool {
		return
	}
	u.leavePool()
	u.pool, u.entry = pool, pool.PushBack(u)
	if activity == epsnas.Busy {
		u.timer = u.worker.loop.After(restLimit, u.recover)
	}
}

// recover switches off a UE that would try again by itself, outside the schedule.
func (u *testUE) recover() {
	u.leavePool()
	if u.Activity() == epsnas.Busy {
		u.Detach(true, func(error) { u.moved() })
	}
	u.moved()
}

func (u *testUE) moved() {
	u.joinPool()
	u.worker.advance()
}

// changed is called when the UE has been released, or is in another cell.
func (u *testUE) changed() {
	switch a := u.running; {
	case a == nil && u.pool != nil:
		u.worker.loop.Post(u.moved)
	case a == nil:
	case a.procedure == Release:
		u.worker.loop.Post(func() { u.end(a, nil) })
	case a.procedure == S1Handover && a.arrived.IsZero():
		a.arrived = time.Now()
	}
}

func (u *testUE) start(p Procedure, due time.Time) {
	w, a := u.worker, &attempt{procedure: p, due: due}
	u.leavePool()
	u.running, u.timer = a, w.loop.After(procedureLimit, func() { u.end(a, errNoEnd) })
	*w.counter(p)++
	w.tally.started(p, due, time.Now())

	done := func(err error) { w.loop.Post(func() { u.end(a, err) }) }
	switch pci, rnti, _ := u.Place(); p {
	case Attach:
		u.Attach(done)
	case Service:
		u.Connect(done)
	case Update:
		u.Update(false, done)
	case Detach:
		u.Detach(false, done)
	case X2Handover:
		w.enbs[pci].HandOver(pci, rnti, u.cells[0]+u.cells[1]-pci, enb.ViaX2, done)
	case S1Handover:
		w.enbs[pci].HandOver(pci, rnti, u.cells[0]+u.cells[1]-pci, enb.ViaS1, done)
	case Release:
		if err := w.enbs[pci].Release(pci, rnti); err != nil {
			done(err)
		}
	}
}

func (w *worker) counter(p Procedure) *int {
	if p == Release {
		return &w.releasing
	}
	return &w.inFlight
}

func (u *testUE) end(a *attempt, err error) {
	if u.running != a {
		return
	}
	now := time.Now()
	switch {
	case err != nil:
	case a.procedure == S1Handover && !a.arrived.IsZero():
		now = a.arrived // the source's release waits for a timer of the MME's, not for its work
	case a.procedure == Release && now.Sub(a.due) >= enb.ReleaseTime:
		err = errors.New("the MME did not answer the release request")
	}
	u.running = nil
	*u.worker.counter(a.procedure)--
	u.worker.tally.ended(a.procedure, a.due, now, err)
	if err != nil && (!u.IsRegistered() || a.procedure == Update || errors.Is(err, errNoEnd)) {
		u.recover()
	} else {
		u.moved()
	}
}
