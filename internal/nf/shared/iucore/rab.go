package iucore

import (
	"errors"
	"slices"

	"github.com/keyhop/keyhop/codec/ranap"
	"github.com/keyhop/keyhop/internal/iface/iu"
	"github.com/keyhop/keyhop/internal/node/procedure"
)

// RABID names a radio access bearer: an NSAPI, or a call's stream identifier.
type RABID = ranap.RABID

// RAB describes a bearer to set up.
type RAB struct {
	First  ranap.RABSetupOrModifyItemFirst
	Second ranap.RABSetupOrModifyItemSecond
}

// rabs holds a connection's bearers. One assignment is at the RNC at a time, so an answer is never taken for another's.
type rabs struct {
	established []RABID
	assignments procedure.Queue[*assignment]
}

// assignment sets up one RAB or, if setUp is nil, releases it (TS 25.413 8.2).
type assignment struct {
	procedure.Procedure
	conn  *Conn
	id    RABID
	setUp *RAB
	done  func(ranap.RABSetupOrModifiedItem, error)
}

// SetUpRAB asks the RNC for a RAB. done is called as a later event, and not at all if the connection ends first.
func (c *Conn) SetUpRAB(rab RAB, done func(ranap.RABSetupOrModifiedItem, error)) {
	c.assign(&assignment{conn: c, id: rab.First.RABID, setUp: &rab, done: done})
}

// ReleaseRAB releases a RAB that exists or was asked for, unless the whole connection goes first. c may be nil.
func (c *Conn) ReleaseRAB(id RABID) {
	if c != nil {
		c.assign(&assignment{conn: c, id: id})
	}
}

func (c *Conn) assign(a *assignment) {
	if !c.isOpen() {
		return
	}
	a.Define(c.core.Env.Loop, func(error) { c.Wake() }, a.request)
	if !c.assignments.Add(a, maxAssignments) {
		c.core.Env.Loop.Post(func() { c.Release(errors.New("too many RAB assignments are waiting")) })
	}
	c.Wake()
}

func (a *assignment) request() procedure.Outcome {
	if a.setUp == nil && !slices.Contains(a.conn.established, a.id) {
		return procedure.Done()
	}
	request := new(ranap.RABAssignmentRequest)
	if a.setUp == nil {
		request.RABReleaseList = ranap.RABReleaseList{{RABReleaseItem: ranap.RABReleaseItem{RABID: a.id, Cause: iu.NormalRelease()}}}
	} else {
		request.RABSetupOrModifyList = ranap.RABSetupOrModifyList{{{
			Id:               ranap.IDRABSetupOrModifyItem,
			FirstCriticality: ranap.CriticalityReject, FirstValue: ranap.RABSetupOrModifyListFirstValue{RABSetupOrModifyItem: &a.setUp.First},
			SecondCriticality: ranap.CriticalityIgnore, SecondValue: ranap.RABSetupOrModifyListSecondValue{RABSetupOrModifyItem: &a.setUp.Second},
		}}}
	}
	return askRNC(a.conn, "RAB assignment", request, a.answered)
}

func (a *assignment) answered(msg *ranap.RABAssignmentResponse) procedure.Outcome {
	item, ended, err := a.result(msg)
	if !ended {
		return procedure.Ignore()
	}
	a.conn.setEstablished(a.id, a.setUp != nil && err == nil)
	if a.setUp != nil {
		a.done(item, err)
	}
	return procedure.Next()
}

// result finds what a response says of the RAB. If the RNC has only queued it, the assignment has not ended.
func (a *assignment) result(msg *ranap.RABAssignmentResponse) (item ranap.RABSetupOrModifiedItem, ended bool, err error) {
	if a.setUp == nil {
		return item, len(msg.RABReleasedList)+len(msg.RABReleaseFailedList) > 0, nil
	}
	for _, entry := range msg.RABSetupOrModifiedList {
		if entry.RABSetupOrModifiedItem.RABID == a.id {
			return entry.RABSetupOrModifiedItem, true, nil
		}
	}
	for _, entry := range msg.RABFailedList {
		if entry.RABFailedItem.RABID == a.id {
			return item, true, rncError("refused the RAB", entry.RABFailedItem.Cause)
		}
	}
	return item, false, nil
}

func (c *Conn) setEstablished(id RABID, established bool) {
	c.core.rabs -= len(c.established)
	c.established = slices.DeleteFunc(c.established, func(other RABID) bool { return other == id })
	if established {
		c.established = append(c.established, id)
	}
	c.core.rabs += len(c.established)
}

// rabReleaseRequested releases the RABs that the RNC can no longer keep, and tells the domain (TS 25.413 8.3).
func (c *Conn) rabReleaseRequested(msg *ranap.RABReleaseRequest) {
	for _, entry := range msg.RABReleaseList {
		id := entry.RABReleaseItem.RABID
		if slices.Contains(c.established, id) && c.assignments.Find(func(a *assignment) bool { return a.id == id }) == nil {
			c.ReleaseRAB(id)
			c.Subscriber.User.RABLost(id, rncError("gave up the RAB", entry.RABReleaseItem.Cause))
		}
	}
}

func (c *Conn) endRABs(why error) {
	c.assignments.EndAll(why)
	c.core.rabs -= len(c.established)
	c.established = nil
}
