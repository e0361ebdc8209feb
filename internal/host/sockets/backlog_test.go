package sockets

import (
	"bytes"
	"fmt"
	"io"
	"net/netip"
	"testing"

	"github.com/keyhop/keyhop/internal/node"
)

func TestASocketTellsItsBacklog(t *testing.T) {
	p := newPeer(t, 0)
	const last = 2 * batchSize
	var socket node.UDPSocket
	p.open(func() (_ io.Closer, err error) {
		socket, err = p.ListenUDP(loopback, func(_ netip.AddrPort, payload []byte) {
			if b := socket.Backlog(); payload[0] == 0 || payload[0] == last {
				p.events <- fmt.Sprint("unread ", b.Full > 0, ", waited ", b.Wait > 0)
			}
		})
		for i := 0; err == nil && i <= last; i++ {
			socket.Send(socket.Local(), bytes.Repeat([]byte{byte(i)}, 1+i)) // Growing datagrams form no train.
		}
		return socket, err
	})
	p.expect("unread true", "unread false, waited true")
}
