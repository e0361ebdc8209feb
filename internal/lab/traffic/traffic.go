// Package traffic sends user packets between two namespaces and checks what arrives.
package traffic

import (
	"context"
	"net"
	"net/netip"
	"syscall"

	"golang.org/x/sys/unix"

	"github.com/keyhop/keyhop/internal/host/sockets"
)

// Limits of pings and streams.
const (
	MinSize = 8 // bytes of payload; room for a number
	MaxSize = 60_000
	MaxRate = 100_000 // packets a second, each way
	// MaxPings is as far as an echo's sequence number goes.
	MaxPings = 1<<16 - 1
)

// Endpoint is an address in a namespace.
type Endpoint struct {
	// In runs a function in the namespace.
	In      func(func() error) error
	Address netip.Addr
	// Device, if set, is the only one that packets may use.
	Device string
}

func (e Endpoint) control(_, _ string, c syscall.RawConn) (err error) {
	sockets.EnlargeBuffers(c)
	if e.Device != "" {
		_ = c.Control(func(fd uintptr) { err = unix.BindToDevice(int(fd), e.Device) })
	}
	return err
}

func (e Endpoint) listen(network, address string) (conn net.PacketConn, err error) {
	config := net.ListenConfig{Control: e.control}
	err = e.In(func() (err error) {
		conn, err = config.ListenPacket(context.Background(), network, address)
		return err
	})
	return conn, err
}
