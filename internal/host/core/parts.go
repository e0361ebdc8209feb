package core

import (
	"maps"
	"slices"

	"github.com/keyhop/keyhop/internal/iface/gtpc"
	"github.com/keyhop/keyhop/internal/nf/gw"
	"github.com/keyhop/keyhop/internal/nf/hss"
	"github.com/keyhop/keyhop/internal/node"
)

// parts is the nodes of one daemon.
type parts struct {
	// HSS and Gateway are nil unless they are embedded.
	HSS     *hss.HSS
	Gateway *gw.Gateway

	gtp     *gtpc.Endpoint // of the S11 client, if there is one
	started []node.Node
}

func (p *parts) add(n node.Node) { p.started = append(p.started, n) }

// abandon stops what has started, and returns err.
func (p *parts) abandon(err error) error {
	p.Stop(func() {})
	return err
}

// commands returns status, and each other command of the last part to have one of its name.
func (p *parts) commands(status node.Command) []node.Command {
	commands := []node.Command{status}
	for _, part := range slices.Backward(p.started) {
		for _, command := range part.Commands() {
			if !slices.ContainsFunc(commands, func(c node.Command) bool { return c.Name == command.Name }) {
				commands = append(commands, command)
			}
		}
	}
	return commands
}

// Gauges implements node.Node.
func (p *parts) Gauges() map[string]int {
	gauges := map[string]int{}
	for _, part := range p.started {
		maps.Copy(gauges, part.Gauges())
	}
	return gauges
}

// Stop implements node.Node. The part that started last stops first.
func (p *parts) Stop(done func()) {
	for _, part := range p.started {
		next := done
		done = func() { part.Stop(next) }
	}
	done()
}
