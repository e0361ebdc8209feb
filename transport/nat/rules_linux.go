package nat

import (
	"encoding/binary"
	"errors"
	"fmt"
	"os"
	"path"
	"path/filepath"
	"slices"
	"strings"

	"github.com/google/nftables"
	"github.com/google/nftables/expr"
	"github.com/google/nftables/userdata"
	"golang.org/x/sys/unix"
)

// The two kinds of comment start with these.
const (
	forDevice = "for "
	toRestore = "restore "
)

const statusDNAT = 1 << 5 // IPS_DST_NAT

var (
	table = &nftables.Table{Family: nftables.TableFamilyINet, Name: "keyhop"}

	// A packet must pass both chains of the forward hook. own guards our devices, and others
	// drops what the host would not have forwarded before.
	own         = baseChain("own", nftables.ChainTypeFilter, nftables.ChainHookForward, nftables.ChainPriorityFilter)
	others      = baseChain("others", nftables.ChainTypeFilter, nftables.ChainHookForward, nftables.ChainPriorityFilter)
	postrouting = baseChain("postrouting", nftables.ChainTypeNAT, nftables.ChainHookPostrouting, nftables.ChainPriorityNATSource)

	accept = []expr.Any{&expr.Verdict{Kind: expr.VerdictAccept}}
	drop   = []expr.Any{&expr.Verdict{Kind: expr.VerdictDrop}}
)

func baseChain(name string, kind nftables.ChainType, hook *nftables.ChainHook, priority *nftables.ChainPriority) *nftables.Chain {
	return &nftables.Chain{Table: table, Name: name, Type: kind, Hooknum: hook, Priority: priority}
}

func deviceRules(device string) []*nftables.Rule {
	why := forDevice + device
	from, notFrom := named(expr.MetaKeyIIFNAME, expr.CmpOpEq, device), named(expr.MetaKeyIIFNAME, expr.CmpOpNeq, device)
	to, notTo := named(expr.MetaKeyOIFNAME, expr.CmpOpEq, device), named(expr.MetaKeyOIFNAME, expr.CmpOpNeq, device)
	invalid := tracked(expr.CtKeySTATE, expr.CmpOpNeq, expr.CtStateBitINVALID)
	unasked := tracked(expr.CtKeySTATE, expr.CmpOpEq, expr.CtStateBitESTABLISHED|expr.CtStateBitRELATED)
	return []*nftables.Rule{
		rule(own, why, from, notTo, invalid, drop), // which would leave with its own source address
		rule(own, why, to, notFrom, invalid, drop), // which has no status for the next rule to test
		rule(own, why, to, notFrom, unasked, tracked(expr.CtKeySTATUS, expr.CmpOpEq, statusDNAT), drop),
		rule(others, why, from, accept),
		rule(others, why, to, accept),
		rule(postrouting, why, from, notTo, []expr.Any{&expr.Masq{}}),
	}
}

// guardRules has a rule for each saved setting, which does what the setting did.
func guardRules(saved []setting) (rules []*nftables.Rule) {
	for _, s := range saved {
		effect := []expr.Any{&expr.Counter{}} // as a rule cannot be a comment alone
		for _, f := range families {
			version := meta(expr.MetaKeyNFPROTO, expr.CmpOpEq, []byte{f.protocol})
			if s.path == f.forwarding {
				effect = slices.Concat(version, effect, drop)
			} else if ofDevice, _ := path.Match(f.perDevice, s.path); ofDevice {
				effect = slices.Concat(version, named(expr.MetaKeyIIFNAME, expr.CmpOpEq, s.device()), accept)
			}
		}
		rules = append(rules, rule(others, toRestore+s.path+"="+s.value, effect))
	}
	return rules
}

func rule(chain *nftables.Chain, why string, parts ...[]expr.Any) *nftables.Rule {
	return &nftables.Rule{Table: table, Chain: chain, Exprs: slices.Concat(parts...), UserData: userdata.AppendString(nil, userdata.TypeComment, why)}
}

func meta(key expr.MetaKey, op expr.CmpOp, value []byte) []expr.Any {
	return []expr.Any{&expr.Meta{Key: key, Register: 1}, &expr.Cmp{Op: op, Register: 1, Data: value}}
}

func named(key expr.MetaKey, op expr.CmpOp, device string) []expr.Any {
	return meta(key, op, padded(device))
}

func padded(device string) []byte {
	name := make([]byte, unix.IFNAMSIZ)
	copy(name, device)
	return name
}

// tracked compares some bits of a connection's state or status with zero.
func tracked(key expr.CtKey, op expr.CmpOp, bits uint32) []expr.Any {
	zero := make([]byte, 4)
	return []expr.Any{
		&expr.Ct{Key: key, Register: 1},
		&expr.Bitwise{SourceRegister: 1, DestRegister: 1, Len: 4, Mask: binary.NativeEndian.AppendUint32(nil, bits), Xor: zero},
		&expr.Cmp{Op: op, Register: 1, Data: zero},
	}
}

func comment(r *nftables.Rule) string {
	text, _ := userdata.GetString(r.UserData, userdata.TypeComment)
	return text
}

func deviceOf(r *nftables.Rule) (string, bool) { return strings.CutPrefix(comment(r), forDevice) }

func savedIn(rules []*nftables.Rule) (saved []setting) {
	for _, r := range rules {
		text, ok := strings.CutPrefix(comment(r), toRestore)
		if i := strings.LastIndex(text, "="); ok && i > 0 && filepath.IsLocal(text[:i]) {
			saved = append(saved, setting{text[:i], text[i+1:]})
		}
	}
	return saved
}

// listRules returns the table's rules, of which there are none without the table.
func listRules() (rules []*nftables.Rule, err error) {
	var conn nftables.Conn
	tables, err := conn.ListTablesOfFamily(table.Family)
	if err != nil || !slices.ContainsFunc(tables, func(t *nftables.Table) bool { return t.Name == table.Name }) {
		return nil, explain(err)
	}
	for _, chain := range []*nftables.Chain{own, others, postrouting} {
		some, err := conn.GetRules(table, chain)
		if err != nil {
			return nil, explain(err)
		}
		rules = append(rules, some...)
	}
	return rules, nil
}

// addRules puts the rules that accept before those that drop, all in one transaction.
func addRules(rules []*nftables.Rule) error {
	var conn nftables.Conn
	conn.AddTable(table)
	for _, chain := range []*nftables.Chain{own, others, postrouting} {
		conn.AddChain(chain)
	}
	for _, r := range rules {
		if slices.Contains(r.Exprs, accept[0]) {
			conn.InsertRule(r)
		} else {
			conn.AddRule(r)
		}
	}
	return explain(conn.Flush())
}

func explain(err error) error {
	switch {
	case err == nil:
		return nil
	case errors.Is(err, os.ErrPermission):
		return fmt.Errorf("nftables: %w (it takes CAP_NET_ADMIN)", err)
	default:
		return fmt.Errorf("nftables: %w (it takes Linux 5.5 or later, with nf_tables, nft_ct, nft_chain_nat and nft_masq)", err)
	}
}
