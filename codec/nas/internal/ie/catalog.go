package ie

import "github.com/keyhop/keyhop/codec/nas"

// Kind is what a decoder knows of one message. M is the package's Message interface.
type Kind[M any] struct {
	Name   string
	New    func() M
	Layout *Layout
}

// Catalog has a package's messages, indexed by direction and then by message type.
type Catalog[T ~uint8 | ~uint16, M any] [2][]*Kind[M]

// Add makes k the message of type t in the given directions.
func (c *Catalog[T, M]) Add(t T, k *Kind[M], dirs ...nas.Direction) {
	for _, dir := range dirs {
		for len(c[dir]) <= int(t) {
			c[dir] = append(c[dir], nil)
		}
		c[dir][t] = k
	}
}

// Find returns the message of type t, or nil if the direction has none.
func (c *Catalog[T, M]) Find(dir nas.Direction, t T) *Kind[M] {
	if kinds := c[dir&1]; int(t) < len(kinds) {
		return kinds[t]
	}
	return nil
}

// Name returns the name of type t, and false if neither direction has it.
func (c *Catalog[T, M]) Name(t T) (string, bool) {
	for dir := range nas.Direction(len(c)) {
		if k := c.Find(dir, t); k != nil {
			return k.Name, true
		}
	}
	return "", false
}
