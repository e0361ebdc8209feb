package mme

import (
	"errors"
	"slices"

	"github.com/keyhop/keyhop/asn1/per"
	"github.com/keyhop/keyhop/codec/s1ap"
	"github.com/keyhop/keyhop/internal/node"
	"github.com/keyhop/keyhop/internal/node/intercept"
)

// s1Handler takes the events of the S1 associations.
type s1Handler struct{ m *MME }

func (h s1Handler) Up(a node.Association) {
	if len(h.m.associations) >= maxAssociations {
		h.m.env.Discard("s1ap", "too_many_associations", "from", a.Remote())
		a.Abort()
		return
	}
	h.m.associations[a] = &enb{m: h.m, association: a, unanswered: map[s1ap.MMEUES1APID]*s1Connection{}}
}

func (h s1Handler) Down(a node.Association, cause error) {
	e := h.m.associations[a]
	if e == nil {
		return
	}
	delete(h.m.associations, a)
	if e.ready() {
		h.m.env.Log.Warn("s1-down", "enb", e.key.id, "cause", cause)
		e.forget(errors.New("the association ended"))
	}
}

func (h s1Handler) Receive(a node.Association, _ uint16, pdu []byte) {
	if e := h.m.associations[a]; e != nil {
		intercept.Pass(&h.m.env.Intercept, intercept.S1APArrived, e, pdu, (*enb).receivePDU)
	}
}

func (e *enb) receivePDU(pdu []byte) {
	switch msg, err := s1ap.Decode(pdu); {
	case err != nil && !e.tolerate(msg, err):
	case e.m.intercepted():
		e.interceptReceived(msg, err)
	default:
		e.receive(msg, diagnosticsForResponse(err))
	}
}

// receive takes a message that may be acted on. notes lists the IEs that were not
// understood, for the procedure's response (TS 36.413 10.3.4.2).
func (e *enb) receive(msg s1ap.Message, notes *s1ap.CriticalityDiagnostics) {
	switch msg := msg.(type) {
	case *s1ap.S1SetupRequest:
		e.setUp(msg, notes)
		return
	case *s1ap.ErrorIndication:
		e.errorIndicated(msg)
		return
	}
	if !e.ready() {
		e.unexpected(msg, "before_s1_setup")
		return
	}
	switch msg := msg.(type) {
	case *s1ap.PrivateMessage:
		e.announced(msg)
	case *s1ap.ENBConfigurationUpdate:
		e.updateConfiguration(msg, notes)
	case *s1ap.ENBConfigurationTransfer:
		e.transferConfiguration(msg)
	case *s1ap.Reset:
		e.resetByENB(msg, notes)
	case *s1ap.ResetAcknowledge, *s1ap.MMEConfigurationUpdateAcknowledge, *s1ap.MMEConfigurationUpdateFailure:
		if !e.requests.Offer(msg) {
			e.discardUnexpected(msg)
		}
	case *s1ap.InitialUEMessage:
		e.openConnection(msg)
	case *s1ap.PathSwitchRequest:
		e.pathSwitchRequested(msg)
	case *s1ap.HandoverRequestAcknowledge:
		e.handoverAcknowledged(msg)
	case *s1ap.HandoverFailure:
		e.handoverFailed(msg)
	case *s1ap.UEContextReleaseComplete:
		e.releaseCompleted(msg)
	case *s1ap.RetrieveUEInformation:
		e.retrieveUEInformation(msg)
	case *s1ap.UEContextResumeRequest:
		e.refuseResume(msg)
	default:
		switch ids, ok := idsOf(msg); {
		case ok:
			e.receiveForUE(ids, msg)
		case needsNoAction(msg):
			e.m.env.Log.Debug("ignored-message", "enb", e.key.id, "message", msg.Info().Name)
		default:
			e.unsupported(msg)
		}
	}
}

// idsOf returns the ids of a message that belongs on an existing S1 connection.
func idsOf(msg s1ap.Message) (ueIDs, bool) {
	switch m := msg.(type) {
	case *s1ap.UplinkNASTransport:
		return ueIDs{m.MMEUES1APID, m.ENBUES1APID}, true
	case *s1ap.NASNonDeliveryIndication:
		return ueIDs{m.MMEUES1APID, m.ENBUES1APID}, true
	case *s1ap.UECapabilityInfoIndication:
		return ueIDs{m.MMEUES1APID, m.ENBUES1APID}, true
	case *s1ap.InitialContextSetupResponse:
		return ueIDs{m.MMEUES1APID, m.ENBUES1APID}, true
	case *s1ap.InitialContextSetupFailure:
		return ueIDs{m.MMEUES1APID, m.ENBUES1APID}, true
	case *s1ap.UEContextModificationResponse:
		return ueIDs{m.MMEUES1APID, m.ENBUES1APID}, true
	case *s1ap.UEContextModificationFailure:
		return ueIDs{m.MMEUES1APID, m.ENBUES1APID}, true
	case *s1ap.UEContextReleaseRequest:
		return ueIDs{m.MMEUES1APID, m.ENBUES1APID}, true
	case *s1ap.ERABSetupResponse:
		return ueIDs{m.MMEUES1APID, m.ENBUES1APID}, true
	case *s1ap.ERABModifyResponse:
		return ueIDs{m.MMEUES1APID, m.ENBUES1APID}, true
	case *s1ap.ERABReleaseResponse:
		return ueIDs{m.MMEUES1APID, m.ENBUES1APID}, true
	case *s1ap.ERABReleaseIndication:
		return ueIDs{m.MMEUES1APID, m.ENBUES1APID}, true
	case *s1ap.HandoverRequired:
		return ueIDs{m.MMEUES1APID, m.ENBUES1APID}, true
	case *s1ap.HandoverCancel:
		return ueIDs{m.MMEUES1APID, m.ENBUES1APID}, true
	case *s1ap.HandoverNotify:
		return ueIDs{m.MMEUES1APID, m.ENBUES1APID}, true
	case *s1ap.ENBStatusTransfer:
		return ueIDs{m.MMEUES1APID, m.ENBUES1APID}, true
	case *s1ap.ERABModificationIndication:
		return ueIDs{m.MMEUES1APID, m.ENBUES1APID}, true
	case *s1ap.UEContextModificationIndication:
		return ueIDs{m.MMEUES1APID, m.ENBUES1APID}, true
	case *s1ap.UEContextSuspendRequest:
		return ueIDs{m.MMEUES1APID, m.ENBUES1APID}, true
	case *s1ap.SecondaryRATDataUsageReport:
		return ueIDs{m.MMEUES1APID, m.ENBUES1APID}, true
	case *s1ap.LocationReport:
		return ueIDs{m.MMEUES1APID, m.ENBUES1APID}, true
	}
	return ueIDs{}, false
}

