package mme

import (
	"github.com/keyhop/keyhop/asn1/per"
	"github.com/keyhop/keyhop/internal/iface/s10"
	"github.com/keyhop/keyhop/internal/mechanism/cellbound"
	"github.com/keyhop/keyhop/internal/mechanism/extension"
	"github.com/keyhop/keyhop/security/nexthop"
)

// This file decides when a UE's NH chain is cell-bound: wherever the MME, the
// serving eNB and the UE all run the extension.

func (k *accessKeys) bound() bool { return k.chain.Policy().Mode == nexthop.CellBound }

// policyAt returns how a chain that starts at an eNB is run. It fails if that
// would lose the guard and fallback is refuse.
func (c *connection) policyAt(e *enb) (nexthop.Policy, error) {
	cfg := &c.m.cfg
	if cfg.NextHop == nexthop.CellBound && (c.keys.declined || !e.extensions.Has(extension.CellBound)) {
		return nexthop.Policy{Mode: nexthop.Standard}, e.extensions.Need(extension.CellBound)
	}
	return nexthop.Policy{Mode: cfg.NextHop, OmitCell: cfg.NextHopOptions.LeaveCellOut}, nil
}

// mayBind reports whether a new K_eNB would put a standard chain on cell-bound
// keys, as after a stay at a standard eNB or MME.
func (c *connection) mayBind() bool {
	return c.m.cfg.NextHop == nexthop.CellBound && !c.keys.bound() && !c.keys.declined && c.s1.enb.extensions.Has(extension.CellBound)
}

// spareIE is the extension that goes with a new key under cell-bound, and otherwise nil.
func spareIE(chain nexthop.MME) *per.Extra {
	if spare, ok := chain.Spare(); ok {
		return cellbound.Info{Spare: &spare}.Extra()
	}
	return nil
}

// confirmBinding puts a bound chain on the 3GPP rules unless a message from the
// eNB says that it and the UE accept. It reports whether the chain is as it was.
func (k *accessKeys) confirmBinding(answer *per.Extra) bool {
	if _, accepted := cellbound.From(answer); accepted || !k.bound() {
		return true
	}
	k.chain = k.chain.FallBack()
	return false
}

// takeAnswerToOffer is confirmBinding for a K_eNB with which the UE was asked, so
// that it is not asked again. It fails if the UE declined and fallback is refuse.
func (c *connection) takeAnswerToOffer(answer *per.Extra) error {
	if c.keys.confirmBinding(answer) {
		return nil
	}
	c.keys.declined = true
	return c.s1.enb.extensions.FallBack(extension.CellBound, "a UE there does not accept cell-bound keys")
}

// describeChain is the extension for another MME, or nil if this one does not run it.
func (c *connection) describeChain() []byte {
	if c.m.cfg.NextHop != nexthop.CellBound {
		return nil
	}
	return cellbound.Info{Binding: c.keys.chain.Head().Binding}.Bytes()
}

// judgePeer falls back beside an MME whose message in a handover lacked the extension.
func (m *MME) judgePeer(other s10.Peer, nextHop []byte) error {
	_, runsCellBound := cellbound.Parse(nextHop)
	peer := m.pool.extensions[other]
	peer.Announce(extension.CellBound.If(runsCellBound))
	return peer.Need(extension.CellBound.If(m.cfg.NextHop == nexthop.CellBound))
}
