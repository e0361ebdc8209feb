package lab

import (
	"slices"

	"github.com/keyhop/keyhop/internal/host/config"
)

// alwaysWatched are counted to learn that a node has the answers of its peers, and that its faults have happened.
var alwaysWatched = []string{"s1-*", "x2-*", "tampered", "fault-fired"}

// Watch makes a node log every event whose name fits a pattern, however many
// there are. It holds from the node's next start.
func (n *Node) Watch(pattern string) {
	if !slices.Contains(n.watched, pattern) {
		n.watched = append(n.watched, pattern)
	}
}

// logAll returns the setting that adds the watched events to those that the user named.
func (n *Node) logAll() string {
	list := config.ListOf()
	for _, pattern := range slices.Concat(n.Setting("log-all"), alwaysWatched, n.watched) {
		list.Items = append(list.Items, config.Text(pattern))
	}
	return "log-all=" + list.Flow()
}
