package gmm

import (
	"cmp"

	"github.com/keyhop/keyhop/codec/ident"
	"github.com/keyhop/keyhop/codec/nas/umts"
	"github.com/keyhop/keyhop/internal/nf/ue/umtsnas/domain"
)

// assign takes what an Accept gives, and confirms a new P-TMSI.
func (g *GMM) assign(area ident.RAI, ptmsi *ident.PTMSI, signature *umts.PTMSISignature, accept, complete umts.Message) {
	if g.Conn.Secured {
		g.Signature = signature
	}
	if ptmsi == nil {
		g.Assign(area, g.TMSI)
		return
	}
	g.Assign(area, ptmsi)
	g.Confirm(accept, complete)
}

// reallocatePTMSI follows 4.7.6.2.
func (g *GMM) reallocatePTMSI(m *umts.PTMSIReallocationCommand) {
	g.Signature = cmp.Or(m.PTMSISignature, g.Signature)
	g.Assign(m.RAI, m.Identity.TMSI)
	g.Confirm(m, &umts.PTMSIReallocationComplete{})
	g.Env.Count("ptmsi-reallocation", "success")
	g.Info("tmsi-reallocated", "ptmsi", g.TMSIText())
}

// authenticate follows 4.7.7.2. A request without a RAND only asks for the IMEISV.
func (g *GMM) authenticate(m *umts.GMMAuthenticationRequest) {
	response := &umts.GMMAuthenticationResponse{Reference: m.Reference}
	if m.IMEISVRequest {
		response.IMEISV = g.IMEISV
	}
	if m.RAND == nil {
		g.Send(response)
		return
	}
	g.Authenticate(domain.Challenge{
		CKSN: *cmp.Or(m.CKSN, new(umts.NoKey)), RAND: *m.RAND, AUTN: m.AUTN,
		Response: func(res []byte) umts.Message {
			response.SetRES(res)
			return response
		},
		Failure: func(cause umts.MMCause, auts *[14]byte) umts.Message {
			return &umts.GMMAuthenticationFailure{Cause: umts.GMMCause(cause), AUTS: auts}
		},
	})
}
