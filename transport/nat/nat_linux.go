package nat

import (
	"errors"
	"fmt"
	"net"
	"net/netip"
	"slices"

	"github.com/google/nftables"
)

// NAT is the forwarding and masquerading for one device.
type NAT struct {
	device string
	// saved is also in the table, but somebody may flush that.
	saved []setting
}

// Start lets packets from device go anywhere under the host's address, and their answers come
// back. If forwarding was off for an IP version of pools, it stays off for all other traffic.
// Where only IPv6 cannot be forwarded, as in many containers, [Check] says so and IPv4 works.
func Start(device string, pools []netip.Prefix) (*NAT, error) {
	n := &NAT{device: device}
	if err := n.start(pools); err != nil {
		_ = n.Close() // which fails for the same reason, if it does
		return nil, err
	}
	return n, nil
}

func (n *NAT) start(pools []netip.Prefix) error {
	if err := Clear(n.device); err != nil {
		return err
	}
	rules, err := listRules()
	if err != nil {
		return err
	}
	n.saved = savedIn(rules) // by the process of another device
	var off []family
	for _, f := range families {
		if slices.ContainsFunc(pools, f.has) && !f.forwards() {
			off = append(off, f)
			n.saved = append(n.saved, f.save()...)
		}
	}
	// The rules come first, so that the host is at no time a router for everyone.
	if _, err := n.Mend(); err != nil {
		return err
	}
	for _, f := range off {
		err := f.setForwarding("1")
		if err != nil && (f == ipv4 || !slices.ContainsFunc(pools, ipv4.has)) {
			return fmt.Errorf("%w (give a container `--sysctl %s=1`)", err, f.key())
		}
	}
	return nil
}

// Mend adds the rules that are missing, as all are after `nft flush ruleset`, and reports whether any were.
func (n *NAT) Mend() (bool, error) {
	present, err := listRules()
	if err != nil {
		return false, err
	}
	for _, s := range savedIn(present) {
		if !slices.Contains(n.saved, s) {
			n.saved = append(n.saved, s)
		}
	}
	missing := slices.DeleteFunc(slices.Concat(deviceRules(n.device), guardRules(n.saved)), func(r *nftables.Rule) bool {
		return slices.ContainsFunc(present, func(p *nftables.Rule) bool { return p.Chain.Name == r.Chain.Name && comment(p) == comment(r) })
	})
	if len(missing) == 0 {
		return false, nil
	}
	return true, addRules(missing)
}

// Close removes the device's rules. If no other device has any, it gives the sysctls their
// old values and removes the table.
func (n *NAT) Close() error { return remove(n.device, n.saved) }

// Clear undoes what killed processes have left, for device or for one that is gone.
func Clear(device string) error { return remove(device, nil) }

func remove(device string, saved []setting) error {
	rules, err := listRules()
	if err != nil {
		return err
	}
	var conn nftables.Conn
	shared := false
	for _, r := range rules {
		switch owner, owned := deviceOf(r); {
		case !owned:
		case owner != device && exists(owner):
			shared = true
		default:
			err = errors.Join(err, conn.DelRule(r))
		}
	}
	if !shared {
		if err := restore(slices.Concat(saved, savedIn(rules))); err != nil {
			return err // and the table stays, as it keeps other traffic out
		}
		if len(rules) > 0 {
			conn.DelTable(table)
		}
	}
	return explain(errors.Join(err, conn.Flush()))
}

func exists(device string) bool {
	_, err := net.InterfaceByName(device)
	return err == nil
}
