package enb

import (
	"net/netip"

	"github.com/keyhop/keyhop/codec/ident"
	"github.com/keyhop/keyhop/codec/s1ap"
	"github.com/keyhop/keyhop/internal/iface/lteuu"
	"github.com/keyhop/keyhop/internal/mechanism/extension"
	"github.com/keyhop/keyhop/internal/node"
	"github.com/keyhop/keyhop/security/nexthop"
)

type status struct {
	Name    string         `json:"name"`
	ID      ident.ENBID    `json:"id"`
	PLMN    ident.PLMN     `json:"plmn"`
	NextHop nexthop.Mode   `json:"next_hop"`
	Tables  map[string]int `json:"tables"`
	// Fallbacks lists the peers with which a guard is lost.
	Fallbacks []extension.Status `json:"fallbacks"`
}

func (e *ENB) status(node.None) (status, error) {
	return status{e.cfg.Name, e.cfg.ID, e.cfg.PLMN, e.cfg.NextHop, e.Gauges(), e.extensions.Status()}, nil
}

type cellStatus struct {
	PCI    ident.PCI    `json:"pci"`
	EARFCN ident.EARFCN `json:"earfcn"`
	ENB    ident.ENBID  `json:"enb"`
	TAC    ident.TAC    `json:"tac"`
	Reach  string       `json:"reach"`
}

func (e *ENB) listCells(node.None) ([]cellStatus, error) {
	list, seen := []cellStatus{}, map[ident.ECGI]bool{}
	for t := range e.targets {
		s := cellStatus{t.PCI, t.EARFCN, t.enb, t.tai.TAC, string(ViaS1)}
		if t.local != nil {
			s.Reach = "local"
		} else if t.x2 != nil {
			s.Reach = string(ViaX2)
		}
		if !seen[t.ecgi] {
			list, seen[t.ecgi] = append(list, s), true
		}
	}
	return list, nil
}

type mmeStatus struct {
	Address    netip.AddrPort `json:"address"`
	Up         bool           `json:"up"`
	Name       string         `json:"name"`
	Capacity   uint8          `json:"capacity"`
	Overloaded bool           `json:"overloaded"`
	UEs        int            `json:"ues"`
}

func (e *ENB) listMMEs(node.None) (list []mmeStatus, _ error) {
	for _, m := range e.mmes {
		list = append(list, mmeStatus{m.address, m.ready, m.name, uint8(m.capacity), m.overload != nil, len(m.ues)})
	}
	return list, nil
}

type ueStatus struct {
	RNTI    ident.CRNTI       `json:"rnti"`
	PCI     ident.PCI         `json:"pci"`
	State   string            `json:"state"`
	ENBUEID s1ap.ENBUES1APID  `json:"enb_ue_id"`
	MMEUEID *s1ap.MMEUES1APID `json:"mme_ue_id,omitempty"`
	Bearers []int             `json:"bearers"`
	NCC     nexthop.NCC       `json:"ncc"`
	lteuu.Status
}

func (e *ENB) listUEs(node.None) ([]ueStatus, error) {
	list := []ueStatus{}
	for _, u := range e.sortedUEs() {
		if u.link == nil {
			continue
		}
		s := ueStatus{RNTI: u.rnti, PCI: u.cell.PCI, State: rrcStates.Name(u.state), ENBUEID: u.id, Bearers: []int{}, NCC: u.chain.NCC(), Status: u.link.Status()}
		if u.hasMMEID() {
			s.MMEUEID = new(u.mmeID)
		}
		for _, b := range u.erabs {
			s.Bearers = append(s.Bearers, int(b.data.EBI))
		}
		list = append(list, s)
	}
	return list, nil
}
