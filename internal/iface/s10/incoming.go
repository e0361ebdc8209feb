package s10

import (
	"github.com/keyhop/keyhop/codec/gtpv2"
	"github.com/keyhop/keyhop/codec/ident"
	"github.com/keyhop/keyhop/internal/iface/gtpc"
)

// Incoming is a handover at its target. After Refuse or Close nothing is called.
type Incoming struct {
	// Cancelled says that the source has given up, or has started again. It is closed already.
	Cancelled func()
	// Status is given S1AP's eNB Status Transfer Transparent Container.
	Status func(container []byte)
	// Parting is what the source said as it let go, once Complete has succeeded.
	Parting Transfer

	s             *Service
	peer          Peer
	imsi          ident.IMSI
	local, remote ident.TEID
	request       *gtpc.Received // until it is answered
}

func (s *Service) relocationRequested(from Peer, r *gtpc.Received) {
	reader := r.Reader()
	sender := gtpv2.IEFTEID.Need(reader, 0)
	req, err := readRelocationRequest(reader, s.self)
	if err != nil {
		r.Refuse(sender.TEID, gtpv2.RequestRejected, err)
		return
	}
	key := subscriberAt{from.Address, req.IMSI}
	if earlier := s.byIMSI[key]; earlier != nil {
		earlier.cancel()
	}
	if len(s.incoming) >= maxIncoming {
		r.Refuse(sender.TEID, gtpv2.NoResourcesAvailable, nil)
		return
	}
	in := &Incoming{s: s, peer: from, imsi: req.IMSI, local: s.newTEID(), remote: sender.TEID, request: r}
	s.incoming[in.local], s.byIMSI[key] = in, in
	s.handler.Relocate(in, req)
}

// Peer returns the source.
func (in *Incoming) Peer() Peer { return in.peer }

func (in *Incoming) open() bool { return in.s.incoming[in.local] == in }

// Accept says that the target is ready (7.3.2).
func (in *Incoming) Accept(response RelocationResponse) {
	in.answer(append(gtpv2.IEs{causeIE(nil), in.s.senderIE(in.peer, in.local)}, response.ies(in.s.self.Kind)...)...)
}

// Refuse forgets the handover, and gives the cause to a source that still waits for its answer.
func (in *Incoming) Refuse(cause RadioCause) {
	in.answer(causeIE(ErrRelocationFailed), cause.ie())
	if in.open() {
		delete(in.s.incoming, in.local)
		delete(in.s.byIMSI, subscriberAt{in.peer.Address, in.imsi})
	}
}

// Close forgets the handover.
func (in *Incoming) Close() { in.Refuse(RadioCause{}) }

func (in *Incoming) answer(ies ...gtpv2.IE) {
	if in.request != nil {
		in.request.Reply(in.remote, ies...)
		in.request = nil
	}
}

// Complete says that the UE has arrived (7.3.3). Only if done has no error has
// the source let go of the UE, and of the COUNTs that it sent.
func (in *Incoming) Complete(done func(error)) {
	in.s.ask(in.peer, gtpv2.New(gtpv2.ForwardRelocationCompleteNotification, in.remote), func(r *gtpc.Received, err error) {
		if err == nil {
			in.Parting = readTransfer(r.Reader())
		}
		if in.open() {
			done(err)
		}
	})
}

func (in *Incoming) cancel() {
	in.Close()
	if in.Cancelled != nil {
		in.Cancelled()
	}
}

// cancelRequested goes by the IMSI if the source has had no answer to learn the TEID from.
func (s *Service) cancelRequested(from Peer, r *gtpc.Received) {
	in := s.incoming[r.TEID]
	if imsi, ok := gtpv2.IEIMSI.Get(r.Reader(), 0); ok && r.TEID == 0 {
		in = s.byIMSI[subscriberAt{from.Address, imsi}]
	}
	if in == nil || in.peer != from {
		r.Refuse(0, gtpv2.ContextNotFound, nil)
		return
	}
	r.Reply(in.remote, causeIE(nil))
	in.cancel()
}

func (s *Service) accessContextNotified(from Peer, r *gtpc.Received) {
	in := s.incoming[r.TEID]
	if in == nil || in.peer != from {
		r.Refuse(0, gtpv2.ContextNotFound, nil)
		return
	}
	r.Reply(in.remote, causeIE(nil))
	if container, ok := gtpv2.IEFContainer.Get(r.Reader(), 0); ok && in.Status != nil {
		in.Status(container.Value)
	}
}
