package auth

import (
	"iter"

	"github.com/keyhop/keyhop/codec/ident"
	"github.com/keyhop/keyhop/internal/trace/verdict"
	"github.com/keyhop/keyhop/security"
)

// Pair is a CK and an IK that one radio system has for the other (TS 33.401 9).
type Pair struct {
	CK security.CK
	IK security.IK
	// From is the key in the tree that they are, or are mapped from, and How says how.
	From *verdict.Key
	How  string
	// Source is the interface that carried them, if From is nil.
	Source string
	owner  ident.IMSI
}

// IMSI returns whose they are, if that is known.
func (p Pair) IMSI() ident.IMSI {
	if p.From == nil || p.From.UE == nil {
		return p.owner
	}
	return p.From.UE.Resolve().IMSI
}

// OtherSystem is the interface through which the LTE and UMTS followers pass keys to each other.
type OtherSystem interface {
	// Pairs yields the keys that a UE may bring from there, the likeliest first. imsi may be empty.
	Pairs(imsi ident.IMSI) iter.Seq[Pair]
	// Expect says that m has sent a UE there, with the target's own command.
	Expect(m *verdict.Message, keys Pair, command []byte)
}

// UMTS is the OtherSystem of LTE.
type UMTS interface {
	OtherSystem
	// RegisterCS says that an MME has passed a VLR's TMSI on to a UE, which will name itself by it after a CS fallback.
	RegisterCS(imsi ident.IMSI, tmsi ident.TMSI)
}