// receiveForUE routes a message by the part that its sender has in the UE's connection.
func (e *enb) receiveForUE(ids ueIDs, msg s1ap.Message) {
	l := e.m.s1Connections.Get(ids.mme)
	switch {
	case l != nil && l.enb == e && l.hasENBID && l.enbID == ids.enb:
		l.conn.reportUsage(msg)
		l.receive(msg)
	case l != nil && slices.Contains(l.x2Sources, x2Source{e, ids.enb}): // It was sent before the source knew of the path switch.
		l.conn.reportUsage(msg)
		l.receiveLate(e, ids, msg)
	default:
		e.unknownUE(ids, msg)
	}
}

func (l *s1Connection) receive(msg s1ap.Message) {
	if l.role == roleTarget && l.conn.mobility == completing {
		l.conn.handover.hold(msg)
		return
	}
	if _, ok := msg.(*s1ap.HandoverNotify); ok && l.role == roleTarget {
		if !l.conn.handover.Offer(msg) {
			l.enb.unexpected(msg, "unexpected")
		}
		return
	}
	if request, ok := msg.(*s1ap.UEContextReleaseRequest); ok {
		l.releaseRequested(echoCause(request.Cause))
		return
	}
	if l.role != roleServing {
		l.receiveLate(l.enb, l.ids(), msg)
		return
	}
	switch c := l.conn; msg := msg.(type) {
	case *s1ap.UplinkNASTransport:
		c.locate(msg.TAI, msg.EUTRANCGI, msg.Extra)
		c.receiveNAS(msg.NASPDU)
	case *s1ap.NASNonDeliveryIndication:
		c.notDelivered(msg, true)
	case *s1ap.UECapabilityInfoIndication:
		c.ue.keepRadioCapability(msg.UERadioCapability)
	case *s1ap.ERABReleaseIndication:
		c.radioBearersReleased(msg)
	case *s1ap.ERABModificationIndication:
		l.modificationIndicated(msg)
	case *s1ap.UEContextModificationIndication:
		l.contextModificationIndicated(msg)
	case *s1ap.UEContextSuspendRequest:
		c.suspendRequested()
	case *s1ap.LocationReport:
		c.locationReported(msg)
	case *s1ap.SecondaryRATDataUsageReport: // receiveForUE has taken it.
	case *s1ap.HandoverRequired:
		l.handoverRequired(msg)
	case *s1ap.HandoverCancel:
		l.handoverCancelled(msg)
	case *s1ap.ENBStatusTransfer:
		c.relayStatus(l, msg)
	case *s1ap.HandoverNotify:
		l.enb.unexpected(msg, "unexpected")
	default:
		c.answered(msg)
	}
}

// receiveLate takes a message from an eNB that does not serve the UE, or no longer.
func (l *s1Connection) receiveLate(from *enb, ids ueIDs, msg s1ap.Message) {
	c := l.conn
	stillCounts := c.state != closed && l.role != roleTarget
	switch msg := msg.(type) {
	case *s1ap.UplinkNASTransport:
		if stillCounts {
			c.receiveNAS(msg.NASPDU)
			return
		}
	case *s1ap.NASNonDeliveryIndication:
		if stillCounts {
			c.notDelivered(msg, false)
			return
		}
	case *s1ap.ENBStatusTransfer:
		if stillCounts && l.role == roleSource { // The UE has reached the target first.
			c.relayStatus(l, msg)
			return
		}
	case *s1ap.UEContextReleaseRequest:
		from.sendForUE(ids.mme, releaseCommand(ids, echoCause(msg.Cause)))
		return
	case *s1ap.HandoverRequired:
		from.refuseHandover(ids, radioCause(s1ap.CauseRadioNetworkInteractionWithOtherProcedure))
		return
	case *s1ap.HandoverCancel:
		from.sendForUE(ids.mme, &s1ap.HandoverCancelAcknowledge{MMEUES1APID: ids.mme, ENBUES1APID: ids.enb})
		return
	}
	from.m.env.Log.Debug("late-message", "enb", from.key.id, "message", msg.Info().Name)
}

// diagnosticsForResponse returns the faulty IEs of a request for its response, which need not name the procedure.
func diagnosticsForResponse(err error) *s1ap.CriticalityDiagnostics {
	if fault, ok := errors.AsType[*per.IEError](err); !ok || !fault.Rejects() && !fault.Notifies() {
		return nil
	}
	d := s1ap.Diagnose(err)
	d.ProcedureCode, d.TriggeringMessage = nil, nil
	return d
}
