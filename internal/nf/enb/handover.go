package enb

import (
	"cmp"
	"errors"
	"fmt"

	"github.com/keyhop/keyhop/codec/ident"
	"github.com/keyhop/keyhop/codec/lterrc"
	"github.com/keyhop/keyhop/codec/s1ap"
	"github.com/keyhop/keyhop/internal/iface/lteuu/rrc"
	"github.com/keyhop/keyhop/internal/iface/s1"
	"github.com/keyhop/keyhop/internal/mechanism/cellbound"
	"github.com/keyhop/keyhop/internal/node/keylog"
	"github.com/keyhop/keyhop/security/nexthop"
	"github.com/keyhop/keyhop/security/pdcp"
)

// target is a cell that a UE can be sent to.
type target struct {
	cellInfo
	enb   ident.ENBID
	local *cell          // if it is this eNB's
	x2    *neighbour     // if there is X2 to its eNB
	utran *UMTSNeighbour // in place of all the rest
}

// targets yields this eNB's cells, its X2 neighbours', and the configured ones.
func (e *ENB) targets(yield func(target) bool) {
	for _, c := range e.cells {
		if !yield(target{cellInfo: c.cellInfo, enb: e.cfg.ID, local: c}) {
			return
		}
	}
	for _, n := range e.neighbours {
		for _, c := range n.cells {
			if !yield(target{cellInfo: c, enb: n.id, x2: n}) {
				return
			}
		}
	}
	for _, c := range e.cfg.NeighbourCells {
		info := cellInfo{
			Cell: nexthop.Cell{PCI: c.PCI, EARFCN: cmp.Or(c.EARFCN, defaultEARFCN)},
			ecgi: ident.ECGI{PLMN: e.cfg.PLMN, Cell: c.ENB.Cell(cmp.Or(c.Cell, 1))},
			tai:  ident.TAI{PLMN: e.cfg.PLMN, TAC: cmp.Or(c.TAC, 1)},
		}
		if !yield(target{cellInfo: info, enb: c.ENB}) {
			return
		}
	}
}

// handOver moves the UE when its turn comes. done says how that ended.
func (u *ue) handOver(to target, route Route, done func(error)) {
	failed := func(err error) {
		u.enb.env.Count("handover", "failure")
		u.log().Warn("handover-failed", "target", to.code(), "cause", err)
		done(err)
	}
	u.submit(job{
		run: func() {
			if len(u.erabs) == 0 {
				failed(errors.New("the UE has no AS security or no bearer yet"))
				u.finish()
				return
			}
			u.log().Info("handover-started", "from", u.cell.PCI, "target", to.code())
			if to.local != nil {
				u.handOverLocally(to.local, func() {
					done(nil)
					u.finish()
				})
				return
			}
			u.depart(&departure{target: to, succeeded: func() { done(nil) }, failed: failed}, route)
		},
		refuse: func(cause s1ap.Cause) { failed(errors.New(s1.CauseText(cause))) },
	})
}

// handOverLocally moves the UE within this eNB, as a step of the present job.
// With the option path-switch, such a hop is bound like one between eNBs.
func (u *ue) handOverLocally(to *cell, then func()) {
	if u.cellBound && u.enb.cfg.NextHopOptions.PathSwitch.SwitchesLocally(u.cell.Cell, to.Cell) {
		if hop, err := u.chain.PrepareX2(to.Cell); err == nil {
			switchPath := func() { u.switchPath(func() { u.whenConnected(then) }) }
			u.moveLocally(&arrival{cell: to, chain: nexthop.ArriveX2(u.enb.cfg.NextHop, hop), then: switchPath}, false)
			return
		}
	}
	u.moveLocally(&arrival{cell: to, chain: u.chain.Local(to.Cell), then: then}, false)
}

// moveLocally sends the UE to the arrival's cell of this eNB, with the keys of its
// chain. If the UE comes back on its old keys instead, the present job fails.
func (u *ue) moveLocally(a *arrival, keyChange bool) {
	keys, refused := u.chooseKeys(a.chain.KeNB())
	if refused != nil {
		u.log().Warn("as-security-refused", "cause", refused)
		u.abandon(refused.cause)
		return
	}
	rnti, ok := a.cell.reserveRNTI(u)
	if !ok {
		u.fail(causeTargetFull)
		return
	}
	a.kind, a.rnti, a.keys, a.fallback, a.local = "intra-enb", rnti, keys, u.presentIdentity(), true
	if a.cell == u.cell {
		a.kind = "intra-cell"
	}
	u.expect(a)
	u.link.SuspendData()
	u.send(u.handoverCommand(keyChange, nil))
	u.awaitArrival()
}

