// Package cellbound puts the cell-bound next-hop extension on S1AP, X2AP and RRC
// messages, and reads it back. security/nexthop has its cryptography.
package cellbound

import (
	"bytes"
	"errors"
	"slices"

	"github.com/keyhop/keyhop/asn1/per"
	"github.com/keyhop/keyhop/codec/ident"
	"github.com/keyhop/keyhop/codec/nexthopext"
	"github.com/keyhop/keyhop/codec/s1ap"
	"github.com/keyhop/keyhop/internal/iface/s1"
	"github.com/keyhop/keyhop/security"
	"github.com/keyhop/keyhop/security/nexthop"
)

// Options is the setting next-hop-options.
type Options struct {
	LeaveCellOut bool               `yaml:"leave-cell-out" help:"derive K_eNB* without the target cell (read by the mme)"`
	CellIdentity bool               `yaml:"cell-identity" help:"derive K_eNB* from the 28-bit cell identity in place of the PCI (read by the mme)"`
	PathSwitch   nexthop.SwitchRule `yaml:"path-switch" help:"what sends a path switch: a change of enb, of cell, or every handover (read by the enb)"`
}

// Validate refuses options that contradict each other.
func (o Options) Validate() error {
	if o.LeaveCellOut && o.CellIdentity {
		return errors.New("next-hop-options: leave-cell-out and cell-identity exclude each other")
	}
	return nil
}

// Info is the extension. Its presence says that the sender runs it.
type Info struct {
	Binding nexthop.Binding
	// Identity is the target of a hop that is BoundToIdentity, in a message to the UE.
	Identity ident.CellID
	Spare    *nexthop.Pair
	Proof    *nexthop.Proof
	// OfferedSpare takes the place of Spare if a UE from UTRAN chooses the cached context.
	OfferedSpare *nexthop.Pair
}

// Bytes returns the encoding, which RRC carries in a lateNonCriticalExtension.
func (i Info) Bytes() []byte {
	wire := nexthopext.NextHopInfo{Binding: nexthopext.Binding(i.Binding), Spare: wirePair(i.Spare), OfferedSpare: wirePair(i.OfferedSpare)}
	if i.Spare != nil {
		wire.Binding = nexthopext.Binding(i.Spare.Binding)
	}
	identity := i.Identity
	if p := i.Proof; p != nil {
		identity = p.Cell.Identity
		wire.Proof = &nexthopext.Proof{Pci: uint16(p.Cell.PCI), Earfcn: uint32(p.Cell.EARFCN), Token: p.Token}
	}
	if identity != 0 {
		wire.CellIdentity = new(uint32(identity))
	}
	b, _ := nexthopext.Marshal(&wire) // every field was checked on its way into the node
	return b
}

func wirePair(p *nexthop.Pair) *nexthopext.SparePair {
	if p == nil {
		return nil
	}
	return &nexthopext.SparePair{Nh: p.NH.Array(), Ncc: uint8(p.NCC)}
}

func readPair(p *nexthopext.SparePair, binding nexthop.Binding) *nexthop.Pair {
	if p == nil {
		return nil
	}
	return &nexthop.Pair{NH: security.NewNH(p.Nh), NCC: nexthop.NCC(p.Ncc), Binding: binding}
}

// Extra returns the extension as the only private IE of an S1AP or X2AP message.
func (i Info) Extra() *per.Extra { return i.After(nil) }

// After returns the extension after a message's other private IEs. others may be nil.
func (i Info) After(others *per.Extra) *per.Extra {
	extra := new(per.Extra)
	if others != nil {
		extra.IEs = slices.Clip(others.IEs)
	}
	extra.IEs = append(extra.IEs, per.IE{ID: nexthopext.IDNextHopInfo, Criticality: per.Ignore, Value: i.Bytes()})
	return extra
}

// bare is the extension in most messages, where it only offers or accepts.
var bare = Info{}.Bytes()

// Parse undoes Bytes. What it cannot read counts as absent.
func Parse(b []byte) (Info, bool) {
	if bytes.Equal(b, bare) {
		return Info{}, true
	}
	var wire nexthopext.NextHopInfo
	if nexthopext.Unmarshal(b, &wire) != nil || wire.Binding > nexthopext.BindingBoundToIdentity {
		return Info{}, false
	}
	i := Info{Binding: nexthop.Binding(wire.Binding)}
	i.Spare, i.OfferedSpare = readPair(wire.Spare, i.Binding), readPair(wire.OfferedSpare, i.Binding)
	var identity ident.CellID
	if wire.CellIdentity != nil {
		identity = ident.CellID(*wire.CellIdentity)
	}
	if p := wire.Proof; p != nil {
		i.Proof = &nexthop.Proof{Cell: nexthop.Cell{PCI: ident.PCI(p.Pci), EARFCN: ident.EARFCN(p.Earfcn), Identity: identity}, Token: p.Token}
	} else {
		i.Identity = identity
	}
	return i, true
}

// From undoes Extra. extra may be nil.
func From(extra *per.Extra) (Info, bool) {
	ie, _ := extra.IE(nexthopext.IDNextHopInfo)
	return Parse(ie.Value)
}

// Request returns what the token of a path switch covers. from is the sender's
// identity in its S1 Setup.
func Request(from s1ap.GlobalENBID, m *s1ap.PathSwitchRequest) (nexthop.PathSwitch, error) {
	request := nexthop.PathSwitch{
		PLMN:    s1.ReadPLMN(from.PLMNidentity),
		ENB:     s1.ReadENBID(from.ENBID),
		MMEUEID: uint32(m.SourceMMEUES1APID),
		ENBUEID: uint32(m.ENBUES1APID),
		ECGI:    s1.ReadECGI(m.EUTRANCGI),
	}
	for _, item := range m.ERABToBeSwitchedDLList {
		tunnel := nexthop.Tunnel{Bearer: ident.EBI(item.ERABID), TEID: s1.ReadTEID(item.GTPTEID)}
		for _, ipv6 := range []bool{false, true} {
			address, err := s1.ReadAddress(item.TransportLayerAddress, ipv6)
			if err != nil {
				return nexthop.PathSwitch{}, err
			}
			if address != tunnel.Address {
				tunnel.Address = address
				request.Tunnels = append(request.Tunnels, tunnel)
			}
		}
	}
	return request, nil
}
