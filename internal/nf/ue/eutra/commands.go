package eutra

import (
	"errors"
	"fmt"
	"net/netip"

	"github.com/keyhop/keyhop/codec/ident"
	"github.com/keyhop/keyhop/internal/iface/lteuu"
	"github.com/keyhop/keyhop/internal/node"
	"github.com/keyhop/keyhop/security/nexthop"
	"github.com/keyhop/keyhop/transport/air"
)

// Status is a terminal's state, for `keyhop ctl`.
type Status struct {
	State string       `json:"state"`
	PCI   *ident.PCI   `json:"pci,omitempty"`
	RNTI  ident.CRNTI  `json:"rnti,omitempty"`
	NCC   *nexthop.NCC `json:"ncc,omitempty"`
	lteuu.Status
}

// Status describes the terminal.
func (t *Terminal) Status() Status {
	s := Status{State: t.state.String(), RNTI: t.rnti}
	if cell, ok := t.Cell(); ok {
		s.PCI = &cell.PCI
	}
	if t.link != nil {
		s.Status = t.link.Status()
	}
	if s.Key != nil {
		s.NCC = new(t.chain.NCC())
	}
	return s
}

// Commands returns the radio's part of `keyhop ctl ue`.
func (r *Radio) Commands() []node.Command {
	return []node.Command{
		node.Query("cells", "List the cells in range", r.listCells),
		node.Query("signal", "Set the level at which a cell is heard", r.setSignal),
	}
}

// FailLink declares a radio link failure, for the command fail-link.
func (t *Terminal) FailLink() error {
	if t.state != connected {
		return fmt.Errorf("the UE is %s, not connected", t.state)
	}
	t.linkFailed("asked for by the operator")
	return nil
}

type cellStatus struct {
	Address  netip.AddrPort `json:"address"`
	Heard    bool           `json:"heard"`
	Suitable bool           `json:"suitable"`
	PCI      ident.PCI      `json:"pci"`
	EARFCN   ident.EARFCN   `json:"earfcn"`
	Level    air.Level      `json:"dbm"`
	TAI      ident.TAI      `json:"tai"`
}

func (r *Radio) listCells(node.None) (list []cellStatus, _ error) {
	for _, c := range r.cells {
		list = append(list, cellStatus{c.Address, c.audible(), c.suitable(), c.Sync.PCI, c.Sync.EARFCN, c.Level(), c.tai})
	}
	return list, nil
}

type signalParams struct {
	PCI *ident.PCI `yaml:"pci" help:"the cell"`
	DBm *air.Level `yaml:"dbm" help:"its level, -140 to -44; below -130 nothing gets through"`
}

func (r *Radio) setSignal(p signalParams) (node.None, error) {
	if p.PCI == nil || p.DBm == nil || *p.DBm < air.MinLevel || *p.DBm > air.MaxLevel {
		return node.None{}, errors.New("give pci=N and dbm=N, with a level from -140 to -44")
	}
	for _, c := range r.cells {
		if c.acquired() && c.Sync.PCI == *p.PCI {
			c.Override = p.DBm
			r.coverage.CellsChanged()
			return node.None{}, nil
		}
	}
	return node.None{}, fmt.Errorf("no cell with PCI %d has been heard", *p.PCI)
}
