package mme

import (
	"errors"
	"fmt"
	"net/netip"
	"slices"

	"github.com/keyhop/keyhop/codec/ident"
	"github.com/keyhop/keyhop/internal/iface/s10"
	"github.com/keyhop/keyhop/internal/mechanism/interrat"
)

// InterRAT is the settings for moves between UMTS and LTE.
type InterRAT struct {
	SGSNs   []SGSN        `yaml:"sgsns" reload:"yes" help:"SGSNs with which UEs are exchanged over S3"`
	Keys    interrat.Mode `yaml:"inter-rat-keys" help:"where the keys of a UE from UMTS come from: fresh, cached or mapped"`
	AKA     bool          `yaml:"inter-rat-aka" help:"authenticate each UE that arrives on mapped keys"`
	Parking string        `yaml:"parking" help:"a file for a key and counters; with it and cached, contexts are left with the SGSN, sealed"`
}

// SGSN is a peer on S3.
type SGSN struct {
	Address netip.Addr  `yaml:"address" help:"its GTP-C address"`
	LACs    []ident.LAC `yaml:"lacs" help:"its location areas; by default 1"`
}

func (s SGSN) s10() s10.Peer { return s10.Peer{Address: s.Address.Unmap(), Kind: s10.SGSN} }

func (s SGSN) serves(lac ident.LAC) bool {
	return slices.Contains(s.LACs, lac) || len(s.LACs) == 0 && lac == 1
}

func (c Config) validateSGSNs() error {
	sgsns := c.InterRAT.SGSNs
	if len(sgsns) > maxPeers {
		return fmt.Errorf("sgsns can list at most %d SGSNs", maxPeers)
	}
	if c.InterRAT.Parking != "" && len(sgsns) == 0 {
		return errors.New("parking: there is no SGSN to leave contexts with; set sgsns")
	}
	for i, s := range sgsns {
		switch {
		case !s.Address.IsValid() || s.Address.IsUnspecified():
			return fmt.Errorf("sgsns.%d.address must be the SGSN's GTP-C address", i)
		case slices.ContainsFunc(c.Peers, func(p Peer) bool { return p.Address == s.Address }):
			return fmt.Errorf("sgsns.%d.address is also that of an MME in peers", i)
		case s.serves(ident.LAC(c.Group)): // A mapped identity carries either in the same field (TS 23.003 2.8.2.2.2).
			return fmt.Errorf("sgsns.%d.lacs: a location area code must differ from the MME's group, %d", i, c.Group)
		}
	}
	return nil
}

func (m *MME) sgsnServing(area ident.LAI) (s10.Peer, bool) {
	for _, s := range m.cfg.InterRAT.SGSNs {
		if m.pool.Service != nil && m.servesPLMN(area.PLMN) && s.serves(area.LAC) {
			return s.s10(), true
		}
	}
	return s10.Peer{}, false
}

// sgsnOf returns the SGSN from whose P-TMSI a GUTI was mapped. guti may be nil.
func (m *MME) sgsnOf(guti *ident.GUTI) (s10.Peer, bool) {
	if guti == nil {
		return s10.Peer{}, false
	}
	area, _ := interrat.UnmapPTMSI(*guti)
	return m.sgsnServing(area.LAI())
}
