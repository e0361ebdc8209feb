package topology

import (
	"strconv"

	"github.com/keyhop/keyhop/internal/host/config"
)

func fillENB(p *Plan, n *Node) *config.Value {
	s1 := func(mme *Node) []*config.Value { return []*config.Value{text(mme.on(Core, S1Port))} }
	x2 := func(enb *Node) []*config.Value { return []*config.Value{text(enb.Addresses[Core])} }
	enbs, mmes := p.OfKind("enb"), p.OfKind("mme")
	return n.File.Over(Mapping("name", n.Name, "id", n.Number, "address", n.Addresses[Core])).
		With("mmes", peers(n.File.Get("mmes"), mmes, mmes, s1)).
		With("neighbours", peers(n.File.Get("neighbours"), enbs, enbs[:n.Number-1], x2)). // one association a pair
		With("cells", config.ListOf(n.cells...)).
		With("neighbour-cells", peers(n.File.Get("neighbour-cells"), enbs, nil, asNeighbours))
}

// asNeighbours describes an enb's cells to one that has no X2 to it.
func asNeighbours(enb *Node) (list []*config.Value) {
	for i, cell := range enb.cells {
		entry := Mapping("enb", enb.File.Get("id").Over(text(enb.Number)), "cell", i+1)
		list = append(list, copied(entry, cell, "pci", "earfcn", "tac"))
	}
	return list
}

// placeLTECells gives each cell of the enbs a port, and a PCI that no other cell has.
func placeLTECells(enbs []*Node) {
	taken, pci := map[int]bool{}, 0
	for _, enb := range enbs {
		for _, cell := range enb.writtenCells() {
			if v := cell.Get("pci"); v != nil {
				number, _ := strconv.Atoi(v.Text)
				taken[number] = true
			}
		}
	}
	for _, enb := range enbs {
		for i, cell := range enb.writtenCells() {
			for free := cell.Get("pci") != nil; !free; free = !taken[pci] {
				pci++
			}
			enb.cells = append(enb.cells, cell.Over(Mapping("pci", pci, "air", enb.on(Air, FirstAirPort+i))))
		}
	}
}

// writtenCells returns the cells that were written for an enb or an rnc, or else one with no keys.
func (n *Node) writtenCells() []*config.Value {
	if list := n.File.Get("cells"); list != nil {
		return items(list)
	}
	return []*config.Value{nil}
}
