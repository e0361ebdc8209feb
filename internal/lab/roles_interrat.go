package lab

import "github.com/keyhop/keyhop/internal/host/config"

// This file joins a lab's LTE and UMTS sides. The cores must share an hss and a gw for that.

func (p *Plan) joinsSystems() bool {
	for _, kind := range []string{"hss", "gw", "mme", "sgsn"} {
		if len(p.OfKind(kind)) == 0 {
			return false
		}
	}
	return true
}

// withOtherSystem makes a fill list, under key, the nodes of another kind: those
// that the scenario names there, or else all.
func withOtherSystem(fill func(*Plan, *Node) *config.Value, key, kind string, describe func(*Plan, *Node) []*config.Value) func(*Plan, *Node) *config.Value {
	return func(p *Plan, n *Node) *config.Value {
		filled, others := fill(p, n), p.OfKind(kind)
		if !p.joinsSystems() || len(others) == 0 {
			return filled
		}
		return filled.With(key, peers(n.file.Get(key), others, others, func(other *Node) []*config.Value { return describe(p, other) }))
	}
}

// copied returns entry with those of the keys that from has.
func copied(entry, from *config.Value, keys ...string) *config.Value {
	for _, key := range keys {
		if v := from.Get(key); v != nil {
			entry = entry.With(key, v)
		}
	}
	return entry
}

func asSGSN(_ *Plan, sgsn *Node) []*config.Value {
	return []*config.Value{copied(mapping("address", sgsn.Addresses[core.name]), sgsn.file, "lacs")}
}

func asMME(_ *Plan, mme *Node) []*config.Value { return asPeer(mme) }

func asUMTSNeighbours(_ *Plan, rnc *Node) (list []*config.Value) {
	for i, cell := range umtsCells(rnc) {
		list = append(list, copied(mapping("rnc", rnc.file.Get("id").Over(text(rnc.number)), "cell", i+1), cell, "psc", "lac", "rac"))
	}
	return list
}

func asLTENeighbours(p *Plan, enb *Node) (list []*config.Value) {
	for _, cell := range asNeighbours(p, enb) {
		list = append(list, copied(nil, cell, "pci", "enb", "cell", "tac"))
	}
	return list
}
