package rnc

import (
	"cmp"
	"errors"
	"fmt"
	"slices"

	"github.com/keyhop/keyhop/codec/ident"
	"github.com/keyhop/keyhop/codec/lterrc"
	"github.com/keyhop/keyhop/codec/nas/eps"
	"github.com/keyhop/keyhop/codec/ranap"
	"github.com/keyhop/keyhop/codec/s1ap"
	"github.com/keyhop/keyhop/internal/iface/iu"
	eutra "github.com/keyhop/keyhop/internal/iface/lteuu/rrc"
	"github.com/keyhop/keyhop/internal/iface/s1"
	"github.com/keyhop/keyhop/internal/iface/umtsuu/rrc"
	"github.com/keyhop/keyhop/internal/node/loop"
)

// LTENeighbour is an LTE cell that a UE can be handed over to.
type LTENeighbour struct {
	PCI  ident.PCI   `yaml:"pci" help:"physical cell identity"`
	ENB  ident.ENBID `yaml:"enb" help:"its eNB's identity"`
	Cell uint8       `yaml:"cell" help:"its number in that eNB (default 1)"`
	TAC  ident.TAC   `yaml:"tac" help:"tracking area code (default 1)"`
}

func (c Config) validateLTENeighbours() error {
	if len(c.LTENeighbours) > maxNeighbours {
		return fmt.Errorf("lte-neighbours may list up to %d cells", maxNeighbours)
	}
	for i, n := range c.LTENeighbours {
		if n.PCI > 503 || n.ENB >= 1<<20 || slices.ContainsFunc(c.LTENeighbours[:i], func(other LTENeighbour) bool { return other.PCI == n.PCI }) {
			return fmt.Errorf("lte-neighbours.%d needs a pci of its own up to 503, and the 20-bit identity of an enb", i)
		}
	}
	return nil
}

type handoverParams struct {
	Selection `yaml:",inline"`
	PCI       *ident.PCI `yaml:"pci" help:"the target cell, one of lte-neighbours"`
}

func (r *RNC) handoverCommand(p handoverParams, done func(error)) {
	i := slices.IndexFunc(r.cfg.LTENeighbours, func(n LTENeighbour) bool { return p.PCI != nil && n.PCI == *p.PCI })
	if i < 0 {
		done(errors.New("give pci=N, of a cell in lte-neighbours"))
		return
	}
	r.forEach(p.Selection, done, func(u *ue, done func(error)) {
		d := &departure{ue: u, to: r.cfg.LTENeighbours[i], done: done}
		u.changeState(rrc.CellDCH, func(error) {})
		u.enqueue(&job{start: d.require, resume: d.resume, abort: d.end})
	})
}

// departure is the source's side of a handover to LTE (TS 23.401 5.5.2.2). It is
// a job, so no keys or bearers change under it; NAS still passes.
type departure struct {
	ue    *ue
	iu    *iuConnection // nil until the job has started
	to    LTENeighbour
	done  func(error) // nil once it has ended
	timer *loop.Timer

	prepared, commanded bool

	forwarding ranap.RABDataForwardingList
	pathEnded  eps.BearerStatus // the RABs that have had an End Marker
}

// require follows TS 25.413 8.6.
func (d *departure) require() {
	u := d.ue
	m, err := d.request()
	switch {
	case len(u.rabs(ident.PSDomain)) == 0:
		err = errors.New("the UE has no PS bearer")
	case u.connections[ident.CSDomain] != nil:
		err = errors.New("the UE has a CS connection, which LTE cannot take")
	}
	if err != nil {
		d.end(err)
		return
	}
	d.iu = u.connections[ident.PSDomain]
	d.iu.departure = d
	d.iu.send(m)
	u.log().Info("handover-started", "from", u.cell.psc, "target", d.to.PCI)
	u.restart(&d.timer, relocationTime, func() { d.cancel(ranap.CauseRadioNetworkTrelocprepExpiry, "the target was not prepared in time") })
}

