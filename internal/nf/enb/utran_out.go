package enb

import (
	"cmp"
	"errors"
	"fmt"
	"slices"

	"github.com/keyhop/keyhop/codec/ident"
	"github.com/keyhop/keyhop/codec/lterrc"
	"github.com/keyhop/keyhop/codec/ranap"
	"github.com/keyhop/keyhop/codec/s1ap"
	"github.com/keyhop/keyhop/codec/utranrrc"
	"github.com/keyhop/keyhop/internal/iface/lteuu/rrc"
	"github.com/keyhop/keyhop/internal/iface/s1"
	"github.com/keyhop/keyhop/internal/node/procedure"
)

// This file is the source's side of a handover to UTRAN (TS 23.401 5.5.2.1).

// UMTSNeighbour is a UMTS cell that a UE can be handed over to.
type UMTSNeighbour struct {
	PSC  ident.PSC   `yaml:"psc" help:"primary scrambling code"`
	RNC  ident.RNCID `yaml:"rnc" help:"its RNC's identity"`
	Cell uint16      `yaml:"cell" help:"its number in that RNC (default 1)"`
	LAC  ident.LAC   `yaml:"lac" help:"location area code (default 1)"`
	RAC  ident.RAC   `yaml:"rac" help:"routing area code (default 1)"`
}

func (c Config) validateUMTSNeighbours() error {
	if len(c.UMTSNeighbours) > maxNeighbours {
		return fmt.Errorf("umts-neighbours may list up to %d cells", maxNeighbours)
	}
	for i, n := range c.UMTSNeighbours {
		if n.PSC > 511 || n.RNC >= 1<<12 || slices.ContainsFunc(c.UMTSNeighbours[:i], func(other UMTSNeighbour) bool { return other.PSC == n.PSC }) {
			return fmt.Errorf("umts-neighbours.%d needs a psc of its own up to 511, and the 12-bit identity of an rnc", i)
		}
	}
	return nil
}

// code names the cell in events: its PCI, or its scrambling code.
func (t target) code() int {
	if t.utran != nil {
		return int(t.utran.PSC)
	}
	return int(t.PCI)
}

func (u *ue) handOverToUTRAN(psc ident.PSC, done func(error)) {
	for _, n := range u.enb.cfg.UMTSNeighbours {
		if n.PSC == psc {
			u.handOver(target{utran: &n}, ViaS1, done)
			return
		}
	}
	done(fmt.Errorf("umts-neighbours has no cell with scrambling code %d", psc))
}

func (d *departure) toUTRAN(u *ue) procedure.Outcome {
	return d.run(u, d.prepareUTRAN, d.commandUE, d.forwardData, d.awaitReleaseOverS1)
}

// prepareUTRAN first asks for the UE's UTRA capability, which is never stored (TS 23.401 5.11.2).
func (d *departure) prepareUTRAN() procedure.Outcome {
	d.ue.send(d.ue.newTransaction(&rrc.CapabilityEnquiry{UeCapabilityRequest: lterrc.UECapabilityRequest{lterrc.RATTypeUtra}}))
	return awaitRRC(d.ue, tRelocPrep, d.requireRelocation).OnTimeout(d.unprepared)
}

func (d *departure) requireRelocation(answer *rrc.CapabilityInformation) procedure.Outcome {
	u, to, capabilities := d.ue, d.target.utran, answer.UeCapabilityRATContainerList
	if len(capabilities) == 0 || capabilities[0].RatType != lterrc.RATTypeUtra {
		return procedure.Fail(errors.New("the UE does not support UMTS"))
	}
	info := new(utranrrc.InterRATHandoverInfoWithInterRATCapabilitiesR3R3)
	info.InterRATHandoverInfoR3.InterRATHandoverInfo = capabilities[0].UeCapabilityRATContainer
	container := ranap.SourceRNCToTargetRNCTransparentContainer{
		NumberOfIuInstances: 1, RelocationType: ranap.RelocationTypeUeInvolved,
		TargetCellId: new(ranap.TargetCellId(to.RNC)<<16 | ranap.TargetCellId(cmp.Or(to.Cell, 1))),
	}
	var err error
	container.RRCContainer, err = utranrrc.Marshal(&utranrrc.ToTargetRNCContainer{InterRATHandoverInfo: &utranrrc.InterRATHandoverInfoWithInterRATCapabilitiesR3{R3: info}})
	if err != nil {
		return procedure.Fail(fmt.Errorf("the UE's UTRA capability: %w", err))
	}
	lac := cmp.Or(to.LAC, 1)
	m := &s1ap.HandoverRequired{
		MMEUES1APID: u.mmeID, ENBUES1APID: u.id, HandoverType: s1ap.HandoverTypeLtetoutran, Cause: causeHandover,
		TargetID: s1ap.TargetID{TargetRNCID: &s1ap.TargetRNCID{
			LAI: s1ap.LAI{PLMNidentity: s1.PLMN(u.enb.cfg.PLMN), LAC: s1ap.LAC{byte(lac >> 8), byte(lac)}},
			RAC: &s1ap.RAC{byte(cmp.Or(to.RAC, 1))}, RNCID: s1ap.RNCID(to.RNC),
		}},
	}
	if m.SourceToTargetTransparentContainer, err = ranap.Marshal(&container); err != nil {
		return procedure.Fail(err)
	}
	return d.requireHandover(m, u.commandToUTRAN)
}

// commandToUTRAN wraps the RNC's message for the UE (TS 36.331 5.4.3.2).
func (u *ue) commandToUTRAN(m *s1ap.HandoverCommand) ([]byte, error) {
	var container ranap.TargetRNCToSourceRNCTransparentContainer
	if err := ranap.Unmarshal(m.TargetToSourceTransparentContainer, &container); err != nil {
		return nil, fmt.Errorf("the RNC's container: %w", err)
	}
	if len(m.NASSecurityParametersfromEUTRAN) != 1 {
		return nil, errors.New("the MME's command needs one octet of NAS security parameters")
	}
	command := new(rrc.MobilityFromEUTRA)
	command.Purpose.Handover = &lterrc.Handover{
		TargetRATType: lterrc.HandoverTargetRATTypeUtra, TargetRATMessageContainer: container.RRCContainer,
		NasSecurityParamFromEUTRA: (*[1]byte)(m.NASSecurityParametersfromEUTRAN),
	}
	return rrc.Encode(u.newTransaction(command))
}
