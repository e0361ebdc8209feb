package exposure

import (
	"net/netip"
	"slices"

	"github.com/keyhop/keyhop/codec/ident"
	"github.com/keyhop/keyhop/security"
	"github.com/keyhop/keyhop/security/nexthop"
	"github.com/keyhop/keyhop/security/utran"
)

// maxStep bounds the next-hop values that are derived from each key set.
const maxStep = 64

// Holder is a node with the keys that it ever held.
type Holder struct {
	Node string
	Role Role
	Secrets
}

// UMTSMatrix tries each holder's keys on each UMTS radio link that carried NAS or packets
// under keys; one with only a switch-off had none. servedBy names the node of a cell's address.
func (a *Air) UMTSMatrix(holders []Holder, servedBy func(netip.AddrPort) string) *Matrix {
	m := &Matrix{UMTS: true}
	var everyKey []security.CK
	for _, h := range holders {
		m.Rows = append(m.Rows, Row{Node: h.Node, Role: h.Role})
		if h.Role == Radio {
			everyKey = append(everyKey, h.CKs...)
		}
	}
	for _, radioLink := range a.umts {
		if !slices.ContainsFunc(radioLink.flows, func(f *umtsFlow) bool { return f.secured }) {
			continue
		}
		m.Hops = append(m.Hops, Hop{servedBy(radioLink.id.cell), a.cells[radioLink.id.cell].PCI, radioLink.id.rnti, radioLink.ciphered})
		var stretches []stretch
		for _, f := range radioLink.flows {
			stretches = append(stretches, f.stretches(everyKey)...)
		}
		for i, h := range holders {
			m.Rows[i].Readings = append(m.Rows[i].Readings, h.readUMTS(stretches, a.rncs[radioLink.id.cell]))
		}
	}
	return m
}

// readUMTS tries each CK as it is, and each CK and IK as the root of next-hop keys for the RNC.
func (s Secrets) readUMTS(stretches []stretch, rnc ident.RNCID) (r Reading) {
	try := func(d Derivation, ck security.CK) {
		r.Tried++
		for _, stretch := range stretches {
			n := stretch.count(ck)
			if n == 0 {
				continue
			}
			r.Derivation = d
			if stretch.carriesNAS() {
				r.Messages += n
			} else {
				r.Packets += n
			}
		}
	}
	for _, ck := range s.CKs {
		try(Held, ck)
	}
	for i := range min(len(s.CKs), len(s.IKs)) { // A key log has them in pairs.
		for step := range nexthop.Step(maxStep) {
			try(FromRoot, nexthop.UMTSHop{Step: step + 1, RNC: rnc}.Keys(utran.KeySet{CK: s.CKs[i], IK: s.IKs[i]}).CK)
		}
	}
	return r
}
