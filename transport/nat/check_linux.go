package nat

import (
	"bytes"
	"errors"
	"fmt"
	"net/netip"
	"slices"
	"strings"

	"github.com/google/nftables"
	"github.com/google/nftables/expr"
)

var familyNames = map[nftables.TableFamily]string{nftables.TableFamilyINet: "inet", nftables.TableFamilyIPv4: "ip", nftables.TableFamilyIPv6: "ip6"}

// Check says what the host lacks for packets that come from pool on device to get beyond it,
// and their answers back. It changes nothing. It reads the rules of nftables and iptables-nft as
// far as they name a device or a source, and cannot see those of iptables-legacy.
func Check(device string, pool netip.Prefix) error {
	t, f := traffic{device, pool}, familyOf(pool)
	var faults []string
	if !f.forwards() && read(strings.Replace(f.perDevice, "*", device, 1)).value != "1" {
		faults = append(faults, "forwarding is off ("+f.key()+" is 0)")
	}
	if chains, err := new(nftables.Conn).ListChains(); err != nil {
		faults = append(faults, explain(err).Error())
	} else {
		faults = append(faults, t.checkRules(slices.DeleteFunc(chains, func(c *nftables.Chain) bool {
			return c.Table.Family != nftables.TableFamilyINet && byte(c.Table.Family) != f.protocol
		}))...)
	}
	if len(faults) == 0 {
		return nil
	}
	return errors.New(strings.Join(faults, "; "))
}

// traffic is the packets that come from a pool on a device.
type traffic struct {
	device string
	pool   netip.Prefix
}

func (t traffic) checkRules(chains []*nftables.Chain) (faults []string) {
	translated := false
	for _, c := range chains {
		switch {
		case c.Hooknum == nil:
		case *c.Hooknum == *nftables.ChainHookPostrouting && c.Type == nftables.ChainTypeNAT:
			translated = translated || slices.ContainsFunc(reachedFrom(c), t.translatedBy)
		case *c.Hooknum == *nftables.ChainHookForward && dropsTheRest(c) && !slices.ContainsFunc(reachedFrom(c), t.admittedBy):
			faults = append(faults, fmt.Sprintf("a firewall drops forwarded packets in chain %s of table %s %s: let those from and to %s through, %s",
				c.Name, familyNames[c.Table.Family], c.Table.Name, t.device, t.remedy(c, chains)))
		}
	}
	if !translated {
		faults = append(faults, "no nftables rule masquerades the pool, so answers come only from hosts that have a route to it")
	}
	return faults
}

// remedy gives the commands of the program that the chain seems to belong to.
func (t traffic) remedy(c *nftables.Chain, chains []*nftables.Chain) string {
	beside := func(prefix string) bool {
		return slices.ContainsFunc(chains, func(o *nftables.Chain) bool { return o.Table.Name == c.Table.Name && strings.HasPrefix(o.Name, prefix) })
	}
	iptables := "iptables"
	if familyOf(t.pool) == ipv6 {
		iptables = "ip6tables"
	}
	switch {
	case beside("ufw"):
		return fmt.Sprintf("with `ufw route allow in on %s`", t.device)
	case c.Table.Name == "firewalld":
		return fmt.Sprintf("with `firewall-cmd --zone=trusted --add-interface=%s`", t.device)
	case beside("DOCKER-USER"):
		return fmt.Sprintf("with `%s -I DOCKER-USER -i %s -j ACCEPT` and the same with -o", iptables, t.device)
	case c.Name == "FORWARD":
		return fmt.Sprintf("with `%s -I FORWARD -i %s -j ACCEPT` and the same with -o", iptables, t.device)
	}
	return fmt.Sprintf("with `nft insert rule %s %s %s iifname %s accept` and the same with oifname", familyNames[c.Table.Family], c.Table.Name, c.Name, t.device)
}

// rulesOf takes a chain that the library cannot read for an empty one.
func rulesOf(t *nftables.Table, chain string) []*nftables.Rule {
	rules, _ := new(nftables.Conn).GetRules(t, &nftables.Chain{Name: chain})
	return rules
}

// reachedFrom returns the rules of a chain, and of all those that it leads to.
func reachedFrom(c *nftables.Chain) []*nftables.Rule {
	rules, seen := rulesOf(c.Table, c.Name), map[string]bool{"": true}
	for i := 0; i < len(rules); i++ {
		if v, ok := action(rules[i]).(*expr.Verdict); ok && !seen[v.Chain] {
			seen[v.Chain] = true
			rules = append(rules, rulesOf(c.Table, v.Chain)...)
		}
	}
	return rules
}

func action(r *nftables.Rule) expr.Any {
	if len(r.Exprs) == 0 {
		return nil
	}
	return r.Exprs[len(r.Exprs)-1]
}

func refuses(r *nftables.Rule) bool {
	switch a := action(r).(type) {
	case *expr.Verdict:
		return a.Kind == expr.VerdictDrop
	case *expr.Target:
		return a.Name == "REJECT"
	case *expr.Reject:
		return true
	}
	return false
}

// dropsTheRest reports whether a chain drops what it does not accept, by its policy or by a rule without conditions.
func dropsTheRest(c *nftables.Chain) bool {
	condition := func(e expr.Any) bool {
		switch e.(type) {
		case *expr.Counter, *expr.Log:
			return false
		}
		return true
	}
	return c.Policy != nil && *c.Policy == nftables.ChainPolicyDrop || slices.ContainsFunc(rulesOf(c.Table, c.Name), func(r *nftables.Rule) bool {
		return refuses(r) && !slices.ContainsFunc(r.Exprs[:len(r.Exprs)-1], condition)
	})
}

func (t traffic) admittedBy(r *nftables.Rule) bool {
	ours, others := t.namedIn(r)
	_, verdict := action(r).(*expr.Verdict)
	return ours && !others && verdict && !refuses(r)
}

func (t traffic) translatedBy(r *nftables.Rule) bool {
	if _, others := t.namedIn(r); others {
		return false
	}
	switch a := action(r).(type) {
	case *expr.NAT:
		return a.Type == expr.NATTypeSourceNAT
	case *expr.Target:
		return a.Name == "MASQUERADE" || a.Name == "SNAT"
	case *expr.Masq:
		return true
	}
	return false
}

// namedIn reports whether a rule asks for our input device or source, and whether it asks for another.
func (t traffic) namedIn(r *nftables.Rule) (ours, others bool) {
	var loaded []byte // what the register would hold for our packets, if that is known
	for _, e := range r.Exprs {
		switch e := e.(type) {
		case *expr.Bitwise:
			for i := range min(len(loaded), len(e.Mask)) {
				loaded[i] &= e.Mask[i]
			}
		case *expr.Cmp:
			if loaded != nil && e.Op == expr.CmpOpEq {
				same := bytes.HasPrefix(loaded, e.Data)
				ours, others = ours || same, others || !same
			}
		default:
			loaded = t.load(e)
		}
	}
	return ours, others
}

func (t traffic) load(e expr.Any) []byte {
	if m, ok := e.(*expr.Meta); ok && m.Key == expr.MetaKeyIIFNAME {
		return padded(t.device)
	}
	if p, ok := e.(*expr.Payload); ok && p.Base == expr.PayloadBaseNetworkHeader && p.Offset == familyOf(t.pool).source {
		return t.pool.Addr().AsSlice()
	}
	return nil
}
