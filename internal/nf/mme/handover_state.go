package mme

import (
	"errors"
	"time"

	"github.com/keyhop/keyhop/codec/ident"
	"github.com/keyhop/keyhop/codec/nas/eps"
	"github.com/keyhop/keyhop/codec/s1ap"
	"github.com/keyhop/keyhop/internal/iface/s10"
	"github.com/keyhop/keyhop/internal/node/procedure"
	"github.com/keyhop/keyhop/internal/node/state"
	"github.com/keyhop/keyhop/security"
	"github.com/keyhop/keyhop/security/nexthop"
)

// This file is what the three kinds of S1 handover share: within this MME
// (handover.go), to a peer (relocation_out.go), and from a peer (relocation_in.go).

// handoverState is how far a connection's handover has got.
type handoverState uint8

const (
	noHandover handoverState = iota
	handoverExpected
	allocating
	admitted
	executing
	completing
)

var handoverStates = state.Declare("MME: handover (TS 23.401 5.5.1)",
	state.Named(noHandover, "No handover").
		To(handoverExpected, "the eNB refuses signalling for a handover, or Path Switch Request").
		To(allocating, "Handover Required, or Forward Relocation Request"),
	state.Named(handoverExpected, "Handover expected").
		To(noHandover, "Path Switch Request Acknowledge, or handover-wait expires").
		To(allocating, "Handover Required"),
	state.Named(allocating, "Resource allocation").
		To(admitted, "Handover Request Acknowledge, or Forward Relocation Response").
		To(noHandover, "failure or cancel"),
	state.Named(admitted, "Admitted, arranging forwarding").
		To(executing, "Handover Command, or Forward Relocation Response to the source").
		To(noHandover, "failure or cancel"),
	state.Named(executing, "Execution").
		To(completing, "Handover Notify for a UE from a peer").
		To(noHandover, "the UE arrives, failure or cancel"),
	state.Named(completing, "Completion").To(noHandover, "Forward Relocation Complete Acknowledge, failure or cancel"),
)

func (c *connection) setMobility(s handoverState) { handoverStates.Move(c.m.env, &c.mobility, s) }

// s1Handover is an S1-based handover (TS 23.401 5.5.1.2). The source serves the UE until it arrives.
type s1Handover struct {
	procedure.Procedure
	conn     *connection
	deadline time.Time // of the present phase

	target   *s1Connection // nil if the target is at a peer
	area     ident.TAI     // the one selected at the target
	outgoing *s10.Outgoing // if the target is at a peer
	arrival  *arrival      // if the source is at a peer

	toUTRAN   *security.Count // the downlink NAS COUNT of the UMTS keys, if the target is an RNC
	fromUTRAN *utranKeys

	direct  bool // The source forwards data straight to the target.
	offered eps.BearerStatus
	ncc     nexthop.NCC

	// These come from the target.
	admitted   s1ap.ERABSubjecttoDataForwardingList // with the target's endpoints, if it takes forwarded data
	tunnels    tunnelSet
	container  []byte
	forwarding s1ap.ERABSubjecttoDataForwardingList
	notify     *s1ap.HandoverNotify
}

// run starts the handover. succeeded is called after its last step.
func (h *s1Handover) run(succeeded func(), steps ...procedure.Step) {
	c := h.conn
	h.Define(c.m.env.Loop, func(err error) {
		reached := c.mobility
		c.handover = nil
		c.m.handovers--
		c.setMobility(noHandover)
		c.ue.wake()
		if failure, ok := errors.AsType[*handoverFailure](err); ok {
			h.undo(failure, reached)
		} else {
			succeeded()
		}
	}, steps...)
	c.handoverWait.Stop()
	c.handover = h
	c.m.handovers++
	h.beginPhase(allocating)
	h.Run()
}

// beginPhase gives the preparation, the execution or the completion its time.
func (h *s1Handover) beginPhase(s handoverState) {
	m := h.conn.m
	h.conn.setMobility(s)
	h.deadline = m.env.Loop.Now().Add(m.cfg.Timers.HandoverOverall)
}

// supervise fails the handover if a wait outlasts the present phase's time.
func (h *s1Handover) supervise(wait procedure.Outcome, why string) procedure.Outcome {
	return wait.Within(h.deadline.Sub(h.conn.m.env.Loop.Now()), func() procedure.Outcome { return targetFailed(why) })
}

// handoverFailure is the only error with which an S1 handover ends.
type handoverFailure struct {
	cause     s1ap.Cause
	why       string
	cancelled bool // The source knows, so it gets no Handover Preparation Failure.
}

func (f *handoverFailure) Error() string { return f.why }

var causeTargetFailed = radioCause(s1ap.CauseRadioNetworkHoFailureInTargetEPCENBOrTargetSystem)

func targetFailed(why string) procedure.Outcome {
	return procedure.Fail(&handoverFailure{cause: causeTargetFailed, why: why})
}

func (h *s1Handover) fail(cause s1ap.Cause, why string) {
	h.End(&handoverFailure{cause: cause, why: why})
}

func (h *s1Handover) cancel(why string) {
	h.End(&handoverFailure{cause: radioCause(s1ap.CauseRadioNetworkHandoverCancelled), why: why, cancelled: true})
}

// undo tells a source that still waits for its command, and frees the target. The NH that the target was given stays spent.
func (h *s1Handover) undo(f *handoverFailure, reached handoverState) {
	c := h.conn
	if !f.cancelled && reached < executing && h.arrival == nil {
		c.s1.enb.refuseHandover(c.s1.ids(), f.cause)
	}
	if h.outgoing != nil {
		h.outgoing.Cancel()
	} else {
		h.target.release(f.cause)
	}
	if h.arrival != nil {
		h.dropArrival(f.cause)
	}
	if h.toUTRAN != nil {
		c.ue.refreshDownlinkCount(*h.toUTRAN)
	}
	if reached != allocating && !h.direct {
		c.deleteForwarding()
	}
	c.m.env.Count("s1-handover", "aborted")
	c.ue.warn("handover-failed", f, "enb", c.s1.enb.key.id)
}
