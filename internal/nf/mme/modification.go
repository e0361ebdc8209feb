package mme

import (
	"cmp"
	"errors"
	"fmt"
	"slices"
	"unique"

	"github.com/keyhop/keyhop/codec/nas/eps"
	"github.com/keyhop/keyhop/codec/nas/tft"
	"github.com/keyhop/keyhop/codec/s1ap"
	"github.com/keyhop/keyhop/internal/iface/pdnconn"
	"github.com/keyhop/keyhop/internal/iface/s1"
	"github.com/keyhop/keyhop/internal/iface/s11"
	"github.com/keyhop/keyhop/internal/node/procedure"
)

const bearerModification = "bearer-modification"

// bearerUpdate is the EPS bearer context modification procedure (TS 24.301 6.4.3).
type bearerUpdate struct {
	ueProcedure
	req    s11.UpdateBearerRequest
	reply  func(error)
	bearer *bearer

	// These are what the bearer will have, and the request that says so.
	qos     pdnconn.QoS
	tft     tft.Encoded
	request *eps.ModifyBearerRequest

	accepted     bool // by the UE
	radioInDoubt bool // The eNB may have another QoS than the MME ends with.
	interrupted  interruptions
}

// UpdateBearer takes the gateway's Update Bearer Request (TS 23.401 5.4.2.1, 5.4.3).
func (h gatewayHandler) UpdateBearer(req s11.UpdateBearerRequest, reply func(error)) {
	u := h.find(req.UE)
	if u == nil || u.bearer(req.EBI) == nil {
		reply(s11.ErrContextNotFound)
		return
	}
	m := &bearerUpdate{req: req, reply: reply, bearer: u.bearer(req.EBI)}
	m.define(u, bearerModification, m.finished, m.prepare, m.modify)
	if u.conn == nil && u.jobs.Waiting() == 0 && !m.concernsUE() { // A UE is not paged for its ARP (step 3).
		m.Run()
		return
	}
	u.enqueue(&m.ueProcedure)
}

func (m *bearerUpdate) concernsUE() bool {
	old, ambr := m.bearer.qos.Value(), m.bearer.pdn.ambr
	return m.req.PTI != 0 || len(m.req.TFT) > 0 || cmp.Or(m.req.QoS, old).QoS != old.QoS || cmp.Or(m.req.AMBR, ambr) != ambr
}

func (m *bearerUpdate) prepare() procedure.Outcome {
	b, old := m.bearer, m.bearer.qos.Value()
	if !m.req.Expiry.IsZero() && m.ue.m.env.Loop.Now().After(m.req.Expiry) {
		return procedure.Fail(errors.New("the UE came later than the gateway waits"))
	}
	m.qos, m.tft, m.req.AMBR = cmp.Or(m.req.QoS, old), b.tft, cmp.Or(m.req.AMBR, b.pdn.ambr)
	m.request = &eps.ModifyBearerRequest{ESMHeader: eps.ESMHeader{EBI: b.ebi, PTI: eps.PTI(m.req.PTI)}}
	if m.qos.IsGBR() != old.IsGBR() {
		return procedure.Fail(fmt.Errorf("%w: a bearer cannot gain or lose its guaranteed bit rate", s11.ErrInvalidRequest))
	}
	if m.qos.QoS != old.QoS {
		m.request.QoS, m.request.ExtendedQoS = &m.qos.QoS, m.qos.Extended()
	}
	if m.req.AMBR != b.pdn.ambr {
		m.request.AMBR, m.request.ExtendedAMBR = &m.req.AMBR, m.req.AMBR.Extended()
	}
	if len(m.req.TFT) == 0 {
		return procedure.Next()
	}
	var err error
	m.request.TFT = m.req.TFT
	m.tft, err = templateAfter(b.tft, m.req.TFT)
	if fault, ok := errors.AsType[*tft.Error](err); ok {
		err = fmt.Errorf("%w: %w", s11.TemplateCause(eps.ESMCause(fault.Cause)), err)
	}
	return procedure.Check(err)
}

// templateAfter returns the template that creates the filters which an operation leaves. A peer is sent that.
func templateAfter(current, operation tft.Encoded) (tft.Encoded, error) {
	held, _ := current.Decode() // A default bearer may have none.
	change, err := operation.Decode()
	if err != nil {
		return nil, err
	}
	filters, err := change.Apply(held.Filters)
	if err != nil || len(filters) == 0 {
		return nil, err
	}
	return tft.TFT{Operation: tft.Create, Filters: filters}.Encode()
}

