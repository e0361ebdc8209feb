package s11gtp

import (
	"fmt"

	"github.com/keyhop/keyhop/codec/gtpv2"
	"github.com/keyhop/keyhop/internal/iface/gtpc"
	"github.com/keyhop/keyhop/internal/iface/s11"
)

// changeSubscribedQoS serves a Modify Bearer Command (7.2.14).
func (p *peer) changeSubscribedQoS(m *gtpc.Received) {
	r := m.Reader()
	b := r.In(gtpv2.IEBearerContext.Need(r, 0))
	qos, _ := gtpv2.IEBearerQoS.Get(b, 0)
	req := s11.ModifyBearerCommand{Context: s11.ContextID(m.TEID), EBI: gtpv2.IEEBI.Need(b, 0), QoS: qosOf(qos), AMBR: gtpv2.IEAMBR.Need(r, 0)}
	if !p.readable(m, r) {
		return
	}
	if done := p.command(m); done != nil {
		p.gateway.ChangeSubscribedQoS(req, done)
	}
}

// UpdateBearer implements s11.Handler (7.2.15).
func (p *peer) UpdateBearer(req s11.UpdateBearerRequest, reply func(error)) {
	command := gtpv2.ModifyBearerCommand
	if req.PTI != 0 {
		command = gtpv2.BearerResourceCommand
	}
	bearer := bearerIE(ebiIE(req.EBI), gtpv2.IEBearerTFT.New(0, req.TFT).If(req.TFT != nil), qosIE(req.QoS).If(req.QoS.QCI != 0))
	p.ask(req.Context, gtpv2.UpdateBearerRequest, command, func(answer *gtpc.Received, err error) {
		if err == nil {
			if all := bearersIn(answer.Reader()); len(all) > 0 && !accepted(all[0]) {
				err = fmt.Errorf("%w: the bearer's change is refused", s11.ErrRejected)
			}
		}
		reply(err)
	}, bearer, gtpv2.IEPTI.New(0, req.PTI).If(req.PTI != 0), gtpv2.IEAMBR.New(0, req.AMBR))
}
