package lteair

import (
	"encoding/binary"
	"slices"
)

// segment is a data PDU, or a part of an AMD PDU (TS 36.322 6.2.1.3 to 6.2.1.5).
type segment struct {
	sn                int
	offset            int
	last              bool // it holds the end of its PDU
	notFirst, notLast bool // it does not start, or end, an SDU
	lengths           []int
	data              []byte
}

// IsStatus reports whether an AM PDU is a control PDU.
func IsStatus(pdu []byte) bool { return len(pdu) > 0 && pdu[0]&0x80 == 0 }

// parse reads a data PDU. umBits is 0 for AM.
func parse(b []byte, umBits uint8) (s segment, ok bool) {
	if len(b) < 2 {
		return s, false
	}
	flags, resegmented := b[0]>>2, umBits == 0 && b[0]&0x40 != 0 // flags ends in FI and E
	if umBits == 5 {
		flags, s.sn, b = b[0]>>5, int(b[0]&31), b[1:]
	} else {
		s.sn, b = int(binary.BigEndian.Uint16(b)&1023), b[2:]
	}
	s.last, s.notFirst, s.notLast = true, flags&4 != 0, flags&2 != 0
	if resegmented {
		if len(b) < 2 {
			return s, false
		}
		s.last, s.offset, b = b[0]&0x80 != 0, int(binary.BigEndian.Uint16(b)&0x7fff), b[2:]
	}
	r, total := bits{b: b}, 0
	for more := flags&1 != 0; more; {
		more = r.read(1) == 1
		length := r.read(11)
		if length == 0 {
			return s, false
		}
		s.lengths, total = append(s.lengths, length), total+length
	}
	s.data = b[(r.used+7)/8:]
	return s, total < len(s.data)
}

// join returns the PDU that segments make up, if they cover it. They may overlap.
func join(segments []segment) (whole segment, ok bool) {
	slices.SortStableFunc(segments, func(a, b segment) int { return a.offset - b.offset })
	whole = segment{sn: segments[0].sn, notFirst: segments[0].notFirst}
	var cuts []int // where SDUs end
	for _, s := range segments {
		if s.offset > len(whole.data) {
			return whole, false
		}
		whole.data = append(whole.data, s.data[min(len(whole.data)-s.offset, len(s.data)):]...)
		at := s.offset
		for _, length := range s.lengths {
			at += length
			cuts = append(cuts, at)
		}
		if s.last {
			whole.last, whole.notLast = true, s.notLast
		} else if !s.notLast {
			cuts = append(cuts, s.offset+len(s.data))
		}
	}
	slices.Sort(cuts)
	before := 0
	for _, at := range slices.Compact(cuts) {
		if at < len(whole.data) {
			whole.lengths, before = append(whole.lengths, at-before), at
		}
	}
	return whole, whole.last
}

// acknowledged returns the first sequence number that a STATUS PDU does not vouch for.
func acknowledged(b []byte) (sn int, ok bool) {
	r := bits{b: b}
	if len(b) < 2 || r.read(4) != 0 {
		return 0, false
	}
	sn = r.read(10)
	if r.read(1) == 1 {
		return r.read(10), len(b) >= 4
	}
	return sn, true
}

// bits gives zeros past the end.
type bits struct {
	b    []byte
	used int
}

func (r *bits) read(n int) (value int) {
	if r.used+n > 8*len(r.b) {
		return 0
	}
	for range n {
		value = value<<1 | int(r.b[r.used/8]>>(7-r.used%8)&1)
		r.used++
	}
	return value
}
