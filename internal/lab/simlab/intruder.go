package simlab

import (
	"net/netip"
	"slices"

	"github.com/keyhop/keyhop/internal/host/daemon"
	"github.com/keyhop/keyhop/internal/host/sim"
	"github.com/keyhop/keyhop/internal/lab/intruder"
	"github.com/keyhop/keyhop/internal/node"
)

var intruderAddress = netip.MustParseAddr("127.0.9.1")

// StartIntruder adds an intruder, which takes over the world's OnUDP. The
// settings give its handset a subscription and cells.
func (l *Lab) StartIntruder(settings ...string) *Node {
	start := func(env *node.Env, cfg intruder.Config) (*intruder.Intruder, error) {
		env.Net = ownAddress{env.Net}
		return intruder.Start(env, cfg, simulatedAir{l.World})
	}
	loaded, err := daemon.Define("intruder", "", intruder.DefaultConfig, start).Load(nil, settings)
	must(err)
	return l.run("intruder", intruderAddress, loaded)
}

// ownAddress keeps the intruder's radios off 127.0.0.1, where those of a ue are.
type ownAddress struct{ node.Network }

func (n ownAddress) ListenUDP(_ netip.AddrPort, receive func(netip.AddrPort, []byte)) (node.UDPSocket, error) {
	return n.Network.ListenUDP(netip.AddrPortFrom(intruderAddress, 0), receive)
}

// simulatedAir is a world's UDP as an intruder.Air.
type simulatedAir struct{ world *sim.World }

func (simulatedAir) Address() netip.Addr { return intruderAddress }

func (a simulatedAir) Listen(hear func(intruder.Datagram)) {
	a.world.OnUDP = func(p *sim.Packet) bool {
		hear(intruder.Datagram{From: p.From, To: p.To, Payload: slices.Clone(p.Payload)})
		return true
	}
}

func (a simulatedAir) Transmit(d intruder.Datagram) error {
	a.world.InjectUDP(sim.Packet{From: d.From, To: d.To, Payload: d.Payload, Delay: a.world.Latency})
	return nil
}

func (a simulatedAir) Close() error {
	a.world.OnUDP = nil
	return nil
}
