package trace

import (
	"net/netip"

	"github.com/keyhop/keyhop/internal/trace/gsmtap"
	"github.com/keyhop/keyhop/internal/trace/lru"
	"github.com/keyhop/keyhop/internal/trace/lte"
	"github.com/keyhop/keyhop/internal/trace/packet"
	"github.com/keyhop/keyhop/internal/trace/umts"
	"github.com/keyhop/keyhop/internal/trace/verdict"
)

// phoneID names a log. SCAT gives each SIM of a phone an address of its own.
type phoneID struct {
	file    int
	address netip.Addr
}

// phones gives the followers what UEs have logged. All of one log is one UE's, in every radio system.
type phones struct {
	ledger *verdict.Ledger
	eutran *lte.Follower
	utran  *umts.Follower
	ues    *lru.Map[phoneID, *verdict.UE]
}

func newPhones(ledger *verdict.Ledger, eutran *lte.Follower, utran *umts.Follower) *phones {
	return &phones{ledger, eutran, utran, lru.New[phoneID, *verdict.UE](gsmtap.MaxPhones)}
}

func isGSMTAP(p *packet.Payload) bool {
	return p.Transport == packet.UDP && p.To.Port() == gsmtap.Port
}

// take reports whether a payload is a log's.
func (s *phones) take(p *packet.Payload) bool {
	var r gsmtap.Record
	switch {
	case isGSMTAP(p):
		r = gsmtap.Parse(p.Data)
	case p.Transport == packet.BareNAS:
		r = gsmtap.FromSrsUE(p.Data)
	default:
		return false
	}
	ue := s.ues.Ensure(phoneID{p.File, p.To.Addr()}, func() *verdict.UE { return new(verdict.UE) })
	switch r.Kind {
	case gsmtap.LTERRC, gsmtap.EPSNAS:
		s.eutran.TakeLogged(p.Frame, ue, r)
	case gsmtap.UMTSRRC:
		s.utran.TakeLogged(p.Frame, ue, r)
	default:
		s.ledger.Skip(p.Frame, r.Name)
	}
	return true
}
