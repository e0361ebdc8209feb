package sgsn

import (
	"errors"

	"github.com/keyhop/keyhop/codec/nas/umts"
	"github.com/keyhop/keyhop/internal/nf/shared/iucore"
)

// deactivationRequested is TS 24.008 6.1.3.4.1. An unknown context is as good as deactivated (8.3.2).
func (u *ue) deactivationRequested(req *umts.DeactivatePDPContextRequest) {
	u.Conn.Send(&umts.DeactivatePDPContextAccept{SMHeader: umts.SMHeader{TI: req.TI.Reply()}})
	u.pdpOf(req.TI).remove("ue")
}

// deactivate is TS 24.008 6.1.3.4.2. The context ends whether or not the UE answers.
func (p *pdp) deactivate(cause umts.SMCause, done func(error)) {
	u := p.ue
	ask := func(job *iucore.Procedure) {
		if p.state == inactive {
			job.Next()
			return
		}
		request := &umts.DeactivatePDPContextRequest{SMHeader: umts.SMHeader{TI: p.TI}, Cause: cause}
		job.Exchange(nasTimer("T3395", u.g.cfg.Timers.T3395), request, func(msg umts.Message) bool {
			answer, ok := msg.(umts.Transactional)
			if !ok || answer.Transaction().Reply() != p.TI {
				return false
			}
			job.Next() // the UE's own request, or any other use of the identifier, ends the context too
			return msg.MessageType() == umts.TypeDeactivatePDPContextAccept
		})
	}
	u.Enqueue(iucore.Job{Name: "pdp-deactivation", Steps: []iucore.Step{ask}, Done: func(err error) {
		if !errors.Is(err, iucore.ErrStopped) {
			p.remove("network")
			err = nil
		}
		done(err)
	}})
}
