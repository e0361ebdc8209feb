package utra

import (
	"errors"
	"fmt"
	"net/netip"

	"github.com/keyhop/keyhop/codec/ident"
	"github.com/keyhop/keyhop/codec/utranrrc"
	"github.com/keyhop/keyhop/internal/iface/umtsuu"
	"github.com/keyhop/keyhop/internal/node"
	"github.com/keyhop/keyhop/transport/air"
)

// Status is a terminal's state, for `keyhop ctl`.
type Status struct {
	// State is idle, connecting, or a state of a connected UE.
	State    string     `json:"state"`
	PSC      *ident.PSC `json:"psc,omitempty"`
	URNTI    string     `json:"urnti,omitempty"`
	Updating bool       `json:"updating,omitempty"`
	Codes    int        `json:"release_codes,omitempty"`
	umtsuu.Status
}

// Status describes the terminal.
func (t *Terminal) Status() Status {
	s := Status{State: t.state.String()}
	if cell, ok := t.Cell(); ok {
		s.PSC = &cell.PSC
	}
	if c := t.conn; t.connected() {
		s.URNTI, s.Updating = c.assigned.URNTI.String(), c.updating()
		s.Codes, s.Status = len(c.assigned.Codes), c.link.Status()
	}
	return s
}

// Commands returns the radio's part of `keyhop ctl ue`.
func (r *Radio) Commands() []node.Command {
	return []node.Command{
		node.Query("umts-cells", "List the UMTS cells in range", r.listCells),
		node.Query("umts-signal", "Set the level at which a UMTS cell is heard", r.setSignal),
	}
}

// FailLink declares a radio link failure, for the command umts-fail-link.
func (t *Terminal) FailLink() error {
	if !t.connected() || !t.conn.active() {
		return errors.New("the UE has no working link in CELL_DCH or CELL_FACH")
	}
	t.conn.updateCell(utranrrc.CellUpdateCauseRadiolinkFailure)
	return nil
}

type cellStatus struct {
	Address  netip.AddrPort `json:"address"`
	Suitable bool           `json:"suitable"`
	PSC      ident.PSC      `json:"psc"`
	Level    air.Level      `json:"dbm"`
	RAI      *ident.RAI     `json:"rai,omitempty"`
}

func (r *Radio) listCells(node.None) (list []cellStatus, _ error) {
	for _, c := range r.cells {
		s := cellStatus{Address: c.Address, Suitable: c.usable() && !c.info.Barred, PSC: c.psc(), Level: c.Level()}
		if c.info != nil {
			s.RAI = new(c.info.RAI)
		}
		list = append(list, s)
	}
	return list, nil
}

type signalParams struct {
	PSC *ident.PSC `yaml:"psc" help:"the cell"`
	DBm *air.Level `yaml:"dbm" help:"its level, -140 to -44; it is unsuitable from -115 down"`
}

func (r *Radio) setSignal(p signalParams) (node.None, error) {
	if p.PSC == nil || p.DBm == nil || *p.DBm < air.MinLevel || *p.DBm > air.MaxLevel {
		return node.None{}, errors.New("give psc=N and dbm=N, with a level from -140 to -44")
	}
	for _, c := range r.cells {
		if c.info != nil && c.psc() == *p.PSC {
			c.Override = p.DBm
			r.coverage.CellsChanged()
			return node.None{}, nil
		}
	}
	return node.None{}, fmt.Errorf("no cell with scrambling code %d has been heard", *p.PSC)
}
