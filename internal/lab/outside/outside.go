// Package outside joins a lab to nodes that run outside it.
//
// Each such node has a stand-in: a namespace of the lab with the address that a node of its
// kind would have there. A relay passes what reaches the stand-in on through ordinary sockets
// of the machine's own network. So nothing is added to that network, no privilege is needed
// over it, and the lab has no route to it.
//
// Signalling names the ends of GTP tunnels, so the relay translates those addresses both ways.
// It changes no other octet.
package outside

import (
	"context"
	"errors"
	"fmt"
	"io"
	"net"
	"net/netip"
	"sync"

	"github.com/hashicorp/golang-lru/v2/simplelru"

	"github.com/keyhop/keyhop/codec/gtpu"
	"github.com/keyhop/keyhop/codec/gtpv2"
	"github.com/keyhop/keyhop/transport/sctp"
)

// Protocol is what a node serves at its named port.
type Protocol int

// The protocols.
const (
	S1AP Protocol = iota
	M3UA
	DiameterOnTCP
	DiameterOnSCTP
	GTPC
	// PeerGTPC is S10 or S3, which has GTP-C's own port beside the named one.
	PeerGTPC
)

// Node is a node outside the lab.
type Node struct {
	Name      string
	Protocols []Protocol
	// Host and Port are where the machine reaches it.
	Host string
	Port uint16
	// From, if valid, is the machine's address that the node is to see.
	From netip.Addr
	SCTP sctp.Config

	// StandIn is where the lab reaches it.
	StandIn     netip.AddrPort
	StandInSCTP sctp.Config
	// Spare has further addresses of the stand-in, for the tunnel ends that the node signals.
	Spare netip.Prefix
	// In runs a function in the stand-in's namespace.
	In func(func() error) error
}

// found is a Node whose address is known.
type found struct {
	Node
	address netip.AddrPort
	// source is the machine's address towards it.
	source    netip.Addr
	onMachine bool
	// standIns has the lab's address for each of the node's own.
	standIns map[netip.Addr]netip.Addr
}

// Relay carries the traffic between a lab and its outside nodes.
type Relay struct {
	inLab   netip.Prefix
	warn    func(node string, err error)
	open    context.Context
	close   context.CancelFunc
	running sync.WaitGroup

	mu      sync.Mutex
	block   byte // the second octet of this lab's loopback addresses, once it has any
	nodes   map[string]*found
	actual  map[netip.Addr]netip.Addr // what each address of a stand-in stands for
	peers   map[netip.AddrPort]*peer  // by outside address
	posts   map[netip.AddrPort]*post  // by the machine's address
	tunnels *simplelru.LRU[gtpu.Endpoint, netip.Addr]
	warned  map[string]bool
}

// NewRelay returns a relay for a lab whose nodes have addresses in a prefix. warn is
// told once of each reason why traffic could not be passed on.
func NewRelay(inLab netip.Prefix, warn func(node string, err error)) *Relay {
	r := &Relay{
		inLab: inLab, warn: warn, warned: map[string]bool{}, nodes: map[string]*found{},
		actual: map[netip.Addr]netip.Addr{}, peers: map[netip.AddrPort]*peer{}, posts: map[netip.AddrPort]*post{},
	}
	r.tunnels, _ = simplelru.NewLRU[gtpu.Endpoint, netip.Addr](maxTunnels, nil) // the size is positive
	r.open, r.close = context.WithCancel(context.Background())
	return r
}

// Add waits until a node accepts a connection, if its protocol has any, and then relays for it.
func (r *Relay) Add(ctx context.Context, described Node) error {
	n, err := find(ctx, described)
	if err != nil {
		return err
	}
	r.mu.Lock()
	r.nodes[n.Name] = n
	r.mu.Unlock()
	for _, protocol := range n.Protocols {
		switch protocol {
		case GTPC:
			err = r.serveGTPC(n, n.address)
		case PeerGTPC:
			err = r.serveGTPC(n, netip.AddrPortFrom(n.address.Addr(), gtpv2.Port))
		default:
			if err = n.await(ctx, protocol); err == nil {
				err = r.serve(n, protocol)
			}
		}
		if err != nil {
			return err
		}
	}
	return nil
}

