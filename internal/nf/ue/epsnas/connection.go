package epsnas

import (
	"cmp"

	"github.com/keyhop/keyhop/codec/nas/eps"
	"github.com/keyhop/keyhop/internal/nf/ue/eutra"
	"github.com/keyhop/keyhop/internal/nf/ue/mobility"
	"github.com/keyhop/keyhop/security"
	"github.com/keyhop/keyhop/security/nassec"
)

// connection is what EMM keeps for a NAS signalling connection, beyond mobility.Connection.
type connection struct {
	userPlane bool
	// holdsUplink is set from a handover onto a mapped context until the update is accepted.
	holdsUplink bool
	// attachedHere says that an attach was accepted on this connection.
	attachedHere bool
	// rootCount is the uplink COUNT that K_eNB derives from.
	rootCount    security.Count
	securityMode *securityExchange
}

// connect opens the connection with an initial message, protected under count.
func (u *UE) connect(cause eutra.Cause, pdu []byte, count security.Count) {
	request := eutra.Request{Cause: cause}
	switch { // TS 24.301 5.3.1.1
	case u.GUTI == nil, u.Due == mobility.LoadBalancing:
	case u.IsRegistered() && u.inRegisteredArea():
		request.STMSI = new(u.GUTI.STMSI())
	default:
		request.RegisteredMME = new(u.GUTI.MME)
	}
	u.wakeUp()
	u.MoveLink(mobility.Connecting)
	u.conn.rootCount = count
	u.access.Connect(request, pdu)
}

// send sends a message on the connection, or as the initial message of a new one.
func (u *UE) send(m eps.Message) {
	header := nassec.Integrity
	if u.Conn.Secured {
		header = nassec.Ciphered
	}
	u.sendAs(header, eutra.Signalling, m)
}

// sendAs sends a message with the given security header, or plain if the UE has no
// keys. cause is used if it opens a connection. It returns the plain message.
func (u *UE) sendAs(header nassec.HeaderType, cause eutra.Cause, m eps.Message) []byte {
	if u.Env.Intercept.IsArmed() {
		return u.interceptSent(header, cause, m)
	}
	plain, err := eps.Encode(m)
	pdu, count := plain, security.Count(0)
	if err == nil && u.current != nil {
		pdu, count, err = u.current.Protect(header, plain)
	}
	if err != nil {
		u.Warn("not-sent", err, "message", m.MessageType().String())
		return plain
	}
	u.sendPDU(header, cause, pdu, count)
	return plain
}

func (u *UE) sendPDU(header nassec.HeaderType, cause eutra.Cause, pdu []byte, count security.Count) {
	if u.Conn.Link == mobility.Idle {
		u.connect(cause, pdu, count)
		return
	}
	u.conn.securityMode = nil
	if header == nassec.CipheredNewContext {
		u.conn.rootCount, u.conn.securityMode = count, &securityExchange{complete: pdu}
	}
	u.access.SendNAS(pdu)
}

// RootKey implements eutra.NAS. The COUNT is that of the connection's last
// Security Mode Complete, or else of its initial message (TS 33.401 7.2.5.2, 7.2.6.2, 7.2.9.2).
func (u *UE) RootKey() (security.KASME, security.Count, bool) {
	if u.current == nil || u.Conn.Link == mobility.Idle {
		return security.KASME{}, 0, false
	}
	return u.current.KASME(), u.conn.rootCount, true
}

// Connected implements eutra.NAS.
func (u *UE) Connected() {
	if u.Conn.Link != mobility.Connecting {
		return
	}
	u.MoveLink(mobility.Connected)
	u.Periodic.Stop()
	if u.procedure.switchOff {
		u.flushAndSwitchOff()
	}
}

// Released implements eutra.NAS.
func (u *UE) Released(why eutra.Release) {
	if u.Conn.Link == mobility.Idle {
		return
	}
	u.connectionEnded()
	if u.state == DeregisteredInitiated {
		u.releasedInDetach(why)
	} else {
		u.abort(mobility.Failure(why))
	}
	switch {
	case u.state != Registered:
	case why == eutra.ConnectionFailure:
		u.NeedUpdate(mobility.Recovery)
	case why == eutra.LoadBalancing:
		u.NeedUpdate(mobility.LoadBalancing)
	}
	u.Advance()
}

// disconnect releases the connection locally.
func (u *UE) disconnect() {
	if u.Conn.Link != mobility.Idle {
		u.access.Disconnect()
		u.connectionEnded()
	}
}

// Abandon implements mobility.Protocol.
func (u *UE) Abandon(why error) {
	u.disconnect()
	u.abort(why)
}

func (u *UE) connectionEnded() {
	wasConnected := u.Conn.Link == mobility.Connected
	u.MoveLink(mobility.Idle)
	u.conn = connection{}
	u.sms.Disconnected()
	for _, b := range u.bearers {
		bearerStates.Move(u.Env, &b.state, bearerActive)
	}
	if !u.IsRegistered() || u.state == DeregisteredInitiated {
		return
	}
	u.announcePDNs()
	if wasConnected {
		u.Info("idle")
		u.StartPeriodicTimer(cmp.Or(u.cfg.Timers.T3412, u.Period))
	}
	u.startActiveTime()
}

// CellChanged implements eutra.NAS.
func (u *UE) CellChanged() {
	if cell, ok := u.access.Cell(); ok && cell.TAI != u.area {
		u.area = cell.TAI
		u.enteredArea()
	}
	u.Advance()
}

func (u *UE) enteredArea() {
	if u.IsRegistered() && u.areas.Contains(u.area) {
		u.LastTAI = new(u.area)
		return
	}
	u.ResetAttempts()
	// A running procedure starts again in the new area (5.5.1.2.6 e, 5.5.3.2.6 e, 5.6.1.6 f).
	// After a handover it is left to finish first, as a release would cost the radio bearers.
	switch {
	case u.conn.userPlane:
	case u.state == RegisteredInitiated:
		u.disconnect()
		u.enter(Deregistered)
	case u.state == UpdateInitiated, u.state == ServiceRequestInitiated:
		u.Updated = false
		u.disconnect()
		u.enter(Registered)
	}
}

// inRegisteredArea reports whether the UE's area is in its TAI list, or is one where
// the network accepted it without listing it.
func (u *UE) inRegisteredArea() bool {
	return u.areas.Contains(u.area) || u.LastTAI != nil && *u.LastTAI == u.area
}
