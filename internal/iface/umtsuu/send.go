package umtsuu

import (
	"errors"
	"slices"
	"time"

	"github.com/keyhop/keyhop/codec/ident"
	"github.com/keyhop/keyhop/internal/iface/umtsuu/rrc"
	"github.com/keyhop/keyhop/internal/node/intercept"
	"github.com/keyhop/keyhop/security"
	"github.com/keyhop/keyhop/security/utran"
	"github.com/keyhop/keyhop/transport/air"
	"github.com/keyhop/keyhop/transport/umtsrlc"
)

// channel is a transport channel: so many blocks in each TTI.
type channel struct {
	tti    time.Duration
	blocks int
	began  time.Time
	used   int
}

// wait returns how long it is until there is room for a block.
func (c *channel) wait(now time.Time) time.Duration {
	if passed := now.Sub(c.began) / c.tti; passed > 0 {
		c.began, c.used = now, max(0, c.used-int(min(passed, 1<<16))*c.blocks)
	}
	if c.used < c.blocks {
		return 0
	}
	return c.began.Add(c.tti).Sub(now)
}

// Send queues a message on an acknowledged signalling bearer. It is protected
// when RLC takes it.
func (l *Link) Send(rb utran.RB, m rrc.Message, delivery Delivery) {
	b := l.bearer(rb)
	switch next := (item{message: m, Delivery: delivery}); {
	case delivery.Urgent && l.owed != nil:
		b.outbox = slices.Insert(b.outbox, b.inRLC, next)
	case len(b.outbox) >= maxMessages:
		l.side.Env.Discard("rrc", "queue_full", "rb", rb)
	default:
		b.outbox = append(b.outbox, next)
	}
	l.pump()
}

// SendPacket copies an IP packet, and reports whether the PS bearer exists. It leaves with the others
// of this turn, so that only the last of them polls, and one status report answers all.
func (l *Link) SendPacket(rab ident.NSAPI, packet []byte) bool {
	i := slices.IndexFunc(l.bearers, func(b *bearer) bool { return !b.isSignalling() && b.am != nil && b.ID == rab })
	switch {
	case i < 0:
		return false
	case len(packet) == 0 || len(packet) > umtsrlc.MaxSDU:
		l.side.Env.Discard("rlc", "packet_size")
	case len(l.bearers[i].outbox) >= maxPackets:
		l.side.Env.Discard("rlc", "queue_full")
	default:
		l.bearers[i].outbox = append(l.bearers[i].outbox, item{packet: slices.Clone(packet)})
		if !l.gathering.Running() {
			l.gathering = l.side.Env.Loop.After(0, l.pump)
		}
	}
	return true
}

// SendNow sends a message on RB0 or RB1, ahead of all else and with no acknowledgement.
func (l *Link) SendNow(rb utran.RB, m rrc.Message) {
	intercept.Pass(&l.side.Env.Intercept, intercept.UMTSRRCSent, unacknowledged{l, rb}, m, unacknowledged.send)
}

// unacknowledged is RB0 or RB1 of a link.
type unacknowledged struct {
	link *Link
	rb   utran.RB
}

func (u unacknowledged) send(m rrc.Message) {
	l, rb := u.link, u.rb
	if l.relocation == unsynchronised {
		return
	}
	pdu, err := l.seal(rb, m)
	if err != nil {
		l.side.Env.Discard("rrc", "not_sent", "cause", err)
		return
	}
	for _, pdu := range l.intercepted(pdu) {
		if rb == RBCommon {
			l.owner.Transmit(air.UMTSFrame{Direction: l.side.direction(), Channel: air.UMTSCCCH, PDU: pdu})
			continue
		}
		b := l.bearer(rb)
		if pdu, err = b.um.Send(pdu, b.cipher); err != nil {
			l.side.Env.Discard("rrc", "not_sent", "cause", err)
			return
		}
		l.signalling.wait(l.side.Env.Loop.Now())
		l.signalling.used += (len(pdu) + signallingPayload - 1) / signallingPayload
		l.transmit(b, pdu, true)
	}
}

// Acknowledge sends the acknowledgements that wait for room, ahead of a release.
func (l *Link) Acknowledge() {
	for _, b := range l.bearers {
		if b.am != nil && b.am.StatusDue() {
			l.transmit(b, b.am.Status(), false)
		}
	}
}

func (l *Link) seal(rb utran.RB, m rrc.Message) ([]byte, error) {
	pdu, err := rrc.Encode(l.side.direction(), air.UMTSChannelOf(uint8(rb)), m, l.integrity.Started())
	if err == nil && l.integrity.Started() {
		_, err = l.integrity.Protect(rb, pdu, 8*len(pdu))
	}
	return pdu, err
}

func (l *Link) intercepted(pdu []byte) [][]byte {
	if !l.integrity.Started() {
		return [][]byte{pdu}
	}
	return l.side.Env.Intercept.PDUs(intercept.UMTSRRCSealed, pdu)
}

