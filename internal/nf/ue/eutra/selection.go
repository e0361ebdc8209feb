package eutra

import "github.com/keyhop/keyhop/internal/iface/lteuu/rrc"

func (r *Radio) reconsiderCells() {
	for _, t := range r.terminals {
		t.reconsiderCells()
		if t.UMTS != nil {
			t.UMTS.MeasureLTE()
		}
	}
}

func (t *Terminal) reconsiderCells() {
	switch t.state {
	case idle:
		t.camp(t.bestCell())
	case searching:
		t.reestablishAt(t.bestCell())
	case connected:
		t.watchServingCell()
		t.measure()
		t.camp(t.cell)
	}
}

// bestCell returns the suitable cell of the highest rank, or nil. The present cell has a margin in its favour.
func (t *Terminal) bestCell() (best *cell) {
	rank := func(c *cell) int {
		score := c.Rank(t.Forbidden != nil && t.Forbidden(c.tai), c.tai.PLMN, t.imsi)
		if c == t.cell {
			score += int(reselectionMargin)
		}
		return score
	}
	for _, c := range t.radio.cells {
		if c.suitable() && (best == nil || rank(c) > rank(best)) {
			best = c
		}
	}
	return best
}

// withRoom returns c, unless this process is about to use up its C-RNTIs and
// another cell of the tracking area can take a connection.
func (r *Radio) withRoom(c *cell) *cell {
	for _, other := range r.cells {
		if c.terminals.Len() >= crowded && other.terminals.Len() < crowded && other.suitable() && other.tai == c.tai {
			return other
		}
	}
	return c
}

// camp makes c the terminal's cell, and tells NAS if that is a change.
func (t *Terminal) camp(c *cell) {
	if t.choose(c) {
		t.nas.CellChanged()
	}
}

func (t *Terminal) choose(c *cell) (changed bool) {
	t.cell = c
	var now Cell
	if c != nil {
		now = Cell{TAI: c.tai, PCI: c.Sync.PCI}
	}
	if now == t.reported {
		return false
	}
	t.reported = now
	if c == nil {
		t.log().Warn("no-cell", "cause", "no cell is in range and open")
	} else if t.state == idle {
		t.log().Info("camped", "pci", now.PCI, "tai", now.TAI, "dbm", c.Level())
	}
	return true
}

// watchServingCell runs T310 while the serving cell cannot be heard (TS 36.331 5.3.11).
func (t *Terminal) watchServingCell() {
	if t.cell.audible() {
		t.guard.Stop()
	} else if !t.guard.Running() {
		t.after(rrc.Duration(t.cell.timers.T310), func() { t.linkFailed("the cell is out of range") })
	}
}
