package simlab

import (
	"net/netip"
	"slices"
	"strings"

	"github.com/keyhop/keyhop/internal/host/daemon/gwd"
	"github.com/keyhop/keyhop/internal/host/daemon/hssd"
	"github.com/keyhop/keyhop/internal/host/daemon/mmed"
	"github.com/keyhop/keyhop/internal/host/daemon/sgsnd"
	"github.com/keyhop/keyhop/internal/nf/enb"
	"github.com/keyhop/keyhop/internal/nf/rnc"
	"github.com/keyhop/keyhop/internal/nf/ue"
	"github.com/keyhop/keyhop/internal/node"
)

// InterRAT is an LTE and a UMTS network with one HSS and one gateway, and a ue
// daemon that can use both. Each has one cell: PCI 1, and PSC 1.
type InterRAT struct {
	*Lab
	HSS, Gateway, MME, SGSN, ENB, RNC, UE *Node

	settings []string
}

// NewInterRAT starts the nodes. A setting applies to each node that has its key, or
// only to the node that its prefix names: hss., gw., mme., sgsn., enb., rnc. or ue.
func NewInterRAT(seed uint64, settings ...string) *InterRAT {
	n := &InterRAT{Lab: New(seed), settings: settings}
	n.HSS = startInterRAT(n, "hss", "127.0.0.1", hssd.DefaultConfig(), hssd.Start)
	n.Gateway = startInterRAT(n, "gw", "127.0.0.9", gwd.DefaultConfig(), gwd.Start, "address=127.0.0.9")
	AnswerEchoes(n.Gateway.TUNs["keyhop-gw"])
	n.StartMME()
	n.SGSN = startInterRAT(n, "sgsn", "127.0.0.5", sgsnd.DefaultConfig(), sgsnd.Start,
		"s6a.servers=127.0.0.1:3868", "s11.gateway=127.0.0.9", "mmes=[{address: 127.0.3.1}]")
	n.ENB = startInterRAT(n, "enb", "127.0.0.2", enb.DefaultConfig(), enb.Start, "mmes=127.0.3.1:36412", "cells.0.pci=1",
		"umts-neighbours=[{psc: 1, rnc: 1}]")
	radio := rnc.DefaultConfig()
	radio.MSC.PointCode = 0
	n.RNC = startInterRAT(n, "rnc", "127.0.0.3", radio, rnc.Start, "lte-neighbours=[{pci: 1, enb: 1}]")
	phone := ue.DefaultConfig()
	phone.Radio.Link.Seed, phone.UTRA.UMTS.Link.Seed = n.Rand.Uint64(), n.Rand.Uint64()
	n.UE = startInterRAT(n, "ue", "127.0.2.1", phone, ue.Start, "systems=lte,umts", "umts-domains=ps")
	return n
}

// StartMME starts the MME, or a new one after a kill.
func (n *InterRAT) StartMME() {
	n.MME = startInterRAT(n, "mme", "127.0.3.1", mmed.DefaultConfig(), mmed.Start,
		"s1=127.0.3.1:36412", "s6a.servers=127.0.0.1:3868", "s11.gateway=127.0.0.9", "sgsns=[{address: 127.0.0.5}]")
}

func startInterRAT[C interface{ Validate() error }, N node.Node](n *InterRAT, name, address string, cfg C, start func(*node.Env, C) (N, error), own ...string) *Node {
	settings := slices.DeleteFunc(slices.Clone(n.settings), func(s string) bool { // the prefix is also a key of the RNC's
		return name == "rnc" && strings.HasPrefix(s, "sgsn.")
	})
	return Start(n.Lab, name, netip.MustParseAddr(address), cfg, start, append(own, SettingsFor(&cfg, settings, name)...)...)
}
