package mme

import (
	"slices"

	"github.com/keyhop/keyhop/codec/s1ap"
	"github.com/keyhop/keyhop/internal/iface/s1"
	"github.com/keyhop/keyhop/internal/node/loop"
)

// role is a leg's part in its connection.
type role uint8

const (
	roleServing   role = iota // carries the connection
	roleTarget                // prepared for an S1 handover; becomes serving or releasing
	roleSource                // left by an S1 handover and still forwarding; becomes releasing
	roleReleasing             // awaits UE Context Release Complete
	roleGone
)

type ueIDs struct {
	mme s1ap.MMEUES1APID
	enb s1ap.ENBUES1APID
}

// leg is a UE-associated logical S1 connection (TS 36.413 3.1).
type leg struct {
	enb    *enb
	mmeID  s1ap.MMEUES1APID
	enbID  s1ap.ENBUES1APID
	named  bool // the eNB has given its id
	role   role
	conn   *connection
	former []formerLeg // where X2 handovers took it from, the latest last
	timer  *loop.Timer
}

type formerLeg struct {
	enb *enb
	id  s1ap.ENBUES1APID
}

// newLeg returns nil if the table is full. Ids go round, so that a late message finds no one else's leg.
func (e *enb) newLeg(c *connection, r role) *leg {
	m := e.m
	if len(m.legs) >= maxLegs {
		return nil
	}
	for m.lastLegID++; m.lastLegID == 0 || m.legs[m.lastLegID] != nil; {
		m.lastLegID++
	}
	l := &leg{enb: e, mmeID: m.lastLegID, role: r, conn: c}
	m.legs[l.mmeID] = l
	return l
}

// name files l under an eNB's id. An eNB that uses an id again has lost the leg that had it.
func (l *leg) name(e *enb, id s1ap.ENBUES1APID) {
	l.unfile()
	l.enb, l.enbID, l.named = e, id, true
	stale := e.legs[id]
	stale.drop("the eNB gave its id to another UE")
	e.legs[id] = l
}

// moveTo is name for an X2 handover.
func (l *leg) moveTo(e *enb, id s1ap.ENBUES1APID) {
	if l.enb == e && l.enbID == id {
		return
	}
	if len(l.former) == maxFormerLegs {
		l.former = slices.Delete(l.former, 0, 1)
	}
	l.former = append(l.former, formerLeg{l.enb, l.enbID})
	l.name(e, id)
}

func (l *leg) wasAt(e *enb, id s1ap.ENBUES1APID) bool {
	return slices.Contains(l.former, formerLeg{e, id})
}

func (l *leg) unfile() {
	if !l.named {
		delete(l.enb.unanswered, l.mmeID)
	} else if l.enb.legs[l.enbID] == l {
		delete(l.enb.legs, l.enbID)
	}
}

func (l *leg) ids() ueIDs            { return ueIDs{l.mmeID, l.enbID} }
func (l *leg) send(msg s1ap.Message) { l.enb.sendForUE(l.mmeID, msg) }

// release is UE Context Release (TS 36.413 8.3.3).
func (l *leg) release(cause s1ap.Cause) {
	if l.role >= roleReleasing {
		return
	}
	l.role = roleReleasing
	command := releaseCommand(l.ids(), cause)
	if !l.named {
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

// releaseRequested is UE Context Release Request (8.3.2).
func (l *leg) releaseRequested(cause s1ap.Cause) {
	switch l.role {
	case roleServing:
		l.conn.release(cause)
	case roleTarget:
		l.conn.handover.fail(cause, "the target eNB gave up: "+s1.CauseText(cause))
	default:
		l.release(cause)
	}
}

// releaseCompleted never answers unknown ids, as the message is a leg's last (10.6).
func (e *enb) releaseCompleted(msg *s1ap.UEContextReleaseComplete) {
	if l := e.legByMMEID(msg.MMEUES1APID); l != nil && (!l.named || l.enbID == msg.ENBUES1APID) {
		l.drop("released by the eNB")
	}
}

// drop forgets l without a word to its eNB. l may be nil.
func (l *leg) drop(why string) {
	if l == nil || l.role == roleGone {
		return
	}
	was := l.role
	l.role = roleGone
	l.timer.Stop()
	l.unfile()
	delete(l.enb.m.legs, l.mmeID)
	switch c := l.conn; {
	case was == roleTarget:
		c.handover.fail(radioCause(s1ap.CauseRadioNetworkHoFailureInTargetEPCENBOrTargetSystem), "the target was lost: "+why)
	case c.leg == l:
		c.close(why)
	}
}
