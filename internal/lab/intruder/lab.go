package intruder

import (
	"bytes"
	"encoding/binary"
	"errors"
	"fmt"
	"net"
	"net/netip"
	"os"
	"slices"

	"github.com/gopacket/gopacket"
	"github.com/gopacket/gopacket/layers"
	"github.com/vishvananda/netlink"
	"golang.org/x/sys/unix"

	"github.com/keyhop/keyhop/internal/node/loop"
)

var errOutsideLab = errors.New("the intruder runs only as a node of a lab: see `keyhop run --print forged-release`")

// A lab's air network, and the part of it that is for intruders.
var (
	airNetwork = netip.MustParsePrefix("10.1.0.0/16")
	intruders  = netip.MustParsePrefix("10.1.9.0/24")
)

// LabMAC is the hardware address that a lab gives to an IP address.
func LabMAC(a netip.Addr) net.HardwareAddr { return append(net.HardwareAddr{2, 0}, a.AsSlice()...) }

// findLabAir accepts only a namespace that a lab made for an intruder: it has
// loopback, a cable to the air bridge, and no way to any other network.
func findLabAir(links []netlink.Link) (index int, address netip.Addr, err error) {
	links = slices.DeleteFunc(slices.Clone(links), func(l netlink.Link) bool {
		// Some kernel modules leave a tunnel device in every namespace, down.
		return l.Attrs().Flags&net.FlagLoopback != 0 || l.Attrs().Flags&net.FlagUp == 0
	})
	if len(links) == 1 && links[0].Type() == "veth" && links[0].Attrs().Name == "air" {
		mac := links[0].Attrs().HardwareAddr
		if address, _ = netip.AddrFromSlice(mac[min(2, len(mac)):]); intruders.Contains(address) && bytes.Equal(mac, LabMAC(address)) {
			return links[0].Attrs().Index, address, nil
		}
	}
	return 0, netip.Addr{}, errOutsideLab
}

// labAir is a packet socket on the air cable. A lab with an intruder has its
// bridge repeat every frame on every port.
type labAir struct {
	loop    *loop.Loop
	socket  *os.File
	address netip.Addr
}

func openLabAir(l *loop.Loop) (*labAir, error) {
	links, err := netlink.LinkList()
	if err != nil {
		return nil, errors.Join(errOutsideLab, err)
	}
	index, address, err := findLabAir(links)
	if err != nil {
		return nil, err
	}
	fd, err := unix.Socket(unix.AF_PACKET, unix.SOCK_RAW|unix.SOCK_CLOEXEC|unix.SOCK_NONBLOCK, 0)
	if err != nil {
		return nil, fmt.Errorf("open a packet socket: %w", err)
	}
	if unix.SetsockoptInt(fd, unix.SOL_SOCKET, unix.SO_RCVBUFFORCE, socketBuffer) != nil {
		_ = unix.SetsockoptInt(fd, unix.SOL_SOCKET, unix.SO_RCVBUF, socketBuffer) // an ordinary user gets what the machine allows
	}
	all := binary.NativeEndian.Uint16([]byte{0, unix.ETH_P_ALL})
	if err := unix.Bind(fd, &unix.SockaddrLinklayer{Protocol: all, Ifindex: index}); err != nil {
		return nil, errors.Join(fmt.Errorf("listen to the air network: %w", err), unix.Close(fd))
	}
	return &labAir{l, os.NewFile(uintptr(fd), "air"), address}, nil
}

func (a *labAir) Address() netip.Addr { return a.address }
func (a *labAir) Close() error        { return a.socket.Close() }

func (a *labAir) Listen(hear func(Datagram)) {
	go func() {
		frame := make([]byte, maxFrame)
		for size, err := a.socket.Read(frame); err == nil; size, err = a.socket.Read(frame) {
			if d, ok := readFrame(frame[:size]); ok && !a.loop.Do(func() { hear(d) }) {
				return
			}
		}
	}()
}

func readFrame(frame []byte) (d Datagram, ok bool) {
	packet := gopacket.NewPacket(frame, layers.LayerTypeEthernet, gopacket.DecodeOptions{Lazy: true, NoCopy: true})
	ip, isIP := packet.NetworkLayer().(*layers.IPv4)
	udp, isUDP := packet.TransportLayer().(*layers.UDP)
	if !isIP || !isUDP {
		return d, false
	}
	from, _ := netip.AddrFromSlice(ip.SrcIP)
	to, _ := netip.AddrFromSlice(ip.DstIP)
	d = Datagram{netip.AddrPortFrom(from, uint16(udp.SrcPort)), netip.AddrPortFrom(to, uint16(udp.DstPort)), udp.Payload}
	return d, airNetwork.Contains(from) && airNetwork.Contains(to)
}

// Transmit keeps the intruder's own hardware address, by which a capture tells a forgery.
func (a *labAir) Transmit(d Datagram) error {
	link := &layers.Ethernet{SrcMAC: LabMAC(a.address), DstMAC: LabMAC(d.To.Addr()), EthernetType: layers.EthernetTypeIPv4}
	ip := &layers.IPv4{Version: 4, TTL: 64, Protocol: layers.IPProtocolUDP, SrcIP: d.From.Addr().AsSlice(), DstIP: d.To.Addr().AsSlice()}
	udp := &layers.UDP{SrcPort: layers.UDPPort(d.From.Port()), DstPort: layers.UDPPort(d.To.Port())}
	frame, options := gopacket.NewSerializeBuffer(), gopacket.SerializeOptions{FixLengths: true, ComputeChecksums: true}
	if err := errors.Join(udp.SetNetworkLayerForChecksum(ip), gopacket.SerializeLayers(frame, options, link, ip, udp, gopacket.Payload(d.Payload))); err != nil {
		return err
	}
	_, err := a.socket.Write(frame.Bytes())
	return err
}
