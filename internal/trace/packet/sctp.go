package packet

import (
	"encoding/binary"
	"hash/crc32"
	"net/netip"
	"slices"
)

const (
	tunnelPort  = 9899 // RFC 6951
	sctpHeader  = 12
	dataHeader  = 16
	iDataHeader = 20
	chunkData   = 0
	chunkIData  = 64 // RFC 8260
	lastChunk   = 14 // the highest type of RFC 9260
	flagEnding  = 1
	flagBegins  = 2
	flagUnorder = 4
)

var castagnoli = crc32.MakeTable(crc32.Castagnoli)

// isSCTP recognises SCTP in UDP on any port, by its checksum.
func isSCTP(b []byte) bool {
	if len(b) < sctpHeader+4 || len(b)%4 != 0 || b[sctpHeader] > lastChunk && b[sctpHeader] != chunkIData {
		return false
	}
	sum := crc32.Update(crc32.Checksum(b[:8], castagnoli), castagnoli, make([]byte, 4))
	return crc32.Update(sum, castagnoli, b[sctpHeader:]) == binary.LittleEndian.Uint32(b[8:])
}

// flowID is one direction of an association.
type flowID struct {
	file     int
	from, to netip.AddrPort
	tag      uint32
}

// flow keeps the first addresses seen, so that a multi-homed peer stays one node.
type flow struct{ from, to netip.AddrPort }

type partialID struct {
	flow      *flow
	stream    uint16
	sequence  uint32
	unordered bool
}

// partial is the fragments of a message, by their places.
type partial struct {
	chunks map[uint32]fragment
	size   int
}

// fragment is what a DATA or I-DATA chunk carries: a message, or a part of one.
type fragment struct {
	message partialID
	place   uint32 // the TSN of DATA, or the FSN of I-DATA
	flags   byte
	ppid    uint32 // in I-DATA only the first fragment has it
	data    []byte
}

// readFragment reports false for another chunk, and for less than a header.
func readFragment(f *flow, c []byte) (p fragment, ok bool) {
	if len(c) < dataHeader {
		return p, false
	}
	p.flags, p.message = c[1], partialID{flow: f, stream: be.Uint16(c[8:]), unordered: c[1]&flagUnorder != 0}
	switch {
	case c[0] == chunkData:
		p.place, p.ppid, p.data = be.Uint32(c[4:]), be.Uint32(c[12:]), c[dataHeader:]
		if !p.message.unordered {
			p.message.sequence = uint32(be.Uint16(c[10:]))
		}
	case c[0] == chunkIData && len(c) >= iDataHeader:
		p.message.sequence, p.data = be.Uint32(c[12:]), c[iDataHeader:]
		if p.flags&flagBegins != 0 {
			p.ppid = be.Uint32(c[16:])
		} else {
			p.place = be.Uint32(c[16:])
		}
	default:
		return p, false
	}
	return p, true
}

func (r *reader) sctp(from, to netip.Addr, b []byte) {
	if len(b) < sctpHeader {
		return
	}
	first := flow{netip.AddrPortFrom(from, be.Uint16(b)), netip.AddrPortFrom(to, be.Uint16(b[2:]))}
	id := flowID{r.payload.File, first.from, first.to, be.Uint32(b[4:])}
	if id.tag > 0xffff { // a random tag names the association on every path; a made-up one does not
		id.from, id.to = netip.AddrPortFrom(netip.Addr{}, id.from.Port()), netip.AddrPortFrom(netip.Addr{}, id.to.Port())
	}
	f := r.flows.Ensure(id, func() *flow { return new(first) })
	for b = b[sctpHeader:]; len(b) >= 4; {
		size := int(be.Uint16(b[2:]))
		part, ok := readFragment(f, b[:min(size, len(b))])
		if ok && size > len(b) {
			r.deliver(SCTP, f.from, f.to, part.ppid, part.data, true)
		}
		if size < 4 || size > len(b) {
			return
		}
		if len(part.data) > 0 {
			r.chunk(Mix(id)^Hash(b[4:size]), part) // the TSN and all after it
		}
		b = b[min((size+3)&^3, len(b)):]
	}
}

func (r *reader) chunk(identity uint64, part fragment) {
	if _, again := r.chunks.Get(identity); again {
		return
	}
	r.chunks.Put(identity, struct{}{})
	if part.flags&(flagBegins|flagEnding) != flagBegins|flagEnding {
		part.ppid, part.data = r.reassemble(part)
	}
	if f := part.message.flow; part.data != nil {
		r.deliver(SCTP, f.from, f.to, part.ppid, part.data, false)
	}
}

// reassemble returns the message that a fragment completes, or nil (RFC 9260 6.9, RFC 8260 2.2.3).
func (r *reader) reassemble(c fragment) (ppid uint32, message []byte) {
	id, size := c.message, dataHeader+len(c.data)
	p := r.partials.At(id)
	if p == nil || p.size+size > maxMessage || len(p.chunks) == maxChunks {
		p = &partial{chunks: map[uint32]fragment{}}
		r.partials.Put(id, p)
	}
	c.data = slices.Clone(c.data)
	p.chunks[c.place], p.size = c, p.size+size
	reach := func(step uint32, flag byte) (uint32, bool) {
		for at := c.place; ; at += step {
			if part, ok := p.chunks[at]; !ok || part.flags&flag != 0 {
				return at, ok
			}
		}
	}
	last, ends := reach(1, flagEnding)
	if !ends {
		return 0, nil
	}
	first, begins := reach(1<<32-1, flagBegins)
	if !begins {
		return 0, nil
	}
	ppid = p.chunks[first].ppid
	for at := first; at != last+1; at++ {
		message, p.size = append(message, p.chunks[at].data...), p.size-dataHeader-len(p.chunks[at].data)
		delete(p.chunks, at)
	}
	if len(p.chunks) == 0 {
		r.partials.Remove(id)
	}
	return ppid, message
}
