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

// phone is one UE. It is in a procedure, or waits in the pool of its activity.
type phone struct {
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

// pools holds the phones by activity, the longest waiting first.
type pools [epsnas.Active + 1]list.List

// suits lists the activities that each procedure can start from, in order of preference.
var suits = [procedures][]epsnas.Activity{
	Attach:     {epsnas.Detached},
	Service:    {epsnas.Idle},
	Update:     {epsnas.Idle, epsnas.Active},
	X2Handover: {epsnas.Active},
	S1Handover: {epsnas.Active},
	Detach:     {epsnas.Idle, epsnas.Active},
	Release:    {epsnas.Active},
}

// find returns a phone that can run p, or nil.
func (ps *pools) find(p Procedure) *phone {
	for _, activity := range suits[p] {
		for pool := &ps[activity]; pool.Len() > 0; {
			f := pool.Front().Value.(*phone)
			if f.Activity() == activity {
				return f
			}
			f.file() // the network or a timer has moved it
		}
	}
	return nil
}

func (f *phone) leavePool() {
	if f.timer.Stop(); f.pool != nil {
		f.pool.Remove(f.entry)
	}
	f.pool, f.entry = nil, nil
}

// file puts a phone that runs no procedure in the right pool.
func (f *phone) file() {
	activity := f.Activity()
	pool := &f.worker.pools[activity]
	if f.running != nil || pool == f.pool {
		return
	}
	f.leavePool()
	if f.pool, f.entry = pool, pool.PushBack(f); activity == epsnas.Busy {
		f.timer = f.worker.loop.After(restLimit, f.recover)
	}
}

// recover switches off a UE that would try again by itself, outside the schedule.
func (f *phone) recover() {
	if f.leavePool(); f.Activity() == epsnas.Busy {
		f.Detach(true, func(error) { f.moved() })
	}
	f.moved()
}

func (f *phone) moved() {
	f.file()
	f.worker.advance()
}

// changed hears that the UE has been released, or is in another cell.
func (f *phone) changed() {
	switch a := f.running; {
	case a == nil && f.pool != nil:
		f.worker.loop.Post(f.moved)
	case a == nil:
	case a.procedure == Release:
		f.worker.loop.Post(func() { f.end(a, nil) })
	case a.procedure == S1Handover && a.arrived.IsZero():
		a.arrived = time.Now()
	}
}

func (f *phone) start(p Procedure, due time.Time) {
	w, a := f.worker, &attempt{procedure: p, due: due}
	f.leavePool()
	f.running, f.timer = a, w.loop.After(procedureLimit, func() { f.end(a, errNoEnd) })
	*w.counter(p)++
	w.tally.started(p, due, time.Now())

	done := func(err error) { w.loop.Post(func() { f.end(a, err) }) }
	switch pci, rnti, _ := f.Place(); p {
	case Attach:
		f.Attach(done)
	case Service:
		f.Connect(done)
	case Update:
		f.Update(false, done)
	case Detach:
		f.Detach(false, done)
	case X2Handover:
		w.enbs[pci].HandOver(pci, rnti, f.cells[0]+f.cells[1]-pci, enb.ViaX2, done)
	case S1Handover:
		w.enbs[pci].HandOver(pci, rnti, f.cells[0]+f.cells[1]-pci, enb.ViaS1, done)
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

func (f *phone) end(a *attempt, err error) {
	if f.running != a {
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
	f.running = nil
	*f.worker.counter(a.procedure)--
	f.worker.tally.ended(a.procedure, a.due, now, err)
	if err != nil && (!f.IsRegistered() || a.procedure == Update || errors.Is(err, errNoEnd)) {
		f.recover()
	} else {
		f.moved()
	}
}
