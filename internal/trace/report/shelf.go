package report

import (
	"bytes"
	"compress/flate"
	"encoding/json"
)

// shelf holds the contents of rows, compressed, until the page is written.
type shelf struct {
	held   bytes.Buffer
	packer *flate.Writer
	in     *json.Encoder
	out    *json.Decoder
}

func newShelf() *shelf {
	s := new(shelf)
	s.packer, _ = flate.NewWriter(&s.held, flate.BestSpeed) // the level is valid
	s.in = json.NewEncoder(s.packer)
	return s
}

func (s *shelf) put(c *content) {
	_ = s.in.Encode(c) // it is plain data, and a Buffer takes all
}

// take returns the contents in the order in which they were put. Nothing may be put after it.
func (s *shelf) take() (c *content, err error) {
	if s.out == nil {
		_ = s.packer.Close() // a Buffer takes all
		s.out = json.NewDecoder(flate.NewReader(&s.held))
	}
	err = s.out.Decode(&c)
	return c, err
}
