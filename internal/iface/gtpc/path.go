package gtpc

import (
	"fmt"
	"maps"
	"net/netip"
	"slices"

	"github.com/keyhop/keyhop/codec/gtpv2"
	"github.com/keyhop/keyhop/internal/node/loop"
)

// path is a watched peer.
type path struct {
	restarts *uint8 // nil until the peer has sent its counter
	// failed says that the peer has sent no restart counter since its path failed, so the next cannot be a delayed one.
	failed bool
	// answers says that the last echo came back. Silence from a peer that has
	// never answered one is no failure, as some do not know the message.
	answers bool
	asking  bool // an echo is on its way
	timer   *loop.Timer
	// restores says that the peer keeps its sessions over a restart. holding runs while they wait for it.
	restores bool
	holding  *loop.Timer
}

// Watch follows the restart counter of a peer that shares sessions with us, and
// sends it echoes. It reports false if too many peers are watched.
func (e *Endpoint) Watch(peer netip.Addr) bool {
	if e.paths[peer] == nil && len(e.paths) < maxPaths {
		e.paths[peer] = new(path)
		if e.cfg.Echo > 0 {
			e.echo(peer, e.paths[peer])
		}
	}
	return e.paths[peer] != nil
}

// Watch starts to watch r's sender, and stores the restart counter in r if there is one.
func (r *Received) Watch() bool {
	defer r.endpoint.noteRestarts(r)
	return r.endpoint.Watch(r.From.Addr())
}

// Retime takes cfg's timers. A new echo interval starts at once.
func (e *Endpoint) Retime(cfg Config) {
	before := e.cfg.Echo
	e.cfg.T3, e.cfg.N3, e.cfg.Echo = cfg.T3, cfg.N3, cfg.Echo
	if cfg.Echo == before {
		return
	}
	for _, peer := range slices.SortedFunc(maps.Keys(e.paths), netip.Addr.Compare) {
		if p := e.paths[peer]; !p.asking {
			e.echoLater(peer, p)
		}
	}
}

func (e *Endpoint) echoLater(peer netip.Addr, p *path) {
	p.timer.Stop()
	if e.cfg.Echo > 0 {
		p.timer = e.env.Loop.After(e.cfg.Echo, func() { e.echo(peer, p) })
	}
}

// Unwatch forgets a peer.
func (e *Endpoint) Unwatch(peer netip.Addr) {
	if p := e.paths[peer]; p != nil {
		p.timer.Stop()
		p.holding.Stop()
		delete(e.paths, peer)
	}
}

func (e *Endpoint) echo(peer netip.Addr, p *path) {
	stored := p.restarts
	p.asking = true
	e.Request(peer, e.echoMessage(gtpv2.EchoRequest), func(answer *Received, err error) {
		if e.paths[peer] != p || e.closed {
			return
		}
		p.asking = false
		e.echoLater(peer, p)
		if err == nil {
			p.holding.Stop()
			e.noteFeatures(answer)
		}
		answered := p.answers
		switch p.answers = err == nil; {
		case p.answers && !answered:
			e.env.Log.Info("gtp-path-up", "peer", peer)
		case answered && !p.answers:
			e.env.Log.Warn("gtp-path-down", "peer", peer, "cause", err.Error())
			p.failed = true
			e.pathLost(peer, p)
		}
		if err != nil || p.restarts != stored {
			return
		}
		// The peer answered after it had sent the stored counter, so this one is the newer, whatever its value.
		if restarts, told := gtpv2.IERecovery.Get(answer.Reader(), 0); told {
			e.storeRestarts(peer, p, restarts)
		}
	})
}

// noteRestarts compares r's restart counter with the stored one (TS 23.007 18). One that is ahead, with
// roll-over, shows a restart. One that is behind comes from a delayed message, or from a peer that has lost
// count. An echo tells which; until then noteRestarts reports false, and r is left to be sent again.
func (e *Endpoint) noteRestarts(r *Received) (current bool) {
	peer := r.From.Addr()
	p := e.paths[peer]
	restarts, told := gtpv2.IERecovery.Get(r.Reader(), 0)
	switch {
	case p == nil || !told:
	case p.restarts == nil || p.failed || int8(restarts-*p.restarts) >= 0:
		e.storeRestarts(peer, p, restarts)
	case r.Type == gtpv2.EchoResponse: // echo judges it
	case p.answers:
		if !p.asking {
			p.timer.Stop()
			e.echo(peer, p)
		}
		return false
	default:
		e.env.Log.Warn("gtp-restart-counter-ignored", "peer", peer, "cause", fmt.Sprintf("%d is behind the stored %d", restarts, *p.restarts))
	}
	return true
}

func (e *Endpoint) storeRestarts(peer netip.Addr, p *path, restarts uint8) {
	old := p.restarts
	p.failed = false
	if old != nil && *old == restarts {
		return
	}
	p.restarts = &restarts
	if old != nil {
		e.env.Log.Warn("gtp-peer-restarted", "peer", peer, "cause", "its restart counter has changed")
		e.handler.PeerRestarted(peer)
	}
}
