package mme

import (
	"cmp"
	"fmt"
	"iter"
	"slices"

	"github.com/keyhop/keyhop/codec/ident"
	"github.com/keyhop/keyhop/codec/nas/eps"
	"github.com/keyhop/keyhop/internal/node"
)

// This file has the networks and tracking areas that the MME serves, and a UE's place among them.

// Areas is the settings of an MME that serves more than one network, or registers a UE in more than one tracking area.
type Areas struct {
	ExtraPLMNs      []ident.PLMN `yaml:"extra-plmns" help:"networks served besides plmn, with the same tacs, group and code"`
	EquivalentPLMNs []ident.PLMN `yaml:"equivalent-plmns" reload:"yes" help:"networks that UEs are to treat as the one that they are registered in"`
	Lists           []AreaList   `yaml:"tracking-area-lists" reload:"yes" help:"tracking areas among which a UE moves without an update, and in all of which it is paged"`
}

// AreaList is the tracking areas in which a UE is registered at once (TS 23.401 4.3.5.3).
type AreaList struct {
	TACs []ident.TAC `yaml:"tacs" help:"up to 16 of the MME's tracking area codes"`
}

func (c Config) plmns() []ident.PLMN { return append([]ident.PLMN{c.PLMN}, c.Areas.ExtraPLMNs...) }

func (c Config) validateAreas() error {
	switch a := c.Areas; {
	case len(a.ExtraPLMNs) >= maxPLMNs:
		return fmt.Errorf("extra-plmns can list at most %d networks", maxPLMNs-1)
	case len(a.EquivalentPLMNs) > maxEquivalentPLMNs:
		return fmt.Errorf("equivalent-plmns can list at most %d networks", maxEquivalentPLMNs)
	}
	return cmp.Or(checkPLMNs("extra-plmns", c.plmns()), checkPLMNs("equivalent-plmns", c.Areas.EquivalentPLMNs), c.validateAreaLists())
}

func checkPLMNs(key string, plmns []ident.PLMN) error {
	for i, plmn := range plmns {
		switch {
		case plmn == ident.PLMN{}:
			return fmt.Errorf("%s has an empty entry: write each as MCC/MNC, such as 001/01", key)
		case slices.Contains(plmns[:i], plmn):
			return fmt.Errorf("%s: %v is named twice", key, plmn)
		}
	}
	return nil
}

func (c Config) validateAreaLists() error {
	listed := map[ident.TAC]bool{}
	for i, list := range c.Areas.Lists {
		if len(list.TACs) == 0 || len(list.TACs) > eps.MaxTAIs {
			return fmt.Errorf("tracking-area-lists.%d.tacs must list 1 to %d tracking area codes", i, eps.MaxTAIs)
		}
		for _, tac := range list.TACs {
			switch {
			case !slices.Contains(c.TACs, tac):
				return fmt.Errorf("tracking-area-lists.%d.tacs: %d is not among tacs %v", i, tac, c.TACs)
			case listed[tac]:
				return fmt.Errorf("tracking-area-lists.%d.tacs: %d is listed twice, and a tracking area can be in only one list", i, tac)
			}
			listed[tac] = true
		}
	}
	return nil
}

func (m *MME) servesPLMN(plmn ident.PLMN) bool {
	return plmn == m.cfg.PLMN || slices.Contains(m.cfg.Areas.ExtraPLMNs, plmn)
}

func (m *MME) serves(area ident.TAI) bool {
	return m.servesPLMN(area.PLMN) && slices.Contains(m.cfg.TACs, area.TAC)
}

// isOwn reports whether a GUMMEI is one of this MME's. All its networks share one table of M-TMSIs.
func (m *MME) isOwn(g ident.GUMMEI) bool {
	return g.Group == m.cfg.Group && g.Code == m.cfg.Code && m.servesPLMN(g.PLMN)
}

// areaList returns the tracking areas of a UE that registers in one. It never spans networks,
// so a UE that changes its network updates, and gets a GUTI of the new one.
func (m *MME) areaList(area ident.TAI) eps.TAIList { return listWith(area, m.cfg.Areas.Lists) }

func listWith(area ident.TAI, lists []AreaList) eps.TAIList {
	i := slices.IndexFunc(lists, func(l AreaList) bool { return slices.Contains(l.TACs, area.TAC) })
	if i < 0 {
		return eps.TAIList{area}
	}
	var list eps.TAIList
	for _, tac := range lists[i].TACs {
		list = append(list, ident.TAI{PLMN: area.PLMN, TAC: tac})
	}
	return list
}

// registerIn notes that the UE is being given the present list of an area, and the present T3412.
func (u *ue) registerIn(area ident.TAI) {
	u.area, u.formerLists = area, nil
	u.reachability.Updated()
}

// equivalentTo returns the equivalent PLMNs for a UE in a network, or nil.
func (m *MME) equivalentTo(serving ident.PLMN) (others []ident.PLMN) {
	for _, plmn := range m.cfg.Areas.EquivalentPLMNs {
		if plmn != serving {
			others = append(others, plmn)
		}
	}
	return others
}

// registeredPLMN returns the network of the UE's GUTI.
func (u *ue) registeredPLMN() ident.PLMN { return cmp.Or(u.area.PLMN, u.m.cfg.PLMN) }

// servingPLMN returns the network that the UE is in. An eNB cannot make it one that this MME does not serve.
func (u *ue) servingPLMN() ident.PLMN {
	if c := u.conn; c != nil && u.m.servesPLMN(c.tai.PLMN) {
		return c.tai.PLMN
	}
	return u.registeredPLMN()
}

// keyPLMN returns the network to which the UE will bind a new K_ASME (TS 24.301 5.4.2.3). A handover to
// a shared cell does not tell the UE which network it is in, so it takes that of its GUTI.
func (u *ue) keyPLMN() ident.PLMN {
	if c := u.conn; c != nil && c.state != signallingOnly && c.s1.enb.shared {
		return u.registeredPLMN()
	}
	return u.servingPLMN()
}

// pagingAreas returns where an idle UE may be. One that lost its connection
// before it could update is still where it was last seen.
func (u *ue) pagingAreas() eps.TAIList {
	areas := u.m.areaList(u.area)
	if u.formerLists != nil {
		areas = listWith(u.area, *u.formerLists)
	}
	if !areas.Contains(u.lastSeen) {
		areas = append(areas, u.lastSeen)
	}
	return areas
}

// enbsIn yields, once each, the eNBs that have any of the areas, with those that they have.
func (m *MME) enbsIn(areas eps.TAIList) iter.Seq2[*enb, eps.TAIList] {
	return func(yield func(*enb, eps.TAIList) bool) {
		for _, area := range areas {
			for _, e := range m.byArea[area] {
				own := slices.DeleteFunc(slices.Clone(areas), func(a ident.TAI) bool { return !slices.Contains(e.areas, a) })
				if own[0] == area && !yield(e, own) {
					return
				}
			}
		}
	}
}

// targetENB finds the eNB that a peer names for a handover. The peer gives only the network that is
// selected for the UE, which in a shared eNB need not be that of the eNB's identity.
func (m *MME) targetENB(area ident.TAI, bits uint8, id uint32) *enb {
	if e := m.enbs[enbKey{area.PLMN, bits, id}]; e != nil {
		return e
	}
	return node.Find(m.byArea[area], func(e *enb) bool { return e.key.bits == bits && e.key.id == id })
}
