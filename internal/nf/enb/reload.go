package enb

import (
	"cmp"
	"errors"
	"fmt"
	"io"
	"net/netip"
	"slices"

	"github.com/keyhop/keyhop/codec/s1ap"
	"github.com/keyhop/keyhop/codec/x2ap"
	"github.com/keyhop/keyhop/internal/node"
)

var errUnlisted = errors.New("it is no longer in the settings")

// Reload prepares for the keys that reload.
func (e *ENB) Reload(cfg Config, change *node.Change) error {
	old := e.cfg
	for _, address := range node.Missing(cfg.MMEs, old.MMEs) {
		m, err := e.dialMME(address)
		if err != nil {
			return fmt.Errorf("mmes: %w", err)
		}
		change.OnAbort(func() { e.dropMME(m) })
	}
	for _, address := range node.Missing(cfg.Neighbours, old.Neighbours) {
		if err := e.dialNeighbour(address); err != nil {
			return fmt.Errorf("neighbours: %w", err)
		}
		change.OnAbort(func() { e.dropNeighbour(address) })
	}
	change.OnCommit(func() {
		e.cfg = cfg
		for _, m := range slices.Clone(e.mmes) {
			if !slices.Contains(cfg.MMEs, m.address) {
				e.dropMME(m)
			}
		}
		for _, address := range node.Missing(old.Neighbours, cfg.Neighbours) {
			e.dropNeighbour(address)
		}
		e.reloadCells(old)
		if cfg.Inactivity != old.Inactivity {
			e.restartInactivity()
		}
	})
	return nil
}

func (e *ENB) dialMME(address netip.AddrPort) (*mme, error) {
	m := &mme{enb: e, address: address, ues: map[s1ap.MMEUES1APID]*ue{}}
	err := e.dial(address, node.PPIDS1AP, m)
	if err == nil {
		e.mmes = append(e.mmes, m)
	}
	return m, err
}

func (e *ENB) dialNeighbour(address netip.Addr) error {
	return e.dial(netip.AddrPortFrom(address, x2Port), node.PPIDX2AP, x2Handler{enb: e, dialled: true})
}

func (e *ENB) dial(remote netip.AddrPort, ppid node.PPID, h node.SCTPHandler) error {
	dialler, err := e.env.Net.DialSCTP(e.cfg.Address, remote, ppid, h)
	if err == nil {
		e.diallers[remote], e.opened = dialler, append(e.opened, dialler)
	}
	return err
}

// hangUp closes a dialler, whose handler hears nothing more, not even Down.
func (e *ENB) hangUp(remote netip.AddrPort) {
	if dialler := e.diallers[remote]; dialler != nil {
		dialler.Close()
		delete(e.diallers, remote)
		e.opened = slices.DeleteFunc(e.opened, func(c io.Closer) bool { return c == dialler })
	}
}

// dropMME releases the MME's UEs, which stay registered and are given to another at their next connection.
func (e *ENB) dropMME(m *mme) {
	e.hangUp(m.address)
	e.mmes = slices.DeleteFunc(e.mmes, func(other *mme) bool { return other == m })
	m.Down(m.association, errUnlisted)
}

// dropNeighbour ends the association that this eNB opened. One that the neighbour opened stays.
func (e *ENB) dropNeighbour(address netip.Addr) {
	e.hangUp(netip.AddrPortFrom(address, x2Port))
	for _, n := range slices.Clone(e.neighbours) {
		if n.dialled && n.association.Remote().Addr().Unmap() == address.Unmap() {
			x2Handler{enb: e}.Down(n.association, errUnlisted)
		}
	}
}

func (e *ENB) reloadCells(old Config) {
	var moved []*cell
	for i, c := range e.cells {
		cfg := e.cfg.Cells[i]
		c.level = cmp.Or(cfg.Signal, defaultSignal)
		if tac := node.Reloaded(c.tai.TAC, cmp.Or(old.Cells[i].TAC, 1), cmp.Or(cfg.TAC, 1)); tac != c.tai.TAC {
			c.tai.TAC, moved = tac, append(moved, c)
		}
	}
	if len(moved) > 0 || e.cfg.Name != old.Name {
		e.announceConfiguration(moved...)
	}
}

// announceConfiguration is eNB Configuration Update (TS 36.413 8.7.4, TS 36.423 8.3.5).
// moved are the cells that have changed their tracking area.
func (e *ENB) announceConfiguration(moved ...*cell) {
	for _, m := range e.mmes {
		if m.ready {
			m.announceConfiguration()
		} else if m.association != nil { // The S1 Setup Request that is under way has the old values.
			m.outdated = true
		}
	}
	var modified x2ap.ServedCellsToModify
	for _, c := range moved {
		modified = append(modified, x2ap.ServedCellsToModifyItem{OldEcgi: x2ECGI(c.ecgi), ServedCellInfo: c.served()})
	}
	for _, n := range e.neighbours {
		if n.ready && len(moved) > 0 {
			n.sendOn(0, &x2ap.ENBConfigurationUpdate{ServedCellsToModify: modified})
		}
	}
	for _, c := range moved {
		c.announce()
	}
}

func (e *ENB) restartInactivity() {
	for _, u := range e.sortedUEs() {
		u.inactivity.Stop()
		if u.state == connected && !u.givenUp() {
			u.watchInactivity()
		}
	}
}
