package enb

import (
	"net/netip"
	"time"

	"github.com/keyhop/keyhop/asn1/per"
	"github.com/keyhop/keyhop/codec/ident"
	"github.com/keyhop/keyhop/codec/lterrc"
	"github.com/keyhop/keyhop/codec/s1ap"
	"github.com/keyhop/keyhop/internal/iface/congestion"
	"github.com/keyhop/keyhop/internal/iface/lteuu"
	"github.com/keyhop/keyhop/internal/iface/lteuu/rrc"
	"github.com/keyhop/keyhop/internal/node"
	"github.com/keyhop/keyhop/internal/node/loop"
	"github.com/keyhop/keyhop/internal/node/procedure"
	"github.com/keyhop/keyhop/security"
	"github.com/keyhop/keyhop/security/nexthop"
	"github.com/keyhop/keyhop/security/pdcp"
	"github.com/keyhop/keyhop/transport/air"
)

// record is the plain data of a UE's context, which a handover passes on to the
// target eNB (TS 36.423 9.1.1.1, TS 36.331 10.2).
type record struct {
	mmeID           s1ap.MMEUES1APID
	capabilities    security.Capabilities
	nrCapabilities  *s1ap.NRUESecurityCapabilities
	cellBound       bool // the UE and the MME use cell-bound keys too
	chain           nexthop.ENB
	radioCapability lterrc.UECapabilityRATContainerList
	ambr            s1ap.UEAggregateMaximumBitrate
	carriers        []ident.EARFCN // what the UE measures
	utraCarriers    []uint16
	measIDs         uint32 // the identities of its measurements, from bit 0
	history         []visit
}

// ue is one UE's context.
type ue struct {
	record
	enb    *ENB
	id     s1ap.ENBUES1APID
	state  rrcState
	s1     s1State
	source sourceState
	target targetState

	cell        *cell
	since       time.Time // in this cell
	address     netip.AddrPort
	link        *lteuu.Link
	ccchAnswer  []byte // kept to answer a repeated request
	rnti        ident.CRNTI
	transaction lterrc.RRCTransactionIdentifier
	redirection *lterrc.RedirectedCarrierInfo // for the release, after a CS Fallback Indicator

	answerOverdue bool   // see abandonSecurityMode
	awaitsCounts  bool   // the source of a handover has yet to send the PDCP COUNTs
	spentDRBs     uint32 // the DRB identities used under the present keys, from bit 0
	erabs         []*erab

	mme        *mme     // nil while there is none to send to
	heldNAS    [][]byte // uplink, until the MME knows that the UE is here
	lastSwitch *s1ap.PathSwitchRequest

	place      *congestion.Place // held until security has started
	jobs       procedure.Queue[*job]
	connection *job // see runRRC
	arrival    *arrival
	departure  *departure

	active       time.Time
	inactivity   *loop.Timer
	stateTimer   *loop.Timer // limits the stay in accessing, lost and releasing
	releaseTimer *loop.Timer // limits the stay in s1ReleaseRequested
}

// newUE returns a context with a C-RNTI in c, or nil if there is no room.
func (e *ENB) newUE(c *cell) *ue {
	// Room beyond max-ues lets a UE be told that it is rejected.
	const rejectionRoom = 1024
	u := &ue{enb: e, cell: c, since: e.env.Loop.Now()}
	ok := false
	if e.ues.Len() < e.cfg.MaxUEs+rejectionRoom {
		u.rnti, ok = c.reserveRNTI(u)
	}
	if !ok {
		e.env.Discard("air", "no_room", "pci", c.PCI)
		return nil
	}
	u.id = e.unusedID()
	e.ues.Put(u.id, u)
	e.accessing++
	return u
}

func (e *ENB) unusedID() (id s1ap.ENBUES1APID) {
	for id == 0 || e.ues.Get(id) != nil {
		e.lastID = (e.lastID + 1) % (1 << 24)
		id = e.lastID
	}
	return id
}

func (u *ue) log() node.Subject[ident.CRNTI] {
	return node.Subject[ident.CRNTI]{Log: u.enb.env.Log, Key: "rnti", Value: u.rnti}
}

func (u *ue) discard(layer, reason string, cause any) {
	u.enb.env.Discard(layer, reason, "rnti", u.rnti, "cause", cause)
}

func (u *ue) limitState(d time.Duration, then func()) { u.stateTimer = u.enb.env.Loop.After(d, then) }

// send puts a message on SRB1.
func (u *ue) send(m rrc.Message) {
	if err := u.link.Send(m); err != nil {
		u.discard("rrc", "not_sent", err)
	}
}

// newTransaction gives a message the next transaction identifier, which its answer must repeat.
func (u *ue) newTransaction(body per.Value) rrc.Message {
	u.transaction = (u.transaction + 1) % 4
	return rrc.Message{Transaction: u.transaction, Body: body}
}

// Transmit and the methods below implement lteuu.Owner.
func (u *ue) Transmit(channel air.Channel, bearer uint8, pdu []byte) {
	u.cell.sendFrame(u.address, air.Frame{RNTI: u.rnti, Channel: channel, Bearer: bearer, PDU: pdu})
}

func (u *ue) ReceiveRRC(received pdcp.Received) {
	m, err := u.enb.side.Decode(received)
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
		in := &u.enb.uplink
		*in = uplink{Message: m, received: received}
		switch {
		case u.takeOverdueAnswer(in) || u.state == releasing || u.dispatch(in):
		case in.badMAC != nil:
			u.RefusedRRC(in.badMAC)
		default:
			u.discard("rrc", "unexpected", "the message answers nothing that was asked")
		}
	}
}

// RefusedRRC only drops the message (TS 33.401 7.4.1).
func (u *ue) RefusedRRC(why error) { u.discard("pdcp", security.DiscardReason(why), why) }

func (u *ue) SignallingAcknowledged() {
	if u.state == releasing {
		u.connection.Run()
	}
}
