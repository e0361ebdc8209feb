package node

import (
	"cmp"
	"io"
	"maps"
	"net/netip"
	"slices"
	"sync"

	"github.com/keyhop/keyhop/codec/gtpu"
	"github.com/keyhop/keyhop/codec/gtpv2"
)

// LayerAccess is what refused peers are counted under.
const LayerAccess = "access"

// Guard returns n with listeners that serve only whom env.Access admits.
func Guard(env *Env, n Network) Network { return guard{n, env} }

type guard struct {
	Network
	env *Env
}

// RefusesUE reports whether from is a UE's address, and discards its input if so.
func (e *Env) RefusesUE(local, from netip.AddrPort) bool {
	isUE := e.Access.IsUE(local, from.Addr())
	if isUE {
		e.Discard(LayerAccess, "ue-address", "from", from, "to", local,
			"cause", "the address is in a UE pool; if a node has it, give the gateway other pools and list the address in allow-from")
	}
	return isUE
}

func (g guard) admits(local, from netip.AddrPort) bool {
	access := &g.env.Access
	switch {
	case g.env.RefusesUE(local, from):
		return false
	case access.allows(local, from.Addr(), g.Network), local.Port() == gtpu.Port && access.IsNode(plain(from.Addr())):
		return true
	}
	g.env.Discard(LayerAccess, "not-allowed", "from", from, "to", local, "cause", "the address is not in allow-from")
	return false
}

// Serves reports whether a port that peers learn of by signalling may take input from an address. It discards the input if not.
func (e *Env) Serves(local, from netip.AddrPort) bool {
	return e.Access.IsNode(plain(from.Addr())) || guard{e.Net, e}.admits(local, from)
}

func (g guard) noteListener(local netip.AddrPort) {
	access, addr := &g.env.Access, plain(local.Addr())
	if !slices.Contains(access.listeners, addr) {
		access.listeners = append(access.listeners, addr)
	}
}

func (g guard) ListenSCTP(local netip.AddrPort, ppid PPID, h SCTPHandler) (io.Closer, error) {
	g.noteListener(local)
	return g.Network.ListenSCTP(local, ppid, g.admit(local, nodeRecorder{h, &g.env.Access}))
}

func (g guard) ListenTCP(local netip.AddrPort, h SCTPHandler) (io.Closer, error) {
	g.noteListener(local)
	return g.Network.ListenTCP(local, g.admit(local, h))
}

// DialSCTP also admits the peer to this node's listener, as an X2 neighbour may dial first.
func (g guard) DialSCTP(local netip.Addr, remote netip.AddrPort, ppid PPID, h SCTPHandler) (io.Closer, error) {
	dialler, err := g.Network.DialSCTP(local, remote, ppid, h)
	if err != nil {
		return nil, err
	}
	access, peer := &g.env.Access, Only(remote.Addr())
	access.AllowPeers(remote.Port(), peer)
	return &namedDialler{dialler, sync.OnceFunc(func() { access.RevokePeers(remote.Port(), peer) })}, nil
}

// namedDialler admits its peer for as long as it dials.
type namedDialler struct {
	io.Closer
	revoke func()
}

func (d *namedDialler) Close() error {
	d.revoke()
	return d.Closer.Close()
}

func (g guard) DialTCP(local netip.Addr, remote netip.AddrPort, h SCTPHandler) (io.Closer, error) {
	g.env.Access.AddNode(remote.Addr())
	return g.Network.DialTCP(local, remote, h)
}

func (g guard) ListenUDP(local netip.AddrPort, receive func(netip.AddrPort, []byte)) (UDPSocket, error) {
	switch local.Port() {
	case 0: // a UE's radio, which hears its own cells alone
		return g.Network.ListenUDP(local, receive)
	case gtpu.Port, gtpv2.Port:
		g.noteListener(local)
		return g.Network.ListenUDP(local, func(from netip.AddrPort, payload []byte) {
			if g.admits(local, from) {
				receive(from, payload)
			}
		})
	default: // a cell, which hears anyone as a radio does, except a UE that sends through its own tunnel
		return g.Network.ListenUDP(local, func(from netip.AddrPort, payload []byte) {
			if !g.env.RefusesUE(local, from) {
				receive(from, payload)
			}
		})
	}
}

// admission aborts the associations that Access refuses, and hides them from a listener's handler.
type admission struct {
	SCTPHandler
	guard   guard
	local   netip.AddrPort
	refused map[Association]bool // until their Down
	// admitted numbers the others, so that they are reviewed in an order that a simulation can repeat.
	admitted map[Association]uint64
	arrivals uint64
}

func (g guard) admit(local netip.AddrPort, h SCTPHandler) *admission {
	d := &admission{SCTPHandler: h, guard: g, local: local, refused: map[Association]bool{}, admitted: map[Association]uint64{}}
	g.env.Access.admissions = append(g.env.Access.admissions, d)
	return d
}

func (d *admission) review() {
	byArrival := func(a, b Association) int { return cmp.Compare(d.admitted[a], d.admitted[b]) }
	for _, a := range slices.SortedFunc(maps.Keys(d.admitted), byArrival) {
		if !d.guard.admits(d.local, a.Remote()) {
			a.Abort()
		}
	}
}

func (d *admission) Up(a Association) {
	if !d.guard.admits(d.local, a.Remote()) {
		d.refused[a] = true
		a.Abort()
		return
	}
	d.arrivals++
	d.admitted[a] = d.arrivals
	d.SCTPHandler.Up(a)
}

func (d *admission) Down(a Association, cause error) {
	if d.refused[a] {
		delete(d.refused, a)
		return
	}
	delete(d.admitted, a)
	d.SCTPHandler.Down(a, cause)
}

// nodeRecorder records each peer that is admitted over SCTP as a node. TCP peers
// are not recorded, as any host may try a TCP port.
type nodeRecorder struct {
	SCTPHandler
	access *Access
}

func (n nodeRecorder) Up(a Association) {
	n.access.AddNode(a.Remote().Addr())
	n.SCTPHandler.Up(a)
}
