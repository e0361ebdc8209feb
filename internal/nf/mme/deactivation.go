package mme

import (
	"slices"

	"github.com/keyhop/keyhop/codec/ident"
	"github.com/keyhop/keyhop/codec/nas/eps"
	"github.com/keyhop/keyhop/codec/s1ap"
	"github.com/keyhop/keyhop/internal/iface/s11"
	"github.com/keyhop/keyhop/internal/node/procedure"
)

// deactivation is the EPS bearer context deactivation procedure (TS 24.301 6.4.4). The bearer
// goes whether or not the UE answers: a UE that missed it finds out at its next connection.
type deactivation struct {
	ueProcedure
	bearer      *bearer
	cause       eps.ESMCause
	pti         eps.PTI // if the UE has asked for it
	confirmed   bool    // by the UE
	interrupted interruptions
}

// DeleteBearer takes the gateway's Delete Bearer Request (TS 23.401 5.4.4.1).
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
	u.deactivateBearer(b, eps.PTI(req.PTI), req.Reactivate, reply)
}

// deactivateBearer queues the procedure. done is called when the bearer has gone.
func (u *ue) deactivateBearer(b *bearer, pti eps.PTI, reactivate bool, done func()) {
	d := &deactivation{bearer: b, cause: eps.ESMRegularDeactivation, pti: pti}
	if reactivate {
		d.cause = eps.ESMReactivationRequested
	}
	d.define(u, "bearer-deactivation", func(error) { d.finished(); done() }, d.deactivate)
	u.enqueue(&d.ueProcedure)
}

// deactivate sends the request inside an E-RAB Release Command, and waits for both answers.
func (d *deactivation) deactivate() procedure.Outcome {
	u, c, b := d.ue, d.ue.conn, d.bearer
	if b.state == inactive || d.confirmed {
		return procedure.Next()
	}
	if c.moving() {
		return procedure.Suspend()
	}
	u.removeAtGateway(b)
	var going eps.BearerStatus
	for _, other := range u.bearers {
		if other.goesWith(b) {
			bearerStates.Move(u.m.env, &other.state, inactivePending)
			going = going.With(other.ebi)
		}
	}
	request := &eps.DeactivateBearerRequest{ESMHeader: eps.ESMHeader{EBI: b.ebi, PTI: d.pti}, Cause: d.cause}
	send := func() { u.send(request) }
	t3495 := nasTimer("T3495", u.m.cfg.Timers.T3495)
	if going&c.radioBearers == 0 {
		return procedure.Exchange(t3495, send, d.takeAnswer)
	}
	return procedure.All(
		func() procedure.Outcome { return procedure.Await(t3495, send, d.takeAnswer) },
		func() procedure.Outcome {
			return c.releaseRadioBearers(going&c.radioBearers, c.seal(request), &d.interrupted)
		},
	)
}

func (d *deactivation) takeAnswer(msg eps.ESMMessage) procedure.Outcome {
	if kind := msg.MessageType(); msg.Header().EBI != d.bearer.ebi || kind != eps.TypeDeactivateBearerAccept && kind != eps.TypeESMStatus {
		return procedure.Ignore()
	}
	d.confirmed = true
	return procedure.Next()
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
func (u *ue) newRadioRelease() *ueProcedure {
	c := u.conn
	var interrupted interruptions
	finish := func(err error) {
		if err != nil && u.state == registered { // Otherwise advance would start it again for ever.
			c.release(nasCause(s1ap.CauseNasUnspecified))
		}
	}
	return u.newProcedure("e-rab-release", finish, func() procedure.Outcome {
		if orphans := c.radioBearers &^ u.bearerStatus(); orphans != 0 {
			return c.releaseRadioBearers(orphans, nil, &interrupted)
		}
		return procedure.Next()
	})
}

// releaseRadioBearers is the E-RAB Release procedure (TS 36.413 8.2.3.2.1). pdu may be nil.
func (c *connection) releaseRadioBearers(set eps.BearerStatus, pdu s1ap.NASPDU, interrupted *interruptions) procedure.Outcome {
	command := &s1ap.ERABReleaseCommand{MMEUES1APID: c.s1.mmeID, ENBUES1APID: c.s1.enbID, ERABToBeReleasedList: releaseList(set), NASPDU: pdu}
	return c.askENB(command, func(answer s1ap.Message) procedure.Outcome {
		response, answered := answer.(*s1ap.ERABReleaseResponse)
		if !answered || slices.ContainsFunc(response.ERABFailedToReleaseList, func(item s1ap.ERABItem) bool { return handoverTriggered(item.Cause) }) {
			return interrupted.retry(c, procedure.Suspend)
		}
		c.radioBearers &^= set
		return procedure.Next()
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
