// Package core is what the daemons of the core network share: the parts that one
// is made of, and checks on their addresses. It imports no network function, so
// that each daemon links only those that it can run.
package core

import (
	"maps"
	"slices"

	"github.com/keyhop/keyhop/internal/node"
)

// Parts is the nodes that one daemon has started, in that order. It is the daemon's node.Node.
type Parts struct {
	started []node.Node
	status  node.Command
	more    []node.Command
}

// Add takes a node that has started.
func (p *Parts) Add(n node.Node) { p.started = append(p.started, n) }

// Parts returns the nodes, for daemon.Part.
func (p *Parts) Parts() []node.Node { return p.started }

// AddCommand takes a command that is the whole daemon's.
func (p *Parts) AddCommand(c node.Command) { p.more = append(p.more, c) }

// Abandon stops and forgets what has started, and returns err.
func (p *Parts) Abandon(err error) error {
	p.Stop(func() {})
	p.started = nil
	return err
}

// WithStatus gives the daemon its command status, which stands for all the parts, and returns p.
func (p *Parts) WithStatus(help string, describe func() any) *Parts {
	p.status = node.Query("status", help, func(node.None) (any, error) { return describe(), nil })
	return p
}

// Commands returns status and the parts' commands. Where several parts have
// a command of one name, that of the last part to start is taken.
func (p *Parts) Commands() []node.Command {
	commands := []node.Command{p.status}
	for _, part := range slices.Backward(p.started) {
		for _, command := range part.Commands() {
			if !slices.ContainsFunc(commands, func(c node.Command) bool { return c.Name == command.Name }) {
				commands = append(commands, command)
			}
		}
	}
	return append(commands, p.more...)
}

// Gauges implements node.Node.
func (p *Parts) Gauges() map[string]int {
	gauges := map[string]int{}
	for _, part := range p.started {
		maps.Copy(gauges, part.Gauges())
	}
	return gauges
}

// Stop implements node.Node. The part that started last stops first.
func (p *Parts) Stop(done func()) {
	for _, part := range p.started {
		next := done
		done = func() { part.Stop(next) }
	}
	done()
}
