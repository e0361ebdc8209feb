package lab

import (
	"fmt"

	"github.com/keyhop/keyhop/internal/host/config"
)

const (
	m3uaPort         = 2905
	firstUMTSAirPort = 4998
)

func fillMSC(p *Plan, n *Node) *config.Value { return n.file.Over(iuCore(p, n)) }

func fillSGSN(p *Plan, n *Node) *config.Value {
	return n.file.Over(withGateway(p, n, iuCore(p, n)))
}

func iuCore(p *Plan, n *Node) *config.Value {
	return withHSS(p, mapping("name", n.Name, "iu", mapping("listen", n.on(core, m3uaPort))))
}

// fillRNC connects to the lab's first msc and first sgsn, and leaves out a domain that has none.
func fillRNC(p *Plan, n *Node) *config.Value {
	base := mapping("id", n.number, "address", n.Addresses[core.name], "point-code", fmt.Sprint("0.24.", n.number%8), "key-file", n.Name+".keys")
	for _, kind := range []string{"msc", "sgsn"} {
		if nodes := p.OfKind(kind); len(nodes) > 0 {
			base = base.With(kind, mapping("address", nodes[0].on(core, m3uaPort)))
		} else {
			base = base.With(kind, mapping("point-code", 0))
		}
	}
	return n.file.Over(base).With("cells", config.ListOf(umtsCells(n)...))
}

// umtsCells numbers an rnc's cells from 1, or from 11 for the second rnc. The
// lab's first is the strongest, so that a UE starts there and stays.
func umtsCells(n *Node) (filled []*config.Value) {
	written := []*config.Value{nil}
	if list := n.file.Get("cells"); list != nil {
		written = items(list)
	}
	for i, cell := range written {
		signal := -90
		if n.number == 1 && i == 0 {
			signal = -80
		}
		filled = append(filled, cell.Over(mapping("psc", 10*(n.number-1)+i+1, "air", n.on(air, firstUMTSAirPort+i), "signal", signal)))
	}
	return filled
}

// withUMTS puts the lab's UMTS cells in a ue's range, if there are any. With no
// enb, UMTS is its only system.
func withUMTS(p *Plan, ue *config.Value) *config.Value {
	rncs := p.OfKind("rnc")
	if len(rncs) == 0 {
		return ue
	}
	reach := func(rnc *Node) (addresses []*config.Value) {
		for _, cell := range umtsCells(rnc) {
			addresses = append(addresses, cell.Get("air"))
		}
		return addresses
	}
	systems := "lte,umts"
	if len(p.OfKind("enb")) == 0 {
		systems = "umts"
	}
	umts := ue.Get("umts")
	return ue.Over(mapping("systems", systems)).With("umts", umts.With("cells", peers(umts.Get("cells"), rncs, rncs, reach)))
}
