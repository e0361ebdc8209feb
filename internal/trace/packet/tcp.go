package packet

import (
	"net/netip"
	"slices"
)

// PPIDDiameter is also given to the messages that TCP carried.
const PPIDDiameter = 46

const (
	protocolTCP    = 6
	diameterPort   = 3868
	tcpHeader      = 20
	flagSYN        = 0x02
	flagACK        = 0x10
	diameterHeader = 20
)

// DiameterLength returns the length of the Diameter message that b starts with, or 0 if it starts with none (RFC 6733 3, 4.1).
func DiameterLength(b []byte) int {
	if len(b) < diameterHeader || b[0] != 1 || b[4]&0x0f != 0 {
		return 0
	}
	size, command := int(be.Uint32(b)&0xffffff), be.Uint32(b[4:])&0xffffff
	assigned := command >= 257 && command < 1024 || command>>12 == 0x800 // the two ranges that IANA has used
	if !assigned || size < diameterHeader || size%4 != 0 || size > maxMessage {
		return 0
	}
	if first := b[diameterHeader:min(size, len(b))]; len(first) >= 8 {
		if length := int(be.Uint32(first[4:]) & 0xffffff); length < 8 || length > size-diameterHeader {
			return 0
		}
	}
	return size
}

// streamID is one direction of a TCP connection.
type streamID struct {
	file     int
	from, to netip.AddrPort
}

// stream is the part of a direction that has not been delivered.
type stream struct {
	streamID
	next    uint32 // the sequence number that is due
	pending []byte
	early   []segment // that came before their turn
	// adrift says that pending may start within a message, as after a gap.
	adrift bool
	// diameter says that it has carried a message.
	diameter bool
}

type segment struct {
	sequence uint32
	data     []byte
}

func after(a, b uint32) bool { return int32(a-b) > 0 }

// tcp puts Diameter together on any port. Other connections are dropped at their first octets.
func (r *reader) tcp(source, destination netip.Addr, b []byte) {
	if len(b) < tcpHeader || int(b[12]>>4)*4 < tcpHeader || int(b[12]>>4)*4 > len(b) {
		return
	}
	from, to := netip.AddrPortFrom(source, be.Uint16(b)), netip.AddrPortFrom(destination, be.Uint16(b[2:]))
	id, got := streamID{r.payload.File, from, to}, segment{be.Uint32(b[4:]), b[int(b[12]>>4)*4:]}
	if back := r.streams.At(streamID{id.file, to, from}); back != nil && b[13]&flagACK != 0 {
		for len(back.early) > 0 && !after(back.early[0].sequence, be.Uint32(b[8:])) { // the peer has what the capture lacks
			r.skipGap(back)
		}
	}
	s := r.streams.At(id)
	switch {
	case b[13]&flagSYN != 0:
		r.streams.Remove(id)
		r.openings.Put(id, got.sequence+1)
		return
	case len(got.data) == 0:
		return
	case s == nil:
		if s = r.openStream(id, got); s == nil {
			return
		}
	}
	r.receive(s, got)
	if r.snapped && len(s.early) == 0 {
		r.giveUp(s)
	}
	if !s.diameter && s.adrift {
		r.streams.Remove(id)
	}
}

// openStream starts to follow a direction whose segment may be Diameter.
func (r *reader) openStream(id streamID, first segment) *stream {
	s := &stream{streamID: id, next: first.sequence}
	start, opened := r.openings.Get(id)
	switch {
	case opened && after(first.sequence, start) && first.sequence-start < maxMessage:
		s.next = start // the first segment is late
	case first.data[0] == 1 && (len(first.data) < diameterHeader || DiameterLength(first.data) > 0):
	case id.from.Port() == diameterPort || id.to.Port() == diameterPort:
		s.adrift, s.diameter = true, true
	default:
		r.openings.Remove(id)
		return nil
	}
	r.openings.Remove(id)
	r.streams.Put(id, s)
	return s
}

func (r *reader) receive(s *stream, got segment) {
	if distance := int32(got.sequence - s.next); distance > maxWindow || distance < -maxWindow { // another connection between the same ports
		r.giveUp(s)
		s.next, s.early = got.sequence, nil
	}
	if !after(got.sequence, s.next) {
		r.extend(s, got)
		r.drain(s)
		return
	}
	at, _ := slices.BinarySearchFunc(s.early, got, func(a, b segment) int { return int(int32(a.sequence - b.sequence)) })
	s.early = slices.Insert(s.early, at, segment{got.sequence, slices.Clone(got.data)})
	held := 0
	for _, e := range s.early {
		held += len(e.data)
	}
	if len(s.early) > maxEarly || held > maxMessage/4 {
		r.skipGap(s)
	}
}

// drain takes the early segments whose turn has come.
func (r *reader) drain(s *stream) {
	for len(s.early) > 0 && !after(s.early[0].sequence, s.next) {
		first := s.early[0]
		s.early = slices.Delete(s.early, 0, 1)
		r.extend(s, first)
	}
}

func (r *reader) skipGap(s *stream) {
	r.giveUp(s)
	s.next = s.early[0].sequence
	r.drain(s)
}

// giveUp delivers the start of a message whose rest will never come.
func (r *reader) giveUp(s *stream) {
	if !s.adrift && DiameterLength(s.pending) > 0 {
		r.deliver(TCP, s.from, s.to, PPIDDiameter, s.pending, true)
		s.diameter = true
	}
	s.pending, s.adrift = nil, true
}

// extend adds what is new in a segment, and delivers the messages that it completes.
func (r *reader) extend(s *stream, got segment) {
	known := int(s.next - got.sequence)
	if known >= len(got.data) {
		return
	}
	s.next += uint32(len(got.data) - known)
	s.pending = append(s.pending, got.data[known:]...)
	for len(s.pending) >= diameterHeader {
		size := DiameterLength(s.pending)
		if s.adrift = size == 0; s.adrift {
			s.pending = s.pending[1:]
			continue
		}
		if size > len(s.pending) {
			return
		}
		r.deliver(TCP, s.from, s.to, PPIDDiameter, s.pending[:size], false)
		s.pending, s.diameter = s.pending[size:], true
	}
	if len(s.pending) == 0 {
		s.pending = nil
	}
}

// closeStreams delivers what waits behind gaps.
func (r *reader) closeStreams() {
	for _, s := range r.streams.Values() {
		for len(s.early) > 0 && s.file == r.payload.File {
			r.skipGap(s)
		}
	}
}
