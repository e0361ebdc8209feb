package ie

import (
	"sync"

	"github.com/keyhop/keyhop/codec/nas"
)

// Table visits a message's rows in the order of the specification.
type Table func(*Walker)

// Walker is one pass over a table.
type Walker struct {
	mode    mode
	layout  *Layout
	extra   *nas.Extra
	err     error
	buf     []byte // the input, or the output so far
	pos     int    // the next octet of the input, or the next ignored IE to put out
	upper   bool   // the next half octet is bits 5 to 8
	row     uint8  // optional rows visited
	seen    uint64 // a bit for each optional row that was received
	fields  Object
	half    [1]byte
	scratch [128]byte
}

type mode uint8

const (
	decoding mode = iota
	appending
	listing
	describing
)

// form says how the end of a value is found.
type form uint8

const (
	half form = iota
	fixed
	short
	long
	rest
)

type row struct {
	name string
	iei  byte // 0 in a mandatory row
	form form
	size int // of a fixed value
}

// Passing a Walker to a Table puts it on the heap, so walkers are pooled to save that allocation.
var walkers = sync.Pool{New: func() any { return new(Walker) }}

func (w *Walker) release() {
	*w = Walker{}
	walkers.Put(w)
}

func (w *Walker) spelling(name string) *nas.Spelling {
	for i := range w.extra.Spellings {
		if s := &w.extra.Spellings[i]; s.IE == name {
			return s
		}
	}
	return nil
}
