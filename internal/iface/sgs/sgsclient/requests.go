package sgsclient

import (
	"errors"
	"fmt"
	"slices"

	"github.com/keyhop/keyhop/codec/ident"
	"github.com/keyhop/keyhop/codec/nas/umts"
	"github.com/keyhop/keyhop/codec/sgsap"
	"github.com/keyhop/keyhop/internal/iface/sgs"
	"github.com/keyhop/keyhop/internal/node/procedure"
)

var (
	errDown       = errors.New("the association is down")
	errSuperseded = errors.New("a later request for the UE has taken its place")
)

// request sends a message until one of the answers comes. It ends the UE's request
// before, so that a repeated detach cannot undo a later update.
func (c *Client) request(m *sgsap.Message, timer procedure.Timer, done func(*sgsap.Message, error), answers ...sgsap.Type) {
	if old := c.requests[m.IMSI]; old != nil {
		old.End(errSuperseded)
	}
	var answer *sgsap.Message
	p := new(procedure.Procedure)
	finish := func(err error) {
		delete(c.requests, m.IMSI)
		c.env.Loop.Post(func() { done(answer, err) })
	}
	p.Define(c.env.Loop, finish, func() procedure.Outcome {
		switch {
		case c.association == nil:
			return procedure.Fail(errDown)
		case len(c.requests) > maxRequests:
			return procedure.Fail(errors.New("too many requests wait for it"))
		}
		return procedure.Exchange(timer, func() { c.send(m) }, func(got *sgsap.Message) procedure.Outcome {
			if got.Type == sgsap.Status && len(got.Erroneous) > 0 && sgsap.Type(got.Erroneous[0]) == m.Type {
				return procedure.Fail(fmt.Errorf("it answered %v with status %v", m.Type, got.Cause))
			}
			if !slices.Contains(answers, got.Type) {
				return procedure.Ignore()
			}
			answer = got
			return procedure.Next()
		})
	})
	c.requests[m.IMSI] = p
	p.Run()
}

// about returns a message that says where a UE is.
func about(ue sgs.UE, kind sgsap.Type) *sgsap.Message {
	return &sgsap.Message{Type: kind, IMSI: ue.IMSI, IMEISV: ue.IMEISV, TAI: ue.TAI, ECGI: ue.ECGI}
}

// SetHandler implements sgs.VLR.
func (c *Client) SetHandler(h sgs.Handler) { c.handler = h }

// TakesCalls implements sgs.VLR.
func (c *Client) TakesCalls() bool { return c.cfg.CSFallback }

// UpdateLocation implements sgs.VLR.
func (c *Client) UpdateLocation(req sgs.LocationUpdate, done func(sgs.Location, error)) {
	m := about(req.UE, sgsap.LocationUpdateRequest)
	m.MMEName, m.Update, m.LAI, m.OldLAI, m.NoValidTMSI = c.name, req.Type, c.cfg.locationArea(req.TAI), req.OldLAI, req.NoValidTMSI
	c.request(m, ts6, func(answer *sgsap.Message, err error) {
		switch {
		case err != nil:
			done(sgs.Location{}, fmt.Errorf("%w: %w", sgs.ErrUnreachable, err))
		case answer.Type == sgsap.LocationUpdateReject:
			done(sgs.Location{}, sgs.Rejection{Cause: umts.MMCause(answer.RejectCause)})
		default:
			done(sgs.Location{LAI: answer.LAI, Identity: answer.NewIdentity}, nil)
		}
	}, sgsap.LocationUpdateAccept, sgsap.LocationUpdateReject)
}

// ConfirmIdentity implements sgs.VLR.
func (c *Client) ConfirmIdentity(imsi ident.IMSI) {
	c.send(&sgsap.Message{Type: sgsap.TMSIReallocationComplete, IMSI: imsi})
}

// DetachEPS implements sgs.VLR.
func (c *Client) DetachEPS(imsi ident.IMSI, why sgsap.EPSDetachType) {
	c.detach(&sgsap.Message{Type: sgsap.EPSDetachIndication, IMSI: imsi, EPSDetach: why}, ts8, sgsap.EPSDetachAck)
}

// DetachIMSI implements sgs.VLR.
func (c *Client) DetachIMSI(imsi ident.IMSI, why sgsap.IMSIDetachType) {
	c.detach(&sgsap.Message{Type: sgsap.IMSIDetachIndication, IMSI: imsi, IMSIDetach: why}, ts9, sgsap.IMSIDetachAck)
}

func (c *Client) detach(m *sgsap.Message, timer procedure.Timer, ack sgsap.Type) {
	m.MMEName = c.name
	c.request(m, timer, func(_ *sgsap.Message, err error) {
		if err != nil && !errors.Is(err, errSuperseded) {
			c.env.Log.Warn("sgs-detach-failed", "imsi", string(m.IMSI), "cause", err.Error())
		}
	}, ack)
}

// AnswerPaging implements sgs.VLR.
func (c *Client) AnswerPaging(ue sgs.UE, service sgsap.Service, mode sgsap.EMMMode) {
	m := about(ue, sgsap.ServiceRequest)
	m.Service, m.Mode = service, &mode
	c.send(m)
}

// RejectPaging implements sgs.VLR.
func (c *Client) RejectPaging(imsi ident.IMSI, why sgsap.Cause) {
	m := &sgsap.Message{Type: sgsap.PagingReject, IMSI: imsi, Cause: why}
	if why == sgsap.CauseUEUnreachable || why == sgsap.CauseUETemporarilyUnreachable {
		m.Type = sgsap.UEUnreachable
	}
	c.send(m)
}

// ReportActivity implements sgs.VLR.
func (c *Client) ReportActivity(imsi ident.IMSI) {
	c.send(&sgsap.Message{Type: sgsap.UEActivityIndication, IMSI: imsi})
}

// ReportFallback implements sgs.VLR.
func (c *Client) ReportFallback(ue sgs.UE) { c.send(about(ue, sgsap.MOCSFBIndication)) }

// Uplink implements sgs.VLR.
func (c *Client) Uplink(ue sgs.UE, message []byte) {
	m := about(ue, sgsap.UplinkUnitdata)
	m.NAS = message
	c.send(m)
}
