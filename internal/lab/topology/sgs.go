package topology

import (
	"slices"
	"strings"

	"github.com/keyhop/keyhop/codec/sgsap"
	"github.com/keyhop/keyhop/internal/host/config"
)

// This file gives the mmes the first msc as their VLR.

// vlr returns the msc that serves SGs, or nil. The lab must configure both ends.
func (p *Plan) vlr() *Node {
	if mscs := p.OfKind("msc"); len(mscs) > 0 && mscs[0].Own() && slices.ContainsFunc(p.OfKind("mme"), (*Node).wantsVLR) {
		return mscs[0]
	}
	return nil
}

// wantsVLR reports whether an mme's settings have chosen no other CS domain.
func (n *Node) wantsVLR() bool {
	var chosen struct {
		EPSOnly bool `yaml:"eps-only"`
	}
	if written := n.File.Get("eps-only"); written != nil {
		_ = written.Decode(&chosen.EPSOnly) // A bad value is left for its own Load to report.
	}
	embedded := n.File.Get("sms") != nil
	for _, word := range n.Words {
		_ = config.Set(&chosen, word)
		embedded = embedded || strings.HasPrefix(strings.ToLower(word), "sms.")
	}
	return n.Own() && !chosen.EPSOnly && !embedded
}

// withVLR registers an mme's UEs in the msc's first location area.
func withVLR(p *Plan, n *Node, base *config.Value) *config.Value {
	msc := p.vlr()
	if msc == nil || !n.wantsVLR() {
		return base
	}
	sgs := Mapping("vlr", msc.on(Core, sgsap.Port), "source", n.Addresses[Core])
	if lacs := items(msc.File.Get("lacs")); len(lacs) > 0 {
		sgs = sgs.With("lac", lacs[0])
	}
	return base.With("sgs", sgs)
}

func withSGs(p *Plan, n *Node, base *config.Value) *config.Value {
	if n != p.vlr() {
		return base
	}
	return base.With("sgs", Mapping("listen", n.on(Core, sgsap.Port)))
}
