package simlab

import (
	"fmt"
	"net/netip"
	"slices"
	"strings"

	"github.com/keyhop/keyhop/codec/ident"
	"github.com/keyhop/keyhop/internal/host/config"
	"github.com/keyhop/keyhop/internal/host/daemon/mmed"
	"github.com/keyhop/keyhop/internal/nf/enb"
	"github.com/keyhop/keyhop/internal/nf/ue"
)

// LTE is a core, some eNBs and a ue daemon. eNB n is named "enb<n>" and has X2 to
// all the others, and two cells, with the PCIs n and 100+n.
type LTE struct {
	*Lab
	MME  *Node
	ENBs []*Node
	UE   *Node

	settings []string
}

// NewLTE starts the nodes. A setting applies to each node that has its key, or
// only to the nodes that its prefix names: mme., enb., enb2. or ue.
func NewLTE(seed uint64, enbs int, settings ...string) *LTE {
	n := &LTE{Lab: New(seed), ENBs: make([]*Node, enbs), settings: settings}
	n.StartMME()
	for i := range enbs {
		n.StartENB(i + 1)
	}
	n.StartUE()
	return n
}

// StartMME starts the core, or a new one after a kill.
func (n *LTE) StartMME() {
	cfg := mmed.DefaultConfig()
	n.MME = Start(n.Lab, "mme", netip.MustParseAddr("127.0.0.1"), cfg, mmed.Start, SettingsFor(&cfg, n.settings, "mme")...)
	AnswerEchoes(n.MME.TUNs["keyhop-gw"])
}

// StartENB does the same for an eNB, counted from 1.
func (n *LTE) StartENB(number int) {
	cfg, name := enb.DefaultConfig(), fmt.Sprint("enb", number)
	cfg.Name, cfg.ID, cfg.Address = name, ident.ENBID(number), enbAddress(number)
	cfg.Cells = []enb.CellConfig{{PCI: ident.PCI(number)}, {PCI: ident.PCI(100 + number)}}
	for other := 1; other < number; other++ {
		cfg.Neighbours = append(cfg.Neighbours, enbAddress(other))
	}
	n.ENBs[number-1] = Start(n.Lab, name, cfg.Address, cfg, enb.Start, SettingsFor(&cfg, n.settings, "enb", name)...)
}

// StartUE does the same for the ue daemon.
func (n *LTE) StartUE() {
	cfg := ue.DefaultConfig()
	cfg.Radio.Cells, cfg.Radio.Link.Seed = nil, n.Rand.Uint64()
	for i := range n.ENBs {
		cfg.Radio.Cells = append(cfg.Radio.Cells, netip.AddrPortFrom(enbAddress(i+1), 4997), netip.AddrPortFrom(enbAddress(i+1), 4998))
	}
	n.UE = Start(n.Lab, "ue", netip.MustParseAddr("127.0.2.1"), cfg, ue.Start, SettingsFor(&cfg, n.settings, "ue")...)
}

func enbAddress(number int) netip.Addr { return netip.AddrFrom4([4]byte{127, 0, 1, byte(number)}) }

// SettingsFor picks the settings for a node with the given names and configuration.
func SettingsFor(cfg any, settings []string, names ...string) (own []string) {
	for _, setting := range settings {
		key, _, _ := strings.Cut(setting, "=")
		if prefix, rest, _ := strings.Cut(setting, "."); slices.Contains(names, prefix) {
			own = append(own, rest)
		} else if config.Has(cfg, key) {
			own = append(own, setting)
		}
	}
	return own
}
