package lab

import (
	"errors"
	"fmt"
	"maps"
	"net"
	"net/netip"
	"slices"
	"time"
	"unsafe"

	"github.com/gopacket/gopacket/layers"
	"github.com/vishvananda/netlink"
	"github.com/vishvananda/netlink/nl"
	"golang.org/x/sys/unix"

	"github.com/keyhop/keyhop/internal/lab/netns"
	"github.com/keyhop/keyhop/internal/lab/topology"
	"github.com/keyhop/keyhop/transport/capture"
)

// network is one bridge. A node's interface to it has the same name.
type network struct {
	name   string
	prefix netip.Prefix
	mtu    int
}

// Air and core have room for a full user packet and its tunnel headers.
var (
	air  = network{topology.Air, netip.MustParsePrefix("10.1.0.0/16"), 9000}
	core = network{topology.Core, netip.MustParsePrefix("10.2.0.0/16"), 9000}
	data = network{topology.Data, netip.MustParsePrefix("192.0.2.0/24"), 1500}
)

// HostAddress is the host's IPv4 address.
var HostAddress = netip.MustParseAddr("192.0.2.1")

// BehindGateways reports whether an address is on the data network.
func BehindGateways(a netip.Addr) bool {
	return data.prefix.Contains(a) || netip.PrefixFrom(inIPv6(HostAddress), 64).Contains(a)
}

// inIPv6 gives the data network's 192.0.2.11 its twin 2001:db8::11.
func inIPv6(a netip.Addr) netip.Addr {
	return netip.MustParseAddr(fmt.Sprint("2001:db8::", a.As4()[3]))
}

func macOf(a netip.Addr) net.HardwareAddr { return append(net.HardwareAddr{2, 0}, a.AsSlice()...) }

func ipNet(a netip.Addr, bits int) *net.IPNet {
	return &net.IPNet{IP: a.AsSlice(), Mask: net.CIDRMask(bits, a.BitLen())}
}

// fabric is the lab's namespaces: one a node, the host's, and a hub that holds the bridges.
type fabric struct {
	hub    *netns.Namespace
	spaces map[string]*netns.Namespace
	ports  map[int]capture.Link // the hub's ends of the cables, by index
	ipv6   bool
}

func (f *fabric) build(p *Plan) (err error) {
	f.spaces, f.ports = map[string]*netns.Namespace{}, map[int]capture.Link{}
	if f.hub, err = netns.New(); err != nil {
		return err
	}
	members := map[string]map[string]netip.Addr{air.name: {}, core.name: {}, data.name: {Host: HostAddress}}
	for _, n := range p.Nodes {
		for name, address := range n.Addresses {
			members[name][n.Name] = address
		}
	}
	for _, name := range append(p.Names(), Host) {
		space, err := netns.New()
		if err != nil {
			return err
		}
		f.spaces[name] = space
		if err := space.Do(f.raiseLoopback); err != nil {
			return fmt.Errorf("%s: loopback: %w", name, err)
		}
	}
	for _, w := range []network{air, core, data} {
		overheard := w == air && len(p.OfKind(topology.Intruder)) > 0
		if err := f.join(w, members[w.name], overheard); err != nil {
			return fmt.Errorf("build the %s network: %w", w.name, err)
		}
	}
	for _, n := range p.Nodes {
		err := f.route(n)
		if err == nil && n.External != nil {
			err = f.routeSpare(p, n)
		}
		if err != nil {
			return fmt.Errorf("%s: routes: %w", n.Name, err)
		}
	}
	for name, address := range members[data.name] {
		if err := await(f.spaces[name], func() bool { return !f.ipv6 || isLocal(inIPv6(address)) }); err != nil {
			return err
		}
	}
	for _, space := range f.spaces {
		if err := await(space, cablesUp); err != nil {
			return err
		}
	}
	return await(f.hub, cablesUp)
}

func loopback() netlink.Link { return &netlink.Device{LinkAttrs: netlink.LinkAttrs{Index: 1}} }

