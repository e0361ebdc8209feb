package gmm

import (
	"github.com/keyhop/keyhop/codec/ident"
	"github.com/keyhop/keyhop/codec/nas/umts"
	"github.com/keyhop/keyhop/internal/nf/ue/umtsnas/domain"
	"github.com/keyhop/keyhop/internal/nf/ue/umtsnas/sm"
)

// Status describes the PS side of a UE.
type Status struct {
	State    State  `json:"state"`
	Attached bool   `json:"attached"`
	PTMSI    string `json:"ptmsi,omitempty"`
	RAI      string `json:"rai,omitempty"`
	domain.Status
	Contexts []sm.Status `json:"pdp_contexts,omitempty"`
}

// Status describes the entity.
func (g *GMM) Status() Status {
	s := Status{State: g.state, Attached: g.attached, PTMSI: g.TMSIText(), Status: g.Describe(), Contexts: g.Sessions.Status()}
	if g.Home != nil {
		s.RAI = g.Home.String()
	}
	return s
}

// Stored is what a USIM keeps for the PS domain (TS 31.102 EF PSLOCI and EF KeysPS).
type Stored struct {
	PTMSI     *ident.PTMSI         `json:"ptmsi,omitempty"`
	Signature *umts.PTMSISignature `json:"ptmsi_signature,omitempty"`
	RAI       *ident.RAI           `json:"rai,omitempty"`
	domain.Secrets
}

// Stored returns what is to be kept.
func (g *GMM) Stored() Stored { return Stored{g.TMSI, g.oldSignature(), g.Home, g.Secrets()} }

// Load takes what was kept.
func (g *GMM) Load(s Stored) error {
	g.signature = s.Signature
	return g.Restore(s.PTMSI, s.RAI, s.Secrets)
}
