package sockets

import (
	"encoding/binary"
	"net/netip"
	"unsafe"

	"golang.org/x/sys/unix"
)

// datagrams is the argument of recvmmsg and sendmmsg, which move a batch in one
// system call. x/net's wrapper of them allocates for each datagram.
type datagrams struct {
	headers [batchSize]struct {
		unix.Msghdr
		size uint32
	}
	payloads  [batchSize]unix.Iovec
	addresses [batchSize][unix.SizeofSockaddrInet6]byte
}

// Offsets in sockaddr_in and sockaddr_in6.
const portAt, ipv4At, ipv6At = 2, 4, 8

func (d *datagrams) setPayload(i int, payload []byte) {
	d.payloads[i].Base = unsafe.SliceData(payload)
	d.payloads[i].SetLen(len(payload))
	d.headers[i].Msghdr = unix.Msghdr{Name: &d.addresses[i][0], Namelen: unix.SizeofSockaddrInet6, Iov: &d.payloads[i], Iovlen: 1}
}

func (d *datagrams) setAddress(i int, a netip.AddrPort) {
	raw, family := d.addresses[i][:], uint16(unix.AF_INET6)
	clear(raw)
	if ip := a.Addr().As16(); a.Addr().Is4() {
		family = unix.AF_INET
		copy(raw[ipv4At:], ip[12:])
	} else {
		copy(raw[ipv6At:], ip[:])
	}
	binary.NativeEndian.PutUint16(raw, family)
	binary.BigEndian.PutUint16(raw[portAt:], a.Port())
}

func (d *datagrams) address(i int) netip.AddrPort {
	raw := d.addresses[i][:]
	ip := netip.AddrFrom4([4]byte(raw[ipv4At:]))
	if binary.NativeEndian.Uint16(raw) == unix.AF_INET6 {
		ip = netip.AddrFrom16([16]byte(raw[ipv6At:])).Unmap()
	}
	return netip.AddrPortFrom(ip, binary.BigEndian.Uint16(raw[portAt:]))
}

// move receives or sends the datagrams from first up to end, and returns how many it did.
// The socket never blocks, so the scheduler need not be told.
func (d *datagrams) move(call, socket uintptr, first, end int) (int, error) {
	n, _, errno := unix.RawSyscall6(call, socket, uintptr(unsafe.Pointer(&d.headers[first])), uintptr(end-first), 0, 0, 0)
	if errno != 0 {
		return 0, errno
	}
	return int(n), nil
}
