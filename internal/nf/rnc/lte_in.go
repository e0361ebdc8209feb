package rnc

import (
	"errors"
	"fmt"
	"slices"

	"github.com/keyhop/keyhop/codec/ident"
	"github.com/keyhop/keyhop/codec/ranap"
	"github.com/keyhop/keyhop/internal/iface/iu"
	"github.com/keyhop/keyhop/internal/iface/sigtran"
	"github.com/keyhop/keyhop/internal/iface/umtsuu/rrc"
	"github.com/keyhop/keyhop/internal/node/state"
	"github.com/keyhop/keyhop/security"
	"github.com/keyhop/keyhop/security/termination"
)

// relocationState is an Iu connection's part in a handover from or to LTE (TS 23.401 5.5.2).
type relocationState uint8

const (
	noRelocation relocationState = iota
	awaited
	detected
	preparing
	executing
)

var relocationMachine = state.Declare("RNC: relocation (TS 25.413 8.6 to 8.10)",
	state.Named(noRelocation, "No relocation").To(awaited, "Relocation Request").To(preparing, "Relocation Required"),
	state.Named(awaited, "Target, awaiting the UE").To(detected, "HANDOVER TO UTRAN COMPLETE"),
	state.Named(detected, "Target, UE detected").To(noRelocation, "integrity starts, which proves the UE's keys"),
	state.Named(preparing, "Source, preparing").To(executing, "Relocation Command").To(noRelocation, "Relocation Preparation Failure, TRELOCprep or a release"),
	state.Named(executing, "Source, executing").To(noRelocation, "Iu Release Command, the UE comes back, or TRELOCoverall"),
)

func (c *iuConnection) moveRelocation(to relocationState) {
	relocationMachine.Move(c.core.rnc.env, &c.relocation, to)
}

func (c *iuConnection) arriving() bool { return c.relocation == awaited || c.relocation == detected }
func (c *iuConnection) departing() bool {
	return c.relocation == preparing || c.relocation == executing
}

func (u *ue) isAwaited() bool {
	c := u.connections[ident.PSDomain]
	return c != nil && c.relocation == awaited
}

// Accept takes a connection from the SGSN, which opens one only for a relocation.
func (h signallingHandler) Accept(conn *sigtran.Conn) sigtran.ConnHandler {
	if c := h.coreAt(conn.Peer().PointCode); c != nil && c.ready && c.domain == ident.PSDomain {
		return incomingConnection{c}
	}
	return nil
}

// incomingConnection handles a connection from the SGSN until its first message.
type incomingConnection struct{ core *core }

func (incomingConnection) Closed(*sigtran.Conn, error) {}

// Receive answers a Relocation Request (TS 25.413 8.7).
func (i incomingConnection) Receive(conn *sigtran.Conn, data []byte) {
	r, c := i.core.rnc, &iuConnection{core: i.core, conn: conn}
	m, ok := r.decode(data, c.indicateError).(*ranap.RelocationRequest)
	if !ok || i.core.connections[uint32(m.IuSigConId)] != nil {
		r.env.Discard("ranap", "unexpected", "cause", "a connection must begin with a Relocation Request and a new identifier")
		conn.Release()
		return
	}
	c.id = uint32(m.IuSigConId)
	i.core.connections[c.id] = c
	conn.SetHandler(c)
	answer, err := c.allocate(m)
	if err == nil {
		c.send(answer)
		return
	}
	r.env.Count("handover-admission", "refused")
	r.env.Log.Warn("handover-refused", "cause", err)
	c.part()
	if c.ue != nil {
		c.ue.forget()
	}
	c.send(&ranap.RelocationFailure{Cause: iu.RadioCause(ranap.CauseRadioNetworkRelocationFailureInTargetCNRNCOrTargetSystem)})
}

func (c *iuConnection) allocate(m *ranap.RelocationRequest) (*ranap.RelocationRequestAcknowledge, error) {
	if err := c.createUE(m); err != nil {
		return nil, err
	}
	u := c.ue
	keys, err := u.selectKeys(c.domain(), *m.IntegrityProtectionInformation, m.EncryptionInformation)
	if err != nil {
		return nil, err
	}
	if err := u.link.Inherit(keys); err != nil {
		return nil, err
	}
	c.moveRelocation(awaited)
	keys.Log(u.rnc.env.Keys, u.imsi, u.crnti)
	answer := &ranap.RelocationRequestAcknowledge{
		ChosenIntegrityProtectionAlgorithm: new(ranap.IntegrityProtectionAlgorithm(keys.Integrity.Wire())),
		ChosenEncryptionAlgorithm:          new(ranap.EncryptionAlgorithm(keys.Ciphering)),
	}
	for _, item := range m.RABSetupListRelocReq {
		c.admitRelocated(item.RABSetupItemRelocReq, answer)
	}
	if len(c.rabs) == 0 {
		return nil, errors.New("no RAB could be admitted")
	}
	command, err := rrc.HandoverToUTRAN{
		URNTI: u.urnti(), CRNTI: u.crnti, PSC: u.cell.psc, UARFCN: uint16(u.cell.sync.EARFCN),
		Ciphering: keys.Ciphering, TTI: u.rnc.cfg.SignallingTTI, RABs: u.link.RABs(),
	}.Encode()
	answer.TargetToSourceTransparentContainer = &ranap.TargetRNCToSourceRNCTransparentContainer{RRCContainer: command}
	u.restart(&c.guard, relocationTime, func() { u.release(viaCCCH, reasonLost) })
	return answer, err
}

