package sgsclient

import (
	"errors"

	"github.com/keyhop/keyhop/codec/ident"
	"github.com/keyhop/keyhop/codec/sgsap"
	"github.com/keyhop/keyhop/internal/iface/sgs"
)

// receive takes each message from the VLR.
func (c *Client) receive(b []byte) {
	m, err := sgsap.Decode(b)
	if fault, ok := errors.AsType[*sgsap.Error](err); ok {
		c.env.Discard("sgsap", "malformed", "cause", fault.Error())
		if status := fault.Status(); status != nil {
			c.send(status)
		}
		return
	}
	if request := c.requests[m.IMSI]; request != nil && request.Offer(m) {
		return
	}
	switch m.Type {
	case sgsap.PagingRequest:
		c.handler.Page(sgs.Paging{
			IMSI: m.IMSI, Service: m.Service, ByIMSI: m.TMSI == nil || m.LAI == ident.LAI{},
			CLI: m.CLI, SSCode: m.SSCode, LCSIndicator: m.LCSIndicator, LCSClientIdentity: m.LCSClientIdentity,
		})
	case sgsap.ServiceAbortRequest:
		c.handler.AbortCall(m.IMSI)
	case sgsap.DownlinkUnitdata:
		c.handler.Downlink(m.IMSI, m.NAS)
	case sgsap.ReleaseRequest:
		c.handler.Release(m.IMSI, m.Cause)
	case sgsap.AlertRequest:
		c.alert(m.IMSI)
	case sgsap.ResetIndication:
		c.env.Log.Info("sgs-reset", "vlr", m.VLRName)
		c.handler.Reset()
		c.send(&sgsap.Message{Type: sgsap.ResetAck, MMEName: c.name})
	case sgsap.MMInformationRequest: // The MME gives UEs the network's name and time itself (5.10.2).
	case sgsap.Status:
		c.env.Log.Warn("sgs-status", "imsi", string(m.IMSI), "cause", m.Cause.String())
	case sgsap.LocationUpdateAccept, sgsap.LocationUpdateReject, sgsap.EPSDetachAck, sgsap.IMSIDetachAck, sgsap.ResetAck:
		c.env.DiscardQuietly("sgsap", "late_answer")
	default: // Only an MME sends it (7.3).
		c.env.Discard("sgsap", "unexpected", "message", m.Type.String())
		c.send(sgsap.NewStatus(m.IMSI, sgsap.CauseMessageUnknown, b))
	}
}

func (c *Client) alert(imsi ident.IMSI) {
	if c.handler.Alert(imsi) {
		c.send(&sgsap.Message{Type: sgsap.AlertAck, IMSI: imsi})
	} else {
		c.send(&sgsap.Message{Type: sgsap.AlertReject, IMSI: imsi, Cause: sgsap.CauseIMSIUnknown})
	}
}