// handoverCommand describes the UE's arrival to it (TS 36.331 5.3.5.4).
func (u *ue) handoverCommand(keyChange bool, released lterrc.DRBToReleaseList) rrc.Message {
	a := u.arrival
	m := &rrc.Reconfiguration{
		MobilityControlInfo: &lterrc.MobilityControlInfo{
			TargetPhysCellId:          lterrc.PhysCellId(a.cell.PCI),
			CarrierFreq:               &lterrc.CarrierFreqEUTRA{DlCarrierFreq: lterrc.ARFCNValueEUTRA(a.cell.EARFCN)},
			T304:                      lterrc.MobilityControlInfoT304Ms1000,
			NewUEIdentity:             lterrc.CRNTI(a.rnti),
			RadioResourceConfigCommon: lterrc.RadioResourceConfigCommon{PuschConfigCommon: puschConfig},
		},
		MeasConfig:                   u.replaceMeasurements(a.cell),
		RadioResourceConfigDedicated: &lterrc.RadioResourceConfigDedicated{DrbToAddModList: drbs(u.erabs), DrbToReleaseList: released},
		SecurityConfigHO: &lterrc.SecurityConfigHO{HandoverType: lterrc.SecurityConfigHOHandoverType{IntraLTE: &lterrc.SecurityConfigHOIntraLTE{
			KeyChangeIndicator:   keyChange,
			NextHopChainingCount: lterrc.NextHopChainingCount(a.chain.NCC()),
		}}},
	}
	if algorithms := a.keys.Algorithms(); algorithms != a.fallback.algorithms {
		m.SecurityConfigHO.HandoverType.IntraLTE.SecurityAlgorithmConfig = new(rrc.Algorithms(algorithms))
	}
	if extension := bindingExtension(a.chain); extension != nil {
		rrc.SetLateExtension(m, extension)
	} else if a.spare != nil && keyChange {
		rrc.SetLateExtension(m, cellbound.Info{}.Bytes())
	}
	return rrc.Message{Transaction: u.nextTransaction(), Body: m}
}

// bindingExtension tells the UE that a hop is bound; it is nil for any other.
func bindingExtension(chain nexthop.ENB) []byte {
	if chain.Binding() == nexthop.Unbound {
		return nil
	}
	return cellbound.Info{Binding: chain.Binding()}.Bytes()
}

// presentIdentity lets the UE re-establish with the keys that it has now.
func (u *ue) presentIdentity() identity {
	source, keys, chain := rrc.Source{PCI: u.cell.PCI, RNTI: u.rnti}, u.link.Keys(), u.chain
	return identity{source, keys.Algorithms(), func(c *cell) (lterrc.ShortMACI, nexthop.ENB, bool) {
		return source.ShortMAC(keys, c.ecgi.Cell), chain.Local(c.Cell), true
	}}
}

// restart takes new keys into use in the UE's new place.
func (u *ue) restart(c *cell, rnti ident.CRNTI, chain nexthop.ENB, keys *pdcp.Keys) error {
	u.suspend()
	if u.cell != c || u.rnti != rnti {
		delete(u.cell.ues, u.rnti)
	}
	if u.cell != c {
		u.history, u.since = u.visited(), u.enb.env.Loop.Now()
	}
	u.cell, u.rnti, c.ues[rnti] = c, rnti, u
	if err := u.link.Restart(keys); err != nil {
		return fmt.Errorf("restarting PDCP: %w", err)
	}
	u.chain, u.spentDRBs = chain, 0
	for _, b := range u.erabs {
		u.spentDRBs |= 1 << (b.data.ID - 1)
	}
	if a := u.arrival; a == nil || a.entered || a.offer == nil { // else the UE has yet to choose
		u.link.LogKeys(keylog.Entry{RNTI: rnti, Inherited: true})
	}
	return nil
}