// createUE makes the context of a UE that is yet to come.
func (c *iuConnection) createUE(m *ranap.RelocationRequest) error {
	r, container := c.core.rnc, m.SourceToTargetTransparentContainer
	i := slices.IndexFunc(r.cells, func(c *cell) bool {
		return container.TargetCellId != nil && c.info.Cell == rrc.CellIdentity(*container.TargetCellId)
	})
	if i < 0 {
		return errors.New("the target cell is not this RNC's")
	}
	if m.IntegrityProtectionInformation == nil || m.PermanentNASUEID == nil {
		return errors.New("the request lacks the integrity key or the IMSI")
	}
	imsi, err := iu.ReadIMSI(*m.PermanentNASUEID)
	if err != nil {
		return err
	}
	capability, err := rrc.DecodeHandoverInfo(container.RRCContainer)
	if err != nil {
		return fmt.Errorf("the container has no INTER RAT HANDOVER INFO with the UE's capability: %w", err)
	}
	allocation, err := r.allocateShortURNTI()
	if err != nil {
		return err
	}
	c.ue = r.newUE(r.cells[i], allocation, established)
	c.ue.capability, c.ue.connections[c.domain()] = capability, c
	c.ue.identify(imsi)
	return nil
}

// allocateShortURNTI returns a U-RNTI that fits HANDOVER TO UTRAN COMMAND. It has no
// release codes, and is replaced once the UE has arrived.
func (r *RNC) allocateShortURNTI() (termination.Grant, error) {
	first := r.random.IntN(rrc.ShortSRNTIs)
	for i := 0; i < rrc.ShortSRNTIs && len(r.byCRNTI) < r.cfg.MaxUEs; i++ {
		if urnti := r.cfg.ID.URNTI(ident.SRNTI((first + i) % rrc.ShortSRNTIs)); r.byURNTI[urnti] == nil {
			return termination.Grant{URNTI: urnti}, nil
		}
	}
	return termination.Grant{}, errors.New("max-ues is reached, or every short U-RNTI is in use")
}

func (c *iuConnection) admitRelocated(item ranap.RABSetupItemRelocReq, answer *ranap.RelocationRequestAcknowledge) {
	u, id := c.ue, ident.NSAPI(item.RABID)
	uplink, reachable := u.rnc.readEndpoint(item.TransportLayerAddress, item.IuTransportAssociation)
	b := &rab{RAB: rrc.RAB{Domain: c.domain(), ID: id, RB: u.nextRB()}, iu: c, uplink: uplink}
	if !reachable || findRAB(c.rabs, id) != nil || len(c.rabs) == maxRABs || b.establish() != nil {
		answer.RABFailedList = append(answer.RABFailedList, failure(item.RABID, ranap.CauseRadioNetworkInvalidRabParametersValue))
		return
	}
	admitted := ranap.RABSetupItemRelocReqAck{RABID: item.RABID}
	admitted.TransportLayerAddress, admitted.IuTransportAssociation = b.downlinkEnd()
	answer.RABSetupListRelocReqAck = append(answer.RABSetupListRelocReqAck, ranap.RABSetupListRelocReqAckItem{RABSetupItemRelocReqAck: admitted})
}

// detectArrival sends Relocation Detect (TS 25.413 8.8), and starts integrity from the UE's
// START (TS 33.102 6.8.5).
func (u *ue) detectArrival(m *rrc.HandoverComplete) {
	if !u.isAwaited() {
		return
	}
	c := u.connections[ident.PSDomain]
	c.moveRelocation(detected)
	c.send(&ranap.RelocationDetect{})
	u.link.NoteStarts(m.Starts)
	s := &securityMode{ue: u, iu: c, keys: u.link.Keys(c.domain()), request: &ranap.SecurityModeCommand{KeyStatus: ranap.KeyStatusOld}}
	s.keys.CK, s.keys.Ciphering = security.CK{}, security.UEA0 // Ciphering stays as it is.
	u.activeAt = u.rnc.env.Loop.Now()
	u.enqueue(ignoreResult, s.command, s.switchOver)
}

// completeArrival sends Relocation Complete (TS 25.413 8.9).
func (c *iuConnection) completeArrival() {
	u, keys := c.ue, c.ue.link.Keys(c.domain())
	for _, p := range c.held {
		u.link.SendPacket(p.rab, p.ip)
	}
	c.held = nil
	c.move(iuSecured)
	c.moveRelocation(noRelocation)
	c.guard.Stop()
	c.send(&ranap.RelocationComplete{})
	u.reallocateURNTI(ignoreResult)
	u.rnc.env.Count("handover", "success")
	u.log().Info("handover-completed", "kind", "lte", "psc", u.cell.psc, "ciphering", keys.Ciphering, "integrity", keys.Integrity)
}
