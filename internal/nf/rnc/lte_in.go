package rnc

import (
	"errors"
	"fmt"
	"slices"

	"github.com/keyhop/keyhop/codec/ident"
	"github.com/keyhop/keyhop/codec/ranap"
	"github.com/keyhop/keyhop/internal/iface/iu"
	"github.com/keyhop/keyhop/internal/iface/sigtran"
	"github.com/keyhop/keyhop/internal/iface/umtsuu"
	"github.com/keyhop/keyhop/internal/iface/umtsuu/rrc"
	"github.com/keyhop/keyhop/security"
	"github.com/keyhop/keyhop/security/termination"
)

// arrival is the target's side of a handover from LTE (TS 23.401 5.5.2.1). It is
// complete only when integrity has started, which proves the UE's keys.
type arrival struct {
	keys     umtsuu.Keys
	detected bool
	held     []heldPacket
}

func (a *arrival) awaited() bool { return a != nil && !a.detected }

func (u *ue) isAwaited() bool {
	c := u.connections[ident.PSDomain]
	return c != nil && c.arrival.awaited()
}

// Accept takes a connection from the SGSN, which opens one only for a relocation.
func (h signallingHandler) Accept(conn *sigtran.Conn) sigtran.ConnHandler {
	if c := h.coreAt(conn.Peer().PointCode); c != nil && c.ready && c.domain == ident.PSDomain {
		return invitation{c}
	}
	return nil
}

// invitation handles such a connection until its first message.
type invitation struct{ core *core }

func (invitation) Closed(*sigtran.Conn, error) {}

// Receive follows TS 25.413 8.7.
func (i invitation) Receive(conn *sigtran.Conn, data []byte) {
	r, c := i.core.rnc, &iuConnection{core: i.core, conn: conn, initial: new(rrc.InitialTransfer)}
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
	if u := c.part(); u != nil {
		u.forget()
	}
	r.env.Loop.Restart(&c.guard, iuReleaseTime, c.close)
	c.send(&ranap.RelocationFailure{Cause: iu.RadioCause(ranap.CauseRadioNetworkRelocationFailureInTargetCNRNCOrTargetSystem)})
}

func (c *iuConnection) allocate(m *ranap.RelocationRequest) (*ranap.RelocationRequestAcknowledge, error) {
	if err := c.expect(m); err != nil {
		return nil, err
	}
	u := c.ue
	choice := securityMode{ue: u, iu: c, request: &ranap.SecurityModeCommand{
		IntegrityProtectionInformation: *m.IntegrityProtectionInformation, EncryptionInformation: m.EncryptionInformation,
	}}
	if err := choice.choose(); err != nil {
		return nil, err
	}
	keys := choice.keys
	if err := u.link.Inherit(keys); err != nil {
		return nil, err
	}
	c.arrival = &arrival{keys: keys}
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

// expect makes the context of a UE that is yet to come.
func (c *iuConnection) expect(m *ranap.RelocationRequest) error {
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
	u := &ue{rnc: r, cell: r.cells[i], allocation: allocation, capability: capability, lastRB: lastDataRB}
	u.link = r.side.NewLink(u, r.cfg.SignallingTTI)
	r.byURNTI[allocation.URNTI], u.connections[c.domain()], c.ue = u, c, u
	u.renewCRNTI()
	u.identify(imsi)
	return nil
}

// allocateShortURNTI returns a U-RNTI that fits the command. It has no release codes, and lasts until the UE is here.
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
	uplink, reachable := u.rnc.readEndpoint(&ranap.TransportLayerInformation{
		TransportLayerAddress: item.TransportLayerAddress, IuTransportAssociation: item.IuTransportAssociation,
	})
	b := &rab{RAB: rrc.RAB{Domain: c.domain(), ID: id, RB: u.nextRB()}, iu: c, uplink: uplink}
	if !reachable || findRAB(c.rabs, id) != nil || len(c.rabs) == maxRABs || u.link.AddRAB(b.RAB) != nil {
		answer.RABFailedList = append(answer.RABFailedList, failure(item.RABID, ranap.CauseRadioNetworkInvalidRabParametersValue))
		return
	}
	c.rabs = append(c.rabs, b)
	b.openTunnel()
	answer.RABSetupListRelocReqAck = append(answer.RABSetupListRelocReqAck, ranap.RABSetupListRelocReqAckItem{RABSetupItemRelocReqAck: ranap.RABSetupItemRelocReqAck{
		RABID: item.RABID, TransportLayerAddress: new(iu.Address(u.rnc.cfg.Address)),
		IuTransportAssociation: &ranap.IuTransportAssociation{GTPTEI: new(ranap.GTPTEI(iu.Octets(b.downlink)))},
	}})
}

// detect follows TS 25.413 8.8, and starts integrity from the UE's START (TS 33.102 6.8.5).
func (u *ue) detect(m *rrc.HandoverComplete) {
	if !u.isAwaited() {
		return
	}
	c := u.connections[ident.PSDomain]
	c.arrival.detected = true
	c.send(&ranap.RelocationDetect{})
	for domain, start := range m.Starts {
		u.link.NoteStart(ident.CNDomain(domain), start)
	}
	s := &securityMode{ue: u, iu: c, keys: c.arrival.keys, request: &ranap.SecurityModeCommand{KeyStatus: ranap.KeyStatusOld}}
	s.keys.CK, s.keys.Ciphering = security.CK{}, security.UEA0 // no change
	u.activeAt = u.rnc.env.Loop.Now()
	u.enqueue(&job{start: s.command, resume: s.resume})
}

// arrived follows TS 25.413 8.9.
func (c *iuConnection) arrived() {
	u, keys := c.ue, c.arrival.keys
	for _, p := range c.arrival.held {
		u.link.SendPacket(p.rab, p.ip)
	}
	c.arrival = nil
	c.guard.Stop()
	c.send(&ranap.RelocationComplete{})
	u.reallocateURNTI(func(error) {})
	u.rnc.env.Count("handover", "success")
	u.log().Info("handover-completed", "kind", "lte", "psc", u.cell.psc, "ciphering", keys.Ciphering, "integrity", keys.Integrity)
}
