package topology

import (
	"fmt"
	"net/netip"

	"github.com/keyhop/keyhop/internal/host/config"
)

// withHSS uses the first hss, or embeds one.
func withHSS(p *Plan, base *config.Value) *config.Value {
	if homes := p.OfKind("hss"); len(homes) > 0 {
		return base.With("s6a", Mapping("servers", config.ListOf(text(homes[0].on(Core, diameterPort)))))
	}
	return base.With("subscribers", subscribers(p))
}

// withGateway uses the first gw, or embeds one.
func withGateway(p *Plan, n *Node, base *config.Value) *config.Value {
	if gateways := p.OfKind("gw"); len(gateways) > 0 {
		delete(n.Addresses, Data)
		return base.With("s11", Mapping("gateway", gateways[0].Addresses[Core]))
	}
	return base.With("gateway", gatewayOf(n))
}

func fillMME(p *Plan, n *Node) *config.Value {
	base := withGateway(p, n, withHSS(p, Mapping("name", n.Name, "code", n.Number, "s1", n.on(Core, S1Port))))
	base = withVLR(p, n, base)
	homes, gateways := p.OfKind("hss"), p.OfKind("gw")
	var others []*Node
	for _, mme := range p.OfKind("mme") {
		if mme != n && len(homes) > 0 && len(gateways) > 0 {
			others = append(others, mme)
		}
	}
	if written := n.File.Get("peers"); written != nil || len(others) > 0 {
		return n.File.Over(base).With("peers", peers(written, p.OfKind("mme"), others, asPeer))
	}
	return n.File.Over(base)
}

// asPeer describes an mme to another.
func asPeer(mme *Node) []*config.Value {
	entry := Mapping("address", mme.Addresses[Core], "code", mme.Number, "group", 0x8001, "tacs", config.ListOf(text(1)))
	return []*config.Value{copied(entry, mme.File, "code", "group", "tacs")}
}

// fillHSS serves the whole core network, which is the /16 of its address.
func fillHSS(p *Plan, n *Node) *config.Value {
	network := netip.PrefixFrom(n.Addresses[Core], 16).Masked()
	server := Mapping("listen", n.on(Core, diameterPort), "peers", config.ListOf(Mapping("address", network)))
	return n.File.Over(Mapping("subscribers", subscribers(p), "s6a", server))
}

func fillGateway(_ *Plan, n *Node) *config.Value { return n.File.Over(gatewayOf(n)) }

// gatewayOf returns the settings of a gw, or of a node's embedded gateway.
func gatewayOf(n *Node) *config.Value {
	gateway := Mapping("address", n.Addresses[Core])
	if n.Number > 1 { // each gateway has pools of its own
		pool := 44 + n.Number
		gateway = gateway.With("apns", config.ListOf(Mapping(
			"name", "internet", "ipv4", fmt.Sprintf("10.%d.0.0/16", pool), "ipv6", fmt.Sprintf("fd00:%d::/48", pool))))
	}
	return gateway
}
