// Package topology turns a description of a network into each node's configuration.
// The description maps the nodes' names to whatever keys matter to its author:
//
//	{mme: {}, enb1: {cells: [{tac: 2}]}, enb2: {}, ue: {cells: [enb2]}}
//
// The rest is filled in: addresses, identities, subscribers, and peers, for which
// a node's name may stand. Packages lab, simlab and load each run the result in their own way.
package topology

import (
	"fmt"
	"net/netip"
	"path"
	"path/filepath"
	"regexp"
	"slices"
	"strings"

	"github.com/keyhop/keyhop/internal/host/config"
	"github.com/keyhop/keyhop/internal/host/daemon"
)

// Plan is a network's nodes, each with its configuration.
type Plan struct {
	// Nodes is in the order of starting: core first, UEs last.
	Nodes []*Node
}

// Node is one daemon of a plan.
type Node struct {
	Name string `json:"name"`
	Kind string `json:"kind"`
	// Addresses is by network: Air, Core or Data.
	Addresses map[string]netip.Addr `json:"addresses"`
	// External and Program are nil for a daemon of Keyhop's.
	External *External `json:"external,omitempty"`
	Program  *Program  `json:"-"`

	Number   int             `json:"-"` // among its kind, from 1
	File     *config.Value   `json:"-"` // the description's keys, over those that were filled in
	Words    []string        `json:"-"` // its share of the key=value words
	Settings daemon.Settings `json:"-"` // what File and Words come to

	kind  daemon.Kind
	role  role
	cells []*config.Value // of an enb or an rnc
}

// Setting returns the values that a key has in the end; see config.Lookup.
func (n *Node) Setting(key string) []string { return config.Lookup(n.Settings, key) }

// A node's name is its kind, and then a number or a dash and a word.
var nodeName = regexp.MustCompile(`^([a-z]+)([0-9-][a-z0-9-]{0,15})?$`)

// New lays out a description, applies words of the forms key=value and
// NODE.key=value, and checks each node's settings.
func New(kinds []daemon.Kind, nodes *config.Value, words []string, address Addressing) (*Plan, error) {
	p, err := Lay(kinds, nodes, words, address)
	if err != nil {
		return nil, err
	}
	// UEs first: a mistake of theirs is repeated in the core's subscribers.
	for _, n := range slices.Backward(p.Nodes) {
		if n.Settings, err = n.kind.Load(n.File, n.Words); err != nil {
			return nil, fmt.Errorf("%s: %w", n.Name, err)
		}
	}
	return p, nil
}

// Lay plans the nodes as New does but loads no Settings, for a caller that has its own to put under each File.
func Lay(kinds []daemon.Kind, nodes *config.Value, words []string, address Addressing) (*Plan, error) {
	p := new(Plan)
	for _, e := range nodes.Entries {
		if err := p.add(kinds, e, words, address); err != nil {
			return nil, err
		}
	}
	if p.inLab("mme") && p.inLab("sgsn") && len(p.OfKind("gw")) == 0 {
		return nil, nodes.Errorf("a lab with both an mme and an sgsn needs a gw for them to share")
	}
	slices.SortStableFunc(p.Nodes, func(a, b *Node) int { return a.role.order - b.role.order })
	for _, word := range words {
		if err := p.set(word); err != nil {
			return nil, fmt.Errorf("--set: %w", err)
		}
	}
	placeLTECells(p.OfKind("enb"))
	placeUMTSCells(p.OfKind("rnc"))
	for _, n := range p.Nodes {
		if n.External == nil {
			n.File = n.role.fill(p, n)
		}
	}
	return p, nil
}

