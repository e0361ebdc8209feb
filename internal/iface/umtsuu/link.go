// Package umtsuu is what both ends of the UMTS air interface share: a connection's
// radio bearers, the channels of finite rate under them, and its keys.
package umtsuu

import (
	"slices"
	"time"

	"github.com/keyhop/keyhop/codec/amr"
	"github.com/keyhop/keyhop/codec/ident"
	"github.com/keyhop/keyhop/internal/iface/umtsuu/rrc"
	"github.com/keyhop/keyhop/internal/node"
	"github.com/keyhop/keyhop/internal/node/loop"
	"github.com/keyhop/keyhop/security"
	"github.com/keyhop/keyhop/security/utran"
	"github.com/keyhop/keyhop/transport/air"
	"github.com/keyhop/keyhop/transport/polltimer"
	"github.com/keyhop/keyhop/transport/umtsrlc"
)

// The signalling radio bearers, in order of priority (TS 25.331 6.3).
const (
	RBCommon utran.RB = iota // CCCH
	RBUM                     // RRC, unacknowledged
	RBRRC                    // RRC, acknowledged
	RBNAS
	RBLowNAS // SAPI 3: short messages
)

// Side is what all the links of one node share.
type Side struct {
	Env  *node.Env
	Role security.Role

	crowd polltimer.Crowd
}

func (s *Side) direction() air.Direction {
	if s.Role == security.UE {
		return air.Uplink
	}
	return air.Downlink
}

// Owner is the RRC above a link.
type Owner interface {
	// Transmit addresses a frame and sends it.
	Transmit(f air.UMTSFrame)
	// ReceiveRRC is given a deciphered message that has not passed Verify.
	ReceiveRRC(rb utran.RB, pdu []byte)
	// Unreadable says that a PDU on RB1 did not decipher to a genuine message.
	Unreadable()
	// ReceivePacket is given an IP packet.
	ReceivePacket(rab ident.NSAPI, packet []byte)
	// ReceiveVoice is given a deciphered frame, which nothing has verified.
	ReceiveVoice(f amr.Frame)
	// LinkFailed reports an RLC unrecoverable error. The link is paused.
	LinkFailed()
}

// Link is one end of an RRC connection's radio bearers.
type Link struct {
	side    *Side
	owner   Owner
	bearers []*bearer // by identity, which is also by priority

	signalling, data channel
	nextBlock, poll  *loop.Timer
	gathering        *loop.Timer // see SendPacket
	pace             polltimer.Timer
	paused, closed   bool
	flushed          []func()
	drained          func() // see Drain
	relocation       relocationPhase
	drainTimer       *loop.Timer

	protection
}

// bearer is a radio bearer, or the three of a speech RAB.
type bearer struct {
	rrc.RAB
	um        *umtsrlc.UM
	am        *umtsrlc.AM
	voice     *voice
	ciphering utran.Ciphering
	changing  bool // it takes part in the present change of keys

	// For the frames' Opaque hint: ciphering began at opaqueFrom, and with
	// allOpaque no earlier PDU is left.
	opaque, allOpaque bool
	opaqueFrom        uint16

	// outbox keeps SDUs in the clear until they are acknowledged; the first
	// inRLC of them have been protected and handed over.
	outbox []item
	inRLC  int
}

type item struct {
	message rrc.Message
	packet  []byte
	// original is a NAS message as it was first protected. It goes again like that
	// after a re-establishment, so that a peer that has it already sees a replay.
	original []byte
	Delivery
}

// Delivery says what becomes of a message on an acknowledged bearer.
type Delivery struct {
	// Volatile drops it at a re-establishment; others are sent again.
	Volatile bool
	// Urgent lets it go under the old keys, ahead of what waits for a repeated
	// security mode command.
	Urgent bool
	// Acked, if set, is called when the peer's RLC has acknowledged it.
	Acked func()
}

// NewLink returns a link with RB1 to RB4, whose channel has the given TTI.
func (s *Side) NewLink(owner Owner, tti time.Duration) *Link {
	l := &Link{side: s, owner: owner, signalling: channel{tti: tti, blocks: 1}, data: channel{tti: dataTTI, blocks: dataBlocks}}
	l.pace.Crowd = &s.crowd
	for rb := RBUM; rb <= RBLowNAS; rb++ {
		l.bearers = append(l.bearers, l.newBearer(rrc.RAB{RB: rb}))
	}
	return l
}

func (l *Link) newBearer(rab rrc.RAB) *bearer {
	b, mode := &bearer{RAB: rab}, utran.AM
	switch {
	case rab.RB == RBUM:
		b.um, mode = &umtsrlc.UM{}, utran.UM
	case b.isSignalling() || rab.Domain == ident.PSDomain:
		b.resetRLC()
	default:
		b.voice, mode = &voice{}, utran.TM
	}
	b.ciphering, _ = utran.NewCiphering(l.side.Role, rab.RB, mode) // the identity is in range
	b.ciphering.Audit = l.side.Env.Audit
	return b
}

