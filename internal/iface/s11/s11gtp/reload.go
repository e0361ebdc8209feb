package s11gtp

import (
	"net/netip"
	"slices"

	"github.com/keyhop/keyhop/codec/gtpv2"
	"github.com/keyhop/keyhop/internal/node"
)

// Reload takes cfg's default APN and timers.
func (c *Client) Reload(cfg ClientConfig) {
	c.cfg.DefaultAPN = cfg.DefaultAPN
	c.cfg.Path.T3, c.cfg.Path.N3, c.cfg.Path.Echo = cfg.Path.T3, cfg.Path.N3, cfg.Path.Echo
	c.endpoint.Retime(cfg.Path)
}

// Reload takes cfg's peers and timers. The sessions of a peer that is no longer
// served stay, so that another node can take them over.
func (s *Server) Reload(cfg ServerConfig) {
	s.env.Access.ReplacePeers(gtpv2.Port, s.allowed, cfg.Peers)
	s.allowed, s.t3, s.holdTime = cfg.Peers, cfg.Path.T3, cfg.Hold
	s.endpoint.Retime(cfg.Path)
}

func (s *Server) serves(from netip.Addr) bool {
	return len(s.allowed) == 0 || slices.ContainsFunc(s.allowed, func(r node.AddressRange) bool { return r.Contains(from) })
}
