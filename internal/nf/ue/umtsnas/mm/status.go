package mm

import (
	"github.com/keyhop/keyhop/codec/ident"
	"github.com/keyhop/keyhop/internal/nf/ue/umtsnas/cc"
	"github.com/keyhop/keyhop/internal/nf/ue/umtsnas/domain"
)

// Status describes the CS side of a UE.
type Status struct {
	State    string `json:"state"`
	Attached bool   `json:"attached"`
	TMSI     string `json:"tmsi,omitempty"`
	LAI      string `json:"lai,omitempty"`
	domain.Status
	Call *cc.Status `json:"call,omitempty"`
}

// Status describes the entity.
func (m *MM) Status() Status {
	s := Status{State: m.state.String(), Attached: m.attached, TMSI: m.TMSIText(), Status: m.Describe(), Call: m.Calls.Status()}
	if m.Home != nil {
		s.LAI = m.Home.LAI().String()
	}
	return s
}

// Record is the CS domain's record as the state file names it (TS 31.102 EF LOCI and EF Keys).
type Record struct {
	TMSI *ident.TMSI `json:"tmsi,omitempty"`
	LAI  *ident.LAI  `json:"lai,omitempty"`
	domain.Secrets
}

// Stored returns what the state file is to hold.
func (m *MM) Stored() Record {
	r := Record{TMSI: m.TMSI, Secrets: m.Domain.Stored().Secrets}
	if m.Home != nil {
		r.LAI = new(m.Home.LAI())
	}
	return r
}

// Load takes what the state file held.
func (m *MM) Load(r Record) error {
	record := domain.Record{Secrets: r.Secrets}
	if r.LAI != nil {
		record.TMSI, record.Home = r.TMSI, new(areaOf(*r.LAI))
	}
	return m.Restore(record)
}
