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
	kind         Route
	mme          *mme
	target       ident.ECGI
	capabilities security.Capabilities
	ambr         s1ap.UEAggregateMaximumBitrate
	bearers      []bearerRequest
	forwarded    []s1ap.ERABID
	history      []visit
	rrcContext   []byte
	utran        *utranSource // nil from another eNB
	// chainAt gives the keys for a cell. star is what the source prepared for it,
	// or nil for the target cell itself.
	chainAt func(c *cell, star *security.KeNB) nexthop.ENB
}

// admitted is what the answer needs.
type admitted struct {
	ue      *ue
	failed  s1ap.ERABList
	command []byte // an RRC HandoverCommand
}

// admitUE prepares for a UE from another eNB (TS 36.300 10.1.2.1.1).
func (e *ENB) admitUE(request admission) (admitted, *refusal) {
	c := e.cellWithECGI(request.target)
	if c == nil {
		return admitted{}, &refusal{causeNoCell, fmt.Sprintf("cell %v is not this eNB's", request.target)}
	}
	context, err := readRRCContext(request.rrcContext)
	if err == nil && request.utran == nil && (context.AsConfig == nil || rrc.Optional(context.AsContext).ReestablishmentInfo == nil) {
		err = errors.New("the RRC context lacks the source's configuration")
	}
	if err != nil {
		return admitted{}, &refusal{causeSemantic, err.Error()}
	}
	var u *ue
	if len(e.ues) < e.cfg.MaxUEs {
		u = e.newUE(c)
	}
	if u == nil {
		return admitted{}, &refusal{causeTargetFull, "the eNB has max-ues connections"}
	}
	result, refused := u.prepareFor(request, context)
	if refused != nil {
		u.state = granted // it was never a connection
		u.drop(refused.cause)
	}
	return result, refused
}

func (u *ue) prepareFor(request admission, context *lterrc.HandoverPreparationInformationR8IEs) (admitted, *refusal) {
	u.capabilities, u.ambr, u.history = request.capabilities, request.ambr, request.history
	u.radioCapability = context.UeRadioAccessCapabilityInfo
	source := rrc.Optional(context.AsConfig)
	for _, id := range source.SourceMeasConfig.MeasIdToAddModList {
		u.carriers = make([]ident.EARFCN, max(len(u.carriers), int(id.MeasId))) // for the command to remove
	}
	chain := request.chainAt(u.cell, nil)
	keys, refused := u.chooseKeys(chain.KeNB())
	if refused != nil {
		return admitted{}, refused
	}
	u.enb.env.Keys.Add(keylog.KeNBStar, chain.KeNB(), keylog.Entry{RNTI: u.rnti})
	u.link = u.enb.side.NewLink(owner{u})
	u.link.Activate(keys)
	u.link.Suspend()

	inherited := source.SourceRadioResourceConfig.DrbToAddModList
	added, failed := u.admit(request.bearers, inherited)
	if len(added) == 0 {
		return admitted{}, &refusal{causeTargetFull, "no bearer could be admitted"}
	}
	var released lterrc.DRBToReleaseList
	for _, drb := range inherited {
		if !slices.ContainsFunc(added, func(b *erab) bool { return b.data.ID == uint8(drb.DrbIdentity) }) {
			released = append(released, drb.DrbIdentity)
		}
	}
	for _, b := range added {
		if slices.Contains(request.forwarded, b.id()) {
			b.acceptForwarding()
		}
	}
	a := &arrival{kind: string(request.kind), cell: u.cell, rnti: u.rnti, chain: chain, keys: keys, unannounced: true, then: u.finish}
	var message rrc.Message
	if request.utran != nil {
		message = u.expectFromUTRAN(a, request.utran)
	} else {
		a.fallback, a.uncounted = u.preparedIdentity(request, context), true
		u.expect(a)
		message = u.handoverCommand(false, released)
	}
	command, err := encodeHandoverCommand(message)
	if err != nil {
		return admitted{}, &refusal{causeSemantic, err.Error()}
	}
	u.mme, u.current = request.mme, &job{refuse: func(s1ap.Cause) {}}
	u.awaitArrival()
	return admitted{u, failed, command}, nil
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

func (e *ENB) refusedHandover(why *refusal) {
	e.env.Count("handover_admission", "refused")
	e.env.Log.Warn("handover-refused", "cause", why)
}
