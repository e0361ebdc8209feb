package eutra

import "github.com/keyhop/keyhop/codec/ident"

// Reselect camps an idle terminal on the suitable cell with a PCI, as if it had been carried
// there. It stays unless another cell is better by the reselection margin.
func (t *Terminal) Reselect(pci ident.PCI) {
	for _, c := range t.radio.cells {
		if t.state == idle && c.suitable() && c.Sync.PCI == pci {
			t.camp(c)
		}
	}
}
