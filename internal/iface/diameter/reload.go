package diameter

import (
	"errors"
	"net/netip"
	"slices"
)

var errUnlisted = errors.New("it is no longer among the configured peers")

// Retime takes cfg's timers, for those that start from now on.
func (n *Node) Retime(cfg Config) { n.cfg.Timeout, n.cfg.Watchdog = cfg.Timeout, cfg.Watchdog }

// SetPeers changes whom the listeners serve, and ends the connections of all others.
func (n *Node) SetPeers(peers []Peer) {
	for _, l := range n.links {
		if !l.dials {
			l.peers = peers
		}
	}
	for _, c := range n.Open() {
		if !c.links.dials && !slices.ContainsFunc(peers, func(p Peer) bool { return p.admits(c.Remote().Addr(), c.Host) }) {
			c.abort(errUnlisted)
		}
	}
}

// HangUp undoes Dial. The requests that are pending at that server fail.
func (n *Node) HangUp(remote netip.AddrPort) {
	i := slices.IndexFunc(n.links, func(l *links) bool { return l.dials && l.remote == remote })
	if i < 0 {
		return
	}
	l := n.links[i]
	n.links = slices.Delete(n.links, i, i+1)
	l.closer.Close()
	for _, c := range l.conns { // A dialler has one at most.
		c.end(errUnlisted)
	}
}
