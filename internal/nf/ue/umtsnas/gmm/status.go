package gmm

import (
	"github.com/keyhop/keyhop/internal/nf/ue/umtsnas/domain"
	"github.com/keyhop/keyhop/internal/nf/ue/umtsnas/sm"
)

// Status describes the PS side of a UE.
type Status struct {
	State    string `json:"state"`
	Attached bool   `json:"attached"`
	PTMSI    string `json:"ptmsi,omitempty"`
	RAI      string `json:"rai,omitempty"`
	domain.Status
	Contexts []sm.Status `json:"pdp_contexts,omitempty"`
}

// Status describes the entity.
func (g *GMM) Status() Status {
	s := Status{State: g.state.String(), Attached: g.IsRegistered(), PTMSI: g.TMSIText(), Status: g.Describe(), Contexts: g.Sessions.Status()}
	if g.Home != nil {
		s.RAI = g.Home.String()
	}
	return s
}
