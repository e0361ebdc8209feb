package simlab

import "github.com/keyhop/keyhop/internal/host/config"

// Reload does what SIGHUP would after the node's file had got the settings. Those that it applies hold after a restart too.
func (n *Node) Reload(settings ...string) (config.Difference, error) {
	file := n.settings.Clone()
	must(config.Set(file, settings...))
	if err := file.Validate(); err != nil {
		return config.Difference{}, err
	}
	return n.settings.Reload(n.Env, n.Node, file)
}