func (b *bearer) isSignalling() bool { return b.RB < utran.SRBs }

func (b *bearer) resetRLC() {
	b.allOpaque = b.opaque
	if b.isSignalling() {
		b.am = umtsrlc.NewAM(signallingPayload)
	} else {
		b.am = umtsrlc.NewAM(dataPayload)
	}
}

func (l *Link) bearer(rb utran.RB) *bearer {
	return node.Find(l.bearers, func(b *bearer) bool { return b.RB == rb })
}

// RABs lists the radio access bearers, by radio bearer.
func (l *Link) RABs() (list []rrc.RAB) {
	for _, b := range l.bearers[RBLowNAS:] {
		list = append(list, b.RAB)
	}
	return list
}

// AddRAB adds a bearer that the link lacks, ciphered from its domain's latest START.
// One for speech carries nothing before StartVoice.
func (l *Link) AddRAB(rab rrc.RAB) error {
	b := l.newBearer(rab)
	if keys := l.keys[rab.Domain]; keys.ciphers() {
		if err := b.ciphering.Reconfigure(utran.CipheringConfig{Algorithm: keys.Ciphering, CK: keys.CK, Start: l.starts[rab.Domain]}); err != nil {
			return err
		}
		b.ciphering.Settle()
	}
	i, _ := slices.BinarySearchFunc(l.bearers, rab.RB, func(b *bearer, rb utran.RB) int { return int(b.RB) - int(rb) })
	l.bearers = slices.Insert(l.bearers, i, b)
	return nil
}

// RemoveRABs removes the bearers that match, with what they hold.
func (l *Link) RemoveRABs(match func(rrc.RAB) bool) {
	l.advance(&l.keys[ident.PSDomain].KeySet)
	if b := l.voiceBearer(); b != nil && match(b.RAB) {
		l.advance(&l.keys[ident.CSDomain].KeySet)
	}
	l.bearers = slices.DeleteFunc(l.bearers, func(b *bearer) bool { return !b.isSignalling() && match(b.RAB) })
}

// Pause stops acknowledged data, as in CELL_PCH or during a cell update. RB1 and
// acknowledgements still go.
func (l *Link) Pause() {
	l.pace.Abandon()
	l.paused = true
	l.stopDrain()
	l.poll.Stop()
}

// Continue undoes Pause.
func (l *Link) Continue() {
	l.paused = false
	l.pump()
}

// Pending reports whether anything is unsent or unacknowledged.
func (l *Link) Pending() bool {
	return slices.ContainsFunc(l.bearers, func(b *bearer) bool { return len(b.outbox) > 0 })
}

// Unacknowledged returns each PS bearer's packets that the peer may lack.
func (l *Link) Unacknowledged() map[ident.NSAPI][][]byte {
	packets := map[ident.NSAPI][][]byte{}
	for _, b := range l.bearers[RBLowNAS:] {
		for _, i := range b.outbox {
			packets[b.ID] = append(packets[b.ID], i.packet)
		}
	}
	return packets
}

// Flush posts done to the loop when every NAS message is acknowledged or the link is closed.
func (l *Link) Flush(done func()) {
	l.flushed = append(l.flushed, done)
	l.checkFlushed()
}

func (l *Link) checkFlushed() {
	if l.closed || len(l.bearer(RBNAS).outbox)+len(l.bearer(RBLowNAS).outbox) == 0 {
		for _, done := range l.flushed {
			l.side.Env.Loop.Post(done)
		}
		l.flushed = nil
	}
}

// Reestablish restarts every acknowledged bearer from the given START values, and
// queues again what was not acknowledged (TS 25.331 8.3.1.6). The link must be paused.
func (l *Link) Reestablish(starts rrc.Starts) error {
	l.sealed[RBNAS] = l.Protected() // the peer protects all that it sends again
	for _, b := range l.bearers {
		if b.am == nil {
			continue
		}
		domain := b.Domain
		if b.isSignalling() {
			domain = l.cipheringDomain
		}
		if err := b.ciphering.Reestablish(starts[domain]); err != nil {
			return err
		}
		b.resetRLC()
		b.outbox, b.inRLC = slices.DeleteFunc(b.outbox, func(i item) bool { return i.Volatile }), 0
	}
	return nil
}

// Close ends the link. It may be called from the owner's callbacks.
func (l *Link) Close() {
	l.closed = true
	l.stopDrain()
	l.nextBlock.Stop()
	l.poll.Stop()
	l.checkFlushed()
}
