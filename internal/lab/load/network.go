package load

import (
	"io"
	"net/netip"
	"slices"

	"github.com/keyhop/keyhop/codec/gtpu"
	"github.com/keyhop/keyhop/internal/iface/lteuu"
	"github.com/keyhop/keyhop/internal/node"
	"github.com/keyhop/keyhop/internal/node/loop"
)

// network is one node's links. Only S1 and S1-U leave the process: X2 is simulated, and
// the air is passed in memory. So the core's work is real, and the rest is cheap.
type network struct {
	node.Network // a simulated host
	// inner is the node's address among the worker's nodes. Outside, they all have one.
	inner  netip.Addr
	worker *worker
}

// Machine has every address if the run sends no user packet, so that an
// eNB then takes a bearer even to a gateway on a remote core's loopback.
func (n *network) Machine() node.Machine {
	if n.worker.plan.Mix.hasPackets() {
		return n.worker.sockets.Machine()
	}
	return node.Machine{Own: node.Everywhere()}
}

func (n *network) ListenSCTP(local netip.AddrPort, ppid node.PPID, h node.SCTPHandler) (io.Closer, error) {
	return n.Network.ListenSCTP(netip.AddrPortFrom(n.inner, local.Port()), ppid, h)
}

func (n *network) DialSCTP(local netip.Addr, remote netip.AddrPort, ppid node.PPID, h node.SCTPHandler) (io.Closer, error) {
	if ppid == node.PPIDS1AP {
		return n.worker.sockets.DialSCTP(local, remote, ppid, prompt{h, &n.worker.localUDP})
	}
	return n.Network.DialSCTP(n.inner, remote, ppid, h)
}

func (n *network) ListenUDP(local netip.AddrPort, receive func(netip.AddrPort, []byte)) (node.UDPSocket, error) {
	w := n.worker
	if local.Port() == gtpu.Port {
		end := &tunnelEnd{worker: w, receive: receive}
		w.tunnelEnds = append(w.tunnelEnds, end)
		return end, nil
	}
	s := &localSocket{localUDP: &w.localUDP, local: netip.AddrPortFrom(n.inner, local.Port()), receive: receive}
	w.localUDP.sockets[s.local] = s
	return s, nil
}

// prompt plays out on the air what each S1 message begins, before the next
// is read. So a UE's state is fetched into the cache once for a whole exchange.
type prompt struct {
	node.SCTPHandler
	air *localUDP
}

func (p prompt) Receive(a node.Association, stream uint16, message []byte) {
	p.air.delivering = true
	p.SCTPHandler.Receive(a, stream, message)
	p.air.deliver()
}

// localUDP carries datagrams between the nodes of one loop, in order and at once.
type localUDP struct {
	loop    *loop.Loop
	sockets map[netip.AddrPort]*localSocket
	// courier is nil if the user has given the air faults, which RLC must then mend.
	courier *lteuu.Courier

	queue, spare datagrams
	delivering   bool
}

// datagrams holds its payloads end to end, so that sending does not allocate.
type datagrams struct {
	headers  []header
	payloads []byte
}

type header struct {
	from, to *localSocket
	size     int
}

type localSocket struct {
	localUDP *localUDP
	local    netip.AddrPort
	receive  func(netip.AddrPort, []byte)
	peer     *localSocket // the one that it last sent to
	closed   bool
}

func (s *localSocket) Local() netip.AddrPort { return s.local }

// Backlog is none, as datagrams are delivered at once.
func (s *localSocket) Backlog() node.Backlog { return node.Backlog{} }

func (s *localSocket) Close() error {
	s.closed = true
	return nil
}

func (s *localSocket) Send(to netip.AddrPort, payload []byte) {
	if s.peer == nil || s.peer.local != to {
		s.peer = s.localUDP.sockets[to]
	}
	if s.peer != nil {
		s.localUDP.send(s, s.peer, payload)
	}
}

func (e *localUDP) send(from, to *localSocket, payload []byte) {
	e.queue.headers = append(e.queue.headers, header{from, to, len(payload)})
	e.queue.payloads = append(e.queue.payloads, payload...)
	if !e.delivering {
		e.delivering = true
		e.loop.Post(e.deliver)
	}
}

// deliver goes on until the nodes have nothing more to say to each other.
func (e *localUDP) deliver() {
	for len(e.queue.headers) > 0 {
		batch := e.queue
		e.queue, e.spare = datagrams{e.spare.headers[:0], e.spare.payloads[:0]}, batch
		for _, h := range batch.headers {
			if !h.to.closed {
				h.to.receive(h.from.local, slices.Clip(batch.payloads[:h.size]))
			}
			batch.payloads = batch.payloads[h.size:]
		}
		if e.courier != nil && len(e.queue.headers) == 0 {
			e.courier.Settle()
		}
	}
	e.delivering = false
}
