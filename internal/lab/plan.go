package lab

import (
	"fmt"
	"net/netip"
	"slices"
	"strings"

	"github.com/keyhop/keyhop/internal/host/config"
	"github.com/keyhop/keyhop/internal/host/daemon"
	"github.com/keyhop/keyhop/internal/lab/topology"
)

// Host is the name of the machine behind the gateways. It runs no daemon.
const Host = "host"

// Plan is a topology with the lab's addresses, and settings that let the lab follow each node.
type Plan struct {
	*topology.Plan
	// Words are the key=value settings that it was made with. They may hold secrets.
	Words   []string
	watched map[*topology.Node][]string // events that must all be logged
}

// NewPlan lays a lab out; see topology.New.
func NewPlan(kinds []daemon.Kind, nodes *config.Value, words []string) (*Plan, error) {
	if len(nodes.Entries) > maxNodes {
		return nil, nodes.Errorf("a lab has at most %d nodes", maxNodes)
	}
	p, err := topology.New(kinds, nodes, words, address)
	if err != nil {
		return nil, err
	}
	for _, n := range slices.Backward(p.Nodes) {
		if len(n.Setting("control")) > 0 {
			return nil, fmt.Errorf("%s: the lab sets control itself; use `keyhop ctl %[1]s`", n.Name)
		}
		if level := n.Setting("log-level")[0]; !strings.HasPrefix(level, "debug") && level != "info" {
			return nil, fmt.Errorf("%s: the lab follows a node by its events, so log-level must be info or debug", n.Name)
		}
	}
	return &Plan{p, words, map[*topology.Node][]string{}}, nil
}

// subnets has the third octet of each kind's addresses.
var subnets = map[string]byte{"hss": 0, "mme": 1, "enb": 2, "ue": 3, "msc": 4, "sgsn": 5, "rnc": 6, topology.Helper: 8, topology.Intruder: 9, "gw": 255}

func address(n *topology.Node, name string) netip.Addr {
	a := map[string]network{air.name: air, core.name: core, data.name: data}[name].prefix.Addr().As4()
	if name == data.name {
		a[3] = byte(10 + n.Number)
	} else {
		a[2], a[3] = subnets[n.Kind], byte(n.Number)
	}
	return netip.AddrFrom4(a)
}

// alwaysWatched are counted to learn that a node has the answers of its peers, and that its faults have happened.
var alwaysWatched = []string{"s1-*", "x2-*", "tampered", "fault-fired", "intercepted", "intercept-failed"}

// Watch makes a node log every event whose name fits a pattern, however many
// there are. It holds from the node's next start.
func (p *Plan) Watch(n *topology.Node, pattern string) {
	if !slices.Contains(p.watched[n], pattern) {
		p.watched[n] = append(p.watched[n], pattern)
	}
}

// logAll returns the setting that adds the watched events to those that the user named.
func (p *Plan) logAll(n *topology.Node) string {
	list := config.ListOf()
	for _, pattern := range slices.Concat(n.Setting("log-all"), alwaysWatched, p.watched[n]) {
		list.Items = append(list.Items, config.Text(pattern))
	}
	return "log-all=" + list.Flow()
}
