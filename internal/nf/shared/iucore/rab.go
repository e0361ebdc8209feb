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

// answered finds what a response says of the RAB. If the RNC has only queued it, the wait goes on.
func (a *assignment) answered(msg *ranap.RABAssignmentResponse) procedure.Outcome {
	if a.setUp == nil && len(msg.RABReleasedList)+len(msg.RABReleaseFailedList) > 0 {
		a.conn.setEstablished(a.id, false)
		return procedure.Next()
	}
	for _, entry := range msg.RABSetupOrModifiedList {
		if a.setUp != nil && entry.RABSetupOrModifiedItem.RABID == a.id {
			a.conn.setEstablished(a.id, true)
			a.done(entry.RABSetupOrModifiedItem, nil)
			return procedure.Next()
		}
	}
	for _, entry := range msg.RABFailedList {
		if a.setUp != nil && entry.RABFailedItem.RABID == a.id {
			a.conn.setEstablished(a.id, false)
			a.done(ranap.RABSetupOrModifiedItem{}, rncError("refused the RAB", entry.RABFailedItem.Cause))
			return procedure.Next()
		}
	}
	return procedure.Ignore()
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
