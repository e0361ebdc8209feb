package mme

import (
	"slices"

	"github.com/keyhop/keyhop/codec/s1ap"
	"github.com/keyhop/keyhop/internal/iface/s1"
	"github.com/keyhop/keyhop/internal/node"
)

// transferConfiguration relays what eNBs tell each other to find their own X2 addresses, or an en-gNB's (TS 36.413 8.15, 8.16).
func (e *enb) transferConfiguration(msg *s1ap.ENBConfigurationTransfer) {
	relay := func(target *enb, transfer *s1ap.MMEConfigurationTransfer) {
		if target == nil {
			e.m.env.Discard("s1ap", "unroutable", "enb", e.key.id, "message", msg.Info().Name)
			return
		}
		target.send(transfer)
	}
	son, endc := msg.SONConfigurationTransferECT, msg.ENDCSONConfigurationTransferECT
	if son != nil || endc == nil {
		relay(e.sonTarget(son), &s1ap.MMEConfigurationTransfer{SONConfigurationTransferMCT: son})
	}
	if endc != nil {
		relay(e.endcTarget(endc.Transfertype), &s1ap.MMEConfigurationTransfer{ENDCSONConfigurationTransferMCT: endc})
	}
}

// sonTarget returns nil if the target is not connected, or the sender speaks in another eNB's name.
func (e *enb) sonTarget(son *s1ap.SONConfigurationTransfer) *enb {
	if son == nil || keyOf(son.SourceeNBID.GlobalENBID) != e.key {
		return nil
	}
	return e.m.enbs[keyOf(son.TargeteNBID.GlobalENBID)]
}

// endcTarget does the same for a transfer about an en-gNB. A request that names no eNB goes
// to one that has said that it has X2 to the en-gNB, or else to one in the associated area.
func (e *enb) endcTarget(t s1ap.ENDCSONTransferType) *enb {
	m, request := e.m, t.Request
	switch {
	case t.Reply != nil:
		return m.enbs[keyOf(t.Reply.TargeteNB.GlobaleNBID)]
	case request == nil || keyOf(request.SourceeNB.GlobaleNBID) != e.key:
		return nil
	case request.TargeteNB != nil:
		return m.enbs[keyOf(request.TargeteNB.GlobaleNBID)]
	}
	isOther := func(other *enb) bool { return other != e }
	target := node.Find(m.byGNB[gnbKeyOf(request.TargetengNB.GlobalengNBID.EnGNBID)], isOther)
	if target == nil && request.AssociatedTAI != nil {
		target = node.Find(m.byArea[s1.ReadTAI(*request.AssociatedTAI)], isOther)
	}
	return target
}

// gnbKey is an en-gNB's identity, of 22 to 32 bits.
type gnbKey struct {
	bits uint64
	id   [4]byte
}

func gnbKeyOf(ie s1ap.EnGNBID) gnbKey {
	key := gnbKey{bits: ie.BitLength}
	copy(key.id[:], ie.Bytes)
	return key
}

// connectGNBs notes the en-gNBs to which the eNB has X2 (8.7.3.2, 8.7.4.2).
func (e *enb) connectGNBs(added, removed s1ap.ConnectedengNBList) {
	gnbs := slices.Clone(e.gnbs)
	for _, item := range removed {
		gnbs = slices.DeleteFunc(gnbs, func(key gnbKey) bool { return key == gnbKeyOf(item.EnGNBID) })
	}
	for _, item := range added {
		if key := gnbKeyOf(item.EnGNBID); len(gnbs) < maxGNBs && !slices.Contains(gnbs, key) {
			gnbs = append(gnbs, key)
		}
	}
	reindex(e.m.byGNB, e, &e.gnbs, gnbs)
}
