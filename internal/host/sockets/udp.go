package sockets

import (
	"cmp"
	"errors"
	"net"
	"net/netip"
	"syscall"
	"time"

	"golang.org/x/sys/unix"

	"github.com/keyhop/keyhop/internal/node"
)

type udpSocket struct {
	*Network
	conn   *net.UDPConn
	raw    syscall.RawConn
	local  netip.AddrPort
	closed bool

	out    datagrams
	outbox []byte // their payloads
	queued int
}

// ListenUDP implements node.Network.
func (n *Network) ListenUDP(local netip.AddrPort, receive func(netip.AddrPort, []byte)) (node.UDPSocket, error) {
	network := "udp"
	if local.Addr().Is4() {
		network = "udp4"
	}
	conn, err := net.ListenUDP(network, net.UDPAddrFromAddrPort(local))
	if err != nil {
		return nil, err
	}
	s := &udpSocket{Network: n, conn: conn, local: conn.LocalAddr().(*net.UDPAddr).AddrPort()}
	if s.raw, err = conn.SyscallConn(); err != nil {
		conn.Close()
		return nil, err
	}
	EnlargeBuffers(s.raw)

	b, in := newBatch(maxDatagram), new(datagrams)
	for i, buffer := range b.buffers {
		in.setPayload(i, buffer)
	}
	go n.pump(func() (int, error) { return s.read(b, in) }, func(i int) {
		if from := in.address(i); !s.closed {
			s.record(from, s.local, b.packet(i))
			receive(from, b.packet(i))
		}
	}, func(err error) {
		if !s.closed {
			n.env.Log.Error("socket-failed", "local", s.local, "cause", err)
		}
	})
	return s, nil
}

// EnlargeBuffers gives a socket room for bursts, as far as the system allows.
func EnlargeBuffers(socket syscall.RawConn) {
	_ = socket.Control(func(fd uintptr) {
		for forced, plain := range map[int]int{unix.SO_RCVBUFFORCE: unix.SO_RCVBUF, unix.SO_SNDBUFFORCE: unix.SO_SNDBUF} {
			if unix.SetsockoptInt(int(fd), unix.SOL_SOCKET, forced, udpBuffer) != nil {
				_ = unix.SetsockoptInt(int(fd), unix.SOL_SOCKET, plain, udpBuffer)
			}
		}
	})
}

func (s *udpSocket) read(b batch, in *datagrams) (n int, err error) {
	var failure error
	err = s.raw.Read(func(fd uintptr) bool {
		n, failure = in.move(unix.SYS_RECVMMSG, fd, 0, batchSize)
		return !errors.Is(failure, unix.EAGAIN)
	})
	for i := range n {
		b.sizes[i] = int(in.headers[i].size)
	}
	return n, cmp.Or(err, failure)
}

// Send keeps the datagram for the end of the turn, or until a batch is full.
func (s *udpSocket) Send(to netip.AddrPort, payload []byte) {
	if s.closed {
		return
	}
	if !to.IsValid() {
		s.env.Discard("udp", "send-failed", "to", to, "cause", "no address")
		return
	}
	s.record(s.local, to, payload)
	s.outbox = append(s.outbox, payload...)
	s.out.setPayload(s.queued, s.outbox[len(s.outbox)-len(payload):])
	s.out.setAddress(s.queued, netip.AddrPortFrom(to.Addr().Unmap(), to.Port()))
	if s.queued++; s.queued == batchSize {
		s.flush()
	}
	s.flushSoon(s)
}

// flush makes the system call itself, as the net package would wait for room in the buffer.
func (s *udpSocket) flush() {
	_ = s.raw.Control(func(fd uintptr) { // fails only if it is closed
		for next := 0; next < s.queued; {
			sent, err := s.out.move(unix.SYS_SENDMMSG, fd, next, s.queued)
			next += sent
			if err != nil {
				s.env.Discard("udp", "send-failed", "to", s.out.address(next), "cause", err)
				next++
			}
		}
	})
	s.outbox, s.queued = s.outbox[:0], 0
}

func (s *udpSocket) record(from, to netip.AddrPort, payload []byte) {
	if s.recorder != nil {
		s.recorder.UDP(time.Now(), from, to, payload)
	}
}

func (s *udpSocket) Local() netip.AddrPort { return s.local }

func (s *udpSocket) Close() error {
	if s.closed {
		return nil
	}
	s.flush()
	s.closed = true
	return s.conn.Close()
}
