package per

import "slices"

// Sequence starts a SEQUENCE (X.691 19) at its first component. End or
// EndExtensible finishes it.
func (e *Encoder) Sequence(s *Shape) {
	f := e.push(s)
	e.Field = 0
	if s.Extensible {
		f.start = e.reserve(1 + s.Root)
		f.bitmap = f.start + 1
	} else {
		f.bitmap = e.reserve(s.Root)
	}
}

// Present starts component i, which has the given place among the presence bits.
//
//go:noinline
func (e *Encoder) Present(i, place int) {
	e.Field = i
	e.setBit(e.frames[e.top].bitmap + place)
}

// Needs fails unless component i, which its extension group requires, is present.
//
//go:noinline
func (e *Encoder) Needs(i int, present bool) {
	e.Field = i
	if !present {
		e.fail("must be set when another field of its extension group is")
	}
}

// Additions follows the root of an extensible SEQUENCE. It reports whether there
// are extensions, known or in x. If so, the caller starts each known one that is
// present with Addition, and then calls EndAdditions.
func (e *Encoder) Additions(x *Extra, present ...bool) bool {
	count := len(present)
	for count > 0 && !present[count-1] {
		count--
	}
	if count == 0 && (x == nil || len(x.Additions) == 0) {
		return false
	}
	f := &e.frames[e.top]
	e.Field = -1
	var unknown []Addition
	if x != nil {
		unknown = x.Additions
	}
	if x != nil && x.AdditionCount > 0 {
		count = max(count, x.AdditionCount)
	} else {
		count = len(present)
	}
	next := len(present)
	for _, a := range unknown {
		if a.Index < next || a.Index >= fragment {
			e.fail("unknown extension %d is out of order or range", a.Index)
		}
		next = a.Index + 1
		count = max(count, next)
	}
	e.setBit(f.start)
	e.additionCount(count)
	bitmap := e.reserve(count)
	for i, p := range present {
		if p {
			e.setBit(bitmap + i)
		}
	}
	for _, a := range unknown {
		e.setBit(bitmap + a.Index)
	}
	return true
}

// additionCount writes a normally small length (X.691 11.9.3.4).
func (e *Encoder) additionCount(n int) {
	switch {
	case n <= 64:
		e.bits(uint64(n-1), 7)
	case n < fragment:
		e.bits(1, 1)
		e.length(n)
	default:
		e.fail("%d extensions, at most %d allowed", n, fragment-1)
	}
}

// Addition starts an extension, or a group with the given number of optional components.
func (e *Encoder) Addition(optional int) {
	f := &e.frames[e.top]
	e.leave(f)
	e.enter(f)
	f.bitmap = e.reserve(optional)
}

// EndAdditions writes the unknown extensions.
func (e *Encoder) EndAdditions(x *Extra) {
	e.leave(&e.frames[e.top])
	if x != nil {
		for _, a := range x.Additions {
			e.openBytes(a.Value)
		}
	}
}

// Choice starts a CHOICE (X.691 23) and returns the one alternative that is set,
// or -1 after writing the unknown one in x. End finishes it.
func (e *Encoder) Choice(s *Shape, x *Extra, set ...bool) int {
	f := e.push(s)
	i := slices.Index(set, true)
	if i < 0 {
		if x == nil || len(x.Additions) != 1 {
			e.fail("no alternative is set")
		}
		a := x.Additions[0]
		if a.Index < s.Additions || a.Index > maxIndex-s.Root {
			e.fail("unknown alternative %d is out of range", a.Index)
		}
		e.Enum(s, s.Root+a.Index)
		e.openBytes(a.Value)
		return -1
	}
	if other := slices.Index(set[i+1:], true); other >= 0 {
		e.fail("both %s and %s are set", s.Name(i), s.Name(i+1+other))
	}
	e.Field = i
	e.Enum(s, i)
	if i >= s.Root {
		e.enter(f)
	}
	return i
}

// Open starts the open type that holds member i of s, which the key of its
// SEQUENCE selects and which must be present. End finishes it.
func (e *Encoder) Open(s *Shape, i int, present bool) {
	f := e.push(s)
	e.Field = i
	if !present {
		e.fail("is selected but not set")
	}
	e.enter(f)
}

// List starts a SEQUENCE OF (X.691 20) with n items. EndList finishes it.
func (e *Encoder) List(n, lo, hi int, extensible bool) {
	f := e.push(nil)
	f.count, f.boundary = n, 0
	if _, written := e.size(n, lo, hi, extensible); written {
		f.boundary = -1
	}
}

// Item precedes item i of a list.
func (e *Encoder) Item(i int) {
	f := &e.frames[e.top]
	e.Field = i
	if i != f.boundary {
		return
	}
	if part := e.length(f.count - i); part >= fragment {
		f.boundary += part
	}
}

// EndList finishes a list, with an empty fragment if it needs one.
func (e *Encoder) EndList() {
	if f := &e.frames[e.top]; f.boundary == f.count {
		e.length(0)
	}
	e.top--
}

// End finishes a SEQUENCE, CHOICE or open type.
//
//go:noinline
func (e *Encoder) End() {
	if f := &e.frames[e.top]; f.open {
		e.leave(f)
	}
	e.top--
}

// EndExtensible finishes an extensible SEQUENCE that has no known extensions, with
// the unknown ones in x.
func (e *Encoder) EndExtensible(x *Extra) {
	if x != nil && e.Additions(x) {
		e.EndAdditions(x)
	}
	e.top--
}
