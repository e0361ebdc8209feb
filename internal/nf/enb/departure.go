package enb

import (
	"errors"

	"github.com/keyhop/keyhop/codec/gtpu"
	"github.com/keyhop/keyhop/codec/s1ap"
	"github.com/keyhop/keyhop/internal/iface/lteuu/rrc"
	"github.com/keyhop/keyhop/internal/mechanism/extension"
	"github.com/keyhop/keyhop/internal/node/loop"
)

// departure is the source's side of a handover to another eNB.
type departure struct {
	target    target
	x2        *x2Leg // nil over S1
	commanded bool
	timer     *loop.Timer
	succeeded func()
	failed    func(error)
}

// triggered is the cause that requests are refused with meanwhile (TS 36.413 8.2.1.2).
func (d *departure) triggered() s1ap.Cause {
	if d != nil && d.x2 != nil {
		return causeX2Handover
	}
	if d != nil && d.target.utran != nil {
		return causeToUTRAN
	}
	return causeS1Handover
}

// depart starts the preparation, as a step of the present job.
func (u *ue) depart(d *departure, route Route) {
	u.departure = d
	d.timer = u.enb.env.Loop.After(preparationTime, func() {
		u.cancelDeparture(causeUnprepared)
		u.stay(d, errors.New("the target was not prepared in time"))
	})
	neighbour := d.target.x2
	if neighbour != nil && route == ViaX2 && u.cellBound && !neighbour.extensions.Has(extension.CellBound) {
		// It could not prove a path switch, so the MME has to choose it.
		if err := neighbour.extensions.Need(extension.CellBound); err != nil {
			u.preparationFailed(nil, err.Error())
			return
		}
		route = ViaS1
	}
	request := u.requestOverS1
	if neighbour != nil && route == ViaX2 {
		request = u.requestOverX2
	}
	if d.target.utran != nil {
		request = u.requestToUTRAN
	}
	if err := request(); err != nil {
		u.preparationFailed(d.x2, err.Error())
	}
}

// preparationFailed takes a refusal that came over leg, or over S1 if that is nil.
func (u *ue) preparationFailed(leg *x2Leg, why string) {
	if d := u.departure; d != nil && d.x2 == leg && !d.commanded {
		u.endDeparture()
		u.stay(d, errors.New(why))
	}
}

func (u *ue) stay(d *departure, why error) {
	d.failed(why)
	u.finish()
}

// prepared sends the UE on its way, and the target all that it needs to carry on.
func (u *ue) prepared(container []byte, forwarding map[s1ap.ERABID]gtpu.Endpoint, transfer func([]bearerCounts)) {
	if !u.sendAway(rrc.ReadHandoverCommand(container)) {
		return
	}
	var counts []bearerCounts
	for _, b := range u.erabs {
		counts = append(counts, bearerCounts{b.id(), b.data.PDCP().State()})
	}
	transfer(counts)
	u.startForwarding(forwarding)
}

func (u *ue) startForwarding(forwarding map[s1ap.ERABID]gtpu.Endpoint) {
	for _, b := range u.erabs {
		if endpoint, ok := forwarding[b.id()]; ok {
			b.startForwarding(endpoint)
		}
	}
}

// sendAway gives the UE the command, or cancels the handover if there is none.
func (u *ue) sendAway(command []byte, err error) (sent bool) {
	d := u.departure
	if err == nil && u.state == connected {
		err = u.link.SendRRC(command)
	}
	if err != nil {
		u.cancelDeparture(causeSemantic)
		u.stay(d, err)
		return false
	}
	// A UE whose link failed meanwhile may still re-establish at the target.
	u.state, d.commanded = leaving, true
	u.stopWaiting()
	u.refuseWaiting(d.triggered())
	u.link.SuspendData()
	expired := causeS1Overall
	if d.x2 != nil {
		expired = causeX2Overall
	}
	u.enb.env.Loop.Restart(&d.timer, overallTime, func() { u.abandon(expired) })
	return true
}

// departed lets go of a UE that the target has taken.
func (u *ue) departed() {
	d := u.departure
	u.endDeparture()
	u.current = nil
	u.drop(causeHandedOver)
	d.succeeded()
}

// cancelDeparture tells the target, or the MME, that the handover is off.
func (u *ue) cancelDeparture(cause s1ap.Cause) {
	d := u.departure
	if d == nil {
		return
	}
	if d.x2 != nil {
		d.x2.cancel(cause)
	} else {
		u.sendS1(&s1ap.HandoverCancel{MMEUES1APID: u.mmeID, ENBUES1APID: u.id, Cause: cause})
	}
	for _, b := range u.erabs {
		b.forwardTo = gtpu.Endpoint{}
	}
	u.endDeparture()
}

func (u *ue) endDeparture() {
	u.departure.timer.Stop()
	u.departure.x2.close()
	u.departure = nil
}
