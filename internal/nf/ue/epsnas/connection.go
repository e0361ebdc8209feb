package epsnas

import (
	"github.com/keyhop/keyhop/codec/nas/eps"
	"github.com/keyhop/keyhop/internal/nf/ue/eutra"
	"github.com/keyhop/keyhop/internal/nf/ue/mobility"
	"github.com/keyhop/keyhop/internal/node/loop"
	"github.com/keyhop/keyhop/security"
	"github.com/keyhop/keyhop/security/nassec"
)

type link uint8

const (
	idle link = iota
	connecting
	connected
)

// connection is the NAS signalling connection, and all that ends with it.
type connection struct {
	link link
	// secured says that secure exchange of NAS messages is established (TS 24.301 4.4.2.3).
	secured   bool
	userPlane bool
	// holdsUplink is set from a handover onto a mapped context until the update is accepted.
	holdsUplink bool
	// attachedHere says that an attach was accepted on this connection.
	attachedHere bool
	// rootCount is the uplink COUNT that K_eNB derives from.
	rootCount    security.Count
	challenge    mobility.Challenge
	securityMode *securityExchange
	t3440        *loop.Timer
}

// connect opens the connection with an initial message, protected under count.
func (u *UE) connect(cause eutra.Cause, pdu []byte, count security.Count) {
	request := eutra.Request{Cause: cause}
	switch { // TS 24.301 5.3.1.1
	case u.guti == nil, u.needs.update == loadBalancing:
	case u.IsRegistered() && u.inRegisteredArea():
		request.STMSI = new(u.guti.STMSI())
	default:
		request.RegisteredMME = new(u.guti.MME)
	}
	u.conn = connection{link: connecting, rootCount: count}
	u.access.Connect(request, pdu)
}

// send sends a message on the connection, or as the initial message of a new one.
func (u *UE) send(m eps.Message) {
	header := nassec.Integrity
	if u.conn.secured {
		header = nassec.Ciphered
	}
	u.sendAs(header, eutra.Signalling, m)
}

// sendAs is send with a given protection, if there are keys. It returns the plain message.
func (u *UE) sendAs(header nassec.HeaderType, cause eutra.Cause, m eps.Message) []byte {
	plain, err := eps.Encode(m)
	pdu, count := plain, security.Count(0)
	if err == nil && u.current != nil {
		pdu, count, err = u.current.Protect(header, plain)
	}
	switch {
	case err != nil:
		u.warn("not-sent", err, "message", m.MessageType().String())
	case u.conn.link == idle:
		u.connect(cause, pdu, count)
	default:
		u.conn.securityMode = nil
		if header == nassec.CipheredNewContext {
			u.conn.rootCount, u.conn.securityMode = count, &securityExchange{complete: pdu}
		}
		u.access.SendNAS(pdu)
	}
	return plain
}

// RootKey implements eutra.NAS. The COUNT is that of the connection's last
// Security Mode Complete, or else of its initial message (TS 33.401 7.2.5.2, 7.2.6.2, 7.2.9.2).
func (u *UE) RootKey() (security.KASME, security.Count, bool) {
	if u.current == nil || u.conn.link == idle {
		return security.KASME{}, 0, false
	}
	return u.current.KASME(), u.conn.rootCount, true
}

// Connected implements eutra.NAS.
func (u *UE) Connected() {
	if u.conn.link != connecting {
		return
	}
	u.conn.link = connected
	u.t3412.Stop()
	if u.procedure.switchOff {
		u.flushAndSwitchOff()
	}
}

// Released implements eutra.NAS.
func (u *UE) Released(why eutra.Release) {
	if u.conn.link == idle {
		return
	}
	u.connectionEnded()
	if u.state == DeregisteredInitiated {
		u.releasedInDetach(why)
	} else {
		u.abort(failure(why))
	}
	switch {
	case u.state != Registered:
	case why == eutra.ConnectionFailure:
		u.needUpdate(recovery)
	case why == eutra.LoadBalancing:
		u.needUpdate(loadBalancing)
	}
	u.advance()
}

// disconnect releases the connection locally.
func (u *UE) disconnect() {
	if u.conn.link != idle {
		u.access.Disconnect()
		u.connectionEnded()
	}
}

// abandonConnection releases the connection locally and fails its procedure.
func (u *UE) abandonConnection(why error) {
	u.disconnect()
	u.abort(why)
}

func (u *UE) connectionEnded() {
	wasConnected := u.conn.link == connected
	u.conn.t3440.Stop()
	u.conn.challenge.Stop()
	u.conn = connection{}
	for _, b := range u.bearers {
		b.needsRadio = true
	}
	if !u.IsRegistered() || u.state == DeregisteredInitiated {
		return
	}
	u.announcePDNs()
	if wasConnected {
		u.info("idle")
		u.startPeriodicTimer()
	}
}

// watchUnusedConnection runs T3440 while the UE only waits for the network to
// release the connection (TS 24.301 5.3.1.2).
func (u *UE) watchUnusedConnection() {
	unused := u.state == Deregistered || u.state == Registered && !u.conn.userPlane
	switch {
	case u.conn.link == idle || !unused:
		u.conn.t3440.Stop()
	case !u.conn.t3440.Running():
		u.start(&u.conn.t3440, u.cfg.Timers.T3440, u.disconnect)
	}
}

// CellChanged implements eutra.NAS.
func (u *UE) CellChanged() {
	if cell, ok := u.access.Cell(); ok && cell.TAI != u.area {
		u.area = cell.TAI
		u.enteredArea()
	}
	u.advance()
}

func (u *UE) enteredArea() {
	if u.IsRegistered() && u.areas.Contains(u.area) {
		u.lastArea = new(u.area)
		return
	}
	u.attempts = 0
	u.retry.Stop()
	// The procedure starts again from here (5.5.1.2.6 e, 5.5.3.2.6 e, 5.6.1.6 f).
	// After a handover it can end first, which saves the bearers.
	switch {
	case u.conn.userPlane:
	case u.state == RegisteredInitiated:
		u.disconnect()
		u.enter(Deregistered)
	case u.state == UpdateInitiated, u.state == ServiceRequestInitiated:
		u.updated = false
		u.disconnect()
		u.enter(Registered)
	}
}

// inRegisteredArea also counts an area where the network accepted the UE without listing it.
func (u *UE) inRegisteredArea() bool {
	return u.areas.Contains(u.area) || u.lastArea != nil && *u.lastArea == u.area
}
