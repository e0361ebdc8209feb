package s11gtp

import (
	"time"

	"github.com/keyhop/keyhop/codec/gtpv2"
	"github.com/keyhop/keyhop/codec/ident"
	"github.com/keyhop/keyhop/internal/iface/gtpc"
	"github.com/keyhop/keyhop/internal/iface/s11"
)

// ChangeSubscribedQoS implements s11.Gateway.
func (c *Client) ChangeSubscribedQoS(req s11.ModifyBearerCommand, done func(error)) {
	c.command(req.Context, gtpv2.ModifyBearerCommand, done, gtpv2.IEAMBR.New(0, req.AMBR), bearerIE(ebiIE(req.EBI), qosIE(req.QoS)))
}

// RequestResources implements s11.Gateway.
func (c *Client) RequestResources(req s11.ResourceRequest, done func(error)) {
	c.command(req.Context, gtpv2.BearerResourceCommand, done,
		ebiIE(req.LinkedEBI), gtpv2.IEPTI.New(0, req.PTI), gtpv2.IEFlowQoS.New(0, req.QoS).If(req.QoS.QCI != 0),
		gtpv2.IETAD.New(0, req.TAD), gtpv2.IEEBI.New(1, req.EBI).If(req.EBI != 0))
}

// updateBearers answers an Update Bearer Request (7.2.15, 7.2.16).
func (c *Client) updateBearers(u *ueContext, m *gtpc.Received, ended func(error)) error {
	r := m.Reader()
	ambr, _ := gtpv2.IEAMBR.Get(r, 0) // mandatory, but a change of filters can do without
	// The gateway's timers are taken to be like ours, and its last wait is left for the procedure.
	expiry := c.env.Loop.Now().Add(c.cfg.Path.T3 * time.Duration(max(c.cfg.Path.N3, 1)))
	pti, _ := gtpv2.IEPTI.Get(r, 0)
	gtpv2.IEBearerContext.Need(r, 0)
	var requests []s11.UpdateBearerRequest
	for _, b := range bearersIn(r) {
		qos, _ := gtpv2.IEBearerQoS.Get(b, 0)
		template, _ := gtpv2.IEBearerTFT.Get(b, 0)
		requests = append(requests, s11.UpdateBearerRequest{
			UE: u.UE, EBI: gtpv2.IEEBI.Need(b, 0), PTI: pti, QoS: qosOf(qos), TFT: template, AMBR: ambr, Expiry: expiry,
		})
		pti = 0 // the UE's transaction ends with the first
	}
	if r.Err() != nil {
		return r.Err()
	}
	answer := &bearerAnswer{request: m, teid: ident.TEID(u.Context), bearers: len(requests), ended: ended}
	for _, req := range requests {
		c.handler.UpdateBearer(req, func(err error) { answer.add(req.EBI, err) })
	}
	return nil
}
