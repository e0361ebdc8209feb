package lab

import (
	"fmt"

	"github.com/keyhop/keyhop/internal/host/config"
)

const diameterPort = 3868

// withHSS uses the lab's first hss, or embeds one.
func withHSS(p *Plan, base *config.Value) *config.Value {
	if homes := p.OfKind("hss"); len(homes) > 0 {
		return base.With("s6a", mapping("servers", config.ListOf(text(homes[0].on(core, diameterPort)))))
	}
	return base.With("subscribers", subscribers(p))
}

// withGateway uses the lab's first gw, or embeds one.
func withGateway(p *Plan, n *Node, base *config.Value) *config.Value {
	if gateways := p.OfKind("gw"); len(gateways) > 0 {
		delete(n.Addresses, data.name)
		return base.With("s11", mapping("gateway", gateways[0].Addresses[core.name]))
	}
	return base.With("gateway", gatewayOf(n))
}

func fillMME(p *Plan, n *Node) *config.Value {
	base := withGateway(p, n, withHSS(p, mapping("name", n.Name, "code", n.number, "s1", n.on(core, s1Port))))
	homes, gateways := p.OfKind("hss"), p.OfKind("gw")
	var others []*Node
	for _, mme := range p.OfKind("mme") {
		if mme != n && len(homes) > 0 && len(gateways) > 0 {
			others = append(others, mme)
		}
	}
	if written := n.file.Get("peers"); written != nil || len(others) > 0 {
		return n.file.Over(base).With("peers", peers(written, p.OfKind("mme"), others, asPeer))
	}
	return n.file.Over(base)
}

// asPeer describes an mme to another.
func asPeer(mme *Node) []*config.Value {
	entry := mapping("address", mme.Addresses[core.name], "code", mme.number, "group", 0x8001, "tacs", config.ListOf(text(1)))
	for _, key := range []string{"code", "group", "tacs"} {
		if v := mme.file.Get(key); v != nil {
			entry = entry.With(key, v)
		}
	}
	return []*config.Value{entry}
}

// fillHSS serves the whole core network, which is the lab's own.
func fillHSS(p *Plan, n *Node) *config.Value {
	server := mapping("listen", n.on(core, diameterPort), "peers", config.ListOf(mapping("address", core.prefix)))
	return n.file.Over(mapping("subscribers", subscribers(p), "s6a", server))
}

func fillGateway(_ *Plan, n *Node) *config.Value { return n.file.Over(gatewayOf(n)) }

func subscribers(p *Plan) *config.Value {
	var list []*config.Value
	for _, ue := range append(p.OfKind("ue"), p.OfKind(intruder)...) {
		list = append(list, subscription(ue))
	}
	return config.ListOf(list...)
}

// gatewayOf returns the settings of a gw, or of a node's embedded gateway.
func gatewayOf(n *Node) *config.Value {
	gateway := mapping("address", n.Addresses[core.name])
	if n.number > 1 { // each gateway has pools of its own
		pool := 44 + n.number
		gateway = gateway.With("apns", config.ListOf(mapping(
			"name", "internet", "ipv4", fmt.Sprintf("10.%d.0.0/16", pool), "ipv6", fmt.Sprintf("fd00:%d::/48", pool))))
	}
	return gateway
}

// pools returns a gateway's prefixes of one IP version.
func (n *Node) pools(version string) []string {
	if n.Kind == "gw" {
		return n.Setting("apns." + version)
	}
	return n.Setting("gateway.apns." + version)
}
