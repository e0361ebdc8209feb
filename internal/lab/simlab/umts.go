package simlab

import (
	"net/netip"
	"slices"
	"strings"

	"github.com/keyhop/keyhop/codec/ident"
	"github.com/keyhop/keyhop/internal/host/daemon/mscd"
	"github.com/keyhop/keyhop/internal/host/daemon/sgsnd"
	"github.com/keyhop/keyhop/internal/nf/rnc"
	"github.com/keyhop/keyhop/internal/nf/ue"
)

// UMTS is an MSC, an SGSN, an RNC and a ue daemon. The RNC has three cells: those
// with the PSCs 1 and 2 differ only in their URA, and 3 is in location area 2.
type UMTS struct {
	*Lab
	MSC, SGSN, RNC, UE *Node

	settings []string
}

// NewUMTS starts the nodes. A setting applies to each node that has its key, or
// only to the node that its prefix names: msc., sgsn., rnc. or ue.
func NewUMTS(seed uint64, settings ...string) *UMTS {
	n := &UMTS{Lab: New(seed), settings: settings}
	n.StartMSC()
	n.StartSGSN()
	n.StartRNC()
	n.StartUE()
	return n
}

// StartMSC starts the MSC, or a new one after a kill.
func (n *UMTS) StartMSC() {
	cfg := mscd.DefaultConfig()
	own := append([]string{"lacs=1,2"}, SettingsFor(&cfg, n.settings, "msc")...)
	n.MSC = Start(n.Lab, "msc", rnc.DefaultConfig().MSC.Address.Addr(), cfg, mscd.Start, own...)
}

// StartSGSN does the same for the SGSN and its gateway.
func (n *UMTS) StartSGSN() {
	cfg := sgsnd.DefaultConfig()
	own := append([]string{"lacs=1,2"}, SettingsFor(&cfg, n.settings, "sgsn")...)
	n.SGSN = Start(n.Lab, "sgsn", rnc.DefaultConfig().SGSN.Address.Addr(), cfg, sgsnd.Start, own...)
	for _, tun := range n.SGSN.TUNs {
		AnswerEchoes(tun)
	}
}

// StartRNC does the same for the RNC.
func (n *UMTS) StartRNC() {
	cfg := rnc.DefaultConfig()
	cfg.Cells = umtsCells()
	n.RNC = Start(n.Lab, "rnc", cfg.Address, cfg, rnc.Start, n.forRNC(&cfg)...)
}

// forRNC leaves out the cores' settings, whose prefixes are also keys of the RNC's.
func (n *UMTS) forRNC(cfg *rnc.Config) []string {
	return SettingsFor(cfg, slices.DeleteFunc(slices.Clone(n.settings), func(s string) bool {
		return strings.HasPrefix(s, "msc.") || strings.HasPrefix(s, "sgsn.")
	}), "rnc")
}

// StartUE does the same for the ue daemon.
func (n *UMTS) StartUE() {
	cfg := ue.DefaultConfig()
	cfg.Systems, cfg.UTRA.UMTS.Cells, cfg.UTRA.UMTS.Link.Seed = []ue.System{ue.UMTS}, nil, n.Rand.Uint64()
	for _, cell := range umtsCells() {
		cfg.UTRA.UMTS.Cells = append(cfg.UTRA.UMTS.Cells, cell.Air)
	}
	n.UE = Start(n.Lab, "ue", netip.MustParseAddr("127.0.2.1"), cfg, ue.Start, SettingsFor(&cfg, n.settings, "ue")...)
}

func umtsCells() []rnc.CellConfig {
	cells := []rnc.CellConfig{{}, {URA: 2}, {URA: 3, LAC: 2}}
	for i := range cells {
		cells[i].PSC, cells[i].Air = ident.PSC(i+1), netip.AddrPortFrom(rnc.DefaultConfig().Address, uint16(4998+i))
	}
	return cells
}
