package eutra

import (
	"errors"
	"time"

	"github.com/keyhop/keyhop/codec/ident"
	"github.com/keyhop/keyhop/codec/lterrc"
	"github.com/keyhop/keyhop/internal/iface/congestion"
	"github.com/keyhop/keyhop/internal/iface/lteuu"
	"github.com/keyhop/keyhop/internal/iface/lteuu/rrc"
	"github.com/keyhop/keyhop/internal/node"
	"github.com/keyhop/keyhop/internal/node/loop"
	"github.com/keyhop/keyhop/security"
	"github.com/keyhop/keyhop/security/nexthop"
	"github.com/keyhop/keyhop/security/pdcp"
	"github.com/keyhop/keyhop/transport/air"
)

// Terminal is one UE's access stratum.
type Terminal struct {
	// UMTS is nil unless the UE speaks that too.
	UMTS UMTS
	// Forbidden, if not nil, names the areas that NAS has been shut out of.
	Forbidden func(ident.TAI) bool

	radio     *Radio
	imsi      ident.IMSI
	supported security.Capabilities
	nas       NAS
	stmsi     *ident.STMSI

	state    rrcState
	cell     *cell // camped on, or serving
	reported Cell  // as NAS knows it
	guard    *loop.Timer
	turn     congestion.Turn // from Connect until security has started
	connection
}

// connection is all that a terminal forgets when it goes idle.
type connection struct {
	link  *lteuu.Link
	chain nexthop.UE
	// source is the last cell and C-RNTI that the present keys were used with.
	source rrc.Source
	// sourceVoid says that this cell has restarted since, so that source may name another UE.
	sourceVoid bool
	// tuned and rnti are where frames go; tuned is nil during random access.
	tuned *cell
	rnti  ident.CRNTI

	access       *randomAccess
	onCCCH       func(rrc.Message)
	repeat       *loop.Timer // of a preamble, a CCCH request, or the Check signal
	configured   bool        // SRB2 has been set up, so re-establishment is allowed
	suspended    bool        // re-established, and waiting for a reconfiguration
	failure      lterrc.ReestablishmentCause
	confirm      []byte // for the next reconfiguration's Complete, after UMTS
	heldNAS      [][]byte
	flushes      []func()
	measurements measurements
}

// NewTerminal adds an idle terminal.
func (r *Radio) NewTerminal(imsi ident.IMSI, supported security.Capabilities, nas NAS) *Terminal {
	t := &Terminal{radio: r, imsi: imsi, supported: supported, nas: nas}
	r.terminals, r.byIMSI[imsi] = append(r.terminals, t), t
	if !r.coverage.Scanning() {
		t.after(0, t.reconsiderCells)
	}
	return t
}

// Cell implements Access.
func (t *Terminal) Cell() (Cell, bool) { return t.reported, t.reported != Cell{} }

// RNTI returns the C-RNTI of the present connection, or 0.
func (t *Terminal) RNTI() ident.CRNTI { return t.rnti }

// SetSTMSI implements Access.
func (t *Terminal) SetSTMSI(id *ident.STMSI) {
	if t.stmsi != nil && t.radio.bySTMSI[*t.stmsi] == t {
		delete(t.radio.bySTMSI, *t.stmsi)
	}
	t.stmsi = nil
	if id != nil {
		t.stmsi, t.radio.bySTMSI[*id] = new(*id), t
	}
}

func (t *Terminal) log() node.Subject[ident.IMSI] {
	return node.Subject[ident.IMSI]{Log: t.radio.env.Log, Key: "imsi", Value: t.imsi}
}

// after starts the one timer that guards the present state.
func (t *Terminal) after(d time.Duration, expired func()) {
	t.radio.env.Loop.Restart(&t.guard, d, expired)
}

func (t *Terminal) discard(layer, reason string, cause any) {
	t.radio.env.Discard(layer, reason, "imsi", t.imsi, "cause", cause)
}

func (t *Terminal) receive(f air.Frame) {
	switch {
	case f.Channel != air.CCCH && t.state == connected:
		t.link.Receive(f)
	case f.Channel == air.CCCH && t.onCCCH != nil:
		if m, err := t.radio.side.RRC.Decode(air.Downlink, air.CCCH, f.PDU); err != nil {
			t.discard("rrc", "malformed", err)
		} else {
			t.onCCCH(m)
		}
	}
}

func (t *Terminal) send(m rrc.Message) {
	if err := t.link.Send(m); err != nil {
		t.discard("rrc", "not_sent", err)
	}
}

// owner is the terminal as its link sees it.
type owner struct{ *Terminal }

func (t owner) Transmit(channel air.Channel, bearer uint8, pdu []byte) {
	if t.tuned != nil && t.tuned.audible() {
		f := air.Frame{Direction: air.Uplink, RNTI: t.rnti, Channel: channel, Bearer: bearer, PDU: pdu}
		t.tuned.Send(f.Append(t.tuned.Buffer()))
	}
}

func (t owner) ReceiveRRC(received pdcp.Received) {
	m, err := t.radio.side.Decode(received)
	if err != nil {
		t.discard("rrc", "malformed", err)
		return
	}
	switch body := m.Body.(type) {
	case *rrc.DownlinkNAS:
		if pdu := body.DedicatedInfoType.DedicatedInfoNAS; len(pdu) > 0 {
			t.nas.ReceiveNAS(pdu)
		}
	case *rrc.SecurityModeCommand:
		t.startSecurity(m.Transaction, body, received)
	case *rrc.CapabilityEnquiry:
		t.sendCapability(m.Transaction, body)
	case *rrc.Reconfiguration:
		t.reconfigure(m.Transaction, body)
	case *rrc.MobilityFromEUTRA:
		t.leaveForUMTS(body)
	case *rrc.Release:
		t.released(body)
	}
}

// RefusedRRC re-establishes after a failed integrity check (TS 36.331 5.3.7.2).
// A replay proves nothing about the keys, so it is only dropped.
func (t owner) RefusedRRC(why error) {
	t.discard("pdcp", security.DiscardReason(why), why)
	if errors.Is(why, security.DiscardBadMAC) {
		t.linkFailed("an RRC message failed its integrity check")
	}
}

func (t owner) ReceivePacket(bearer *lteuu.Data, packet []byte) {
	t.nas.ReceivePacket(bearer.EBI, packet)
}

func (t owner) SignallingAcknowledged() { t.flushIfDrained() }

func (t owner) LinkFailed() { t.linkFailed("the cell stopped acknowledging") }
