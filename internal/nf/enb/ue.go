package enb

import (
	"net/netip"
	"time"

	"github.com/keyhop/keyhop/codec/ident"
	"github.com/keyhop/keyhop/codec/lterrc"
	"github.com/keyhop/keyhop/codec/s1ap"
	"github.com/keyhop/keyhop/internal/iface/lteuu"
	"github.com/keyhop/keyhop/internal/iface/lteuu/rrc"
	"github.com/keyhop/keyhop/internal/node"
	"github.com/keyhop/keyhop/internal/node/loop"
	"github.com/keyhop/keyhop/security"
	"github.com/keyhop/keyhop/security/nexthop"
	"github.com/keyhop/keyhop/security/pdcp"
	"github.com/keyhop/keyhop/transport/air"
)

// state is where a UE stands on the radio.
type state string

const (
	granted    state = "granted"    // it has a C-RNTI and has yet to ask for a connection
	connecting state = "connecting" // it has yet to confirm the connection
	connected  state = "connected"
	lost       state = "lost"      // the link failed; it may re-establish
	leaving    state = "leaving"   // it was sent to another eNB
	arriving   state = "arriving"  // a handover or re-establishment has yet to be confirmed
	releasing  state = "releasing" // S1 is gone; the release is on its way
	gone       state = "gone"
)

// ue is one UE's context.
type ue struct {
	enb   *ENB
	id    s1ap.ENBUES1APID
	state state
	guard *loop.Timer // of the present state, or of the awaited answer

	cell        *cell
	rnti        ident.CRNTI
	address     netip.AddrPort
	link        *lteuu.Link
	ccchAnswer  []byte
	transaction lterrc.RRCTransactionIdentifier
	awaited     func(rrc.Message, pdcp.Received) bool
	unconfirmed *reconfiguration
	onDrained   func()

	mme       *mme
	mmeID     s1ap.MMEUES1APID
	hasMMEID  bool
	abandoned *loop.Timer // set once the MME has been asked to release the UE
	heldNAS   [][]byte    // uplink, until the MME knows that the UE is here

	capabilities    security.Capabilities
	chain           nexthop.ENB
	cellBound       bool // the UE and the MME run that extension too
	refreshing      bool
	radioCapability lterrc.UECapabilityRATContainerList
	ambr            s1ap.UEAggregateMaximumBitrate
	erabs           []*erab
	spentDRBs       uint32 // the DRB identities used under the present keys, from bit 0
	carriers        []ident.EARFCN

	current    *job
	jobs       []job
	arrival    *arrival
	departure  *departure
	lastSwitch *s1ap.PathSwitchRequest
	switching  *pendingSwitch
	deferred   func() // the step of the present job that waits for the UE to be connected
	history    []visit
	since      time.Time // in this cell

	active     time.Time
	inactivity *loop.Timer
}

// newUE returns a context with a C-RNTI in c, or nil if there is no room.
func (e *ENB) newUE(c *cell) *ue {
	// Room beyond max-ues lets a UE be told that it is rejected.
	const rejectionRoom = 1024
	u := &ue{enb: e, state: granted, cell: c, since: e.env.Loop.Now()}
	ok := false
	if len(e.ues) < e.cfg.MaxUEs+rejectionRoom {
		u.rnti, ok = c.reserveRNTI(u)
	}
	if !ok {
		e.env.Discard("air", "no_room", "pci", c.PCI)
		return nil
	}
	for u.id == 0 || e.ues[u.id] != nil {
		e.lastID = (e.lastID + 1) % (1 << 24)
		u.id = e.lastID
	}
	e.ues[u.id] = u
	return u
}

func (u *ue) log() node.Subject[ident.CRNTI] {
	return node.Subject[ident.CRNTI]{Log: u.enb.env.Log, Key: "rnti", Value: u.rnti}
}

func (u *ue) discard(layer, reason string, cause any) {
	u.enb.env.Discard(layer, reason, "rnti", u.rnti, "cause", cause)
}

func (u *ue) after(d time.Duration, expired func()) { u.enb.env.Loop.Restart(&u.guard, d, expired) }

// send puts a message that has no answer on SRB1.
func (u *ue) send(m rrc.Message) {
	encoded, err := rrc.Encode(m)
	if err == nil {
		err = u.link.SendRRC(encoded)
	}
	if err != nil {
		u.discard("rrc", "not_sent", err)
	}
}

func (u *ue) nextTransaction() lterrc.RRCTransactionIdentifier {
	u.transaction = (u.transaction + 1) % 4
	return u.transaction
}

// await gives answered the next message with a body of type T and the latest
// transaction identifier. Without one in time, the UE is given up.
func await[T any](u *ue, limit time.Duration, answered func(body *T)) {
	u.awaited = func(m rrc.Message, _ pdcp.Received) bool {
		body, ok := any(m.Body).(*T)
		if !ok || m.Transaction != u.transaction {
			return false
		}
		u.stopWaiting()
		answered(body)
		return true
	}
	u.after(limit, func() { u.abandon(causeRadioProcedure) })
}

func (u *ue) stopWaiting() {
	u.awaited = nil
	u.guard.Stop()
}

// owner is the UE context as its link sees it.
type owner struct{ *ue }

func (u owner) Transmit(channel air.Channel, bearer uint8, pdu []byte) {
	u.cell.sendFrame(u.address, air.Frame{RNTI: u.rnti, Channel: channel, Bearer: bearer, PDU: pdu})
}

func (u owner) ReceiveRRC(received pdcp.Received) {
	m, err := rrc.Decode(air.Uplink, air.SRB, received.SDU)
	if err != nil {
		u.discard("rrc", "malformed", err)
		return
	}
	switch body := m.Body.(type) {
	case *rrc.UplinkNAS:
		u.forwardNAS(body.DedicatedInfoType.DedicatedInfoNAS)
	case *rrc.MeasurementReport:
		u.measured(body.MeasResults)
	default:
		if u.state != releasing && (u.awaited == nil || !u.awaited(m, received)) {
			u.discard("rrc", "unexpected", "the message answers nothing that was asked")
		}
	}
}

// RefusedRRC only drops the message (TS 33.401 7.4.1).
func (u owner) RefusedRRC(why error) { u.discard("pdcp", security.DiscardReason(why), why) }

func (u owner) ReceivePacket(bearer *lteuu.Data, packet []byte) { u.forwardPacket(bearer.EBI, packet) }

func (u owner) SignallingAcknowledged() {
	if then := u.onDrained; then != nil && u.link.SignallingDrained() {
		u.onDrained = nil
		then()
	}
}

func (u owner) LinkFailed() { u.linkFailed() }
