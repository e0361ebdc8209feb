package enb

import (
	"fmt"
	"net/netip"

	"github.com/keyhop/keyhop/codec/ident"
	"github.com/keyhop/keyhop/codec/lterrc"
	"github.com/keyhop/keyhop/codec/s1ap"
	"github.com/keyhop/keyhop/internal/iface/lteuu/rrc"
	"github.com/keyhop/keyhop/internal/mechanism/cellbound"
	"github.com/keyhop/keyhop/internal/mechanism/interrat"
	"github.com/keyhop/keyhop/internal/node/keylog"
	"github.com/keyhop/keyhop/internal/node/procedure"
	"github.com/keyhop/keyhop/security/nexthop"
	"github.com/keyhop/keyhop/security/pdcp"
)

// arrival is the target's side of a handover, from within this eNB or from elsewhere.
// The UE's jobs wait until it ends, so the next handover cannot reorder forwarded packets.
type arrival struct {
	job
	kind  string
	local bool
	cell  *cell
	rnti  ident.CRNTI
	chain nexthop.ENB
	keys  *pdcp.Keys
	// fallback is what the UE re-establishes with if it never gets here. A UE from UTRAN has none.
	fallback identity
	x2       *x2Connection
	offer    *offer // of a cached context, to a UE from UTRAN
	// spare waits for the UE to say in its confirmation that it accepts cell-bound keys.
	spare *nexthop.Pair
	// These two go to the source in the acknowledge.
	notAdmitted s1ap.ERABList
	command     []byte // an RRC HandoverCommand
}

func (a *arrival) start(u *ue, done func(error), steps ...procedure.Step) {
	u.arrival = a
	u.setTarget(prepared)
	a.define(u, func(err error) {
		a.forgetFallback()
		a.x2.close()
		if (a.cell != u.cell || a.rnti != u.rnti) && a.cell.ues.Get(a.rnti) == u { // the UE never took this C-RNTI
			a.cell.ues.Delete(a.rnti)
		}
		u.arrival = nil
		u.setTarget(noArrival)
		done(err)
	}, steps...).Run()
}

func (a *arrival) expectUE() procedure.Outcome {
	a.ue.setState(arriving)
	if a.fallback.at != nil {
		a.ue.enb.expected[a.fallback.source] = a.ue
	}
	return procedure.Next()
}

func (a *arrival) forgetFallback() {
	if expected := a.ue.enb.expected; expected[a.fallback.source] == a.ue {
		delete(expected, a.fallback.source)
	}
}

// handoverAccess takes the random access of a handover, and reports whether to answer
// it. The UE's address may change until a message from it has verified.
func (u *ue) handoverAccess(c *cell, rnti ident.CRNTI, from netip.AddrPort) bool {
	a := u.arrival
	if !u.unconfirmed() || a.cell != c || a.rnti != rnti || u.givenUp() {
		return false
	}
	if u.target == prepared {
		if err := u.restart(c, rnti, a.chain, a.keys); err != nil {
			u.discard("handover", "keys_used", err)
			return false
		}
		if a.offer != nil {
			u.link.Allow(a.offer.keys)
		}
	}
	u.setTarget(accessed)
	u.address = from
	return true
}

// restart moves the UE to a cell and a C-RNTI, and re-establishes PDCP with new keys (TS 36.323 5.2).
func (u *ue) restart(c *cell, rnti ident.CRNTI, chain nexthop.ENB, keys *pdcp.Keys) error {
	u.suspend()
	if u.cell != c || u.rnti != rnti {
		u.cell.ues.Delete(u.rnti)
	}
	if u.cell != c {
		u.history, u.since = u.visited(), u.enb.env.Loop.Now()
	}
	u.cell, u.rnti = c, rnti
	c.ues.Put(rnti, u)
	if err := u.link.Restart(keys); err != nil {
		return fmt.Errorf("restarting PDCP: %w", err)
	}
	u.chain, u.spentDRBs = chain, 0
	for _, b := range u.erabs {
		u.spentDRBs |= 1 << (b.data.ID - 1)
	}
	if u.target != prepared || u.arrival.offer == nil { // with an offer, the UE has yet to choose its keys
		u.link.LogKeys(keylog.Entry{RNTI: rnti, Inherited: true})
	}
	return nil
}

