package s10

import (
	"github.com/keyhop/keyhop/codec/gtpv2"
	"github.com/keyhop/keyhop/codec/ident"
	"github.com/keyhop/keyhop/internal/iface/gtpc"
)

// Outgoing is a handover at its source. The node ends it with Cancel or Close,
// after which nothing is called.
type Outgoing struct {
	// Completed is called once, when the UE has arrived, and the target is told
	// that the UE is now its own. While it is nil, the target is refused.
	Completed func()
	// Parting, if set, is called just before Completed. The target is told what it returns.
	Parting func() Transfer

	s             *Service
	peer          Peer
	imsi          ident.IMSI
	local, remote ident.TEID
	refused       bool
}

// Relocate asks a target to prepare for a UE (7.3.1).
func (s *Service) Relocate(target Peer, req RelocationRequest, done func(RelocationResponse, error)) *Outgoing {
	o := &Outgoing{s: s, peer: target, imsi: req.IMSI, local: s.newTEID()}
	s.outgoing[o.local] = o
	ies := append(gtpv2.IEs{s.senderIE(target, o.local)}, req.ies(s.self.Kind, target.Kind)...)
	s.ask(target, gtpv2.New(gtpv2.ForwardRelocationRequest, 0, ies...), func(r *gtpc.Received, err error) {
		var response RelocationResponse
		switch {
		case err == nil:
			reader := r.Reader()
			o.remote = gtpv2.IEFTEID.Need(reader, 0).TEID
			response, err = readRelocationResponse(reader, target.Kind, s.self.Address)
		case r != nil:
			o.refused, response.Cause = true, readRadioCause(r.Reader())
		}
		if o.open() {
			done(response, err)
		} else if o.remote != 0 { // the cancel may have overtaken the request
			o.sendCancel()
		}
	})
	return o
}

// Peer returns the target.
func (o *Outgoing) Peer() Peer { return o.peer }

func (o *Outgoing) open() bool { return o.s.outgoing[o.local] == o }

// ForwardStatus passes on S1AP's eNB Status Transfer Transparent Container (7.3.10).
func (o *Outgoing) ForwardStatus(container []byte) {
	o.s.ask(o.peer, gtpv2.New(gtpv2.ForwardAccessContextNotification, o.remote, layouts[MME].containerIE(container)), ignoreAnswer)
}

// Cancel frees the target, if it may hold anything (7.3.16).
func (o *Outgoing) Cancel() {
	if o.open() && !o.refused {
		o.sendCancel()
	}
	o.Close()
}

func (o *Outgoing) sendCancel() {
	o.s.ask(o.peer, gtpv2.New(gtpv2.RelocationCancelRequest, o.remote, gtpv2.IEIMSI.New(0, o.imsi)), ignoreAnswer)
}

// Close forgets the handover.
func (o *Outgoing) Close() {
	if o.open() {
		delete(o.s.outgoing, o.local)
	}
}

func (s *Service) completeNotified(from Peer, r *gtpc.Received) {
	o := s.outgoing[r.TEID]
	if o == nil || o.peer != from || o.Completed == nil {
		r.Refuse(0, gtpv2.ContextNotFound, nil)
		return
	}
	completed := o.Completed
	var parting Transfer
	if o.Parting != nil {
		parting = o.Parting()
	}
	o.Completed, o.Parting = func() {}, nil
	r.Reply(o.remote, causeIE(nil), parting.ie())
	completed()
}

// ignoreAnswer is for requests whose loss the peer's own timer makes up for.
func ignoreAnswer(*gtpc.Received, error) {}
