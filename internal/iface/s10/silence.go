package s10

import (
	"errors"
	"fmt"

	"github.com/keyhop/keyhop/codec/gtpv2"
	"github.com/keyhop/keyhop/internal/iface/gtpc"
)

// askOld sends a request to a UE's old node. When that node has died, all its UEs come in turn, and
// only the first should wait for it. So later requests fail at once, until it answers an echo.
func (s *Service) askOld(old Peer, m gtpv2.Message, done func(*gtpc.Received, error)) {
	if s.silent[old] {
		s.env.Loop.Post(func() { done(nil, fmt.Errorf("%w from %v since an earlier request", gtpc.ErrNoAnswer, old.Address)) })
		return
	}
	s.ask(old, m, func(r *gtpc.Received, err error) {
		if errors.Is(err, gtpc.ErrNoAnswer) && !s.silent[old] {
			s.silent[old] = true
			s.env.Log.Warn("peer-silent", "peer", old.Address, "cause", err.Error())
			s.probe(old)
		}
		done(r, err)
	})
}

func (s *Service) probe(p Peer) {
	s.endpoint.Request(p.Address, gtpv2.New(gtpv2.EchoRequest, 0, s.endpoint.Recovery()), func(_ *gtpc.Received, err error) {
		if err != nil {
			s.env.Loop.After(probePause, func() { s.probe(p) })
			return
		}
		delete(s.silent, p)
		s.env.Log.Info("peer-answers", "peer", p.Address)
	})
}
