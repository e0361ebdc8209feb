package topology

import (
	"fmt"
	"net/netip"
	"slices"

	"github.com/keyhop/keyhop/internal/host/config"
)

// The networks that join the nodes.
const (
	Air  = "air"  // between UEs and cells
	Core = "core" // between base stations and core nodes
	Data = "data" // behind the gateways
)

// The ports that nodes listen on.
const (
	S1Port       = 36412 // TS 36.412 clause 7
	FirstAirPort = 4997  // of an enb's first cell

	firstUMTSAirPort = 4998
	m3uaPort         = 2905
	diameterPort     = 3868
)

// Intruder is the kind of the lab's adversary.
const Intruder = "intruder"

// Addressing gives a node its address on one of the networks. It is all that
// differs between a topology in namespaces, in a simulation and in one process.
type Addressing func(n *Node, network string) netip.Addr

// role is the place of one kind of node in a topology.
type role struct {
	order    int // of starting
	networks []string
	// fill returns the node's configuration with its addresses and peers.
	fill func(*Plan, *Node) *config.Value
}

var roles = map[string]role{
	Helper:   {-1, []string{Core}, func(_ *Plan, n *Node) *config.Value { return n.File }},
	"gw":     {0, []string{Core, Data}, fillGateway},
	"hss":    {0, []string{Core}, fillHSS},
	"mme":    {2, []string{Core, Data}, withOtherSystem(fillMME, "sgsns", "sgsn", asSGSN)},
	"msc":    {1, []string{Core}, fillMSC}, // SGs is up by the time of the first attach.
	"sgsn":   {2, []string{Core, Data}, withOtherSystem(fillSGSN, "mmes", "mme", asPeer)},
	"enb":    {3, []string{Air, Core}, withOtherSystem(fillENB, "umts-neighbours", "rnc", asUMTSNeighbours)},
	"rnc":    {3, []string{Air, Core}, withOtherSystem(fillRNC, "lte-neighbours", "enb", asLTENeighbours)},
	Intruder: {4, []string{Air}, fillUE}, // It listens before the first UE speaks, and leaves before the cells.
	"ue":     {5, []string{Air}, fillUE},
}

// Groups splits nodes, which are in a plan's order, into those that can start together.
func Groups(nodes []*Node) (groups [][]*Node) {
	for i, n := range nodes {
		if i == 0 || n.role.order != nodes[i-1].role.order {
			groups = append(groups, nil)
		}
		groups[len(groups)-1] = append(groups[len(groups)-1], n)
	}
	return groups
}

func (n *Node) on(network string, port int) netip.AddrPort {
	return netip.AddrPortFrom(n.Addresses[network], uint16(port))
}

// peers replaces each name of a candidate in a list with what describe says of
// that node. If no list was written, it describes the usual nodes.
func peers(list *config.Value, candidates, usual []*Node, describe func(*Node) []*config.Value) *config.Value {
	var out []*config.Value
	if list == nil {
		for _, n := range usual {
			out = append(out, describe(n)...)
		}
	}
	for _, item := range items(list) {
		if i := slices.IndexFunc(candidates, func(n *Node) bool { return n.Name == item.Text }); i >= 0 {
			out = append(out, describe(candidates[i])...)
		} else {
			out = append(out, item)
		}
	}
	return config.ListOf(out...)
}

// Mapping makes a node's keys, or a topology's nodes, of alternating keys and values.
func Mapping(pairs ...any) (m *config.Value) {
	for pair := range slices.Chunk(pairs, 2) {
		value, ok := pair[1].(*config.Value)
		if !ok {
			value = text(pair[1])
		}
		m = m.With(pair[0].(string), value)
	}
	return m
}

func text(v any) *config.Value { return config.Text(fmt.Sprint(v)) }

// items reads a value as a list. A mistake in it is left for decoding to report.
func items(v *config.Value) (list []*config.Value) {
	if v != nil {
		_ = v.Decode(&list)
	}
	return list
}

// copied returns entry with those of the keys that from has.
func copied(entry, from *config.Value, keys ...string) *config.Value {
	for _, key := range keys {
		if v := from.Get(key); v != nil {
			entry = entry.With(key, v)
		}
	}
	return entry
}
