package mobility

import (
	"fmt"
	"log/slog"

	"github.com/keyhop/keyhop/internal/mechanism/extension"
)

// Core names a core node as far as a UE can tell them apart: an MME by its
// GUMMEI, and an MSC or an SGSN by its PLMN.
type Core struct {
	Kind string
	ID   fmt.Stringer
}

// Cores is the core nodes that have taken no detach code. A daemon's UEs share
// it, so that each node is reported once.
type Cores struct {
	peers     *extension.Peers
	unguarded map[Core]*extension.Peer
}

// NewCores returns a record that reports to peers.
func NewCores(peers *extension.Peers) *Cores { return &Cores{peers, map[Core]*extension.Peer{}} }

func (c *Cores) fallBack(core Core, why string) error {
	if len(c.unguarded) == maxCores && c.unguarded[core] == nil {
		for other := range c.unguarded {
			c.guarded(other) // each is reported again if a UE meets it
		}
	}
	if c.unguarded[core] == nil {
		c.unguarded[core] = c.peers.Add(slog.String(core.Kind, core.ID.String()))
	}
	return c.unguarded[core].FallBack(extension.DetachAuth, why)
}

func (c *Cores) guarded(core Core) {
	c.unguarded[core].Close()
	delete(c.unguarded, core)
}
