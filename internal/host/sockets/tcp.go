package sockets

import (
	"bytes"
	"cmp"
	"context"
	"errors"
	"io"
	"net"
	"net/netip"
	"syscall"
	"time"

	"golang.org/x/sys/unix"

	"github.com/keyhop/keyhop/internal/node"
	"github.com/keyhop/keyhop/transport/capture"
)

var errBacklog = errors.New("the peer has stopped reading")

// Listen opens a TCP listener that no packet from a UE's tunnel reaches: see node.UEHops.
func Listen(address string) (net.Listener, error) {
	config := net.ListenConfig{Control: func(network, _ string, socket syscall.RawConn) (err error) {
		failure := socket.Control(func(fd uintptr) {
			err = unix.SetsockoptInt(int(fd), unix.IPPROTO_IP, unix.IP_MINTTL, node.UEHops+1)
			if err == nil && network == "tcp6" {
				err = unix.SetsockoptInt(int(fd), unix.IPPROTO_IPV6, unix.IPV6_MINHOPCOUNT, node.UEHops+1)
			}
		})
		return cmp.Or(failure, err)
	}}
	config.SetMultipathTCP(false) // whose sockets lack these options
	return config.Listen(context.Background(), "tcp", address)
}

// ListenTCP implements node.Network.
func (n *Network) ListenTCP(local netip.AddrPort, h node.SCTPHandler) (io.Closer, error) {
	listener, err := Listen(local.String())
	if err != nil {
		return nil, err
	}
	e := n.newEndpoint(h)
	e.listener = listener
	go e.keepAccepting("tcp-accept-failed", local, func() (func(), error) {
		conn, err := listener.Accept()
		return func() { e.serveTCP(conn) }, err
	})
	return e, nil
}

// DialTCP implements node.Network.
func (n *Network) DialTCP(local netip.Addr, remote netip.AddrPort, h node.SCTPHandler) (io.Closer, error) {
	e, dialer := n.newEndpoint(h), net.Dialer{Timeout: dialLimit}
	if local.IsValid() {
		dialer.LocalAddr = net.TCPAddrFromAddrPort(netip.AddrPortFrom(local, 0))
	}
	go e.keepDialling("tcp-dial-failed", remote, func() (func(), error) {
		conn, err := dialer.DialContext(e.ctx, "tcp", remote.String())
		if failure, ok := errors.AsType[*net.OpError](err); ok {
			err = failure.Err // without the source port, which would make each cause a new one
		}
		return func() { e.serveTCP(conn) }, err
	})
	return e, nil
}

type connection struct {
	endpoint *endpoint
	conn     net.Conn
	flow     *capture.TCPFlow
	// queued holds the bytes to send once the write that is under way has ended.
	queued        []byte
	writing, down bool
}

func addrPort(a net.Addr) netip.AddrPort {
	tcp, _ := a.(*net.TCPAddr)
	return netip.AddrPortFrom(tcp.AddrPort().Addr().Unmap(), tcp.AddrPort().Port())
}

// serveTCP hands bytes to the loop until the connection ends. It is called off the loop.
func (e *endpoint) serveTCP(conn net.Conn) {
	c := &connection{endpoint: e, conn: conn, flow: e.recorder.TCP(addrPort(conn.LocalAddr()), addrPort(conn.RemoteAddr()))}
	running := e.env.Loop.Do(func() {
		if e.closed() || len(e.connections) >= maxTCPConnections {
			c.down = true
			conn.Close()
			return
		}
		e.connections[c] = true
		e.handler.Up(c)
	})
	for buffer := make([]byte, tcpReadSize); running; {
		n, err := conn.Read(buffer)
		running = e.env.Loop.Do(func() {
			if n > 0 && !c.down {
				c.flow.Received(time.Now(), buffer[:n])
				e.handler.Receive(c, 0, bytes.Clone(buffer[:n]))
			}
			if err != nil {
				c.end(err)
			}
		})
		if err != nil && running {
			return
		}
	}
	conn.Close()
}

func (c *connection) Send(_ uint16, data []byte) {
	switch {
	case c.down:
	case len(c.queued)+len(data) > tcpBacklog:
		c.end(errBacklog)
	default:
		c.flow.Sent(time.Now(), data)
		c.queued = append(c.queued, data...)
		c.flush()
	}
}

// flush keeps one write under way, and closes an ended connection after the last.
func (c *connection) flush() {
	switch data := c.queued; {
	case c.writing:
	case len(data) > 0:
		c.queued, c.writing = nil, true
		c.endpoint.closing.Go(func() {
			_, err := c.conn.Write(data)
			c.endpoint.env.Loop.Post(func() {
				c.writing = false
				if err != nil {
					c.queued = nil
					c.end(err)
				}
				c.flush()
			})
		})
	case c.down:
		c.conn.Close()
	}
}

func (c *connection) end(cause error) {
	if c.down {
		return
	}
	c.down = true
	e := c.endpoint
	delete(e.connections, c)
	_ = c.conn.SetDeadline(time.Now().Add(tcpLinger)) // fails only if it is closed
	c.flush()
	e.reportDown(c, cause)
}

func (*connection) Streams() uint16          { return 1 }
func (c *connection) Remote() netip.AddrPort { return addrPort(c.conn.RemoteAddr()) }
func (c *connection) Abort()                 { c.end(errAborted) }

// Local is the address of this end, which Diameter announces.
func (c *connection) Local() netip.AddrPort { return addrPort(c.conn.LocalAddr()) }

// Local is the address of this end, which Diameter announces over SCTP too.
func (a *association) Local() netip.AddrPort { return a.addresses[0] }
