package enb

import (
	"github.com/keyhop/keyhop/codec/s1ap"
	"github.com/keyhop/keyhop/internal/iface/s1"
	"github.com/keyhop/keyhop/internal/mechanism/cellbound"
	"github.com/keyhop/keyhop/internal/node/loop"
)

// switchPath asks the MME to send the UE's traffic here (TS 36.413 8.4.4), as a
// step of the present job. A bound hop proves itself with a token.
func (u *ue) switchPath(then func()) {
	request := u.pathSwitchRequest()
	for _, b := range u.erabs {
		request.ERABToBeSwitchedDLList = append(request.ERABToBeSwitchedDLList,
			s1ap.ERABToBeSwitchedDLItem{ERABID: b.id(), TransportLayerAddress: u.enb.transportAddress(), GTPTEID: s1.TEID(b.downlink)})
	}
	if covered, err := cellbound.Request(u.enb.globalID(), request); err == nil && u.chain.Prove(covered) != nil {
		request.Extra = cellbound.Info{Proof: u.chain.Prove(covered)}.Extra()
	}
	u.lastSwitch = request
	u.askPathSwitch(request, func(acknowledge *s1ap.PathSwitchRequestAcknowledge, cause s1ap.Cause) {
		if acknowledge == nil {
			u.log().Warn("handover-failed", "cause", "the path switch failed: "+s1.CauseText(cause))
			u.abandon(cause)
			return
		}
		u.pathSwitched(acknowledge)
		then()
	})
}

func (u *ue) pathSwitchRequest() *s1ap.PathSwitchRequest {
	return &s1ap.PathSwitchRequest{
		ENBUES1APID:            u.id,
		SourceMMEUES1APID:      u.mmeID,
		EUTRANCGI:              s1.ECGI(u.cell.ecgi),
		TAI:                    s1.TAI(u.cell.tai),
		UESecurityCapabilities: s1.Capabilities(u.capabilities),
	}
}

// askPathSwitch gives answered the acknowledge, or nil and the cause.
func (u *ue) askPathSwitch(request *s1ap.PathSwitchRequest, answered func(*s1ap.PathSwitchRequestAcknowledge, s1ap.Cause)) {
	u.switching = &pendingSwitch{answered, u.enb.env.Loop.After(pathSwitchTime, func() { u.pathSwitchAnswered(nil, causeUnspecified) })}
	u.sendS1(request)
}

type pendingSwitch struct {
	answered func(*s1ap.PathSwitchRequestAcknowledge, s1ap.Cause)
	timer    *loop.Timer
}

func (m *mme) pathSwitchAnswered(mmeID s1ap.MMEUES1APID, id s1ap.ENBUES1APID, acknowledge *s1ap.PathSwitchRequestAcknowledge, cause s1ap.Cause) {
	if u := m.enb.ues[id]; u != nil && u.mme == m && u.switching != nil {
		u.pathSwitchAnswered(acknowledge, cause)
	} else if acknowledge != nil {
		m.with(mmeID, id, func(*ue) {}) // the MME must learn that the UE is not here
	}
}

func (u *ue) pathSwitchAnswered(acknowledge *s1ap.PathSwitchRequestAcknowledge, cause s1ap.Cause) {
	answered := u.switching.answered
	u.forgetPathSwitch()
	answered(acknowledge, cause)
}

func (u *ue) forgetPathSwitch() {
	if u.switching != nil {
		u.switching.timer.Stop()
		u.switching = nil
	}
}

func (u *ue) pathSwitched(m *s1ap.PathSwitchRequestAcknowledge) {
	u.setMMEID(m.MMEUES1APID)
	if m.MMEUES1APID_2 != nil {
		u.setMMEID(*m.MMEUES1APID_2)
	}
	pair := readPair(m.SecurityContext)
	extension, _ := u.enb.extensionIn(m.Extra)
	pair.Binding = extension.Binding
	u.chain = u.withPair(u.chain, pair)

	if m.UEaggregateMaximumBitrate != nil {
		u.ambr = *m.UEaggregateMaximumBitrate
	}
	for _, item := range m.ERABToBeSwitchedULList {
		if endpoint, err := u.enb.readEndpoint(item.TransportLayerAddress, item.GTPTEID); err == nil && u.erab(item.ERABID) != nil {
			u.erab(item.ERABID).setUplink(endpoint)
		}
	}
	if len(m.ERABToBeReleasedList) > 0 {
		u.submitFirst(u.removalJob(m.ERABToBeReleasedList))
	}
	// The source may have understated the capabilities (TS 33.401 7.2.4.2.2).
	if m.UESecurityCapabilities != nil {
		if u.capabilities = s1.ReadCapabilities(*m.UESecurityCapabilities); !u.hasBestAlgorithms() {
			u.log().Warn("capabilities-corrected", "cause", "the source eNB gave other security capabilities than the MME has")
			u.refreshKeys()
		}
	}
}

// removalJob releases the bearers that the core could not switch.
func (u *ue) removalJob(list s1ap.ERABList) job {
	return job{refuse: func(s1ap.Cause) {}, run: func() {
		change := &reconfiguration{done: u.finish}
		for _, item := range list {
			if b := u.erab(item.ERABID); b != nil {
				change.released = append(change.released, b.remove())
			}
		}
		u.reconfigure(change)
	}}
}
