// Package gtpc is a GTPv2-C endpoint on a node's loop: reliable delivery
// (TS 29.274 7.6) and path management (7.1, TS 23.007 18 and 20), for any interface.
// Peers are told apart by address alone, as some send from changing ports.
package gtpc

import (
	"cmp"
	"errors"
	"fmt"
	"hash/maphash"
	"net/netip"

	"github.com/keyhop/keyhop/codec/gtpv2"
	"github.com/keyhop/keyhop/internal/node"
	"github.com/keyhop/keyhop/internal/node/loop"
)

// Layer is what discards are counted under.
const Layer = "gtpv2"

// Server is given each initial message once, however often it arrives.
type Server interface{ Request(*Received) }

// Handler takes an endpoint's events.
type Handler interface {
	Server
	// PeerRestarted is about a watched peer. It comes before the message that showed it.
	PeerRestarted(netip.Addr)
	// PathFailed says that a watched peer which used to answer echoes has stopped.
	PathFailed(netip.Addr)
}

// Endpoint is one socket.
type Endpoint struct {
	// Accept, if set, says whose requests the first handler is given.
	Accept func(netip.Addr) bool

	env      *node.Env
	cfg      Config
	handler  Handler
	sharers  []sharer
	socket   node.UDPSocket
	restarts uint8
	closed   bool

	sequence  uint32
	pending   map[expectation]*transaction
	paths     map[netip.Addr]*path
	restorers []netip.Addr

	seed            maphash.Seed
	remembered      map[fingerprint]*memory
	oldestFirst     []*memory
	rememberedBytes int
	forgetting      *loop.Timer
}

// Listen opens an endpoint. Its port is gtpv2.Port unless it only makes requests.
func Listen(env *node.Env, local netip.AddrPort, cfg Config, h Handler) (_ *Endpoint, err error) {
	e := &Endpoint{
		env: env, cfg: cfg, handler: h, sequence: uint32(env.Rand.Uint64()), seed: maphash.MakeSeed(),
		pending: map[expectation]*transaction{}, paths: map[netip.Addr]*path{}, remembered: map[fingerprint]*memory{},
	}
	if e.socket, err = env.Net.ListenUDP(local, e.receive); err != nil {
		return nil, fmt.Errorf("GTP-C: %w", err)
	}
	if e.restarts, err = countRestart(env, cfg, local.Addr()); err != nil {
		e.socket.Close()
		return nil, fmt.Errorf("restart-file: %w", err)
	}
	return e, nil
}

// sharer is the handler of another interface on the same socket.
type sharer struct {
	Server
	first, last gtpv2.MessageType
}

// Share gives h the requests of a range of types, from any peer.
func (e *Endpoint) Share(first, last gtpv2.MessageType, h Server) {
	e.sharers = append(e.sharers, sharer{h, first, last})
}

// handlerFor returns nil for a peer that is not served.
func (e *Endpoint) handlerFor(from netip.AddrPort, t gtpv2.MessageType) Server {
	for _, s := range e.sharers {
		if t >= s.first && t <= s.last {
			return s.Server
		}
	}
	if e.Accept != nil && !e.Accept(from.Addr()) {
		e.env.Discard(Layer, "unknown-peer", "from", from)
		return nil
	}
	return e.handler
}

// Local returns the socket's address.
func (e *Endpoint) Local() netip.AddrPort { return e.socket.Local() }

// Advertised returns the address at which peers reach the socket.
func (e *Endpoint) Advertised() netip.Addr { return cmp.Or(e.cfg.Advertise, e.Local().Addr()) }

// Recovery returns the IE with this endpoint's restart counter.
func (e *Endpoint) Recovery() gtpv2.IE { return gtpv2.IERecovery.New(0, e.restarts) }

// Pending returns how many messages wait for an answer.
func (e *Endpoint) Pending() int { return len(e.pending) }

// Close drops the pending requests without calling their done functions.
func (e *Endpoint) Close() {
	e.closed = true
	for _, t := range e.pending {
		t.timer.Stop()
	}
	for _, p := range e.paths {
		p.timer.Stop()
		p.holding.Stop()
	}
	clear(e.pending)
	e.forgetting.Stop()
	e.socket.Close()
}

func (e *Endpoint) receive(from netip.AddrPort, datagram []byte) {
	from = netip.AddrPortFrom(from.Addr().Unmap(), from.Port())
	if len(e.sharers) == 0 && e.handlerFor(from, 0) == nil {
		return
	}
	id := fingerprint{from.Addr(), maphash.Bytes(e.seed, datagram)}
	if old := e.remembered[id]; old != nil {
		e.env.Count("gtpv2-duplicate", "absorbed")
		e.answer(from, old.answer)
		return
	}
	m, err := gtpv2.Decode(datagram)
	r := &Received{Message: m, From: from, endpoint: e, id: id}
	switch _, answerable := m.Type.Reply(); {
	case errors.Is(err, gtpv2.ErrVersion):
		e.env.Discard(Layer, "other-version", "from", from)
		if m.Type != gtpv2.VersionNotSupported { // the type is the same in every version
			r.replyOnce(gtpv2.New(gtpv2.VersionNotSupported, 0))
		}
	case err != nil:
		e.env.Discard(Layer, "malformed", "from", from, "cause", err.Error())
		if answerable && !m.Type.IsReply() && m.Type != gtpv2.EchoRequest { // 7.7.3
			r.replyOnce(gtpv2.New(m.Type+1, 0, gtpv2.IECause.New(0, gtpv2.Cause{Value: gtpv2.InvalidLength})))
		}
	default:
		e.take(r)
		if m.Piggybacked != nil && !e.closed {
			e.take(&Received{Message: *m.Piggybacked, From: from, endpoint: e, id: id})
		}
	}
}

func (e *Endpoint) dispatch(r *Received) {
	t := e.pending[expectation{r.From.Addr(), r.Sequence, r.Type}]
	if t == nil && r.Type.IsReply() {
		e.env.Count("gtpv2-duplicate", "late-answer")
		return
	}
	switch {
	case !e.noteRestarts(r):
		e.env.Discard(Layer, "old-restart-counter", "from", r.From)
	case r.Type == gtpv2.EchoRequest:
		e.noteFeatures(r)
		r.replyOnce(e.echoMessage(gtpv2.EchoResponse))
	case r.Type.IsReply():
		e.finish(t, r, nil)
	case t != nil:
		r.remember()
		e.finish(t, r, nil)
	default:
		if h := e.handlerFor(r.From, r.Type); h != nil {
			r.remember()
			h.Request(r)
		}
	}
}