func (f *fabric) raiseLoopback() error {
	lo := loopback()
	if err := netlink.LinkSetUp(lo); err != nil {
		return err
	}
	addresses, _ := netlink.AddrList(lo, netlink.FAMILY_V6)
	f.ipv6 = len(addresses) > 0 && addresses[0].IP.To4() == nil
	return nil
}

func (f *fabric) join(w network, members map[string]netip.Addr, overheard bool) error {
	bridge := &netlink.Bridge{LinkAttrs: netlink.LinkAttrs{Name: w.name, MTU: w.mtu, TxQLen: -1}, MulticastSnooping: new(false)}
	err := f.hub.Do(func() error {
		if err := netlink.LinkAdd(bridge); err != nil {
			return fmt.Errorf("add a bridge (is the bridge module loaded?): %w", err)
		}
		return raise(bridge)
	})
	for name, address := range members {
		if err == nil {
			err = f.hub.Do(func() error { return f.plug(w, bridge, f.spaces[name], address, overheard) })
		}
		if err == nil {
			err = f.spaces[name].Do(func() error { return f.configure(w, address, members) })
		}
	}
	return err
}

// plug runs a cable from the bridge into a namespace.
func (f *fabric) plug(w network, bridge netlink.Link, into *netns.Namespace, address netip.Addr, overheard bool) error {
	cable := netlink.NewVeth(netlink.LinkAttrs{Name: fmt.Sprint(w.name, len(f.ports)), MTU: w.mtu, MasterIndex: bridge.Attrs().Index, TxQLen: -1})
	cable.PeerName, cable.PeerHardwareAddr, cable.PeerNamespace = w.name, macOf(address), netlink.NsFd(into.Fd())
	if err := netlink.LinkAdd(cable); err != nil {
		return fmt.Errorf("add a veth pair (is the veth module loaded?): %w", err)
	}
	f.ports[cable.Index] = w.link()
	if overheard { // a bridge that learns no address repeats each frame on every port
		return errors.Join(netlink.LinkSetLearning(cable, false), raise(cable))
	}
	return raise(cable)
}

func (w network) link() capture.Link {
	return capture.Link{Name: w.name, Type: layers.LinkTypeEthernet}
}

// raise brings a link up with no link-local address, and so with no IPv6 chatter.
func raise(link netlink.Link) error {
	_ = netlink.LinkSetIP6AddrGenMode(link, nl.IN6_ADDR_GEN_MODE_NONE) // fails only without IPv6
	return errors.Join(netlink.LinkSetMulticastOff(link), netlink.LinkSetUp(link))
}

// configure sets up a node's end of a cable. Its neighbours are fixed, so the
// first packet waits for no ARP and the capture shows none.
func (f *fabric) configure(w network, own netip.Addr, members map[string]netip.Addr) error {
	link, err := netlink.LinkByName(w.name)
	if err != nil {
		return err
	}
	dual := w == data && f.ipv6
	faults := []error{computeChecksums(w.name), netlink.LinkSetARPOff(link), raise(link),
		netlink.AddrAdd(link, &netlink.Addr{IPNet: ipNet(own, w.prefix.Bits())})}
	if dual {
		faults = append(faults, netlink.AddrAdd(link, &netlink.Addr{IPNet: ipNet(inIPv6(own), 64), Flags: unix.IFA_F_NODAD}))
	}
	know := func(a netip.Addr, mac net.HardwareAddr) {
		faults = append(faults, netlink.NeighSet(&netlink.Neigh{LinkIndex: link.Attrs().Index, IP: a.AsSlice(), HardwareAddr: mac, State: netlink.NUD_PERMANENT}))
	}
	for _, peer := range members {
		know(peer, macOf(peer))
		if dual {
			know(inIPv6(peer), macOf(peer))
		}
	}
	return errors.Join(faults...)
}

