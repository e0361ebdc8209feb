package mme

import (
	"slices"

	"github.com/keyhop/keyhop/codec/s1ap"
	"github.com/keyhop/keyhop/internal/iface/s1"
	"github.com/keyhop/keyhop/internal/node/loop"
	"github.com/keyhop/keyhop/internal/node/state"
)

// role is the part that an S1 connection has in a NAS signalling connection.
type role uint8

const (
	roleNone role = iota
	roleServing
	roleTarget
	roleSource // It may still be forwarding data.
	roleReleasing
	roleGone
)

var roles = state.Declare("MME: UE-associated logical S1-connection (TS 36.413 3.1)",
	state.Named(roleNone, "New").
		To(roleServing, "Initial UE Message").
		To(roleTarget, "Handover Request"),
	state.Named(roleServing, "Serving").
		To(roleSource, "the UE arrives at the target of an S1 handover").
		To(roleReleasing, "UE Context Release Command").
		To(roleGone, "reset, or the eNB has lost it"),
	state.Named(roleTarget, "Handover target").
		To(roleServing, "the UE arrives").
		To(roleReleasing, "the handover fails").
		To(roleGone, "reset, or the eNB has lost it"),
	state.Named(roleSource, "Handover source").
		To(roleReleasing, "UE Context Release Command").
		To(roleGone, "reset, or the eNB has lost it"),
	state.Named(roleReleasing, "Releasing").To(roleGone, "UE Context Release Complete, or none in time"),
	state.Named(roleGone, "Released"),
)

type ueIDs struct {
	mme s1ap.MMEUES1APID
	enb s1ap.ENBUES1APID
}

// s1Connection is a UE-associated logical S1 connection (TS 36.413 3.1).
type s1Connection struct {
	enb       *enb
	mmeID     s1ap.MMEUES1APID
	enbID     s1ap.ENBUES1APID
	hasENBID  bool // the eNB has given its id
	role      role
	conn      *connection
	x2Sources []x2Source // where X2 handovers took it from, the latest last
	timer     *loop.Timer
}

type x2Source struct {
	enb *enb
	id  s1ap.ENBUES1APID
}

// newS1Connection returns nil if the table is full. It takes the ids in turn, so that a late
// message for a released connection does not find another UE's.
func (e *enb) newS1Connection(c *connection, r role) *s1Connection {
	m := e.m
	if m.s1Connections.Len() >= maxS1Connections {
		return nil
	}
	m.lastS1APID++
	for m.lastS1APID == 0 || m.s1Connections.Get(m.lastS1APID) != nil {
		m.lastS1APID++
	}
	l := &s1Connection{enb: e, mmeID: m.lastS1APID, conn: c}
	l.setRole(r)
	m.s1Connections.Put(l.mmeID, l)
	if r == roleTarget {
		e.unanswered[l.mmeID] = l
	}
	return l
}

// setENBID stores the eNB UE S1AP ID. An eNB that uses an id again has lost the S1 connection that had it.
func (l *s1Connection) setENBID(e *enb, id s1ap.ENBUES1APID) {
	l.removeFromENB()
	l.enb, l.enbID, l.hasENBID = e, id, true
	e.s1Connections.Get(id).drop("the eNB gave its id to another UE")
	e.s1Connections.Put(id, l)
}

// switchPath moves the S1 connection to the target eNB of an X2 handover (TS 36.413 8.4.4).
// It remembers the source, whose last messages may still be on their way.
func (l *s1Connection) switchPath(e *enb, id s1ap.ENBUES1APID) {
	if l.enb == e && l.enbID == id {
		return
	}
	if len(l.x2Sources) == maxX2Sources {
		l.x2Sources = slices.Delete(l.x2Sources, 0, 1)
	}
	l.x2Sources = append(l.x2Sources, x2Source{l.enb, l.enbID})
	l.setENBID(e, id)
}

func (l *s1Connection) removeFromENB() {
	if !l.hasENBID {
		delete(l.enb.unanswered, l.mmeID)
	} else if l.enb.s1Connections.Get(l.enbID) == l {
		l.enb.s1Connections.Delete(l.enbID)
	}
}

func (l *s1Connection) setRole(r role)        { roles.Move(l.enb.m.env, &l.role, r) }
func (l *s1Connection) ids() ueIDs            { return ueIDs{l.mmeID, l.enbID} }
func (l *s1Connection) send(msg s1ap.Message) { l.enb.sendForUE(l.mmeID, msg) }

// release sends a UE Context Release Command (TS 36.413 8.3.3).
func (l *s1Connection) release(cause s1ap.Cause) {
	if l.role >= roleReleasing {
		return
	}
	l.setRole(roleReleasing)
	command := releaseCommand(l.ids(), cause)
	if !l.hasENBID {
		command.UES1APIDs = s1ap.UES1APIDs{MMEUES1APID: &l.mmeID}
	}
	l.send(command)
	m := l.enb.m
	m.env.Loop.Restart(&l.timer, m.cfg.Timers.S1Release, func() { l.drop("the eNB did not confirm the release") })
}

func releaseCommand(ids ueIDs, cause s1ap.Cause) *s1ap.UEContextReleaseCommand {
	return &s1ap.UEContextReleaseCommand{
		UES1APIDs: s1ap.UES1APIDs{UES1APIDPair: &s1ap.UES1APIDPair{MMEUES1APID: ids.mme, ENBUES1APID: ids.enb}},
		Cause:     cause,
	}
}

// releaseRequested takes a UE Context Release Request (8.3.2).
func (l *s1Connection) releaseRequested(cause s1ap.Cause) {
	switch l.role {
	case roleServing:
		l.conn.release(cause)
	case roleTarget:
		l.conn.handover.fail(cause, "the target eNB gave up: "+s1.CauseText(cause))
	default:
		l.release(cause)
	}
}

// releaseCompleted takes a UE Context Release Complete. As the last message of an S1 connection,
// it gets no Error Indication if its ids are unknown (10.6).
func (e *enb) releaseCompleted(msg *s1ap.UEContextReleaseComplete) {
	if l := e.byMMEID(msg.MMEUES1APID); l != nil && (!l.hasENBID || l.enbID == msg.ENBUES1APID) {
		l.conn.reportUsage(msg)
		l.drop("released by the eNB")
	}
}

// drop releases the S1 connection locally, without a message to its eNB. l may be nil.
func (l *s1Connection) drop(why string) {
	if l == nil || l.role == roleGone {
		return
	}
	was := l.role
	l.setRole(roleGone)
	l.timer.Stop()
	l.removeFromENB()
	l.enb.m.s1Connections.Delete(l.mmeID)
	switch c := l.conn; {
	case was == roleTarget:
		c.handover.fail(causeTargetFailed, "the target was lost: "+why)
	case c.s1 == l:
		c.close(why)
	}
}
