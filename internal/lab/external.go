package lab

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"log/slog"
	"net/netip"
	"slices"

	"github.com/vishvananda/netlink"

	"github.com/keyhop/keyhop/internal/host/config"
	"github.com/keyhop/keyhop/internal/lab/outside"
	"github.com/keyhop/keyhop/internal/lab/topology"
	"github.com/keyhop/keyhop/internal/node/event"
	"github.com/keyhop/keyhop/transport/sctp"
)

// Spare returns the addresses that stand for the tunnel ends which an external node signals.
func (p *Plan) Spare(n *topology.Node) netip.Prefix {
	const first = 128
	octets := core.prefix.Addr().As4()
	octets[2] = byte(first + slices.Index(p.Nodes, n))
	return netip.PrefixFrom(netip.AddrFrom4(octets), 24)
}

// routeSpare gives an external node's stand-in its spare addresses.
func (f *fabric) routeSpare(p *Plan, n *topology.Node) error {
	spare := p.Spare(n)
	faults := []error{f.spaces[n.Name].Do(func() error { // the loopback device answers for its whole prefix
		return netlink.AddrAdd(loopback(), &netlink.Addr{IPNet: ipNet(spare.Addr().Next(), spare.Bits())})
	})}
	for _, other := range p.Nodes {
		if other.External == nil && other.Addresses[core.name].IsValid() {
			faults = append(faults, f.addRoute(f.spaces[other.Name], spare.String(), n.Addresses[core.name]))
		}
	}
	return errors.Join(faults...)
}

func (l *Lab) newRelay() *outside.Relay {
	return outside.NewRelay(core.prefix, func(name string, err error) {
		n, _ := l.Node(name)
		l.record(n, event.New(name, slog.LevelWarn, "not-relayed", "cause", err.Error()))
	})
}

// Reach waits until an external node answers, and joins it to its stand-in.
func (l *Lab) Reach(ctx context.Context, n *topology.Node) error {
	inner := l.innerSCTP(n)
	err := l.relay.Add(ctx, outside.Node{
		Name: n.Name, Protocols: l.protocols(n),
		Host: n.External.Address.Host, Port: n.External.Address.Port, From: n.External.From,
		SCTP:    sctp.Config{Backend: cmp.Or(n.External.SCTP, inner.Backend), UDPPort: cmp.Or(n.External.SCTPUDPPort, inner.UDPPort)},
		StandIn: n.Served(), StandInSCTP: inner, Spare: l.Spare(n), In: l.fabric.spaces[n.Name].Do,
	})
	if err != nil {
		return fmt.Errorf("%s is external, at %v: %w", n.Name, n.External.Address, err)
	}
	return nil
}

// relayedWords tells an enb which address each external mme sees for it.
func (l *Lab) relayedWords(enb *topology.Node) []string {
	if enb.Kind != "enb" {
		return nil
	}
	list := config.ListOf()
	for _, mme := range l.OfKind("mme") {
		if address, ok := l.relay.SeenAs(enb.Addresses[core.name], mme.Name); ok {
			list.Items = append(list.Items, topology.Mapping("mme", mme.Served(), "address", address))
		}
	}
	if len(list.Items) == 0 {
		return nil
	}
	return []string{"relayed=" + list.Flow()}
}

// clients returns the daemons that connect to a kind of core node.
func (p *Plan) clients(kind string) (clients []*topology.Node) {
	kinds := map[string][]string{"mme": {"enb"}, "msc": {"rnc"}, "sgsn": {"rnc"}, "hss": {"mme", "msc", "sgsn"}}[kind]
	for _, n := range p.Nodes {
		if n.External == nil && slices.Contains(kinds, n.Kind) {
			clients = append(clients, n)
		}
	}
	return clients
}

// innerSCTP returns the SCTP that the lab's nodes speak to an external one.
func (p *Plan) innerSCTP(n *topology.Node) (c sctp.Config) {
	if clients := p.clients(n.Kind); len(clients) > 0 { // Their settings are valid.
		_ = config.Text(cmp.Or(clients[0].Setting("sctp")...)).Decode(&c.Backend)
		_ = config.Text(cmp.Or(clients[0].Setting("sctp-udp-port")...)).Decode(&c.UDPPort)
	}
	return c
}

// protocols returns those in which a node of the lab speaks to an external one.
func (p *Plan) protocols(n *topology.Node) (protocols []outside.Protocol) {
	if n.Kind == "gw" {
		return []outside.Protocol{outside.GTPC}
	}
	for _, client := range p.clients(n.Kind) {
		protocol := map[string]outside.Protocol{"mme": outside.S1AP, "msc": outside.M3UA, "sgsn": outside.M3UA, "hss": outside.DiameterOnTCP}[n.Kind]
		if n.Kind == "hss" && slices.Contains(client.Setting("s6a.transport"), "sctp") {
			protocol = outside.DiameterOnSCTP
		}
		if !slices.Contains(protocols, protocol) {
			protocols = append(protocols, protocol)
		}
	}
	for _, other := range p.Nodes {
		peers := slices.Concat(other.Setting("peers.address"), other.Setting("sgsns.address"), other.Setting("mmes.address"))
		if slices.Contains(peers, n.Addresses[core.name].String()) {
			return append(protocols, outside.PeerGTPC)
		}
	}
	return protocols
}
