package load

import (
	"container/list"

	"github.com/keyhop/keyhop/codec/ident"
	"github.com/keyhop/keyhop/internal/nf/ue"
	"github.com/keyhop/keyhop/internal/nf/ue/epsnas"
	"github.com/keyhop/keyhop/internal/node/loop"
)

// testUE is one UE. It is in a procedure, or waits in the pool of its activity.
type testUE struct {
	ue.Handset
	worker *worker
	cells  [2]ident.PCI

	running *attempt
	pool    *list.List
	entry   *list.Element
	timer   *loop.Timer // restLimit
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
	Paging:     {epsnas.Idle},
	Traffic:    {epsnas.Active},
	Release:    {epsnas.Active},
}

// find returns a UE other than except that can run p, or nil.
func (ps *pools) find(p Procedure, except *testUE) *testUE {
	for _, activity := range startsFrom[p] {
		for entry := ps[activity].Front(); entry != nil; {
			u := entry.Value.(*testUE)
			entry = entry.Next()
			if u.Activity() != activity {
				u.joinPool() // the network or a timer has moved it
			} else if u != except {
				return u
			}
		}
	}
	return nil
}

func (u *testUE) hold(a *attempt) {
	u.leavePool()
	u.running = a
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
	case a != nil:
		a.changed()
	case u.pool != nil:
		u.worker.loop.Post(u.moved)
	}
}