func (p *Plan) add(kinds []daemon.Kind, e config.Entry, words []string, address Addressing) error {
	name := strings.ToLower(e.Key)
	parts := nodeName.FindStringSubmatch(name)
	if parts != nil && parts[1] == "gateway" {
		parts[1] = "gw"
	}
	if parts == nil {
		return e.Errorf("a node's name is its kind and, if need be, a number or a dash and a word: enb, enb2, enb-rogue")
	}
	i := slices.IndexFunc(kinds, func(k daemon.Kind) bool { return k.Name == parts[1] })
	kind := helperKind
	if _, known := roles[parts[1]]; i >= 0 && known {
		kind = kinds[i]
	} else if e.Value.Get("command") == nil || name == "host" || name == "any" {
		var names []string
		for _, k := range kinds {
			names = append(names, k.Name)
		}
		return e.Errorf("%v", config.Unknown("kind of node", parts[1], names))
	}
	if e.Value.Kind != config.Mapping && e.Value.Kind != config.Null {
		return e.Errorf("%s takes the keys of its daemon's configuration, or nothing", name)
	}
	if slices.Contains(p.Names(), name) {
		return e.Errorf("%s is there twice", name)
	}
	n := &Node{Name: name, Kind: kind.Name, Addresses: map[string]netip.Addr{}, kind: kind, role: roles[kind.Name]}
	n.File = withExternalWords(name, e.Value, words)
	n.Number = len(p.OfKind(n.Kind)) + 1
	for _, network := range n.role.networks {
		n.Addresses[network] = address(n, network)
	}
	p.Nodes = append(p.Nodes, n)
	return n.readForeign()
}

func (p *Plan) set(word string) error {
	key, value, err := config.Split(word)
	if err != nil {
		return err
	}
	nodes := p.Nodes
	if first, rest, ok := strings.Cut(key, "."); ok && len(p.Match(first)) > 0 {
		nodes, key = p.Match(first), rest
	}
	// In a scenario a path is relative to the run's own state folder; on the command line, to the current one.
	if daemon.IsFile(key, value) {
		if value, err = filepath.Abs(value); err != nil {
			return err
		}
	}
	taken := false
	for _, n := range nodes {
		taken = taken || n.takes(key)
		if n.Own() && n.takes(key) {
			n.Words = append(n.Words, key+"="+value)
		}
	}
	if taken {
		return nil
	}
	if i := slices.IndexFunc(nodes, func(n *Node) bool { return config.Has(n.kind.Defaults(), key) }); i >= 0 {
		return fmt.Errorf("%s is not a daemon that the lab configures, so %s would have no effect", nodes[i].Name, key)
	}
	var choices []string
	for _, n := range nodes {
		for _, k := range config.Keys(n.kind.Defaults()) {
			choices = append(choices, strings.ReplaceAll(k.Name, ".N.", ".0."))
		}
	}
	if first, rest, _ := strings.Cut(key, "."); slices.Contains(choices, rest) {
		return config.Unknown("node", first, p.Names())
	}
	slices.Sort(choices)
	return config.Unknown("key", key, slices.Compact(choices))
}

// Has reports whether any node has a configuration key.
func (p *Plan) Has(key string) bool {
	return slices.ContainsFunc(p.Nodes, func(n *Node) bool { return config.Has(n.Settings, key) })
}

// Node returns the node with a name.
func (p *Plan) Node(name string) (*Node, error) {
	if i := slices.IndexFunc(p.Nodes, func(n *Node) bool { return strings.EqualFold(n.Name, name) }); i >= 0 {
		return p.Nodes[i], nil
	}
	return nil, config.Unknown("node", name, p.Names())
}

// Names lists the nodes.
func (p *Plan) Names() (names []string) {
	for _, n := range p.Nodes {
		names = append(names, n.Name)
	}
	return names
}

// Match returns the nodes whose names fit a pattern such as "enb*".
func (p *Plan) Match(pattern string) []*Node {
	return slices.DeleteFunc(slices.Clone(p.Nodes), func(n *Node) bool {
		fits, _ := path.Match(strings.ToLower(pattern), n.Name) // a bad pattern fits nothing
		return !fits
	})
}

// OfKind returns the nodes of one kind.
func (p *Plan) OfKind(kind string) []*Node {
	return slices.DeleteFunc(slices.Clone(p.Nodes), func(n *Node) bool { return n.Kind != kind })
}
