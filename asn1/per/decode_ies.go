package per

import (
	"encoding/binary"
	"math"
	"math/bits"
	"slices"
)

// Container is one of the ways in which TS 36.413 9.3.7 gathers IEs. They occur
// only in the aligned variant.
type Container uint8

// The containers differ in how they count their IEs.
const (
	IEContainer        Container = iota // 0 to 65535
	ExtensionContainer                  // 1 to 65535
	SingleContainer                     // exactly one
)

// noIEs is the shape of a container for which the schema defines no IEs.
var noIEs = Shape{Names: "IEs"}

// IEs starts a container. It ends when NextIE returns false.
func (d *Decoder) IEs(s *Shape, c Container) {
	f := d.push(s)
	f.count, f.next, f.seen, f.unusual = 1, 0, 0, false
	if c != SingleContainer {
		f.count = int(d.Int(int64(c), math.MaxUint16))
	}
	f.start = d.pos
}

// UnknownIEs reads into x a container for which the schema defines no IEs.
//
//go:noinline
func (d *Decoder) UnknownIEs(c Container, x **Extra) {
	d.IEs(&noIEs, c)
	d.NextIE(x)
}

// NextIE moves to the next known IE, and sets Field to its place in the shape. It
// keeps in x whatever else it meets, and notes the problems.
func (d *Decoder) NextIE(x **Extra) bool {
	f := &d.frames[d.top]
	d.leave(f)
	if f.count == 0 || d.pos&7 != 0 || f.unusual || *x != nil {
		return d.nextIE(f, x)
	}
	// Nearly every IE is in order, as the schema has it, and under 128 octets long.
	// Then one comparison checks its id, its criticality and the form of its length.
	const idCriticalityAndForm = 0xffff_c0_80
	head := binary.BigEndian.Uint32(d.buf[d.pos>>3:])
	start, specs := d.pos+32, f.shape.IEs
	end := start + 8*int(uint8(head))
	for i := f.next; i < len(specs) && end <= d.end; i++ {
		if head&idCriticalityAndForm == uint32(specs[i].ID)<<16|uint32(specs[i].Criticality)<<14 {
			f.count, f.next, f.seen = f.count-1, i+1, f.seen|1<<(i&63)
			f.open, f.joined, f.outerEnd = true, false, d.end
			d.Field, d.pos, d.end = i, start, end
			return true
		}
	}
	return d.nextIE(f, x)
}

// nextIE is the slow path of NextIE, which handles unknown, repeated and misplaced IEs.
func (d *Decoder) nextIE(f *decodeFrame, x **Extra) bool {
	for f.count > 0 {
		f.count--
		d.Field = -1
		h, specs := d.ieHeader(), f.shape.IEs
		i := find(specs, h.ID, f.next)
		if i < 0 || f.seen>>(i&63)&1 != 0 {
			d.keepIE(h, i >= 0, x)
			continue
		}
		if i < f.next || h.Criticality != specs[i].Criticality || (*x).HasIEs() {
			f.unusual = true
		}
		f.seen |= 1 << (i & 63)
		d.Field, f.next = i, i+1
		d.enter(f)
		return true
	}
	if f.unusual || f.shape.Mandatory&^f.seen != 0 {
		d.noteDepartures(f, ensure(x))
	}
	d.top--
	return false
}

// keepIE reads an IE for which there is no field.
func (d *Decoder) keepIE(h IEHeader, repeated bool, x **Extra) {
	if repeated {
		d.problem(h, Repeated)
	} else {
		d.problem(h, NotUnderstood)
	}
	extra := ensure(x)
	extra.IEs = append(extra.IEs, IE{h.ID, h.Criticality, d.openBytes()})
}

// noteDepartures records how the container that has just been read differs from
// the schema. An unusual order is rare enough to be read a second time.
func (d *Decoder) noteDepartures(f *decodeFrame, x *Extra) {
	for missing := f.shape.Mandatory &^ f.seen; missing != 0; missing &= missing - 1 {
		spec := f.shape.IEs[bits.TrailingZeros64(missing)]
		d.problem(spec, Missing)
		x.Missing = append(x.Missing, spec.ID)
	}
	if f.unusual {
		end := d.pos
		for d.pos = f.start; d.pos < end; d.leave(f) {
			x.Order = append(x.Order, d.ieHeader())
			d.enter(f)
		}
	}
}

// find looks for an id, first where an IE that is in order would be.
func find(specs []IEHeader, id uint16, from int) int {
	for i := from; i < len(specs); i++ {
		if specs[i].ID == id {
			return i
		}
	}
	return slices.IndexFunc(specs[:from], func(s IEHeader) bool { return s.ID == id })
}

func (d *Decoder) ieHeader() IEHeader {
	d.align()
	b := d.buf[d.skip(18)>>3:]
	h := IEHeader{uint16(b[0])<<8 | uint16(b[1]), Criticality(b[2] >> 6)}
	if h.Criticality > Notify {
		d.fail("IE %d has criticality %d, which is not defined", h.ID, uint8(h.Criticality))
	}
	return h
}

func (d *Decoder) problem(h IEHeader, fault Fault) {
	p := IEProblem{h.ID, h.Criticality, fault}
	switch {
	case fault == NotUnderstood && h.Criticality == Ignore:
	case len(d.problems) < MaxProblems:
		d.problems = append(d.problems, p)
	case p.rejects():
		d.problems[MaxProblems-1] = p // milder problems must not hide this one
	}
}

// ItemIE reads into item a single container of a list, whose one IE the schema
// gives as id and c. x is the item's own Extra.
func (d *Decoder) ItemIE(id uint16, c Criticality, item Value, x **Extra) {
	h := d.ieHeader()
	if h.ID != id {
		d.problem(h, NotUnderstood)
		d.problem(IEHeader{id, c}, Missing)
		ensure(x).Instead = &IE{h.ID, h.Criticality, d.openBytes()}
		return
	}
	f := &d.frames[d.top]
	d.enter(f)
	item.DecodePER(d)
	d.leave(f)
	if h.Criticality != c {
		ensure(x).Criticality = new(h.Criticality)
	}
}
