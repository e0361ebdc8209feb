package s6adiam

import (
	"fmt"

	"github.com/keyhop/keyhop/internal/node"
)

// Reload prepares for other servers and timers. With no servers, those that it has stay.
func (c *Client) Reload(cfg ClientConfig, change *node.Change) error {
	old := c.cfg.Servers
	if len(cfg.Servers) == 0 {
		cfg.Servers = old
	}
	for _, server := range node.Missing(cfg.Servers, old) {
		if err := c.node.Dial(cfg.Transport, cfg.Source, server); err != nil {
			return fmt.Errorf("servers: %w", err)
		}
		change.OnAbort(func() { c.node.HangUp(server) })
	}
	change.OnCommit(func() {
		c.cfg = cfg
		c.node.Retime(cfg.Node)
		for _, server := range node.Missing(old, cfg.Servers) {
			c.node.HangUp(server)
		}
	})
	return nil
}

// Reload takes cfg's peers, default APN and timers.
func (s *Server) Reload(cfg ServerConfig) {
	s.env.Access.ReplacePeers(s.cfg.Listen.Port(), s.cfg.Addresses(), cfg.Addresses())
	cfg.Listen, cfg.Transports = s.cfg.Listen, s.cfg.Transports
	s.cfg = cfg
	s.node.Retime(cfg.Node)
	s.node.SetPeers(cfg.Peers)
}

// Addresses returns where the peers connect from.
func (c ServerConfig) Addresses() (ranges []node.AddressRange) {
	for _, p := range c.Peers {
		ranges = append(ranges, p.Address)
	}
	return ranges
}
