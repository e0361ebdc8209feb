// Package simlab builds whole networks in memory, out of the daemons' own code,
// and drives them with the daemons' own settings and commands. Its tests play the
// races that a namespace cannot repeat.
package simlab

import (
	"encoding/json"
	"errors"
	"fmt"
	"net/netip"
	"slices"
	"strings"
	"time"

	"github.com/keyhop/keyhop/internal/host/config"
	"github.com/keyhop/keyhop/internal/host/daemon"
	"github.com/keyhop/keyhop/internal/host/sim"
	"github.com/keyhop/keyhop/internal/lab/topology"
	"github.com/keyhop/keyhop/internal/node"
	"github.com/keyhop/keyhop/security"
)

// commandLimit is longer than any procedure with all its retransmissions.
const commandLimit = 5 * time.Minute

// Lab is a world whose nodes' uses of keys are all audited.
type Lab struct {
	*sim.World
	Audit security.Recorder
	// onUse, if set, sees each use as well.
	onUse security.Audit
	plan  *topology.Plan
	// nodes has the latest node of each name.
	nodes map[string]*Node
}

func (l *Lab) record(use security.Use, message []byte) {
	l.Audit.Record(use, message)
	if l.onUse != nil {
		l.onUse(use, message)
	}
}

// New returns an empty lab.
func New(seed uint64) *Lab { return &Lab{World: sim.New(seed), nodes: map[string]*Node{}} }

// Node is a running node and its host.
type Node struct {
	*sim.Host
	node.Node
	lab      *Lab
	settings daemon.Settings
}

// StartAt runs a node that is in no description, with key=value settings over the defaults of
// the kind that its name begins with. Like the rest of the package, it panics at a mistake in the calling code.
func (l *Lab) StartAt(name, address string, settings ...string) *Node {
	kind := Kinds[slices.IndexFunc(Kinds, func(k daemon.Kind) bool { return strings.HasPrefix(name, k.Name) })]
	loaded, err := kind.Load(nil, settings)
	must(err)
	return l.run(name, netip.MustParseAddr(address), loaded)
}

func (l *Lab) run(name string, address netip.Addr, settings daemon.Settings) *Node {
	host := l.Host(name, address)
	host.Env.Audit, host.Env.Net = l.record, host // The settings put their own guard round the host.
	n, err := settings.Start(host.Env)
	must(err)
	AnswerEchoes(host.TUNs["keyhop-gw"])
	l.nodes[name] = &Node{host, n, l, settings}
	return l.nodes[name]
}

// Restart kills a described node, and makes n a new one of its name. The settings hold for it from then on.
func (n *Node) Restart(settings ...string) {
	n.Kill()
	*n = *n.lab.Start(n.Name, settings...)
}

// Call is a command that has been given.
type Call struct {
	Done   bool
	Result any
	Err    error
}

// Go gives a command, as `keyhop ctl` would, and does not wait for it.
func (n *Node) Go(command string, words ...string) *Call {
	commands := n.Commands()
	i := slices.IndexFunc(commands, func(c node.Command) bool { return c.Name == command })
	if i < 0 {
		panic(fmt.Sprintf("simlab: %s has no command %s", n.Name, command))
	}
	params, call := commands[i].NewParams(), new(Call)
	must(config.Set(params, words...))
	commands[i].Run(params, func(result any, err error) {
		if call.Done {
			panic(fmt.Sprintf("simlab: %s answered %s twice", n.Name, command))
		}
		*call = Call{true, result, err}
	})
	return call
}

// Give gives the command of a line that starts with the node's name, such as "ue ping count=1", and does not wait for it.
func (l *Lab) Give(line string) *Call {
	words := strings.Fields(line)
	return l.nodes[words[0]].Go(words[1], words[2:]...)
}

// Do gives a command and runs the world until it is answered.
func (n *Node) Do(command string, words ...string) error {
	return n.lab.Wait(n.Go(command, words...))
}

// Wait runs the world until a command is answered.
func (l *Lab) Wait(call *Call) error {
	if !l.Loop.RunUntil(commandLimit, func() bool { return call.Done }) {
		return errors.New("the command was never answered")
	}
	return call.Err
}

// Ask returns a command's answer as a script would read it, through JSON.
func Ask[T any](n *Node, command string, words ...string) (answer T) {
	call := n.Go(command, words...)
	must(n.lab.Wait(call))
	text, err := json.Marshal(call.Result)
	must(err)
	must(json.Unmarshal(text, &answer))
	return answer
}

func must(err error) {
	if err != nil {
		panic("simlab: " + err.Error())
	}
}

// Node returns the latest node of a name.
func (l *Lab) Node(name string) *Node { return l.nodes[name] }