func find(ctx context.Context, described Node) (*found, error) {
	addresses, err := net.DefaultResolver.LookupNetIP(ctx, "ip4", described.Host)
	if err != nil {
		return nil, err
	}
	n := &found{Node: described, address: netip.AddrPortFrom(addresses[0].Unmap(), described.Port)}
	n.standIns = map[netip.Addr]netip.Addr{n.address.Addr(): n.StandIn.Addr()}
	// Connecting a UDP socket asks the kernel for the route, and sends nothing.
	route, err := net.DialUDP("udp4", net.UDPAddrFromAddrPort(netip.AddrPortFrom(n.From, 0)), net.UDPAddrFromAddrPort(n.address))
	if err != nil {
		return nil, fmt.Errorf("the machine cannot send to %v: %w", n.address, err)
	}
	defer route.Close()
	n.source = route.LocalAddr().(*net.UDPAddr).AddrPort().Addr().Unmap()
	n.onMachine = n.address.Addr().IsLoopback() || n.source == n.address.Addr()
	return n, nil
}

func (r *Relay) serveGTPC(n *found, to netip.AddrPort) error {
	r.mu.Lock()
	defer r.mu.Unlock()
	r.actual[n.StandIn.Addr()] = to.Addr()
	_, err := r.openPeer(n, to, netip.AddrPortFrom(n.StandIn.Addr(), gtpv2.Port), gtpv2.Port)
	return err
}

// SeenAs returns the GTP address that a node sees for a node of the lab, if the first has been added.
func (r *Relay) SeenAs(inLab netip.Addr, by string) (address netip.Addr, ok bool) {
	r.mu.Lock()
	defer r.mu.Unlock()
	if n := r.nodes[by]; n != nil {
		address, _ = r.onMachine(inLab, n) // its first connection reports the fault
	}
	return address, address.IsValid()
}

// onMachine returns the address at which an outside node finds a node of the lab. Where it can,
// each has one of its own, as GTP's ports are fixed and the outside node may hold them on its own address.
func (r *Relay) onMachine(inLab netip.Addr, n *found) (netip.Addr, error) {
	if n.From.IsValid() || !n.onMachine {
		return n.source, nil
	}
	if err := r.claimBlock(); err != nil {
		return netip.Addr{}, err
	}
	octets := inLab.As4()
	return netip.AddrFrom4([4]byte{127, r.block, octets[2], octets[3]}), nil
}

// claimBlock takes a /16 of the loopback addresses that no other lab has. The lock is an
// abstract socket, which belongs to the machine's network and ends with the process.
func (r *Relay) claimBlock() error {
	for block := firstBlock; r.block == 0 && block <= lastBlock; block++ {
		if lock, err := net.ListenPacket("unixgram", fmt.Sprint("@keyhop-lab-127.", block)); err == nil {
			r.block = byte(block)
			r.closeAtEnd(lock)
		}
	}
	if r.block == 0 {
		return errors.New("other labs have all the blocks of loopback addresses")
	}
	return nil
}

func (r *Relay) closeAtEnd(c io.Closer) {
	r.running.Go(func() {
		<-r.open.Done()
		c.Close()
	})
}

// complain needs r.mu.
func (r *Relay) complain(n *found, err error) {
	if key := n.Name + err.Error(); !r.warned[key] && len(r.warned) < maxWarnings && r.open.Err() == nil {
		r.warned[key] = true
		r.warn(n.Name, err)
	}
}

// Close ends every association in good order, and closes the sockets.
func (r *Relay) Close() {
	r.close()
	r.running.Wait()
}
