// Package lte follows UEs through S1AP, X2AP and the air link, derives their keys
// again, and checks all that those protect.
//
// The air and S1 are two views of the same UEs and keys. Each has COUNTs of its
// own, so either may be missing, or be ahead of the other in time.
package lte

import (
	"cmp"
	"fmt"
	"net/netip"
	"slices"

	"github.com/keyhop/keyhop/codec/ident"
	"github.com/keyhop/keyhop/internal/trace/auth"
	"github.com/keyhop/keyhop/internal/trace/gsmtap"
	"github.com/keyhop/keyhop/internal/trace/lru"
	"github.com/keyhop/keyhop/internal/trace/lteair"
	"github.com/keyhop/keyhop/internal/trace/packet"
	"github.com/keyhop/keyhop/internal/trace/verdict"
	"github.com/keyhop/keyhop/security"
)

const (
	ppidX2AP = 27
	portS1AP = 36412
	portX2AP = 36422
)

// Options are what a capture may not tell.
type Options struct {
	// Serving is the serving network, for a capture with neither S1 nor system information.
	Serving ident.PLMN
	// Names has the names of nodes.
	Names map[netip.Addr]string
}

// Follower reads LTE.
type Follower struct {
	Options
	// UMTS must be set before the first Take.
	UMTS auth.UMTS

	ledger *verdict.Ledger
	keys   *auth.Keyring

	byIMSI  *lru.Map[ident.IMSI, *ue]
	bySTMSI *lru.Map[ident.STMSI, *ue]
	opening *lru.Map[uint64, opening] // by the hash of a connection's first NAS message
	enbs    *lru.Map[ident.ENBID, *verdict.Node]
	hosts   *lru.Map[host, *verdict.Node]
	onWire  *lru.Map[security.KeNB, *verdict.Key]
	phones  *lru.Map[*verdict.UE, *phone]
	lately  *lru.Map[*context, struct{}]

	wired
	radio
}

// New returns a Follower that records its messages in ledger.
func New(ledger *verdict.Ledger, keys *auth.Keyring, o Options) *Follower {
	f := &Follower{
		Options: o, ledger: ledger, keys: keys,
		byIMSI: lru.New[ident.IMSI, *ue](maxUEs), bySTMSI: lru.New[ident.STMSI, *ue](maxUEs), opening: lru.New[uint64, opening](maxRecent),
		enbs: lru.New[ident.ENBID, *verdict.Node](maxNodes), hosts: lru.New[host, *verdict.Node](maxNodes),
		onWire: lru.New[security.KeNB, *verdict.Key](wireKeys), lately: lru.New[*context, struct{}](wireKeys), wired: newWired(), radio: newRadio(),
		phones: lru.New[*verdict.UE, *phone](gsmtap.MaxPhones),
	}
	f.phones.Evicted = (*phone).flush
	return f
}

// Take reads a payload, and reports whether it is LTE's.
func (f *Follower) Take(p *packet.Payload) bool {
	is := func(ppid uint32, port uint16) bool { // some stacks send the PPID as 0, or byte-swapped
		return p.PPID == ppid || p.PPID == ppid<<24 || p.PPID == 0 && (p.From.Port() == port || p.To.Port() == port)
	}
	switch {
	case p.Transport == packet.UDP && !lteair.IsFramed(p.Data):
		return f.signal(p)
	case p.Transport == packet.UDP:
		lteair.Blocks(p.Data, func(b lteair.Block) { f.block(p, b) })
	case p.Transport == packet.BareMAC:
		lteair.BareMAC(p.Data, func(b lteair.Block) { f.block(p, b) })
	case is(packet.PPIDS1AP, portS1AP):
		f.s1(p)
	case is(ppidX2AP, portX2AP):
		f.x2(p)
	default:
		return false
	}
	return true
}

// host is a machine, or on a link type without addresses, a capture.
type host struct {
	role    verdict.Role
	address netip.Addr
	file    int
}

func (f *Follower) host(role verdict.Role, address netip.Addr, file int) *verdict.Node {
	if address.IsValid() || role == verdict.Core {
		file = 0
	}
	return f.hosts.Ensure(host{role, address, file}, func() *verdict.Node {
		n := &verdict.Node{Role: role, Address: address, Provisional: true, Name: map[verdict.Role]string{verdict.RAN: "eNB", verdict.Core: "MME"}[role]}
		if address.IsValid() {
			n.Name = cmp.Or(f.Names[address], n.Name+" "+address.String())
		}
		return n
	})
}

// enb returns the node with an eNB identity, which links an eNB's addresses.
func (f *Follower) enb(id ident.ENBID, address netip.Addr) *verdict.Node {
	return f.enbs.Ensure(id, func() *verdict.Node {
		return &verdict.Node{Role: verdict.RAN, Name: cmp.Or(f.Names[address], fmt.Sprint("eNB ", id))}
	})
}

// enbAt returns the node of an eNB that has given its identity from an address, and links the two.
func (f *Follower) enbAt(id ident.ENBID, address netip.Addr) *verdict.Node {
	known := f.enb(id, address)
	if address.IsValid() {
		f.host(verdict.RAN, address, 0).Is(known)
		f.hosts.Put(host{role: verdict.RAN, address: address}, known)
	}
	return known
}

// judgeAlgorithms warns of null ciphering, and fails null integrity (TS 33.401 5.1.4).
func judgeAlgorithms(m *verdict.Message, s *session, stratum string, a security.Algorithms, identity uint64) {
	if a.Integrity == security.EIA0 {
		finding := verdict.Because(verdict.NullIntegrity, "Null integrity: the %s security mode command selects EIA0, so anyone can forge these messages. "+
			"It is allowed only for unauthenticated emergency calls.", stratum)
		if s.emergency {
			m.Warnings = append(m.Warnings, finding)
		} else {
			m.Add(verdict.Check{Name: "algorithms", Status: verdict.Failed, Note: a.String(), Finding: finding, Identity: identity})
		}
	}
	if a.Ciphering == security.EEA0 {
		m.Warn(verdict.NullCiphering, "Null ciphering: the %s security mode command selects EEA0, so anyone can read what follows.", stratum)
	}
}

const (
	whyNullIntegrity = "EIA0 has no MAC to check"
	whyNoContext     = verdict.WhyNoAuthentication
	whyNoCommand     = "the security mode command is not in the capture"
	whyNoPLMN        = "the serving network is not in the capture: give --plmn"
	whyNotThatPLMN   = "the MAC holds neither for the network that --plmn gave, nor for any other likely one"
	whyNoRoot        = "the NAS message whose COUNT gives K_eNB is not in the capture, or could not be read"
	whyNoCell        = "the cell's PCI or EARFCN is not in the capture"
	whyNoChain       = "the start of the next-hop chain is not in the capture"
	whyNoAlgorithm   = "the algorithm is not one of EEA0 to EEA3 and EIA0 to EIA3"
)

var (
	allCiphering = []security.EEA{security.EEA2, security.EEA0, security.EEA1, security.EEA3}
	allIntegrity = []security.EIA{security.EIA2, security.EIA1, security.EIA3}
)

// Close delivers what waits for RLC PDUs that will now never come.
func (f *Follower) Close() {
	for _, p := range f.phones.Values() {
		p.flush()
	}
	var radioLinks []*radioLink
	for _, l := range f.radioLinks.All() {
		radioLinks = append(radioLinks, l)
	}
	for _, l := range slices.Backward(radioLinks) {
		l.flush()
	}
}
