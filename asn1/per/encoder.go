package per

import (
	"encoding/binary"
	"fmt"
	"sync"
)

// Encoder writes one value. Generated code receives it from [Variant.Append].
type Encoder struct {
	// Field is the member or list item that is being written, or negative between them.
	Field int

	buf     []byte
	free    int // unused bits in the last octet of buf, all zero
	aligned bool
	top     uint8 // the frame in use; frames[0] belongs to no type
	scratch []byte
	frames  [MaxDepth + 1]encodeFrame
}

// encodeFrame is the state of one SEQUENCE, CHOICE, list or IE container.
type encodeFrame struct {
	step
	extra     *Extra
	start     int // position of the extension bit, or octet of the first IE
	bitmap    int // position of the first presence bit
	count     int // IEs written, or items in the list
	boundary  int // the item before which the list needs another length
	content   int // octet at which the open type's content starts
	outerFree int // Encoder.free around the open type
	container Container
	open      bool
}

var encoders = sync.Pool{New: func() any { return new(Encoder) }}

// Append appends the encoding of v to dst. If v breaks a constraint, it returns
// dst and a [*ValueError].
func (variant Variant) Append(dst []byte, v Value) (out []byte, err error) {
	e, out := newEncoder(variant, dst), dst //nolint:wastedassign // returned after a failure
	defer e.finish(&err)
	v.EncodePER(e)
	if len(e.buf) == len(dst) {
		e.buf = append(e.buf, 0) // X.691 11.1.3
	}
	return e.buf, nil
}

func newEncoder(variant Variant, dst []byte) *Encoder {
	e := encoders.Get().(*Encoder)
	if cap(dst) == 0 {
		dst = make([]byte, 0, 64) // spares a typical message the first steps of growth
	}
	e.buf, e.free, e.aligned, e.top = dst, 0, bool(variant), 0
	return e
}

// finish is deferred: it turns a failure into an error and gives the encoder back.
func (e *Encoder) finish(err *error) {
	switch r := recover().(type) {
	case nil:
	case *ValueError:
		*err = r
	default:
		panic(r)
	}
	e.buf = nil
	if cap(e.scratch) <= maxPooled {
		encoders.Put(e)
	}
}

func (e *Encoder) fail(format string, args ...any) {
	e.frames[e.top].index = e.Field
	var path []byte
	for _, f := range e.frames[1 : int(e.top)+1] {
		path = f.appendTo(path)
	}
	panic(&ValueError{Path: string(path), Reason: fmt.Sprintf(format, args...)})
}

// bits writes v, which must fit, in n bits, at most 64.
func (e *Encoder) bits(v uint64, n int) {
	if free := e.free; free > 0 {
		last := &e.buf[len(e.buf)-1]
		if n <= free {
			e.free -= n
			*last |= byte(v << (e.free & 7))
			return
		}
		n -= free
		*last |= byte(v >> (n & 63))
	}
	for n >= 8 {
		n -= 8
		e.buf = append(e.buf, byte(v>>(n&63)))
	}
	e.free = -n & 7
	if n > 0 {
		e.buf = append(e.buf, byte(v<<(e.free&7)))
	}
}

// reserve writes n zero bits and returns the position of the first.
func (e *Encoder) reserve(n int) int {
	pos := 8*len(e.buf) - e.free
	for e.free -= n; e.free < 0; e.free += 8 {
		e.buf = append(e.buf, 0)
	}
	return pos
}

func (e *Encoder) setBit(pos int) { e.buf[pos>>3] |= 0x80 >> (pos & 7) }

func (e *Encoder) align() {
	if e.aligned {
		e.free = 0
	}
}

// write writes the first n bits of src.
func (e *Encoder) write(src []byte, n int) {
	whole := src[:n>>3]
	if e.free == 0 {
		e.buf = append(e.buf, whole...)
	} else {
		for ; len(whole) >= 8; whole = whole[8:] {
			e.bits(binary.BigEndian.Uint64(whole), 64)
		}
		for _, b := range whole {
			e.bits(uint64(b), 8)
		}
	}
	if rest := n & 7; rest > 0 {
		e.bits(uint64(src[n>>3]>>(8-rest)), rest)
	}
}

func (e *Encoder) push(s *Shape) *encodeFrame {
	if e.top == MaxDepth {
		e.fail("nested more than %d deep", MaxDepth)
	}
	e.frames[e.top].index, e.Field = e.Field, -1
	e.top++
	f := &e.frames[e.top]
	f.shape, f.open = s, false
	return f
}

// enter starts an open type (X.691 11.2). Its content goes after an octet that
// is kept for the length, which is all that a short, aligned one needs.
func (e *Encoder) enter(f *encodeFrame) {
	e.align()
	e.buf = append(e.buf, 0)
	f.open, f.content, f.outerFree = true, len(e.buf), e.free
	e.free = 0
}

// leave finishes the open type that f is in, if any.
func (e *Encoder) leave(f *encodeFrame) {
	if !f.open {
		return
	}
	if len(e.buf) == f.content {
		e.buf = append(e.buf, 0)
	}
	f.open, e.free = false, f.outerFree
	if n := len(e.buf) - f.content; n < 0x80 && e.free == 0 {
		e.buf[f.content-1] = byte(n)
		return
	}
	e.scratch = append(e.scratch[:0], e.buf[f.content:]...)
	e.buf = e.buf[:f.content-1]
	e.openBytes(e.scratch)
}

func (e *Encoder) openBytes(content []byte) { e.fragments(content, len(content), 8) }