// awaitConfirmation begins again after a re-establishment, which takes the confirmation's place.
func (a *arrival) awaitConfirmation() procedure.Outcome {
	u := a.ue
	if u.state == connected {
		return a.arrived()
	}
	return awaitRRC(u, recoveryTimer, func(m *rrc.ReconfigurationComplete) procedure.Outcome {
		if u.target != accessed { // it came over the old link, so the UE has not taken the new keys
			return procedure.Ignore()
		}
		if !a.takeChoice(m) {
			u.log().Warn("handover-failed", "cause", "the confirm names a KSI whose keys did not protect it")
			return u.giveUp(causeRadioProcedure)
		}
		if !u.agreeOnChain(a.spare, a.accepts(m)) {
			return u.giveUp(causeENBReason)
		}
		u.resume()
		u.setState(connected)
		return a.arrived()
	})
}

// accepts reports whether a confirmation accepts cell-bound keys.
func (a *arrival) accepts(confirm *rrc.ReconfigurationComplete) bool {
	extension := rrc.Optional(confirm.NonCriticalExtension).LateNonCriticalExtension
	if !a.local {
		return interrat.AcceptsCellBound(extension)
	}
	_, accepted := cellbound.Parse(extension)
	return accepted
}

func (a *arrival) arrived() procedure.Outcome {
	a.ue.setTarget(confirmed)
	a.forgetFallback()
	a.ue.watchInactivity()
	return procedure.Next()
}

// awaitForwarding begins once the MME knows that the UE is here. It waits for the source's
// COUNTs and for the End Markers, but can do without those, which not every gateway sends.
func (a *arrival) awaitForwarding() procedure.Outcome {
	u := a.ue
	u.setTarget(announced)
	u.flushNAS()
	if u.forwardingEnded() {
		return procedure.Next()
	}
	ended := func(endOfForwarding) procedure.Outcome { return procedure.Next() }
	return procedure.Await(endMarkerTimer, nil, ended).OnTimeout(func() procedure.Outcome {
		if u.awaitsCounts {
			u.log().Warn("handover-failed", "cause", "the source eNB's PDCP COUNTs never came")
			return u.giveUp(causeRadioProcedure)
		}
		u.drainInbound(true)
		return procedure.Next()
	})
}

func (a *arrival) complete() procedure.Outcome {
	u, algorithms := a.ue, a.ue.link.Keys().Algorithms()
	u.enb.env.Count("handover", "success")
	u.log().Info("handover-completed", "kind", a.kind, "pci", u.cell.PCI, "ncc", u.chain.NCC(),
		"ciphering", algorithms.Ciphering, "integrity", algorithms.Integrity)
	return procedure.Next()
}

// handoverCommand describes the UE's arrival to it (TS 36.331 5.3.5.4).
func (a *arrival) handoverCommand(keyChange bool) *rrc.Reconfiguration {
	u := a.ue
	m := &rrc.Reconfiguration{
		MobilityControlInfo: &lterrc.MobilityControlInfo{
			TargetPhysCellId:          lterrc.PhysCellId(a.cell.PCI),
			CarrierFreq:               &lterrc.CarrierFreqEUTRA{DlCarrierFreq: lterrc.ARFCNValueEUTRA(a.cell.EARFCN)},
			T304:                      lterrc.MobilityControlInfoT304Ms1000,
			NewUEIdentity:             lterrc.CRNTI(a.rnti),
			RadioResourceConfigCommon: lterrc.RadioResourceConfigCommon{PuschConfigCommon: puschConfig},
		},
		MeasConfig:                   u.replaceMeasurements(a.cell),
		RadioResourceConfigDedicated: &lterrc.RadioResourceConfigDedicated{DrbToAddModList: drbs(u.erabs)},
		SecurityConfigHO: &lterrc.SecurityConfigHO{HandoverType: lterrc.SecurityConfigHOHandoverType{IntraLTE: &lterrc.SecurityConfigHOIntraLTE{
			KeyChangeIndicator:   keyChange,
			NextHopChainingCount: lterrc.NextHopChainingCount(a.chain.NCC()),
		}}},
	}
	if algorithms := a.keys.Algorithms(); algorithms != a.fallback.algorithms {
		m.SecurityConfigHO.HandoverType.IntraLTE.SecurityAlgorithmConfig = new(rrc.Algorithms(algorithms))
	}
	if extension := bindingExtension(a.chain, a.cell); extension != nil {
		rrc.SetLateExtension(m, extension)
	} else if a.spare != nil && keyChange {
		rrc.SetLateExtension(m, cellbound.Info{}.Bytes())
	}
	return m
}

// bindingExtension tells the UE that its new key is bound to the cell. It is nil for a standard hop.
func bindingExtension(chain nexthop.ENB, at *cell) []byte {
	switch chain.Binding() {
	case nexthop.Unbound:
		return nil
	case nexthop.BoundToIdentity:
		return cellbound.Info{Binding: nexthop.BoundToIdentity, Identity: at.Identity}.Bytes()
	}
	return cellbound.Info{Binding: chain.Binding()}.Bytes()
}