// modify sends the request inside an E-RAB Modify Request if the QoS changes, and otherwise by itself.
func (m *bearerUpdate) modify() procedure.Outcome {
	u, b := m.ue, m.bearer
	sameQoS := m.qos == b.qos.Value()
	switch {
	case b.state != active:
		return procedure.Fail(fmt.Errorf("%w: %w", s11.ErrContextNotFound, errBearerGone))
	case !m.concernsUE() && (sameQoS || u.conn == nil):
		m.accepted = true
		return procedure.Next()
	case u.conn.moving():
		return procedure.Suspend()
	case sameQoS:
		return procedure.Exchange(m.t3486(), m.send, m.takeAnswer)
	}
	return procedure.All(func() procedure.Outcome { return procedure.Await(m.t3486(), m.send, m.takeAnswer) }, m.modifyRadioBearer)
}

func (m *bearerUpdate) t3486() procedure.Timer { return nasTimer("T3486", m.ue.m.cfg.Timers.T3486) }

func (m *bearerUpdate) send() { m.ue.send(m.request) }

func (m *bearerUpdate) takeAnswer(msg eps.ESMMessage) procedure.Outcome {
	u, b := m.ue, m.bearer
	if disconnect, ok := msg.(*eps.PDNDisconnectRequest); ok && disconnect.LinkedEBI == b.pdn.ebi && b.state == active && !u.isLastPDN(u.bearer(b.pdn.ebi)) { // 6.4.3.6 b
		u.dispatchESM(msg)
		return procedure.Fail(errSuperseded)
	}
	if msg.Header().EBI != b.ebi {
		return procedure.Ignore()
	}
	var cause eps.ESMCause
	switch msg := msg.(type) {
	case *eps.ModifyBearerAccept:
		m.accepted = true
		return procedure.Next()
	case *eps.ModifyBearerReject:
		cause = msg.Cause
	case *eps.ESMStatus:
		cause = msg.Cause
	default:
		return procedure.Ignore()
	}
	if cause == eps.ESMInvalidEBI { // 6.4.3.4
		u.loseBearer(b, "the UE does not have it")
	}
	return procedure.Fail(fmt.Errorf("%w: %v", s11.ErrUERefuses, cause))
}

// modifyRadioBearer is the E-RAB Modify procedure (TS 36.413 8.2.2).
func (m *bearerUpdate) modifyRadioBearer() procedure.Outcome {
	c, ebi := m.ue.conn, m.bearer.ebi
	request := &s1ap.ERABModifyRequest{
		MMEUES1APID: c.s1.mmeID, ENBUES1APID: c.s1.enbID,
		ERABToBeModifiedListBearerModReq: s1ap.ERABToBeModifiedListBearerModReq{{
			ERABID: s1ap.ERABID(ebi), ERABLevelQoSParameters: qosIE(m.qos), NASPDU: c.seal(m.request),
		}},
	}
	m.radioInDoubt = true
	return c.askENB(request, func(answer s1ap.Message) procedure.Outcome {
		response, answered := answer.(*s1ap.ERABModifyResponse)
		if !answered {
			return m.interrupted.retry(c, procedure.Suspend)
		}
		i := slices.IndexFunc(response.ERABFailedToModifyList, func(item s1ap.ERABItem) bool { return ebiOf(item.ERABID) == ebi })
		if i < 0 {
			return procedure.Next()
		}
		cause := response.ERABFailedToModifyList[i].Cause
		if handoverTriggered(cause) {
			return m.interrupted.retry(c, procedure.Suspend)
		}
		m.radioInDoubt = m.accepted
		return procedure.Fail(refuseESM(eps.ESMInsufficientResources, "the eNB could not modify the E-RAB: %s", s1.CauseText(cause)))
	})
}

// finished goes by the UE's word. An eNB can be put right, as it gets every E-RAB anew with the next connection.
func (m *bearerUpdate) finished(err error) {
	u, c, b := m.ue, m.ue.conn, m.bearer
	if err != nil && m.radioInDoubt && b.state == active && !errors.Is(err, errSuperseded) {
		defer c.release(nasCause(s1ap.CauseNasUnspecified))
	}
	if c != nil && m.accepted { // The gateway may have been too busy with this procedure for a change of subscription.
		c.retriedChange = false
	}
	if m.request == nil { // Its turn never came.
		err = fmt.Errorf("%w: %w", s11.ErrUnableToPage, err)
	}
	if !m.accepted {
		u.warn("bearer-modification-failed", err, "ebi", int(b.ebi))
		m.reply(errorForGateway(err))
		return
	}
	u.changeAMBR(func() { b.qos, b.tft, b.pdn.ambr = unique.Make(m.qos), m.tft, m.req.AMBR })
	u.info("bearer-modified", "ebi", int(b.ebi), "qci", int(m.qos.QCI), "ambr_up", m.req.AMBR.Uplink, "ambr_down", m.req.AMBR.Downlink)
	m.reply(nil)
}
