package mm

import (
	"github.com/keyhop/keyhop/codec/ident"
	"github.com/keyhop/keyhop/internal/nf/ue/umtsnas/cc"
	"github.com/keyhop/keyhop/internal/nf/ue/umtsnas/domain"
)

// Status describes the CS side of a UE.
type Status struct {
	State    State  `json:"state"`
	Attached bool   `json:"attached"`
	TMSI     string `json:"tmsi,omitempty"`
	LAI      string `json:"lai,omitempty"`
	domain.Status
	Call *cc.Status `json:"call,omitempty"`
}

// Status describes the entity.
func (m *MM) Status() Status {
	s := Status{State: m.state, Attached: m.attached, TMSI: m.TMSIText(), Status: m.Describe(), Call: m.Calls.Status()}
	if m.Home != nil {
		s.LAI = m.Home.LAI().String()
	}
	return s
}

// Stored is what a USIM keeps for the CS domain (TS 31.102 EF LOCI and EF Keys).
type Stored struct {
	TMSI *ident.TMSI `json:"tmsi,omitempty"`
	LAI  *ident.LAI  `json:"lai,omitempty"`
	domain.Secrets
}

// Stored returns what is to be kept.
func (m *MM) Stored() Stored {
	s := Stored{TMSI: m.TMSI, Secrets: m.Secrets()}
	if m.Home != nil {
		s.LAI = new(m.Home.LAI())
	}
	return s
}

// Load takes what was kept.
func (m *MM) Load(s Stored) error {
	if s.LAI == nil {
		return m.Restore(nil, nil, s.Secrets)
	}
	return m.Restore(s.TMSI, new(areaOf(*s.LAI)), s.Secrets)
}
