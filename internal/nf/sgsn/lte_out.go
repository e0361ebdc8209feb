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
	"github.com/keyhop/keyhop/internal/node/procedure"
)

const departureJob = "handover-to-lte"

var errCancelled = errors.New("the RNC cancelled")

// departure is a handover to LTE (TS 23.401 5.5.2.2). It is a job, so that it
// waits for an AKA that is under way, and no other procedure starts during it.
type departure struct {
	*iucore.Procedure
	u        *ue
	conn     *iucore.Conn // the one that asked for the handover
	mme      s10.Peer
	request  s10.RelocationRequest
	response s10.RelocationResponse
	outgoing *s10.Outgoing
	timer    *loop.Timer

	forwarding   ranap.RABDataForwardingList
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
			g.Env.Count(departureJob, "rejected")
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
	case u.departure != noRelocation || !u.hasRAB():
		return ranap.CauseRadioNetworkInteractionWithOtherProcedure, errors.New("the UE has no RAB to hand over, or is being handed over already")
	}
	d := &departure{Procedure: u.NewJob(departureJob), u: u, conn: u.Conn, mme: mme, request: s10.RelocationRequest{
		Target: target, Container: req.SourceToTargetTransparentContainer,
		Cause: s10.RadioCause{S1AP: s1ap.Cause{RadioNetwork: new(s1ap.CauseRadioNetworkHandoverDesirableForRadioReason)}},
	}}
	d.enter(preparation)
	d.Enqueue(d.finished, u.retainIfLacking(d.Procedure), d.requestRelocation, d.arrangeForwarding, d.command)
	return 0, nil
}

func (d *departure) enter(to relocationState) {
	relocationStates.Move(d.u.g.Env, &d.u.departure, to)
}

// supervise limits the preparation, which is two steps, or the execution.
func (d *departure) supervise(expiry string) {
	g := d.u.g
	g.Env.Loop.Restart(&d.timer, g.cfg.Timers.Handover, func() { d.End(fmt.Errorf("%w: %s", procedure.ErrNoAnswer, expiry)) })
}

// requestRelocation sends the MME Forward Relocation Request, with the UE's context.
func (d *departure) requestRelocation() procedure.Outcome {
	if d.u.KeysWithdrawn() {
		return procedure.Fail(errors.New("the HSS has withdrawn the subscriber's keys"))
	}
	d.MakeExclusive()
	d.supervise("the MME is silent")
	d.request.Context = d.u.export()
	return procedure.Try(func(done func(error)) {
		d.outgoing = d.u.g.s3.Relocate(d.mme, d.request, func(response s10.RelocationResponse, err error) {
			if err != nil {
				err = fmt.Errorf("the MME did not take the UE: %w", err)
			}
			d.response = response
			done(err)
		})
	})
}

// command sends the RNC Relocation Command, and waits for the MME to report the UE's arrival.
func (d *departure) command() procedure.Outcome {
	command := &ranap.RelocationCommand{TargetToSourceTransparentContainer: d.response.Container, RABDataForwardingList: d.forwarding}
	for _, p := range d.u.pdps {
		if p.rab == hasRAB && !slices.ContainsFunc(d.response.Bearers, func(b s11.ForwardingBearer) bool { return b.EBI == ident.EBI(p.NSAPI) }) {
			command.RABRelocationReleaseList = append(command.RABRelocationReleaseList,
				ranap.RABRelocationReleaseListItem{RABRelocationReleaseItem: ranap.RABRelocationReleaseItem{RABID: iucore.RABID(p.NSAPI)}})
		}
	}
	d.enter(execution)
	d.conn.SendRANAP(command)
	d.supervise("the UE did not arrive in LTE")
	return procedure.Try(func(done func(error)) { d.outgoing.Completed = func() { done(nil) } })
}

func (d *departure) finished(err error) {
	u := d.u
	d.timer.Stop()
	reached := u.departure
	d.enter(noRelocation)
	if err == nil {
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
	case reached == execution:
		d.conn.ReleaseFor(ranap.CauseRadioNetworkTreloccompleteExpiry, err)
	default:
		d.conn.SendRANAP(&ranap.RelocationPreparationFailure{Cause: iu.RadioCause(ranap.CauseRadioNetworkRelocationFailureInTargetCNRNCOrTargetSystem)})
	}
	if u.Registered() {
		u.refreshKeys()
	}
}
