package poll

import (
	"encoding/binary"
	"slices"
	"unsafe"

	"golang.org/x/sys/unix"
)

// A train is a run of UDP datagrams for one peer, all but the last of one size, which the kernel handles
// as one packet (UDP_SEGMENT and UDP_GRO in udp(7)). It cuts a train up for a wire, and for a socket that
// has not asked for trains, so the peer needs to know nothing of them.

// SendTrains lets the outbox of a UDP socket make trains, if the kernel knows them.
// It makes none while a capture runs in its network namespace, which would show each as one long datagram.
func (o *Outbox) SendTrains() {
	// A kernel before 4.18 would ignore the control message, and send one long datagram.
	_, err := unix.GetsockoptInt(o.watch.fd, unix.SOL_UDP, unix.UDP_SEGMENT)
	o.trains = err == nil
	p := o.watch.poller
	p.mu.Lock()
	defer p.mu.Unlock()
	p.captures.watch()
}

func (o *Outbox) mayStartTrain() bool { return o.trains && !o.watch.poller.captures.running() }

// AcceptTrains lets the kernel give a UDP socket trains. Its reader must then use [Datagram.Payloads].
func (w *Watch) AcceptTrains() {
	_ = unix.SetsockoptInt(w.fd, unix.SOL_UDP, unix.UDP_GRO, 1) // a kernel that declines gives single datagrams
}

func (m outgoing) isTrain() bool { return m.size > m.segmentSize }

// takes reports whether d can follow m in one train.
func (m outgoing) takes(d Datagram) bool {
	size := len(d.Payload)
	alike := d.Peer == m.to && m.controlSize == 0 && len(d.Control) == 0
	fits := size > 0 && size <= m.segmentSize && m.size+size <= maxTrain
	wanted := m.segmentSize >= minSegment || m.to.Addr().IsLoopback()
	return alike && fits && wanted && m.size%m.segmentSize == 0 && m.size < maxSegments*m.segmentSize
}

// putSegmentSize writes the control message of a train, and returns its length.
func putSegmentSize(control []byte, size int) int {
	header := (*unix.Cmsghdr)(unsafe.Pointer(&control[0]))
	header.Level, header.Type = unix.SOL_UDP, unix.UDP_SEGMENT
	header.SetLen(unix.CmsgLen(2))
	binary.NativeEndian.PutUint16(control[unix.CmsgLen(0):], uint16(size))
	return unix.CmsgSpace(2)
}

// segmentSize returns the size of the datagrams in a train that was received, or 0 for a single one.
func (d Datagram) segmentSize() int {
	for rest := d.Control; len(rest) >= unix.CmsgLen(0); {
		header, data, next, err := unix.ParseOneSocketControlMessage(rest)
		if err == nil && header.Level == unix.SOL_UDP && header.Type == unix.UDP_GRO && len(data) >= 4 {
			return int(binary.NativeEndian.Uint32(data))
		}
		rest = next
	}
	return 0
}

// Payloads yields the payload of each datagram in a train, or the one payload of a single datagram.
func (d Datagram) Payloads(yield func([]byte) bool) {
	rest := d.Payload
	for size := d.segmentSize(); size > 0 && len(rest) > size; rest = rest[size:] {
		if !yield(slices.Clip(rest[:size])) {
			return
		}
	}
	yield(rest)
}
