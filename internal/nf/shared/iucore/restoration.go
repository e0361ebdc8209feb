package iucore

import (
	"github.com/keyhop/keyhop/codec/ident"
	"github.com/keyhop/keyhop/codec/ranap"
	"github.com/keyhop/keyhop/internal/iface/iu"
	"github.com/keyhop/keyhop/internal/node/procedure"
)

// PageByIMSI pages once for a subscriber that is not registered here, as after a restart, and
// reports whether it has. With no paging area, an RNC pages in all its cells (TS 25.413 8.15.2).
func (n *Core) PageByIMSI(imsi ident.IMSI, cause ranap.PagingCause) bool {
	if n.stopped || n.byIMSI[imsi].Registered() || !n.imsiPaging.Admit(n.Env, imsi) {
		return false
	}
	rncs := n.servedRNCs()
	for _, r := range rncs {
		r.send(&ranap.Paging{CNDomainIndicator: iu.Domain(n.domain.ID), PermanentNASUEID: iu.IMSI(imsi), PagingCause: &cause})
	}
	n.Env.Log.Info("paging-by-imsi", "imsi", string(imsi), "rncs", len(rncs))
	return true
}

// Restore is a step that registers a UE which has answered PageByIMSI, and replaces
// the temporary identity that this node no longer knows (TS 24.008 4.3.1).
func (p *Procedure) Restore() procedure.Outcome {
	s := p.Conn.Subscriber
	s.Register(p.Conn.Area)
	return p.GiveTMSI(p.core.dialect.reallocation(s.OfferTMSI(), s.area))
}