// computeChecksums turns checksum offload off, under which a veth device never fills them in.
func computeChecksums(device string) error {
	fd, err := unix.Socket(unix.AF_INET, unix.SOCK_DGRAM|unix.SOCK_CLOEXEC, 0)
	if err != nil {
		return err
	}
	defer unix.Close(fd)
	request := struct {
		name    [unix.IFNAMSIZ]byte
		command *[2]uint32
		_       [16]byte
	}{command: &[2]uint32{unix.ETHTOOL_STXCSUM, 0}}
	copy(request.name[:], device)
	if _, _, errno := unix.Syscall(unix.SYS_IOCTL, uintptr(fd), unix.SIOCETHTOOL, uintptr(unsafe.Pointer(&request))); errno != 0 {
		return fmt.Errorf("turn checksum offload off: %w", errno)
	}
	return nil
}

// route makes a gateway forward, and tells the host which pools lie behind it.
func (f *fabric) route(n *topology.Node) error {
	space := f.spaces[n.Name]
	// Several TUN devices share a default route, which a reverse-path filter
	// inherited from the machine would hold against all but one.
	_ = space.Sysctl("net/ipv4/conf/all/rp_filter", "0")
	_ = space.Sysctl("net/ipv4/conf/default/rp_filter", "0")
	if _, ok := n.Addresses[air.name]; ok {
		// Wireshark gives some lower ports to protocols that would find air signals malformed.
		_ = space.Sysctl("net/ipv4/ip_local_port_range", "61000 65535")
	}
	gateway, ok := n.Addresses[data.name]
	if !ok {
		return nil
	}
	faults := []error{space.Sysctl("net/ipv4/ip_forward", "1"), f.addRoute(space, "0.0.0.0/0", HostAddress)}
	for _, pool := range pools(n, "ipv4") {
		faults = append(faults, f.addRoute(f.spaces[Host], pool, gateway))
	}
	if f.ipv6 {
		// The first setting is enough to forward. The second keeps a new TUN device from announcing itself as a router.
		faults = append(faults, space.Sysctl("net/ipv6/conf/all/forwarding", "1"), space.Sysctl("net/ipv6/conf/default/forwarding", "0"))
		faults = append(faults, f.addRoute(space, "::/0", inIPv6(HostAddress)))
		for _, pool := range pools(n, "ipv6") {
			faults = append(faults, f.addRoute(f.spaces[Host], pool, inIPv6(gateway)))
		}
	}
	return errors.Join(faults...)
}

// pools returns a gateway's prefixes of one IP version.
func pools(n *topology.Node, version string) []string {
	if n.Kind == "gw" {
		return n.Setting("apns." + version)
	}
	return n.Setting("gateway.apns." + version)
}

func (f *fabric) addRoute(in *netns.Namespace, to string, via netip.Addr) error {
	_, prefix, err := net.ParseCIDR(to)
	if err == nil {
		err = in.Do(func() error { return netlink.RouteAdd(&netlink.Route{Dst: prefix, Gw: via.AsSlice()}) })
	}
	if errors.Is(err, unix.EEXIST) {
		return fmt.Errorf("two gateways have the pool %s", to)
	}
	return err
}

// await waits for the kernel's workers, which finish setting up links and IPv6 addresses.
func await(in *netns.Namespace, done func() bool) error {
	return in.Do(func() error {
		for deadline := time.Now().Add(10 * time.Second); time.Now().Before(deadline); time.Sleep(time.Millisecond) {
			if done() {
				return nil
			}
		}
		return errors.New("the lab's links did not come up")
	})
}

func cablesUp() bool {
	links, err := netlink.LinkList()
	return err == nil && !slices.ContainsFunc(links, func(l netlink.Link) bool {
		return l.Type() == "veth" && l.Attrs().OperState != netlink.OperUp
	})
}

func isLocal(a netip.Addr) bool {
	routes, err := netlink.RouteGet(a.AsSlice())
	return err == nil && len(routes) > 0 && routes[0].Type == unix.RTN_LOCAL
}

func (f *fabric) close() {
	all := slices.Collect(maps.Values(f.spaces))
	if f.hub != nil {
		all = append(all, f.hub)
	}
	netns.KillAll(all...)
	for _, space := range all {
		space.Close()
	}
}
