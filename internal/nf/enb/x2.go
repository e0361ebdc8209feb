package enb

import (
	"errors"
	"maps"
	"slices"

	"github.com/keyhop/keyhop/codec/ident"
	"github.com/keyhop/keyhop/codec/x2ap"
	"github.com/keyhop/keyhop/internal/iface/lteuu/rrc"
	"github.com/keyhop/keyhop/internal/iface/ran"
	"github.com/keyhop/keyhop/internal/mechanism/extension"
	"github.com/keyhop/keyhop/internal/node"
	"github.com/keyhop/keyhop/internal/node/intercept"
)

// neighbour is one X2 association. Two eNBs that list each other have two.
type neighbour struct {
	enb         *ENB
	association node.Association // nil once it is down
	dialled     bool             // this eNB opened the association
	ready       bool             // X2 Setup has succeeded
	id          ident.ENBID
	cells       []cellInfo
	extensions  *extension.Peer // nil until X2 Setup succeeds

	ues    map[x2ap.UEX2APID]*x2Connection
	lastID x2ap.UEX2APID
}

// x2Connection is the UE-associated signalling of one handover, at its source or its target.
type x2Connection struct {
	neighbour *neighbour
	ue        *ue
	id        x2ap.UEX2APID
	peerID    *x2ap.UEX2APID
}

type x2Handler struct {
	enb     *ENB
	dialled bool
}

func (h x2Handler) Up(a node.Association) {
	e := h.enb
	if len(e.neighbours) >= 2*maxNeighbours {
		e.env.Discard("x2ap", "too_many_neighbours", "from", a.Remote())
		a.Abort()
		return
	}
	n := &neighbour{enb: e, association: a, dialled: h.dialled, ues: map[x2ap.UEX2APID]*x2Connection{}}
	e.neighbours = append(e.neighbours, n)
	if n.dialled {
		n.requestSetup()
	}
}

func (h x2Handler) Down(a node.Association, cause error) {
	n := h.find(a)
	if n == nil {
		return
	}
	if n.ready {
		h.enb.env.Log.Warn("x2-down", "enb", n.id, "cause", cause)
	}
	n.association = nil
	n.extensions.Close()
	h.enb.neighbours = slices.DeleteFunc(h.enb.neighbours, func(other *neighbour) bool { return other == n })
	n.abortPreparations("X2 to the target went down")
}

func (h x2Handler) find(a node.Association) *neighbour {
	return node.Find(h.enb.neighbours, func(n *neighbour) bool { return n.association == a })
}

func (h x2Handler) Receive(a node.Association, _ uint16, pdu []byte) {
	n := h.find(a)
	message, err := x2ap.Decode(pdu)
	if n == nil || err != nil && !n.tolerate(message, err) {
		return
	}
	intercept.Pass(&n.enb.env.Intercept, intercept.X2APReceived, n, message, (*neighbour).handle)
}

func (n *neighbour) handle(message x2ap.Message) {
	a := n.association
	if a == nil { // it went down while a rule held the message
		return
	}
	switch m := message.(type) {
	case *x2ap.X2SetupRequest:
		n.setupRequested(m)
	case *x2ap.X2SetupResponse:
		n.setUp(m.GlobalENBID, m.ServedCells)
	case *x2ap.X2SetupFailure:
		n.enb.env.Log.Warn("x2-setup-refused", "peer", a.Remote(), "cause", x2CauseText(m.Cause))
	case *x2ap.ErrorIndication:
		n.enb.env.Discard("x2ap", "error_indication", "peer", a.Remote(), "cause", x2CauseText(rrc.Optional(m.Cause)))
	default:
		if !n.ready || !n.receive(message) {
			n.enb.env.Discard("x2ap", "unexpected", "message", message.Info().Name)
			n.sendOn(0, &x2ap.ErrorIndication{Cause: &x2ap.Cause{Protocol: new(x2ap.CauseProtocolMessageNotCompatibleWithReceiverState)}})
		}
	}
}

// receive takes the messages that may come after X2 Setup, and reports whether this is one.
// It ignores one for a handover that has ended here, which may have crossed a Handover Cancel.
func (n *neighbour) receive(message x2ap.Message) bool {
	switch m := message.(type) {
	case *x2ap.PrivateMessage:
		n.announced(m)
	case *x2ap.HandoverRequest:
		n.handoverRequested(m)
	case *x2ap.HandoverRequestAcknowledge:
		n.answerDeparture(m.OldENBUEX2APID, m)
	case *x2ap.HandoverPreparationFailure:
		n.answerDeparture(m.OldENBUEX2APID, m)
	case *x2ap.UEContextRelease:
		n.answerDeparture(m.OldENBUEX2APID, m)
	case *x2ap.SNStatusTransfer:
		if c := n.incoming(m.OldENBUEX2APID, &m.NewENBUEX2APID); c != nil {
			c.ue.x2StatusTransferred(m)
		}
	case *x2ap.HandoverCancel:
		// Once the UE has confirmed, a cancel comes too late, and the path switch decides.
		if c := n.incoming(m.OldENBUEX2APID, m.NewENBUEX2APID); c != nil && c.ue.unconfirmed() {
			c.ue.drop(causeCancelled)
		}
	case *x2ap.ResetRequest:
		n.abortPreparations("the target reset X2")
		n.sendOn(0, &x2ap.ResetResponse{})
	case *x2ap.ENBConfigurationUpdate:
		n.reconfigured(m)
	case *x2ap.ENBConfigurationUpdateAcknowledge, *x2ap.ENBConfigurationUpdateFailure:
	default:
		return false
	}
	return true
}

