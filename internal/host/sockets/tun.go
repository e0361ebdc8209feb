package sockets

import (
	"time"

	"github.com/keyhop/keyhop/internal/node"
	"github.com/keyhop/keyhop/internal/node/loop"
	"github.com/keyhop/keyhop/transport/nat"
	"github.com/keyhop/keyhop/transport/tun"
)

type tunDevice struct {
	*tun.Device
	network *Network
	closed  bool

	nat      *nat.NAT // nil unless the host masquerades for the device
	natTimer *loop.Timer
}

// OpenTUN implements node.Network.
func (n *Network) OpenTUN(name string, mtu int, receive func([]byte)) (node.TUN, error) {
	n.flushAll() // making a device holds the loop, as removing one does
	device, err := tun.Open(name, mtu)
	if err != nil {
		return nil, err
	}
	t := &tunDevice{Device: device, network: n}
	b := newBatch(mtu + 1)
	go n.pump(func() (int, error) { return device.ReadBatch(b.buffers, b.sizes) }, func(i int) {
		switch {
		case t.closed:
		case b.sizes[i] > mtu: // someone raised the device's MTU
			n.env.Discard("tun", "too-long", "device", device.Name(), "mtu", mtu)
		default:
			t.record(b.packet(i))
			receive(b.packet(i))
		}
	}, func(err error) {
		if !t.closed {
			n.env.Log.Error("tun-failed", "device", device.Name(), "cause", err)
		}
	})
	return t, nil
}

func (t *tunDevice) Write(packet []byte) {
	if t.closed {
		return
	}
	t.check(t.Queue(packet))
	t.record(packet)
	t.network.flushSoon(t)
}

func (t *tunDevice) flush() { t.check(t.Flush()) }

func (t *tunDevice) check(err error) {
	if err != nil {
		t.network.env.Discard("tun", "write-failed", "cause", err)
	}
}

func (t *tunDevice) record(packet []byte) {
	if r := t.network.recorder; r != nil {
		r.IP(time.Now(), packet)
	}
}

func (t *tunDevice) Close() error {
	if t.closed {
		return nil
	}
	t.network.flushAll() // the kernel takes tens of milliseconds to remove a device
	t.closed = true
	t.endNAT()
	return t.Device.Close()
}