func (d *departure) request() (*ranap.RelocationRequired, error) {
	cfg, tac := d.ue.rnc.cfg, cmp.Or(d.to.TAC, 1)
	plmn := iu.PLMN(cfg.PLMN)
	var info lterrc.HandoverPreparationInformation
	info.CriticalExtensions.C1 = &lterrc.HandoverPreparationInformationC1{HandoverPreparationInformationR8: new(lterrc.HandoverPreparationInformationR8IEs)}
	context, badContext := lterrc.Marshal(&info)
	visit, badVisit := ranap.Marshal(&ranap.LastVisitedUTRANCellItem{UTRANCellID: ranap.UTRANCellID{PLMNidentity: plmn, CellID: ranap.TargetCellId(d.ue.cell.info.Cell)}})
	var proposed s1ap.ERABInformationList
	for _, b := range d.ue.rabs(ident.PSDomain) {
		proposed = append(proposed, s1ap.ERABInformationListItem{ERABID: s1ap.ERABID(b.ID), DLForwarding: new(s1ap.DLForwardingDLForwardingProposed)})
	}
	container, err := s1ap.Marshal(&s1ap.SourceeNBToTargeteNBTransparentContainer{
		RRCContainer: context, ERABInformationList: proposed, UEHistoryInformation: s1ap.UEHistoryInformation{{UTRANCell: visit}},
		TargetCellID: s1.ECGI(ident.ECGI{PLMN: cfg.PLMN, Cell: d.to.ENB.Cell(cmp.Or(d.to.Cell, 1))}),
	})
	return &ranap.RelocationRequired{
		RelocationType: ranap.RelocationTypeUeInvolved, Cause: iu.RadioCause(ranap.CauseRadioNetworkRelocationDesirableForRadioReasons),
		SourceID: ranap.SourceID{SourceRNCID: &ranap.SourceRNCID{PLMNidentity: plmn, RNCID: ranap.RNCID(cfg.ID)}},
		TargetID: ranap.TargetID{TargeteNBID: &ranap.TargetENBID{
			PLMNidentity: plmn, ENBID: ranap.ENBID{MacroENBID: new(uint32(d.to.ENB))},
			SelectedTAI: ranap.TAI{PLMNidentity: plmn, TAC: ranap.TAC{byte(tac >> 8), byte(tac)}},
		}},
		SourceToTargetTransparentContainer: container,
	}, errors.Join(badContext, badVisit, err)
}

// answered takes the SGSN's answer. d is nil if that crossed a cancel.
func (d *departure) answered(message ranap.Message) {
	if d == nil || d.prepared {
		return
	}
	switch m := message.(type) {
	case *ranap.RelocationPreparationFailure:
		d.end(errors.New(iu.CauseText(m.Cause)))
	case *ranap.RelocationCommand:
		d.prepared, d.forwarding = true, m.RABDataForwardingList
		d.command(m)
	}
}

// command follows TS 25.331 8.3.7. It lets the last NAS messages arrive first.
func (d *departure) command(m *ranap.RelocationCommand) {
	u := d.ue
	var container s1ap.TargeteNBToSourceeNBTransparentContainer
	malformed := s1ap.Unmarshal(m.TargetToSourceTransparentContainer, &container)
	message, err := eutra.ReadHandoverCommand(container.RRCContainer)
	if err = cmp.Or(malformed, err); err != nil {
		d.cancel(ranap.CauseRadioNetworkRelocationCancelled, err.Error())
		return
	}
	u.restart(&d.timer, relocationTime, func() { u.release(viaCCCH, reasonVanished) })
	u.link.Flush(func() {
		if d.commanded = true; d.done != nil {
			u.ask(&rrc.HandoverFromUTRAN{EUTRA: message, Transaction: u.expect(rrc.HandoverProcedure, func(*rrc.Response) {
				d.cancel(ranap.CauseRadioNetworkRelocationCancelled, "the UE came back")
			})})
		}
	})
}

// resume follows a cell update, which shows that a commanded UE is still here.
func (d *departure) resume() {
	if d.commanded {
		d.cancel(ranap.CauseRadioNetworkRelocationCancelled, "the UE made a cell update")
	}
}

// cancel follows TS 25.413 8.10.
func (d *departure) cancel(cause ranap.CauseRadioNetwork, why string) {
	if d.iu.ue != nil {
		d.iu.send(&ranap.RelocationCancel{Cause: iu.RadioCause(cause)})
	}
	d.end(errors.New(why))
}

// succeeded reports whether an Iu release says that the core has found the UE in LTE. d may be nil.
func (d *departure) succeeded(cause ranap.Cause) bool {
	return d != nil && cause.RadioNetwork != nil && *cause.RadioNetwork == ranap.CauseRadioNetworkSuccessfulRelocation
}

// released forgets such a UE. d may be nil.
func (d *departure) released(cause ranap.Cause) {
	if d.succeeded(cause) {
		d.ue.log().Info("rrc-released", "state", d.ue.state, "cause", "successful relocation")
		d.ue.releasing = true // no other job may start
		d.end(nil)
		d.ue.forget()
	}
}

// end finishes the job, once. d may be nil.
func (d *departure) end(err error) {
	if d == nil || d.done == nil {
		return
	}
	u, done := d.ue, d.done
	if d.done = nil; d.iu != nil {
		d.iu.departure = nil
	}
	d.timer.Stop()
	if err != nil {
		u.rnc.env.Count("handover", "failure")
		u.log().Warn("handover-failed", "target", d.to.PCI, "cause", err)
	}
	done(err)
	if !errors.Is(err, errBusy) { // else it was never in the queue
		u.activeAt = u.rnc.env.Loop.Now()
		u.finishJob()
	}
}
