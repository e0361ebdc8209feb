package iucore

import (
	"errors"
	"slices"

	"github.com/keyhop/keyhop/codec/ranap"
	"github.com/keyhop/keyhop/internal/iface/iu"
	"github.com/keyhop/keyhop/internal/node/loop"
)

// RABID names a radio access bearer: an NSAPI, or a call's stream identifier.
type RABID = ranap.RABID

// RAB describes a bearer to set up.
type RAB struct {
	First  ranap.RABSetupOrModifyItemFirst
	Second ranap.RABSetupOrModifyItemSecond
}

// rabs is a connection's bearers. One assignment is at the RNC at a time, so an answer is never taken for another's.
type rabs struct {
	established []RABID
	assignments []assignment
	assigning   *loop.Timer // T_RABAssgt, for the first of them
}

// assignment sets up one RAB or, if setUp is nil, releases it.
type assignment struct {
	id    RABID
	setUp *RAB
	done  func(ranap.RABSetupOrModifiedItem, error)
}

// SetUpRAB is TS 25.413 8.2. done is called as a later event, and not at all if the connection ends first.
func (c *Conn) SetUpRAB(rab RAB, done func(ranap.RABSetupOrModifiedItem, error)) {
	c.assign(assignment{rab.First.RABID, &rab, done})
}

// ReleaseRAB releases a RAB that exists or was asked for, unless the whole connection goes first. c may be nil.
func (c *Conn) ReleaseRAB(id RABID) {
	if c != nil {
		c.assign(assignment{id: id})
	}
}

func (c *Conn) assign(a assignment) {
	if c.state != open {
		return
	}
	if c.assignments = append(c.assignments, a); len(c.assignments) > maxAssignments {
		c.core.Env.Loop.Post(func() { c.Release(errors.New("too many RAB assignments are waiting")) })
	}
	c.Wake()
}

func (c *Conn) advanceRABs() {
	if c.state != open || c.assigning.Running() || c.running != nil && c.running.answer != nil {
		return
	}
	for len(c.assignments) > 0 && c.assignments[0].setUp == nil && !slices.Contains(c.established, c.assignments[0].id) {
		c.assignments = c.assignments[1:]
		c.Wake()
	}
	if len(c.assignments) == 0 {
		return
	}
	request := new(ranap.RABAssignmentRequest)
	if a := c.assignments[0]; a.setUp == nil {
		request.RABReleaseList = ranap.RABReleaseList{{RABReleaseItem: ranap.RABReleaseItem{RABID: a.id, Cause: iu.NormalRelease()}}}
	} else {
		request.RABSetupOrModifyList = ranap.RABSetupOrModifyList{{{
			Id:               ranap.IDRABSetupOrModifyItem,
			FirstCriticality: ranap.CriticalityReject, FirstValue: ranap.RABSetupOrModifyListFirstValue{RABSetupOrModifyItem: &a.setUp.First},
			SecondCriticality: ranap.CriticalityIgnore, SecondValue: ranap.RABSetupOrModifyListSecondValue{RABSetupOrModifyItem: &a.setUp.Second},
		}}}
	}
	c.assigning = c.core.Env.Loop.After(c.core.timers.IuResponse, func() { c.giveUp("RAB assignment") })
	c.send(request)
}

func (c *Conn) assignmentAnswered(msg *ranap.RABAssignmentResponse) {
	if !c.assigning.Running() {
		if c.state == open {
			c.core.unexpected(c, msg)
		}
		return
	}
	a := c.assignments[0]
	item, ended, err := a.result(msg)
	if !ended {
		return
	}
	c.assigning.Stop()
	c.assignments = c.assignments[1:]
	c.setEstablished(a.id, a.setUp != nil && err == nil)
	if a.done != nil {
		a.done(item, err)
	}
}

// result finds what a response says of a's RAB. One that was only queued has not ended.
func (a assignment) result(msg *ranap.RABAssignmentResponse) (item ranap.RABSetupOrModifiedItem, ended bool, err error) {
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
	if c.established = slices.DeleteFunc(c.established, func(other RABID) bool { return other == id }); established {
		c.established = append(c.established, id)
	}
	c.core.rabs += len(c.established)
}

// rabReleaseRequested is TS 25.413 8.3.
func (c *Conn) rabReleaseRequested(msg *ranap.RABReleaseRequest) {
	for _, entry := range msg.RABReleaseList {
		id := entry.RABReleaseItem.RABID
		if slices.Contains(c.established, id) && !slices.ContainsFunc(c.assignments, func(a assignment) bool { return a.id == id }) {
			c.ReleaseRAB(id)
			c.Subscriber.User.RABLost(id, rncError("gave up the RAB", entry.RABReleaseItem.Cause))
		}
	}
}

func (c *Conn) endRABs() {
	c.assigning.Stop()
	c.core.rabs -= len(c.established)
	c.rabs = rabs{}
}
