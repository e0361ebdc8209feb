package ue

import (
	"github.com/keyhop/keyhop/codec/ident"
	"github.com/keyhop/keyhop/internal/iface/lteuu"
	"github.com/keyhop/keyhop/internal/nf/ue/epsnas"
	"github.com/keyhop/keyhop/internal/nf/ue/eutra"
)

// Handset is one UE's LTE system, for a program that drives it from the node's own loop.
type Handset struct {
	*epsnas.UE
	terminal *eutra.Terminal
}

// Handset returns the ith UE, which must speak LTE. changed is called when the UE
// has lost a connection or changed cell; it must not call the UE back at once.
func (n *Node) Handset(i int, changed func()) Handset {
	s := n.ues[i].systems[LTE].(*lte)
	s.changed = changed
	return Handset{s.UE, s.terminal}
}

// UseCourier is for a program whose eNBs all use c too. It is called before the first connection.
func (n *Node) UseCourier(c *lteuu.Courier) { n.eutra.UseCourier(c) }

// Place returns the UE's cell, if it has one, and its C-RNTI there, if it is connected.
func (h Handset) Place() (pci ident.PCI, rnti ident.CRNTI, ok bool) {
	cell, ok := h.terminal.Cell()
	return cell.PCI, h.terminal.RNTI(), ok
}

// Reselect moves an idle UE to the cell with a PCI, if that is in range and open.
func (h Handset) Reselect(pci ident.PCI) { h.terminal.Reselect(pci) }

// Released implements eutra.NAS.
func (s *lte) Released(why eutra.Release) {
	s.UE.Released(why)
	s.tellDriver()
}

func (s *lte) tellDriver() {
	if s.changed != nil {
		s.changed()
	}
}
