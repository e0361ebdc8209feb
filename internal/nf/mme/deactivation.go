package mme

import (
	"slices"

	"github.com/keyhop/keyhop/codec/ident"
	"github.com/keyhop/keyhop/codec/nas/eps"
	"github.com/keyhop/keyhop/codec/s1ap"
	"github.com/keyhop/keyhop/internal/iface/s11"
)

// deactivation is TS 24.301 6.4.4. The bearer goes whether or not the UE
// answers; one that missed it finds out at its next connection.
type deactivation struct {
	procedure
	bearer    *bearer
	cause     eps.ESMCause
	confirmed bool
}

// DeleteBearer is TS 23.401 5.4.4.1.
func (h gatewayHandler) DeleteBearer(req s11.DeleteBearerRequest, reply func()) {
	u := h.find(req.UE)
	if u == nil || u.bearer(req.EBI) == nil || !u.bearer(req.EBI).atGateway {
		reply()
		return
	}
	b := u.bearer(req.EBI)
	for _, other := range u.bearers {
		other.atGateway = other.atGateway && !other.goesWith(b)
	}
	if u.isLastPDN(b) {
		u.detach(req.Reactivate, func(error) { reply() })
		return
	}
	d := &deactivation{bearer: b, cause: eps.ESMRegularDeactivation}
	if req.Reactivate {
		d.cause = eps.ESMReactivationRequested
	}
	d.define(u, "bearer-deactivation", func(error) { d.finished(); reply() }, d.deactivate)
	u.enqueue(&d.procedure)
}

// deactivate sends the request inside an E-RAB Release Command, and waits for both answers.
func (d *deactivation) deactivate() {
	u, c, b := d.ue, d.ue.conn, d.bearer
	if b.state == inactive || d.confirmed {
		d.next()
		return
	}
	if d.waitsForHandover() {
		return
	}
	u.removeAtGateway(b)
	var going eps.BearerStatus
	for _, other := range u.bearers {
		if other.goesWith(b) {
			other.state, going = inactivePending, going.With(other.ebi)
		}
	}
	request := &eps.DeactivateBearerRequest{ESMHeader: eps.ESMHeader{EBI: b.ebi, PTI: d.pti}, Cause: d.cause}
	done := d.afterBoth()
	d.await(nasTimer{"T3495", u.m.cfg.Timers.T3495, nasRetransmissions}, func() { u.send(request) }, func(in uplink) bool {
		msg, ok := in.msg.(eps.ESMMessage)
		if !ok || msg.Header().EBI != b.ebi || !slices.Contains([]eps.MessageType{eps.TypeDeactivateBearerAccept, eps.TypeESMStatus}, msg.MessageType()) {
			return false
		}
		d.stopWaiting()
		d.confirmed = true
		done()
		return true
	})
	if going&c.radioBearers == 0 {
		u.send(request)
		done()
		return
	}
	d.releaseRadioBearers(going&c.radioBearers, c.seal(request), done)
}

func (d *deactivation) finished() {
	b := d.bearer
	if b == nil || b.state == inactive {
		return
	}
	d.ue.removeBearer(b)
	if b.isDefault() {
		d.ue.info("pdn-disconnected", "apn", string(b.pdn.apn), "ebi", int(b.ebi))
	} else {
		d.ue.info("bearer-removed", "ebi", int(b.ebi))
	}
}

// newRadioRelease returns the job that releases E-RABs whose bearers have gone.
func (u *ue) newRadioRelease() *procedure {
	p := new(procedure)
	finish := func(err error) {
		if err != nil && u.state == registered { // it would be tried again for ever
			u.conn.release(nasCause(s1ap.CauseNasUnspecified))
		}
	}
	p.define(u, "e-rab-release", finish, func() {
		if orphans := u.conn.radioBearers &^ u.bearerStatus(); orphans != 0 {
			p.releaseRadioBearers(orphans, nil, p.next)
		} else {
			p.next()
		}
	})
	return p
}

// releaseRadioBearers is E-RAB Release (TS 36.413 8.2.3.2.1). pdu may be nil.
func (p *procedure) releaseRadioBearers(set eps.BearerStatus, pdu s1ap.NASPDU, done func()) {
	c := p.ue.conn
	command := &s1ap.ERABReleaseCommand{
		MMEUES1APID: c.s1.mmeID, ENBUES1APID: c.s1.enbID,
		ERABToBeReleasedList: releaseList(set), NASPDU: pdu,
	}
	c.ask(command, func(answer s1ap.Message) {
		response, answered := answer.(*s1ap.ERABReleaseResponse)
		interrupted := !answered || slices.ContainsFunc(response.ERABFailedToReleaseList, func(item s1ap.ERABItem) bool { return handoverTriggered(item.Cause) })
		if !interrupted {
			c.radioBearers &^= set
		}
		switch {
		case p.ended:
		case interrupted:
			p.retryAfterHandover()
		default:
			done()
		}
	})
}

func releaseList(set eps.BearerStatus) (list s1ap.ERABList) {
	for ebi := range ident.EBI(lastEBI + 1) {
		if set.Has(ebi) {
			list = append(list, s1ap.ERABItem{ERABID: s1ap.ERABID(ebi), Cause: nasCause(s1ap.CauseNasNormalRelease)})
		}
	}
	return list
}