func (b *bearer) cipher(sn uint16, data []byte) error {
	if !b.opaque && b.ciphering.Algorithm() != security.UEA0 && b.ciphering.Due(sn) == utran.New {
		b.opaque, b.opaqueFrom = true, sn
	}
	_, err := b.ciphering.Cipher(sn, data)
	return err
}

// isCiphered tells a data PDU from those queued before ciphering began.
func (b *bearer) isCiphered(pdu []byte) bool {
	if b.opaque && b.am != nil && !b.allOpaque {
		ahead := (umtsrlc.SequenceNumber(pdu) - b.opaqueFrom) & 0xfff
		b.allOpaque = ahead >= umtsrlc.Window && ahead < 2*umtsrlc.Window
		return ahead < 2*umtsrlc.Window
	}
	return b.opaque
}

// feed hands SDUs to RLC, unless they wait for a change of keys.
func (l *Link) feed(b *bearer) {
	for b.am != nil && b.inRLC < len(b.outbox) && !l.paused && !l.drains(b) && !l.relocation.stops(b) {
		next := b.outbox[b.inRLC]
		if l.holds(b) && !l.passesHold(next) {
			return
		}
		if b.isSignalling() && (b.inRLC >= maxInFlight || b.am.Room() < umtsrlc.Window/2) || b.am.Segments(len(next.packet)) > b.am.Room() {
			return
		}
		l.handOver(b)
	}
}

// passesHold reports whether an SDU may go under the old keys while a repeated command is
// awaited. One that is still unacknowledged from before the change may: it kept the change
// from completing, so no core has been told of the new keys.
func (l *Link) passesHold(i item) bool { return !l.held && (i.Urgent || i.original != nil) }

// handOver protects the first SDU that RLC has not had.
func (l *Link) handOver(b *bearer) {
	next := b.outbox[b.inRLC]
	var err error
	switch {
	case next.original != nil:
		err = b.am.Send(next.original, b.cipher)
	case next.message != nil:
		err = l.handOverMessage(b, next.message)
	default:
		err = b.am.Send(next.packet, b.cipher)
	}
	if err == nil {
		b.inRLC++
		return
	}
	b.outbox = slices.Delete(b.outbox, b.inRLC, b.inRLC+1)
	l.side.Env.Discard("rlc", "not_sent", "rb", b.RB, "cause", err)
	if errors.Is(err, security.ErrCountExhausted) {
		l.Pause()
		l.side.Env.Loop.Restart(&l.poll, 0, l.owner.LinkFailed)
	}
}

func (l *Link) handOverMessage(b *bearer, m rrc.Message) error {
	pdu, err := l.seal(b.RB, m)
	if err != nil {
		return err
	}
	if b.RB >= RBNAS && l.Protected() {
		b.outbox[b.inRLC].original = slices.Clone(pdu)
	}
	pdus := l.intercepted(pdu)
	if len(pdus) == 0 {
		return errors.New("dropped at the interception point")
	}
	for i, pdu := range pdus {
		if err := b.am.Send(pdu, b.cipher); err != nil {
			return err
		}
		if i > 0 { // a copy needs a place of its own, to be acknowledged
			b.outbox = slices.Insert(b.outbox, b.inRLC, item{Delivery: Delivery{Volatile: true}})
			b.inRLC++
		}
	}
	return nil
}

// pump fills the channels as MAC would: a bearer gets only the blocks that those
// before it leave.
func (l *Link) pump() {
	if l.closed {
		return
	}
	l.announceIfDrained()
	clock, soonest := l.side.Env.Loop, time.Duration(0)
	for _, b := range l.bearers {
		l.feed(b)
		c := &l.data
		if b.isSignalling() {
			c = &l.signalling
		}
		for b.am != nil && (b.am.StatusDue() || b.am.Ready() && !l.paused) {
			if wait := c.wait(clock.Now()); wait > 0 {
				if soonest == 0 || wait < soonest {
					soonest = wait
				}
				break
			}
			c.used++
			if status := b.am.Status(); status != nil {
				l.transmit(b, status, false)
			} else {
				l.pace.Polled(clock.Now())
				l.transmit(b, b.am.Pull(), true)
			}
		}
		if b.am != nil && b.am.Waiting() && !l.paused && !l.poll.Running() {
			l.poll = clock.After(l.pace.Interval(clock.Now(), pollInterval), l.pollAgain)
		}
	}
	if soonest > 0 && !l.nextBlock.Running() {
		l.nextBlock = clock.After(soonest, l.pump)
	}
}

func (l *Link) pollAgain() {
	repeating := false
	for _, b := range l.bearers {
		if b.am != nil && b.am.Tick() != nil {
			l.Pause()
			l.owner.LinkFailed()
			return
		}
		repeating = repeating || b.am != nil && b.am.Repeating()
	}
	if repeating {
		l.pace.Expired(l.side.Env.Loop.Now())
	}
	l.pump()
}

func (l *Link) transmit(b *bearer, pdu []byte, isData bool) {
	l.owner.Transmit(air.UMTSFrame{
		Direction: l.side.direction(), Channel: air.UMTSChannelOf(uint8(b.RB)), Bearer: uint8(b.RB),
		Opaque: isData && b.isCiphered(pdu), PDU: pdu,
	})
}