// tolerate follows TS 36.423 clause 10, and reports whether the message is still to be handled.
func (n *neighbour) tolerate(message x2ap.Message, err error) bool {
	proceed, report := ran.Criticality(err, x2ap.IDErrorIndication)
	if proceed {
		message = nil
	} else {
		n.enb.env.Discard("x2ap", "malformed", "peer", n.association.Remote(), "cause", err)
	}
	if !report {
		return proceed
	}
	cause, diagnostics := x2ap.CauseOf(err), x2ap.Diagnose(err)
	switch m := message.(type) {
	case *x2ap.X2SetupRequest:
		n.sendOn(0, &x2ap.X2SetupFailure{Cause: cause, CriticalityDiagnostics: diagnostics})
	case *x2ap.HandoverRequest:
		n.send(uint32(m.OldENBUEX2APID), &x2ap.HandoverPreparationFailure{OldENBUEX2APID: m.OldENBUEX2APID, Cause: cause, CriticalityDiagnostics: diagnostics})
	default:
		n.sendOn(0, &x2ap.ErrorIndication{Cause: &cause, CriticalityDiagnostics: diagnostics})
	}
	return proceed
}

func (n *neighbour) send(ueID uint32, message x2ap.Message) {
	if n.association != nil {
		n.sendOn(node.UEStream(n.association, ueID), message)
	}
}

func (n *neighbour) sendOn(stream uint16, message x2ap.Message) {
	intercept.Pass[x2Stream, any](&n.enb.env.Intercept, intercept.X2APSent, x2Stream{n, stream}, message, x2Stream.write)
}

type x2Stream struct {
	*neighbour
	number uint16
}

func (s x2Stream) write(message any) {
	encoded, err := intercept.Octets(message, func(m x2ap.Message) ([]byte, error) { return x2ap.Append(nil, m) })
	if err != nil {
		s.enb.env.Discard("x2ap", "not_sent", "cause", err)
	} else if s.association != nil {
		s.association.Send(s.number, encoded)
	}
}

// openConnection returns nil if the association is down or has no identity left.
func (n *neighbour) openConnection(u *ue) *x2Connection {
	if n.association == nil || len(n.ues) > maxX2ID {
		return nil
	}
	for {
		if n.lastID = (n.lastID + 1) % (maxX2ID + 1); n.ues[n.lastID] == nil {
			n.ues[n.lastID] = &x2Connection{neighbour: n, ue: u, id: n.lastID}
			return n.ues[n.lastID]
		}
	}
}

func (c *x2Connection) send(message x2ap.Message) { c.neighbour.send(uint32(c.id), message) }

func (c *x2Connection) close() {
	if c != nil {
		delete(c.neighbour.ues, c.id)
	}
}

func (n *neighbour) answerDeparture(id x2ap.UEX2APID, answer x2ap.Message) {
	if c := n.ues[id]; c != nil && c.ue.source != noDeparture {
		c.ue.departure.Offer(answer)
	}
}

// incoming finds the connection of an arriving UE. A cancel that crossed the
// acknowledge has only the source's identity for it.
func (n *neighbour) incoming(source x2ap.UEX2APID, ours *x2ap.UEX2APID) *x2Connection {
	matches := func(c *x2Connection) bool { return c != nil && c.ue.target != noArrival && *c.peerID == source }
	if ours == nil {
		return node.Find(n.connections(), matches)
	}
	if c := n.ues[*ours]; matches(c) {
		return c
	}
	return nil
}

func (n *neighbour) connections() (list []*x2Connection) {
	for _, id := range slices.Sorted(maps.Keys(n.ues)) {
		list = append(list, n.ues[id])
	}
	return list
}

// abortPreparations fails the handovers that wait for this neighbour. A UE that has
// had its command may still arrive, so that handover is left to its timer.
func (n *neighbour) abortPreparations(why string) {
	for _, c := range n.connections() {
		if c.ue.source == preparing {
			c.ue.departure.End(errors.New(why))
		}
	}
}
