package tft

import (
	"cmp"
	"encoding/binary"
	"net/netip"
	"slices"

	"github.com/keyhop/keyhop/codec/nas"
)

// Classifier picks the bearer for each packet of one PDN connection. B names a
// bearer, such as an ident.EBI. The zero value has no filters. Classify may run
// on several goroutines at once, but not while Set does.
type Classifier[B comparable] struct {
	rules []rule[B] // by precedence
}

type rule[B comparable] struct {
	filter Filter
	bearer B
}

// Set replaces a bearer's filters; none removes the bearer. Copies of c made earlier do not change.
func (c *Classifier[B]) Set(bearer B, filters []Filter) {
	rules := slices.DeleteFunc(slices.Clone(c.rules), func(r rule[B]) bool { return r.bearer == bearer })
	for _, f := range filters {
		rules = append(rules, rule[B]{f, bearer})
	}
	slices.SortStableFunc(rules, func(a, b rule[B]) int { return cmp.Compare(a.filter.Precedence, b.filter.Precedence) })
	c.rules = rules
}

// Classify returns the bearer of the first filter, by precedence, that an IPv4
// or IPv6 packet matches. With false, the packet belongs to the bearer that has
// no filters (TS 23.401 4.7.2.2). It does not allocate.
func (c *Classifier[B]) Classify(dir nas.Direction, packet []byte) (bearer B, ok bool) {
	var p flow
	if len(c.rules) > 0 && p.parse(dir, packet) {
		for i := range c.rules {
			if r := &c.rules[i]; r.filter.matches(dir, &p) {
				return r.bearer, true
			}
		}
	}
	return bearer, false
}

func (f *Filter) matches(dir nas.Direction, p *flow) bool {
	return f.Direction.covers(dir) &&
		(f.Protocol == nil || *f.Protocol == p.protocol) &&
		(f.RemotePorts == nil || p.hasPorts && f.RemotePorts.contains(p.remotePort)) &&
		(f.LocalPorts == nil || p.hasPorts && f.LocalPorts.contains(p.localPort)) &&
		f.Remote.contains(p.remote) && f.Local.contains(p.local) &&
		(f.SPI == nil || p.hasSPI && *f.SPI == p.spi) &&
		(f.TOS == nil || (f.TOS.Value^p.tos)&f.TOS.Mask == 0) &&
		(f.FlowLabel == nil || p.local.Is6() && *f.FlowLabel == p.label) &&
		f.DestinationMAC == nil && f.SourceMAC == nil && f.EtherType == nil &&
		f.CTagVID == nil && f.STagVID == nil && f.CTagPCPDEI == nil && f.STagPCPDEI == nil
}

func (r *PortRange) contains(port uint16) bool { return r.Low <= port && port <= r.High }

func (n *Network) contains(addr netip.Addr) bool {
	if !n.Addr.IsValid() {
		return true
	}
	got, want, mask := addr.As16(), n.Addr.As16(), n.Mask.As16()
	differs := func(i int) bool {
		return (binary.BigEndian.Uint64(got[i:])^binary.BigEndian.Uint64(want[i:]))&binary.BigEndian.Uint64(mask[i:]) != 0
	}
	return addr.Is4() == n.Addr.Is4() && !differs(0) && !differs(8)
}
