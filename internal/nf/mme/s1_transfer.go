package mme

import (
	"slices"

	"github.com/keyhop/keyhop/codec/s1ap"
	"github.com/keyhop/keyhop/internal/iface/s1"
	"github.com/keyhop/keyhop/internal/iface/s10"
	"github.com/keyhop/keyhop/internal/node"
)

// transferConfiguration relays what eNBs tell each other to find their own X2 addresses, or an en-gNB's (TS 36.413 8.15, 8.16).
func (e *enb) transferConfiguration(msg *s1ap.ENBConfigurationTransfer) {
	son, endc := msg.SONConfigurationTransferECT, msg.ENDCSONConfigurationTransferECT
	routed := son != nil && e.relaySON(son)
	if endc != nil {
		if target := e.endcTarget(endc.Transfertype); target != nil {
			target.send(&s1ap.MMEConfigurationTransfer{ENDCSONConfigurationTransferMCT: endc})
			routed = true
		}
	}
	if !routed {
		e.m.env.Discard("s1ap", "unroutable", "enb", e.key.id, "message", msg.Info().Name)
	}
}

// relaySON passes a transfer to its target, or to the peer that serves the target's area (TS 23.401 5.14).
// It fails if there is neither, or the sender speaks in another eNB's name.
func (e *enb) relaySON(son *s1ap.SONConfigurationTransfer) bool {
	m := e.m
	if keyOf(son.SourceeNBID.GlobalENBID) != e.key {
		return false
	}
	if m.deliverSON(son) {
		return true
	}
	target, named := targetOf(&son.TargeteNBID)
	peer, served := m.peerServing(target.TAI)
	container, err := s1ap.Marshal(son)
	if !named || !served || err != nil {
		return false
	}
	m.pool.TransferConfiguration(peer, target, container)
	return true
}

func (m *MME) deliverSON(son *s1ap.SONConfigurationTransfer) bool {
	target := m.enbs[keyOf(son.TargeteNBID.GlobalENBID)]
	if target != nil {
		target.send(&s1ap.MMEConfigurationTransfer{SONConfigurationTransferMCT: son})
	}
	return target != nil
}

// configurationFromPeer takes a transfer that a peer has relayed. It goes to no further peer, so it cannot circle.
func (m *MME) configurationFromPeer(from s10.Peer, container []byte) {
	son := new(s1ap.SONConfigurationTransfer)
	if err := s1ap.Unmarshal(container, son); err != nil {
		m.env.Discard("s1ap", "malformed", "from", from.Address, "cause", err.Error())
	} else if !m.deliverSON(son) {
		m.env.Discard("s1ap", "unroutable", "from", from.Address, "message", "SONConfigurationTransfer")
	}
}

// endcTarget returns the eNB that a transfer about an en-gNB is for, or nil. A request that names no eNB goes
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
