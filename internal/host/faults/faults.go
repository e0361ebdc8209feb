// Package faults and those under it make the documented faults out of rules at a
// node's interception point. Each daemon links only those that suit its node.
package faults

import (
	"slices"

	"github.com/keyhop/keyhop/internal/node"
)

// With returns n with more commands, which replace its own of the same names.
func With(n node.Node, commands ...node.Command) node.Node { return extended{n, commands} }

type extended struct {
	node.Node
	more []node.Command
}

// Parts returns the node itself, for daemon.Part.
func (e extended) Parts() []node.Node { return []node.Node{e.Node} }

func (e extended) Commands() []node.Command {
	own := slices.DeleteFunc(e.Node.Commands(), func(c node.Command) bool {
		return slices.ContainsFunc(e.more, func(other node.Command) bool { return other.Name == c.Name })
	})
	return append(own, e.more...)
}
