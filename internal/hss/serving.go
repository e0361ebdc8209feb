package hss

import (
	"unique"

	"github.com/keyhop/keyhop/codec/ident"
	"github.com/keyhop/keyhop/internal/s6a"
)

// servingNodes has, for each kind of node, the one that serves each subscriber.
// The names are interned, as there are few.
type servingNodes map[s6a.NodeKind]map[ident.IMSI]unique.Handle[s6a.MMEName]

func (s servingNodes) set(imsi ident.IMSI, kind s6a.NodeKind, node s6a.MMEName) {
	if s[kind] == nil {
		s[kind] = map[ident.IMSI]unique.Handle[s6a.MMEName]{}
	}
	s[kind][imsi] = unique.Make(node)
}

// forget reports whether the node had the place, and does nothing if another has taken it.
func (s servingNodes) forget(imsi ident.IMSI, kind s6a.NodeKind, node s6a.MMEName) bool {
	if name, ok := s[kind][imsi]; !ok || name.Value() != node {
		return false
	}
	delete(s[kind], imsi)
	return true
}

func (s servingNodes) forgetAll(imsi ident.IMSI) {
	for _, nodes := range s {
		delete(nodes, imsi)
	}
}

func (s servingNodes) count() (n int) {
	for _, nodes := range s {
		n += len(nodes)
	}
	return n
}
