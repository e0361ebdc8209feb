package carrier

import (
	"errors"
	"net"
	"net/netip"
)

const protocol = ":132"

// Raw carries the packets of one SCTP port directly on IP.
type Raw struct {
	conn *net.IPConn
	// A kernel without SCTP keeps no table of SCTP ports. Holding the UDP port
	// of the same number gives each to one process, with the usual rules for
	// wildcards and namespaces, and frees it if the process dies.
	reservation *net.UDPConn
	binding
}

// ProbeRaw tells why this process cannot open raw sockets, or returns nil.
func ProbeRaw() error {
	if !hasRaw {
		return errors.ErrUnsupported
	}
	conn, err := net.ListenIP("ip4"+protocol, nil)
	if err != nil {
		return Cause(err)
	}
	return conn.Close()
}

// ListenRaw reserves an SCTP port, or a free one if local has port 0.
func ListenRaw(local netip.AddrPort) (*Raw, error) {
	addr := local.Addr()
	reservation, err := net.ListenUDP(network("udp", addr), net.UDPAddrFromAddrPort(local))
	if err != nil {
		return nil, Cause(err)
	}
	conn, err := net.ListenIP(network("ip", addr)+protocol, ipAddr(addr))
	if err != nil {
		reservation.Close()
		return nil, Cause(err)
	}
	r := &Raw{conn: conn, reservation: reservation, binding: binding{addr: addr}}
	if addr.IsUnspecified() {
		if err := reportDestinations(conn, addr); err != nil {
			r.Close()
			return nil, err
		}
	}
	// Both only save work: the reader checks ports itself, and losses are repaired.
	_ = filterPort(conn, addr, r.Port())
	_ = conn.SetReadBuffer(socketBuffer)
	return r, nil
}

// Port is the SCTP port reserved.
func (r *Raw) Port() uint16 { return r.reservation.LocalAddr().(*net.UDPAddr).AddrPort().Port() }

// Read implements Conn. It may return packets for other ports.
func (r *Raw) Read(buf []byte) ([]byte, Path, error) {
	n, controlLen, _, from, err := r.conn.ReadMsgIP(buf, r.control[:])
	if err != nil {
		return nil, Path{}, Cause(err)
	}
	packet := buf[:n]
	if r.addr.Is4() && n > 0 { // only IPv4 sockets deliver the IP header
		packet = packet[min(n, int(packet[0]&0x0f)*4):]
	}
	remote, _ := netip.AddrFromSlice(from.IP)
	return packet, Path{Local: r.destination(controlLen), Remote: remote.Unmap().WithZone(from.Zone)}, nil
}

// Write implements Conn.
func (r *Raw) Write(packet []byte, path Path) error {
	_, _, err := r.conn.WriteMsgIP(packet, r.source(path), ipAddr(path.Remote))
	return Cause(err)
}

// Close implements Conn.
func (r *Raw) Close() error { return errors.Join(r.conn.Close(), r.reservation.Close()) }

func ipAddr(a netip.Addr) *net.IPAddr { return &net.IPAddr{IP: a.AsSlice(), Zone: a.Zone()} }
