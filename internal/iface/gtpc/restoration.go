package gtpc

import (
	"net/netip"
	"slices"

	"github.com/keyhop/keyhop/codec/gtpv2"
)

// This file is what a node that keeps its sessions over a restart needs of path management.

// nodeFeatures is the IE of TS 29.274 8.83, and ntsr its bit for network triggered service restoration.
const nodeFeatures, ntsr = 152, 1 << 2

// Keeper is a node that keeps its sessions over a restart.
type Keeper interface {
	// Restarts returns the restart counter to use in place of the one that was counted.
	Restarts(counted uint8) uint8
}

// echoMessage says, if the node keeps its sessions or pages by IMSI, that they can be restored after a failure.
func (e *Endpoint) echoMessage(t gtpv2.MessageType) gtpv2.Message {
	return gtpv2.New(t, 0, e.Recovery(), gtpv2.IE{Type: nodeFeatures, Value: []byte{ntsr}}.If(e.cfg.Keeper != nil || e.cfg.PagesByIMSI))
}

// noteFeatures reads an echo or its answer. The peer that was heard last goes first.
func (e *Endpoint) noteFeatures(r *Received) {
	peer := r.From.Addr()
	restores := slices.ContainsFunc(r.IEs, func(ie gtpv2.IE) bool {
		return ie.Type == nodeFeatures && len(ie.Value) > 0 && ie.Value[0]&ntsr != 0
	})
	if p := e.paths[peer]; p != nil {
		p.restores = restores
	}
	e.restorers = slices.DeleteFunc(e.restorers, func(a netip.Addr) bool { return a == peer })
	if restores && (e.Accept == nil || e.Accept(peer)) {
		e.restorers = slices.Insert(e.restorers[:min(len(e.restorers), maxRestorers-1)], 0, peer)
	}
}

// Restorers returns the peers that have said that they restore sessions.
func (e *Endpoint) Restorers() []netip.Addr { return slices.Clone(e.restorers) }

// pathLost ends the sessions of a silent peer. If either end keeps its own over a restart,
// that waits for the maximum path failure duration (TS 23.007 20.1).
func (e *Endpoint) pathLost(peer netip.Addr, p *path) {
	if e.cfg.Keeper == nil && !p.restores {
		e.handler.PathFailed(peer)
		return
	}
	e.env.Loop.Restart(&p.holding, maxPathFailure, func() { e.handler.PathFailed(peer) })
}

// PeerRestarts returns a watched peer's restart counter, if it has sent one.
func (e *Endpoint) PeerRestarts(peer netip.Addr) (restarts uint8, known bool) {
	if p := e.paths[peer]; p != nil && p.restarts != nil {
		return *p.restarts, true
	}
	return 0, false
}

// Recall gives a watched peer the counter that it had before this node's restart, so that a restart
// of the peer meanwhile is noticed. It reports false if the peer is known to have another.
func (e *Endpoint) Recall(peer netip.Addr, restarts uint8) bool {
	p := e.paths[peer]
	if p != nil && p.restarts == nil {
		p.restarts, p.failed, p.answers = &restarts, true, true
	}
	return p != nil && *p.restarts == restarts
}
