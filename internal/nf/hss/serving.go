package hss

import (
	"unique"

	"github.com/keyhop/keyhop/codec/ident"
	"github.com/keyhop/keyhop/internal/iface/s6a"
	"github.com/keyhop/keyhop/internal/nf/hss/subscriber"
)

// servingNodes has, for each kind of node, the one that serves each subscriber.
// The names are interned, as there are few.
type servingNodes map[s6a.NodeKind]map[ident.IMSI]unique.Handle[s6a.Node]

func (s servingNodes) set(r subscriber.Registration) {
	if s[r.Kind] == nil {
		s[r.Kind] = map[ident.IMSI]unique.Handle[s6a.Node]{}
	}
	s[r.Kind][r.IMSI] = unique.Make(s6a.Node{Kind: r.Kind, Name: r.Node, Realm: r.Realm})
}

func (s servingNodes) all(yield func(subscriber.Registration) bool) {
	for kind, nodes := range s {
		for imsi, node := range nodes {
			if !yield(subscriber.Registration{IMSI: imsi, Kind: kind, Node: node.Value().Name, Realm: node.Value().Realm}) {
				return
			}
		}
	}
}

// forget removes a registration and reports true, unless another node serves the subscriber by now.
func (s servingNodes) forget(imsi ident.IMSI, kind s6a.NodeKind, node s6a.MMEName) bool {
	if name, ok := s[kind][imsi]; !ok || name.Value().Name != node {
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
