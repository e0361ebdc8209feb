package sctp

import (
	"bytes"
	"cmp"
	"encoding/binary"
	"fmt"

	"github.com/keyhop/keyhop/transport/sctp/internal/wire"
)

// handle is the one gate for an established association's packets.
func (a *userAssociation) handle(in arrival) {
	var gotData, urgent bool
	var report *wire.Chunk // one a packet, so that an answer is never much longer than its cause
	a.touch()
chunks:
	for _, c := range in.Chunks {
		if !a.tagMatches(in.Tag, c) || a.cause != nil {
			return
		}
		switch c.Type {
		case wire.TypeData:
			before := a.receiver.cumulative
			report = cmp.Or(a.handleData(c), report)
			// Anything but the next chunk alone is a gap, the end of one, a duplicate or a full buffer.
			gotData, urgent = true, urgent || a.receiver.cumulative != before+1 || len(a.receiver.early) > 0
			if c.Flags&wire.FlagImmediate != 0 {
				a.sackBy = a.stack.now()
			}
		case wire.TypeSack, wire.TypeShutdown:
			a.handleAck(c)
		case wire.TypeShutdownAck:
			if !a.t2.IsZero() {
				a.end(ErrShutdown, wire.Chunk{Type: wire.TypeShutdownComplete})
			}
		case wire.TypeShutdownComplete:
			if a.farewell == wire.TypeShutdownAck {
				a.end(ErrShutdown)
			}
		case wire.TypeHeartbeat:
			if ack, ok := wire.HeartbeatAck(c); ok {
				a.endpoint.socket.reply(in, a.theirs.Tag, ack)
			}
		case wire.TypeHeartbeatAck:
			if bytes.Equal(c.Value, a.heartbeat.Value) {
				a.alive()
			}
		case wire.TypeAbort:
			a.end(withDetail(ErrAborted, wire.Describe(c.Value)))
			return
		case wire.TypeInit, wire.TypeInitAck, wire.TypeCookieEcho, wire.TypeCookieAck, wire.TypeError:
		default: // RFC 9260 section 3.2
			if c.Type.Reportable() && len(c.Value) < packetSize/2 {
				report = new(wire.CauseUnknownChunk.Report(c.Append(nil)))
			}
			if !c.Type.Skippable() {
				break chunks
			}
		}
	}
	if in.Tag != a.ours.Tag || a.cause != nil {
		return
	}
	a.followUDPPort(in)
	if gotData {
		a.acknowledge(urgent || report != nil)
	}
	if report != nil {
		a.write(*report)
	}
}

// tagMatches applies RFC 9260 sections 8.5 and 8.5.1.
func (a *userAssociation) tagMatches(tag uint32, c wire.Chunk) bool {
	if (c.Type == wire.TypeAbort || c.Type == wire.TypeShutdownComplete) && c.Flags&wire.FlagReflected != 0 {
		return tag == a.theirs.Tag
	}
	return tag == a.ours.Tag
}

// followUDPPort keeps up with a NAT (RFC 6951 section 5.4).
func (a *userAssociation) followUDPPort(in arrival) {
	if in.path.Remote == a.path.Remote {
		a.path.UDPPort = in.path.UDPPort
	}
}

// handleData returns an ERROR for the peer, or nil.
func (a *userAssociation) handleData(c wire.Chunk) *wire.Chunk {
	d, err := wire.ParseData(c)
	if err != nil {
		a.end(fmt.Errorf("%w: DATA: %w", ErrProtocol, err), wire.CauseProtocolViolation.Abort(nil))
		return nil
	}
	if len(d.Payload) == 0 { // RFC 9260 section 6.2
		a.end(fmt.Errorf("%w: it sent an empty DATA chunk", ErrProtocol),
			wire.CauseNoUserData.Abort(binary.BigEndian.AppendUint32(nil, d.TSN)))
		return nil
	}
	err = a.receiver.add(d)
	if a.closing {
		a.discard()
	} else if a.receiver.ready.len() > 0 {
		a.wake()
	}
	if err != nil {
		a.end(err, wire.CauseProtocolViolation.Abort([]byte(err.Error())))
	}
	if d.Stream >= a.streams.In {
		return new(wire.CauseInvalidStream.Report(binary.BigEndian.AppendUint32(nil, uint32(d.Stream)<<16)))
	}
	return nil
}

// acknowledge follows a packet with DATA (RFC 9260 sections 6.2 and 6.7). The SACK of
// a lone packet waits a little for DATA to ride on, and that of a second for the flush.
func (a *userAssociation) acknowledge(urgent bool) {
	switch now := a.stack.now(); {
	case a.farewell == wire.TypeShutdown: // section 9.2
		a.write(a.sack())
		a.misses = 0
		a.sendFarewell()
	case urgent: // each counts towards the peer's fast retransmit
		a.write(a.sack())
	case a.sackBy.IsZero():
		a.sackBy = now.Add(a.endpoint.cfg.sackDelay())
	default:
		a.sackBy = now
	}
}

// handleAck takes a SACK or a SHUTDOWN, which acknowledges too.
func (a *userAssociation) handleAck(c wire.Chunk) {
	ack, ok := wire.ParseAck(c)
	if !ok || !a.sender.acknowledge(ack, a.stack.now()) {
		return
	}
	a.alive()
	if c.Type == wire.TypeShutdown {
		a.gotShutdown = true
		a.wake()
	}
}
