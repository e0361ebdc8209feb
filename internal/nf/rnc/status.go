package rnc

import (
	"github.com/keyhop/keyhop/codec/ident"
	"github.com/keyhop/keyhop/internal/iface/umtsuu"
	"github.com/keyhop/keyhop/internal/iface/umtsuu/rrc"
	"github.com/keyhop/keyhop/internal/mechanism/extension"
	"github.com/keyhop/keyhop/security/termination"
)

// Status describes the RNC, for `keyhop ctl`.
type Status struct {
	ID ident.GlobalRNCID `json:"id"`
	// Cores says, by domain, whether the core node is up.
	Cores map[string]bool `json:"cores"`
	Cells []CellStatus    `json:"cells"`
	UEs   int             `json:"ues"`
	// States counts the UEs in each RRC state.
	States          map[string]int       `json:"states"`
	TerminationAuth termination.Function `json:"termination_auth"`
	// KeyFile is where the release keys are kept, if anywhere.
	KeyFile string `json:"key_file,omitempty"`
	// Fallbacks lists the peers with which a guard is lost.
	Fallbacks []extension.Status `json:"fallbacks"`
}

// CellStatus describes a cell.
type CellStatus struct {
	PSC    ident.PSC   `json:"psc"`
	RAI    ident.RAI   `json:"rai"`
	URA    ident.URAID `json:"ura"`
	Barred bool        `json:"barred"`
}

// UEStatus describes an RRC connection.
type UEStatus struct {
	URNTI string     `json:"urnti"`
	IMSI  ident.IMSI `json:"imsi,omitempty"`
	State rrc.State  `json:"state"`
	PSC   ident.PSC  `json:"psc"`
	// Domains have a signalling connection.
	Domains []string `json:"domains"`
	// Busy says that a procedure, a cell update or the release is under way.
	Busy bool `json:"busy,omitempty"`
	umtsuu.Status
}

// Status describes the RNC.
func (r *RNC) Status() Status {
	s := Status{ID: ident.GlobalRNCID{PLMN: r.cfg.PLMN, RNC: r.cfg.ID}, Cores: map[string]bool{}, UEs: len(r.byCRNTI), States: map[string]int{}}
	s.TerminationAuth, s.KeyFile, s.Fallbacks = r.cfg.TerminationAuth, r.keyFile, r.extensions.Status()
	for _, c := range r.cores {
		if c != nil {
			s.Cores[c.domain.String()] = c.ready
		}
	}
	for _, c := range r.cells {
		s.Cells = append(s.Cells, CellStatus{c.psc, c.info.RAI, c.info.URA, c.info.Barred})
	}
	for _, u := range r.byCRNTI {
		s.States[u.state.String()]++
	}
	return s
}

// UEs lists the RRC connections, by U-RNTI.
func (r *RNC) UEs() []UEStatus {
	list := []UEStatus{}
	for _, u := range r.sortedUEs() {
		s := UEStatus{
			URNTI: u.urnti().String(), IMSI: u.imsi, State: u.state, PSC: u.cell.psc, Domains: []string{},
			Busy: u.hasProcedures() || u.update == confirmSent || u.update == linkFailed || u.released(), Status: u.link.Status(),
		}
		for _, c := range u.connections {
			if c != nil {
				s.Domains = append(s.Domains, c.domain().String())
			}
		}
		list = append(list, s)
	}
	return list
}
