package enb

import (
	"errors"
	"fmt"
	"slices"

	"github.com/keyhop/keyhop/codec/ident"
	"github.com/keyhop/keyhop/codec/lterrc"
	"github.com/keyhop/keyhop/codec/s1ap"
	"github.com/keyhop/keyhop/internal/iface/lteuu/rrc"
	"github.com/keyhop/keyhop/internal/node/keylog"
	"github.com/keyhop/keyhop/security"
	"github.com/keyhop/keyhop/security/nexthop"
)

// admission is a handover request, over X2 or S1.
type admission struct {
	record
	kind       Route
	mme        *mme
	target     ident.ECGI
	bearers    []bearerRequest
	forwarded  []s1ap.ERABID
	rrcContext []byte
	utran      *s1ap.HandoverRequest // the request, if the UE comes from UTRAN
	// chainAt gives the keys for a cell. star is what the source prepared for it,
	// or nil for the target cell itself.
	chainAt func(c *cell, star *security.KeNB) nexthop.ENB
}

// admitUE prepares for a UE from another eNB (TS 36.300 10.1.2.1.1).
func (e *ENB) admitUE(request admission) (*arrival, error) {
	c := e.cellWithECGI(request.target)
	if c == nil {
		return nil, &refusal{causeNoCell, fmt.Sprintf("cell %v is not this eNB's", request.target)}
	}
	context, err := readRRCContext(request.rrcContext)
	if err == nil && request.utran == nil && (context.AsConfig == nil || rrc.Optional(context.AsContext).ReestablishmentInfo == nil) {
		err = errors.New("the RRC context lacks the source's configuration")
	}
	if err != nil {
		return nil, &refusal{causeSemantic, err.Error()}
	}
	var u *ue
	if e.ues.Len() < e.cfg.MaxUEs {
		u = e.newUE(c)
	}
	if u == nil {
		return nil, &refusal{causeTargetFull, "the eNB has max-ues connections"}
	}
	a, err := u.prepareFor(request, context)
	if err != nil {
		u.drop(causeOf(err))
	}
	return a, err
}

func (u *ue) prepareFor(request admission, context *lterrc.HandoverPreparationInformationR8IEs) (*arrival, error) {
	u.record = request.record
	u.radioCapability = context.UeRadioAccessCapabilityInfo
	source := rrc.Optional(context.AsConfig)
	for _, id := range source.SourceMeasConfig.MeasIdToAddModList {
		u.measIDs |= 1 << (id.MeasId - 1) // for the command to remove
	}
	chain := request.chainAt(u.cell, nil)
	keys, err := u.chooseKeys(chain.KeNB())
	if err != nil {
		return nil, err
	}
	u.enb.env.Keys.Add(keylog.KeNBStar, chain.KeNB(), keylog.Entry{RNTI: u.rnti})
	u.link = u.enb.side.NewLink(u)
	u.link.Activate(keys)
	u.link.Suspend()

	inherited := source.SourceRadioResourceConfig.DrbToAddModList
	added, failed := u.admit(request.bearers, inherited)
	if len(added) == 0 {
		return nil, &refusal{causeTargetFull, "no bearer could be admitted"}
	}
	for _, b := range added {
		if slices.Contains(request.forwarded, b.id()) {
			b.acceptForwarding()
		}
	}
	a := &arrival{job: job{ue: u}, kind: string(request.kind), cell: u.cell, rnti: u.rnti, chain: chain, keys: keys, notAdmitted: failed}
	var command *rrc.Reconfiguration
	if request.utran != nil {
		command = a.commandFromUTRAN(request.utran)
	} else {
		a.fallback, u.awaitsCounts = u.preparedIdentity(request, context), true
		command = a.handoverCommand(false)
		for _, drb := range inherited {
			if config := command.RadioResourceConfigDedicated; !slices.ContainsFunc(added, func(b *erab) bool { return b.data.ID == uint8(drb.DrbIdentity) }) {
				config.DrbToReleaseList = append(config.DrbToReleaseList, drb.DrbIdentity)
			}
		}
	}
	if a.command, err = rrc.HandoverCommand(u.newTransaction(command)); err != nil {
		return nil, &refusal{causeSemantic, err.Error()}
	}
	u.mme = request.mme
	return a, nil
}

// preparedIdentity lets the UE re-establish at the cells that the source prepared
// (TS 33.401 7.4.3).
func (u *ue) preparedIdentity(request admission, context *lterrc.HandoverPreparationInformationR8IEs) identity {
	info, targetCell := context.AsContext.ReestablishmentInfo, u.cell
	for _, other := range info.AdditionalReestabInfoList {
		if star := security.NewKeNB(other.KeyENodeBStar); request.kind == ViaX2 {
			u.enb.env.Keys.Add(keylog.KeNBStar, star, keylog.Entry{RNTI: u.rnti})
		}
	}
	return identity{
		source:     rrc.Source{PCI: ident.PCI(info.SourcePhysCellId), RNTI: ident.CRNTI(context.AsConfig.SourceUEIdentity)},
		algorithms: rrc.ReadAlgorithms(context.AsConfig.SourceSecurityAlgorithmConfig),
		at: func(c *cell) (lterrc.ShortMACI, nexthop.ENB, bool) {
			if c == targetCell {
				return info.TargetCellShortMACI, request.chainAt(c, nil), true
			}
			for _, other := range info.AdditionalReestabInfoList {
				if ident.CellID(other.CellIdentity) == c.ecgi.Cell {
					return other.ShortMACI, request.chainAt(c, new(security.NewKeNB(other.KeyENodeBStar))), true
				}
			}
			return 0, nexthop.ENB{}, false
		},
	}
}

func (e *ENB) refusedHandover(why error) {
	e.env.Count("handover_admission", "refused")
	e.env.Log.Warn("handover-refused", "cause", why)
}
