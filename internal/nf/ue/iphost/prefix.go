package iphost

import (
	"slices"

	"github.com/keyhop/keyhop/internal/iface/ippacket"
)

// solicitRouter asks for the IPv6 prefix (TS 23.401 5.3.1.2.2). sent counts the earlier solicitations.
func (i *Interface) solicitRouter(sent int) {
	if !i.link.LinkLocal.IsValid() || i.ipv6.IsValid() {
		i.becomeReady()
		return
	}
	if sent == quickSolicitations {
		i.host.Env.Log.Warn("no-ipv6-prefix", "imsi", i.host.IMSI, "cause", "the gateway has sent no router advertisement")
		i.becomeReady()
	}
	if sent == maxSolicitations {
		return
	}
	wait := quickInterval
	if sent >= quickSolicitations {
		wait = slowInterval
	}
	i.solicit = i.host.Env.Loop.After(wait, func() { i.solicitRouter(sent + 1) })
	i.send(ippacket.AppendRouterSolicitation(nil, i.link.LinkLocal))
}

func (i *Interface) becomeReady() {
	if ready := i.ready; ready != nil {
		i.ready = nil
		ready()
	}
}

// takeAdvertisement reports whether the packet is a router advertisement. None
// goes to the device: the host would take its default route from it.
func (i *Interface) takeAdvertisement(packet []byte) bool {
	const routerAdvertisement = 134
	if len(packet) == 0 || packet[0]>>4 != 6 {
		return false
	}
	p, ok := ippacket.Parse(packet)
	if !ok || p.Protocol != ippacket.ICMPv6 || len(p.Payload) == 0 || p.Payload[0] != routerAdvertisement {
		return false
	}
	advertisement, ok := ippacket.ParseRouterAdvertisement(packet)
	switch {
	case !ok || advertisement.Prefix.Bits() != 64 || !i.link.LinkLocal.IsValid():
		i.discard("bad_advertisement")
	case !i.ipv6.IsValid(): // the prefix lasts as long as the connection
		i.takePrefix(advertisement)
	}
	return true
}

func (i *Interface) takePrefix(a ippacket.RouterAdvertisement) {
	linkLocal := i.link.LinkLocal.As16()
	i.ipv6 = ippacket.WithInterfaceID(a.Prefix.Addr(), [8]byte(linkLocal[8:]))
	for _, server := range a.DNS {
		if len(i.link.DNS) < maxDNS && !slices.Contains(i.link.DNS, server) {
			i.link.DNS = append(i.link.DNS, server)
		}
	}
	i.configure(i.ipv6)
	i.solicit.Stop()
	if i.ready == nil {
		i.host.Env.Log.Info("ipv6-prefix", "imsi", i.host.IMSI, "ipv6", i.ipv6.String())
	}
	i.becomeReady()
}
