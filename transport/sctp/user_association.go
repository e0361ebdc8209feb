package sctp

import (
	"fmt"
	"time"

	"github.com/keyhop/keyhop/transport/sctp/internal/carrier"
	"github.com/keyhop/keyhop/transport/sctp/internal/wire"
)

// userAssociation is an established association in user space. It is a state machine with three
// inputs: handle takes a packet, queue a message and expire the time. What they leave to be said,
// transmit bundles when the stack flushes.
type userAssociation struct {
	*Conn
	schedule
	endpoint     *endpoint
	path         carrier.Path
	ours, theirs wire.Offer
	tie          uint32 // stands for the tags in a cookie, without revealing them
	busy         bool   // it is in the stack's list for transmit

	sender   sender
	receiver receiver
	// sackBy is when the peer must hear of the DATA that has arrived, unless a SACK rides on DATA of ours before then.
	sackBy time.Time

	heartbeat wire.Chunk // only the peer can echo it
	lastAck   time.Time
	probeAt   time.Time
	misses    int // heartbeats or farewells unanswered in a row

	// farewell is SHUTDOWN or SHUTDOWN ACK while t2, which is T2-shutdown, repeats it (RFC 9260 section 9.2).
	farewell wire.ChunkType
	t2       time.Time
}

func (e *endpoint) establish(at ends, path carrier.Path, ours, theirs wire.Offer) *userAssociation {
	streams := Streams{In: min(ours.InStreams, theirs.OutStreams), Out: min(ours.OutStreams, theirs.InStreams)}
	a := &userAssociation{
		endpoint: e, ours: ours, theirs: theirs, path: path,
		tie:       randomTag(),
		heartbeat: wire.Heartbeat(uint64(randomTag())<<32 | uint64(randomTag())),
		sender:    newSender(e.cfg, ours, theirs),
		receiver:  newReceiver(theirs.TSN, streams.In),
	}
	a.Conn = e.stack.newConn(a, details{at.local, at.remote, streams, e.choice}, e.cfg)
	a.alive()
	a.touch()
	e.add(a)
	return a
}

func (a *userAssociation) queue(m Message) error {
	if a.sender.empty() {
		a.touch()
	} else { // One message of many can share a packet with those that follow.
		a.enlist()
		a.stack.wantFlushSoon()
	}
	return a.sender.queue(m)
}

func (a *userAssociation) take() (Message, bool) {
	m, ok := a.receiver.take()
	if ok && a.receiver.reopened() && a.cause == nil {
		a.sackBy = a.stack.now()
		a.touch()
	}
	return m, ok
}

func (a *userAssociation) shutdown() { a.touch() }

// abort first sends what the windows allow, as a message that precedes an abort often gives its reason.
func (a *userAssociation) abort(cause error) {
	a.sendData()
	a.end(cause, wire.CauseUserAbort.Abort(nil))
}

// end frees everything but the messages that Receive has yet to take. Only the first call counts.
func (a *userAssociation) end(cause error, lastWords ...wire.Chunk) {
	if a.cause != nil {
		return
	}
	if len(lastWords) > 0 {
		a.write(lastWords...)
	}
	a.sender = sender{}
	a.stack.deadlines.set(a, time.Time{})
	a.endpoint.remove(a)
	a.finish(cause)
}

// touch asks for a flush that calls transmit.
func (a *userAssociation) touch() {
	a.enlist()
	a.stack.wantFlush()
}

func (a *userAssociation) enlist() {
	if !a.busy {
		a.busy = true
		a.stack.busy = append(a.stack.busy, a)
	}
}

// transmit sends what is due, and sets the association's next deadline.
func (a *userAssociation) transmit() {
	a.busy = false
	if a.cause != nil {
		return
	}
	a.sendData()
	leaving := a.sender.empty() && (a.closing || a.gotShutdown)
	if due(a.sackBy, a.stack.now()) || leaving && !a.sackBy.IsZero() {
		a.write(a.sack())
	}
	if leaving && a.farewell != a.nextFarewell() {
		a.farewell, a.delivered, a.misses = a.nextFarewell(), true, 0
		a.sendFarewell()
	}
	a.stack.deadlines.set(a, earliest(a.sackBy, a.sender.t3, a.t2, a.probeAt))
}

// sendData bundles the chunks that may leave behind the SACK that is owed (RFC 9260 section 6.10).
func (a *userAssociation) sendData() {
	for s := a.stack; a.sender.ready(); {
		packet, room := s.bundle[:0], chunkRoom
		if !a.sackBy.IsZero() {
			packet = append(packet, a.sack())
			room -= packet[0].Size()
		}
		packet = a.sender.fill(packet, room, s.now())
		if last := &packet[len(packet)-1]; last.Type == wire.TypeData && (a.closing || a.sender.blocked()) {
			last.Flags |= wire.FlagImmediate // nothing goes on until the peer's SACK
		}
		a.write(packet...)
		clear(packet)
		s.bundle = packet
	}
}

// sack returns a SACK that is valid until the next.
func (a *userAssociation) sack() wire.Chunk {
	a.sackBy = time.Time{}
	return a.receiver.sack(a.stack.sack[:])
}

func (a *userAssociation) write(chunks ...wire.Chunk) {
	a.endpoint.socket.send(wire.Packet{SrcPort: a.local.Port(), DstPort: a.remote.Port(), Tag: a.theirs.Tag, Chunks: chunks}, a.path)
}

func (a *userAssociation) nextFarewell() wire.ChunkType {
	if a.gotShutdown {
		return wire.TypeShutdownAck
	}
	return wire.TypeShutdown
}

// sendFarewell also takes the place of heartbeats.
func (a *userAssociation) sendFarewell() {
	a.t2, a.probeAt = a.stack.now().Add(a.endpoint.cfg.rto(a.misses)), time.Time{}
	if a.farewell == wire.TypeShutdown {
		a.write(wire.Shutdown(a.receiver.cumulative))
	} else {
		a.write(wire.Chunk{Type: wire.TypeShutdownAck})
	}
}

// expire runs the timers that are due. A peer that has acknowledged nothing for a while gets
// heartbeats, and one that answers none is given up (RFC 9260 sections 8.1 and 8.3).
func (a *userAssociation) expire() {
	cfg, now := a.endpoint.cfg, a.stack.now()
	a.touch()
	if due(a.sender.t3, now) {
		a.sender.expire()
	}
	switch {
	case due(a.t2, now) && a.misses < cfg.MaxRetransmits:
		a.misses++
		a.sendFarewell()
	case due(a.probeAt, now) && a.misses <= cfg.MaxRetransmits:
		a.probeAt = now.Add(cfg.rto(a.misses))
		a.misses++
		a.write(a.heartbeat)
	case due(a.t2, now), due(a.probeAt, now):
		silence := now.Sub(a.lastAck).Round(10 * time.Millisecond)
		a.end(fmt.Errorf("%w: silent for %v", ErrUnreachable, silence), wire.Chunk{Type: wire.TypeAbort})
	}
}

// alive notes an acknowledgement, which alone proves that both directions work.
func (a *userAssociation) alive() {
	a.lastAck = a.stack.now()
	if a.t2.IsZero() {
		a.probeAt, a.misses = a.lastAck.Add(a.endpoint.cfg.Heartbeat), 0
	}
}
