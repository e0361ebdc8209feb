package load

import (
	"io"
	"net/netip"
	"slices"

	"github.com/keyhop/keyhop/codec/gtpu"
	"github.com/keyhop/keyhop/internal/host/sockets"
	"github.com/keyhop/keyhop/internal/node"
	"github.com/keyhop/keyhop/internal/node/loop"
)

// network is one node's links. Only S1 leaves the process: X2 is simulated, and
// datagrams are passed in memory. So the MME's work is real, and the rest is cheap.
type network struct {
	node.Network // a simulated host
	// inner is the node's address among the worker's nodes. Outside, they all have one.
	inner    netip.Addr
	localUDP *localUDP
	real     *sockets.Network
	mme      netip.AddrPort // where S1 goes
}

// Machine has every address, so that an eNB takes a bearer even to a gateway on
// a remote core's loopback: a run sends no user packet.
func (*network) Machine() node.Machine { return node.Machine{Own: node.Everywhere()} }

func (n *network) ListenSCTP(local netip.AddrPort, ppid node.PPID, h node.SCTPHandler) (io.Closer, error) {
	return n.Network.ListenSCTP(netip.AddrPortFrom(n.inner, local.Port()), ppid, h)
}

func (n *network) DialSCTP(local netip.Addr, remote netip.AddrPort, ppid node.PPID, h node.SCTPHandler) (io.Closer, error) {
	if ppid == node.PPIDS1AP {
		return n.real.DialSCTP(local, n.mme, ppid, h)
	}
	return n.Network.DialSCTP(n.inner, remote, ppid, h)
}

func (n *network) ListenUDP(local netip.AddrPort, receive func(netip.AddrPort, []byte)) (node.UDPSocket, error) {
	s := &localSocket{localUDP: n.localUDP, local: netip.AddrPortFrom(n.inner, local.Port()), receive: receive}
	n.localUDP.sockets[s.local] = s
	if local.Port() == gtpu.Port {
		n.localUDP.tunnelEnds = append(n.localUDP.tunnelEnds, s)
	}
	return s, nil
}

// localUDP carries datagrams between the nodes of one loop, in order and at once.
type localUDP struct {
	loop       *loop.Loop
	sockets    map[netip.AddrPort]*localSocket
	tunnelEnds []*localSocket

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
	closed   bool
}

func (s *localSocket) Local() netip.AddrPort { return s.local }

func (s *localSocket) Close() error {
	s.closed = true
	return nil
}

func (s *localSocket) Send(to netip.AddrPort, payload []byte) {
	if to.Port() == gtpu.Port {
		s.localUDP.passEndMarker(payload)
	} else if receiver := s.localUDP.sockets[to]; receiver != nil {
		s.localUDP.send(s, receiver, payload)
	}
}

// passEndMarker delivers a GTP-U End Marker, for which a handover's target waits. A run has no
// other user plane. Each eNB gets a copy, as they share an address, and the one with its TEID acts.
func (e *localUDP) passEndMarker(datagram []byte) {
	if m, err := gtpu.Parse(datagram); err == nil && m.Type == gtpu.EndMarker {
		for _, s := range e.tunnelEnds {
			e.send(s, s, datagram)
		}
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
	}
	e.delivering = false
}

// listenGTPU opens the eNBs' one real GTP-U socket, on the first worker. It
// answers a gateway's echo, without which some cores drop the sessions.
func listenGTPU(address netip.Addr, workers []*worker) (socket node.UDPSocket, err error) {
	socket, err = workers[0].sockets.ListenUDP(netip.AddrPortFrom(address, gtpu.Port), func(from netip.AddrPort, datagram []byte) {
		switch m, err := gtpu.Parse(datagram); {
		case err != nil:
		case m.Type == gtpu.EchoRequest:
			socket.Send(from, gtpu.AppendEchoResponse(nil, m.Sequence))
		case m.Type == gtpu.EndMarker:
			marker := slices.Clone(datagram)
			for _, w := range workers {
				w.loop.Post(func() { w.localUDP.passEndMarker(marker) })
			}
		}
	})
	return socket, err
}
