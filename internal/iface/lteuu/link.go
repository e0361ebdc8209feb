// Package lteuu is what the two ends of an LTE radio link have in common: the
// radio bearers, each PDCP over RLC AM, and the RRC values that both must read alike.
package lteuu

import (
	"slices"
	"time"

	"github.com/keyhop/keyhop/internal/iface/lteuu/rrc"
	"github.com/keyhop/keyhop/internal/node"
	"github.com/keyhop/keyhop/internal/node/loop"
	"github.com/keyhop/keyhop/security"
	"github.com/keyhop/keyhop/security/pdcp"
	"github.com/keyhop/keyhop/transport/air"
	"github.com/keyhop/keyhop/transport/polltimer"
	"github.com/keyhop/keyhop/transport/rlc"
)

// Side is what all the links of one node share.
type Side struct {
	Env  *node.Env
	Role security.Role
	// RRC decodes what the UEs, or the cells, send on their links.
	RRC rrc.Memo
	// Courier is nil on a real air. Otherwise it is set before the first link, and the peers have the same.
	Courier *Courier

	encoded []byte
	sealed  []byte
	crowd   polltimer.Crowd
}

// Decode reads what Owner.ReceiveRRC was given. The body may be shared, and so must not be changed.
func (s *Side) Decode(message pdcp.Received) (rrc.Message, error) {
	direction := air.Downlink
	if s.Role == security.Network {
		direction = air.Uplink
	}
	if s.Courier != nil {
		return s.Courier.decode(direction, message.SDU)
	}
	return s.RRC.Decode(direction, air.SRB, message.SDU)
}

// Owner is the RRC entity that a link belongs to.
type Owner interface {
	// Transmit puts an RLC PDU on the air. It must not keep pdu.
	Transmit(channel air.Channel, bearer uint8, pdu []byte)
	// ReceiveRRC takes a message that passed the PDCP gate.
	ReceiveRRC(message pdcp.Received)
	// RefusedRRC says why PDCP discarded a message.
	RefusedRRC(why error)
	// ReceivePacket takes an IP packet. It must not keep packet.
	ReceivePacket(bearer *Data, packet []byte)
	// SignallingAcknowledged says that the peer has acknowledged more RRC messages.
	SignallingAcknowledged()
	// LinkFailed says that the peer stopped acknowledging.
	LinkFailed()
}

// Link is the radio bearers of one UE. It lasts across handovers and
// re-establishments, which suspend it and restart it with new keys.
type Link struct {
	// Data is the data bearers, in the order that they were added.
	Data []*Data

	side       *Side
	owner      Owner
	srb1, srb2 signalling
	keys       *pdcp.Keys
	other      *pdcp.Keys // see Allow
	used       uint64     // PDUs under keys
	timer      loop.Timer
	expired    func() // expire, bound once so that the timer does not allocate
	timerDue   time.Time
	drained    func() // see Drain; nil again from ResumeData on
	drainTimer *loop.Timer
}

// NewLink returns a link with SRB1 running and no security.
func (s *Side) NewLink(owner Owner) *Link {
	l := &Link{side: s, owner: owner}
	l.srb1.init(l, 1)
	l.srb2.init(l, 2)
	l.srb1.start()
	return l
}

// SRB1 gives the security mode procedure the PDCP entity that it works on.
func (l *Link) SRB1() *pdcp.SRB { return &l.srb1.pdcp }

// Keys returns the keys in use, or nil before Activate.
func (l *Link) Keys() *pdcp.Keys { return l.keys }

// Activate protects all that follows, as the security mode procedure ends.
func (l *Link) Activate(keys *pdcp.Keys) {
	l.keys = keys
	l.srb1.pdcp.Activate(keys)
	l.srb2.pdcp.Activate(keys)
}

// ActivateSending ciphers what SRB1 sends from now on. What it receives is read as before, until Activate.
func (l *Link) ActivateSending(keys *pdcp.Keys) {
	l.keys = keys
	l.srb1.pdcp.StartCiphering(l.side.Role.Sends(), keys)
}

// Suspend stops every bearer. Packets that the peer has not acknowledged wait
// for ResumeData. It returns the NAS messages that the peer has not acknowledged.
func (l *Link) Suspend() (undelivered [][]byte) {
	l.SuspendData()
	l.timer.Stop()
	return slices.Concat(l.srb1.stop(), l.srb2.stop())
}

// SuspendData stops the data bearers, which freezes their COUNTs.
func (l *Link) SuspendData() {
	for _, d := range l.Data {
		d.stop()
	}
	l.checkDrained()
}

