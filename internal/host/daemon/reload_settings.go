package daemon

import (
	"fmt"
	"slices"
	"strings"

	"github.com/keyhop/keyhop/internal/host/config"
	"github.com/keyhop/keyhop/internal/node"
)

// Reloader prepares a running node for new settings, which are valid and differ
// from the old only in keys that reload. Nothing may show until change commits.
type Reloader[C any] func(env *node.Env, n node.Node, old, next C, change *node.Change) error

// Reloading returns a kind whose nodes take the keys that say that they reload.
// Without it, only the keys of Common do.
func Reloading[C interface{ Validate() error }](k Kind, reload Reloader[C]) Kind {
	defaults := k.Defaults
	k.Defaults = func() Settings {
		s := defaults().(*settings[C])
		s.reloadNode = reload
		return s
	}
	return k
}

func (s *settings[C]) Clone() Settings { return new(*s) }

func (s *settings[C]) Reload(env *node.Env, n node.Node, file Settings) (config.Difference, error) {
	next, wanted := *s, file.(*settings[C])
	ofNode, common := config.Reload(&next.Node, wanted.Node), config.Reload(&next.Common, wanted.Common)
	if s.reloadNode == nil {
		next.Node, ofNode = s.Node, config.Difference{NeedRestart: append(ofNode.NeedRestart, ofNode.Applied...)}
	}
	d := config.Difference{Applied: slices.Concat(ofNode.Applied, common.Applied), NeedRestart: slices.Concat(ofNode.NeedRestart, common.NeedRestart)}

	var change node.Change
	err := next.Validate()
	if err != nil && len(d.NeedRestart) > 0 {
		err = fmt.Errorf("the other changes cannot work without %s, for which a restart is needed: %w", strings.Join(d.NeedRestart, ", "), err)
	}
	if err == nil && len(ofNode.Applied) > 0 {
		err = s.reloadNode(env, n, s.Node, next.Node, &change)
	}
	if err != nil {
		change.Abort()
		return config.Difference{}, config.Position{}.Errorf("%v", err)
	}
	*s = next
	env.Access.AllowFrom = s.Common.AllowFrom
	setLogLevel(env.Log, s.Common.LogLevel)
	change.Commit()
	if len(d.Applied) > 0 {
		env.Access.Review()
	}
	return d, nil
}

// Part returns the node of a type that n is, or is made of.
func Part[N node.Node](n node.Node) (part N, found bool) {
	if part, found = n.(N); found {
		return part, true
	}
	if whole, ok := n.(interface{ Parts() []node.Node }); ok {
		for _, inner := range whole.Parts() {
			if part, found = Part[N](inner); found {
				break
			}
		}
	}
	return part, found
}
