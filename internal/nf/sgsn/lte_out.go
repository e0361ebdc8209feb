package sgsn

import (
	"cmp"
	"encoding/binary"
	"errors"
	"fmt"
	"slices"

	"github.com/keyhop/keyhop/codec/gtpv2"
	"github.com/keyhop/keyhop/codec/ident"
	"github.com/keyhop/keyhop/codec/ranap"
	"github.com/keyhop/keyhop/codec/s1ap"
	"github.com/keyhop/keyhop/internal/iface/iu"
	"github.com/keyhop/keyhop/internal/iface/s10"
	"github.com/keyhop/keyhop/internal/iface/s11"
	"github.com/keyhop/keyhop/internal/nf/shared/iucore"
	"github.com/keyhop/keyhop/internal/node/loop"
)

const departureJob = "handover-to-lte"

var errCancelled = errors.New("the RNC cancelled")

// departure is a handover to LTE (TS 23.401 5.5.2.2). It is a job, so that it
// waits for an AKA that is under way, and no other procedure starts during it.
type departure struct {
	u        *ue
	conn     *iucore.Conn
	mme      s10.Peer
	request  s10.RelocationRequest
	outgoing *s10.Outgoing
	timer    *loop.Timer

	commanded    bool
	forwardingOf s11.ContextID // the session that has forwarding tunnels, or zero
}

// relocate takes Relocation Required and Relocation Cancel from a subscriber's RNC.
func (g *SGSN) relocate(c *iucore.Conn, msg ranap.Message) {
	u := userOf(c.Subscriber)
	switch msg := msg.(type) {
	case *ranap.RelocationCancel: // TS 25.413 8.10
		c.SendRANAP(&ranap.RelocationCancelAcknowledge{})
		u.Cancel(departureJob, fmt.Errorf("%w: %s", errCancelled, iu.CauseText(msg.Cause)))
	case *ranap.RelocationRequired:
		if cause, err := u.prepareDeparture(msg); err != nil {
			g.core.Env.Count(departureJob, "rejected")
			u.Warn("handover-failed", err)
			c.SendRANAP(&ranap.RelocationPreparationFailure{Cause: iu.RadioCause(cause)})
		}
	}
}

func targetOf(to *ranap.TargetENBID) (gtpv2.Target, bool) {
	if to == nil || to.ENBID.MacroENBID == nil && to.ENBID.HomeENBID == nil {
		return gtpv2.Target{}, false
	}
	target := gtpv2.Target{Type: gtpv2.TargetMacroENB, ENB: ident.ENBID(*cmp.Or(to.ENBID.MacroENBID, to.ENBID.HomeENBID)),
		TAI: ident.TAI{PLMN: iu.ReadPLMN(to.SelectedTAI.PLMNidentity), TAC: ident.TAC(binary.BigEndian.Uint16(to.SelectedTAI.TAC[:]))}}
	if to.ENBID.HomeENBID != nil {
		target.Type = gtpv2.TargetHomeENB
	}
	return target, true
}

func (u *ue) prepareDeparture(req *ranap.RelocationRequired) (ranap.CauseRadioNetwork, error) {
	target, ok := targetOf(req.TargetID.TargeteNBID)
	mme, known := u.g.mmeServing(target.TAI)
	switch {
	case !ok || len(req.SourceToTargetTransparentContainer) == 0:
		return ranap.CauseRadioNetworkRelocationNotSupportedInTargetRNCOrTargetSystem, errors.New("only relocation to a macro or home eNB, with a container, is served")
	case !known:
		return ranap.CauseRadioNetworkUnknownTargetRnc, fmt.Errorf("no MME in mmes has tracking area %v", target.TAI)
	case u.departure != nil || !u.hasRAB():
		return ranap.CauseRadioNetworkInteractionWithOtherProcedure, errors.New("the UE has no RAB to hand over, or is being handed over already")
	}
	d := &departure{u: u, conn: u.Conn, mme: mme, request: s10.RelocationRequest{
		Target: target, Container: req.SourceToTargetTransparentContainer,
		Cause: s10.RadioCause{S1AP: s1ap.Cause{RadioNetwork: new(s1ap.CauseRadioNetworkHandoverDesirableForRadioReason)}},
	}}
	u.departure = d
	u.Enqueue(iucore.Job{Name: departureJob, Steps: []iucore.Step{u.retainIfLacking, d.forward}, Done: d.finished})
	return 0, nil
}

func (d *departure) forward(p *iucore.Procedure) {
	g := d.u.g
	supervise := func(expiry string) {
		g.core.Env.Loop.Restart(&d.timer, g.cfg.Timers.Handover, func() { p.End(fmt.Errorf("%w: %s", iucore.ErrNoAnswer, expiry)) })
	}
	if d.u.KeysWithdrawn() {
		p.End(errors.New("the HSS has withdrawn the subscriber's keys"))
		return
	}
	p.Reserve()
	supervise("the MME is silent")
	d.request.Context = d.u.export()
	d.outgoing = g.s3.Relocate(d.mme, d.request, func(response s10.RelocationResponse, err error) {
		if err != nil {
			p.End(fmt.Errorf("the MME did not take the UE: %w", err))
			return
		}
		d.arrangeForwarding(response.Bearers, func(forwarding ranap.RABDataForwardingList) {
			d.outgoing.Completed = p.Next
			d.command(response, forwarding)
			supervise("the UE did not arrive in LTE")
		})
	})
}

func (d *departure) command(response s10.RelocationResponse, forwarding ranap.RABDataForwardingList) {
	command := &ranap.RelocationCommand{TargetToSourceTransparentContainer: response.Container, RABDataForwardingList: forwarding}
	for _, p := range d.u.pdps {
		if p.rab == hasRAB && !slices.ContainsFunc(response.Bearers, func(b s11.ForwardingBearer) bool { return b.EBI == ident.EBI(p.NSAPI) }) {
			command.RABRelocationReleaseList = append(command.RABRelocationReleaseList,
				ranap.RABRelocationReleaseListItem{RABRelocationReleaseItem: ranap.RABRelocationReleaseItem{RABID: iucore.RABID(p.NSAPI)}})
		}
	}
	d.commanded = true
	d.conn.SendRANAP(command)
}

func (d *departure) finished(err error) {
	u := d.u
	d.timer.Stop()
	if u.departure = nil; err == nil {
		d.outgoing.Close()
		d.departed()
		d.conn.ReleaseFor(ranap.CauseRadioNetworkSuccessfulRelocation, errors.New("the UE went to LTE"))
		return
	}
	if d.outgoing != nil {
		d.outgoing.Cancel()
	}
	d.endForwarding()
	u.Warn("handover-failed", err, "peer", d.mme.Address)
	switch {
	case errors.Is(err, errCancelled):
	case d.commanded:
		d.conn.ReleaseFor(ranap.CauseRadioNetworkTreloccompleteExpiry, err)
	default:
		d.conn.SendRANAP(&ranap.RelocationPreparationFailure{Cause: iu.RadioCause(ranap.CauseRadioNetworkRelocationFailureInTargetCNRNCOrTargetSystem)})
	}
	if u.Registered() {
		u.refreshKeys()
	}
}