// Restart takes new keys into use on a suspended link, and starts SRB1
// (TS 36.323 5.2). Signalling COUNTs restart; data COUNTs carry on.
func (l *Link) Restart(keys *pdcp.Keys) error {
	for _, s := range []*signalling{&l.srb1, &l.srb2} {
		if err := s.pdcp.Reestablish(keys); err != nil {
			return err
		}
	}
	for _, d := range l.Data {
		d.pdcp.SetKeys(keys)
	}
	l.keys, l.other, l.used = keys, nil, 0
	l.srb1.start()
	return nil
}

// Allow makes the link change to other keys if the peer's first message verifies under
// them, as after a handover from UTRAN. Nothing may be sent before that message comes.
func (l *Link) Allow(other *pdcp.Keys) { l.other = other }

// Prefer replaces keys that have protected nothing yet, and keeps the COUNTs.
func (l *Link) Prefer(keys *pdcp.Keys) {
	l.Activate(keys)
	for _, d := range l.Data {
		d.pdcp.SetKeys(keys)
	}
}

// ResumeSRB2 starts SRB2, which carries NAS from then on.
func (l *Link) ResumeSRB2() { l.srb2.start() }

// ResumeData starts the data bearers that are not running, and ends a drain.
func (l *Link) ResumeData() {
	l.drained = nil
	l.drainTimer.Stop()
	for _, d := range l.Data {
		d.start()
	}
}

// Used returns how many PDUs the present keys have protected, both ways.
func (l *Link) Used() uint64 { return l.used }

// Receive takes an SRB or DRB frame. One for a bearer that is not running is
// dropped unacknowledged, so the peer sends it again.
func (l *Link) Receive(f air.Frame) {
	for b := range l.running {
		if b.channel == f.Channel && b.ID == f.Bearer {
			b.receive(f.PDU)
			return
		}
	}
}

func (l *Link) now() time.Time { return l.side.Env.Loop.Now() }

func (l *Link) running(yield func(*bearer) bool) {
	for _, b := range [...]*bearer{&l.srb1.bearer, &l.srb2.bearer} {
		if b.isRunning() && !yield(b) {
			return
		}
	}
	for _, d := range l.Data {
		if d.isRunning() && !yield(&d.bearer) {
			return
		}
	}
}

// schedule keeps one timer for all the RLC entities. It may fire early.
func (l *Link) schedule() {
	for b := range l.running {
		if b.rlc == nil {
			continue
		}
		due := b.rlc.Deadline()
		if !due.IsZero() && (!l.timer.Running() || due.Before(l.timerDue)) {
			if l.expired == nil {
				l.expired = l.expire
			}
			l.timerDue = due
			l.side.Env.Loop.Reset(&l.timer, due.Sub(l.now()), l.expired)
		}
	}
}

func (l *Link) expire() {
	for b := range l.running {
		if b.rlc != nil {
			b.rlc.Expire(l.now())
		}
	}
	l.schedule()
}

// bearer is the RLC end of a radio bearer.
type bearer struct {
	// ID is the SRB or DRB identity.
	ID uint8

	channel air.Channel
	link    *Link
	upper   rlc.Owner // nil while suspended
	rlc     *rlc.AM   // nil until the bearer is used, which many never are
}

func (b *bearer) isRunning() bool { return b.upper != nil }

func (b *bearer) Transmit(pdu []byte) { b.link.owner.Transmit(b.channel, b.ID, pdu) }

func (b *bearer) Failed() { b.link.owner.LinkFailed() }

func (b *bearer) receive(pdu []byte) {
	l := b.link
	if s, ok := b.upper.(*signalling); ok && l.side.Courier != nil {
		l.side.Courier.receive(s, pdu)
		return
	}
	if err := b.entity().Receive(l.now(), pdu); err != nil {
		l.side.Env.Discard("rlc", "malformed", "cause", err)
	}
	l.schedule()
}

// entity returns the RLC entity of a running bearer.
func (b *bearer) entity() *rlc.AM {
	if b.rlc == nil {
		config := &signallingRLC
		if b.channel == air.DRB {
			config = &dataRLC
		}
		b.rlc = rlc.NewAM(config, b.upper)
		b.rlc.Join(&b.link.side.crowd)
	}
	return b.rlc
}

func (b *bearer) suspend() {
	if b.rlc != nil {
		b.rlc.Close()
	}
	b.upper, b.rlc = nil, nil
}
