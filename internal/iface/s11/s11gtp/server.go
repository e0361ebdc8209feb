package s11gtp

import (
	"cmp"
	"net/netip"
	"time"

	"github.com/keyhop/keyhop/codec/gtpv2"
	"github.com/keyhop/keyhop/codec/ident"
	"github.com/keyhop/keyhop/internal/iface/gtpc"
	"github.com/keyhop/keyhop/internal/iface/s11"
	"github.com/keyhop/keyhop/internal/node"
	"github.com/keyhop/keyhop/internal/node/loop"
)

// Server lets remote MMEs and SGSNs use a gateway. A context's TEID is its s11.ContextID.
type Server struct {
	env      *node.Env
	address  netip.Addr
	endpoint *gtpc.Endpoint
	tenancy  func() s11.Tenancy
	peers    map[netip.Addr]*peer
	allowed  []node.AddressRange // the setting peers
	t3       time.Duration
	holdTime time.Duration
	stopped  bool
	keeping
}

var _ node.Node = (*Server)(nil)

// peer is one control node. It is the s11.Handler of its own tenancy.
type peer struct {
	*Server
	addr     netip.Addr
	gateway  s11.Tenancy
	contexts map[s11.ContextID]*remote
	// enrolling counts the requests that may yet give it a context.
	enrolling int
	silent    bool // It has not answered its last Downlink Data Notification in time.
}

// remote is the peer's side of a context.
type remote struct {
	teid ident.TEID
	imsi ident.IMSI // if contexts are kept
	// commands wait, in order, for the gateway to start what they asked for.
	commands []*gtpc.Received
	// held runs from the peer's failure until the context is given up.
	held *loop.Timer
	// lost says that the peer no longer knows the context, and restoring that it is being asked to page the UE by IMSI.
	lost, restoring bool
}

// Serve opens the socket. tenancy is called for each peer.
func Serve(env *node.Env, cfg ServerConfig, tenancy func() s11.Tenancy) (_ *Server, err error) {
	if err := cfg.Validate(); err != nil {
		return nil, err
	}
	s := &Server{env: env, address: cmp.Or(cfg.Path.Advertise, cfg.Listen), tenancy: tenancy, allowed: cfg.Peers, peers: map[netip.Addr]*peer{}, t3: cfg.Path.T3, holdTime: cfg.Hold}
	if s.endpoint, err = gtpc.Listen(env, netip.AddrPortFrom(cfg.Listen, gtpv2.Port), cfg.Path, serverEvents{s}); err != nil {
		return nil, err
	}
	s.endpoint.Accept = s.serves
	return s, nil
}

// Commands implements node.Node.
func (*Server) Commands() []node.Command { return nil }

// Gauges implements node.Node.
func (s *Server) Gauges() map[string]int {
	contexts := 0
	for _, p := range s.peers {
		contexts += len(p.contexts)
	}
	return map[string]int{"s11_peers": len(s.peers), "s11_served_contexts": contexts}
}

// Stop implements node.Node.
func (s *Server) Stop(done func()) {
	s.stopped = true
	s.endpoint.Close()
	if s.journal != nil {
		s.journal.Close(done)
		return
	}
	done()
}

// serverEvents is the Server as a gtpc.Handler.
type serverEvents struct{ *Server }

func (s serverEvents) PathFailed(addr netip.Addr) {
	if p := s.peers[addr]; p != nil {
		p.holdAll(false)
	}
}

func (s serverEvents) PeerRestarted(addr netip.Addr) {
	if p := s.peers[addr]; p != nil {
		p.holdAll(true)
	}
}

var procedures = map[gtpv2.MessageType]func(*peer, *gtpc.Received){
	gtpv2.CreateSessionRequest:                      (*peer).createSession,
	gtpv2.DeleteSessionRequest:                      (*peer).deleteSession,
	gtpv2.ModifyBearerRequest:                       (*peer).modifyBearers,
	gtpv2.ModifyAccessBearersRequest:                (*peer).modifyBearers,
	gtpv2.ReleaseAccessBearersRequest:               (*peer).releaseAccess,
	gtpv2.DownlinkDataNotificationFailureIndication: (*peer).downlinkDataFailed,
	gtpv2.ChangeNotificationRequest:                 (*peer).changeNotified,
	gtpv2.BearerResourceCommand:                     (*peer).requestBearer,
	gtpv2.ModifyBearerCommand:                       (*peer).changeSubscribedQoS,
	gtpv2.DeleteBearerCommand:                       (*peer).releaseBearers,
	gtpv2.CreateIndirectForwardingRequest:           (*peer).createForwarding,
	gtpv2.DeleteIndirectForwardingRequest:           (*peer).deleteForwarding,
}

// peerAt may return a new peer, which is kept only once it has a context.
func (s *Server) peerAt(addr netip.Addr) *peer {
	p := s.peers[addr]
	if p == nil {
		p = &peer{Server: s, addr: addr, gateway: s.tenancy(), contexts: map[s11.ContextID]*remote{}}
		p.gateway.SetHandler(p)
		p.gateway.OnGone(p.gone)
	}
	return p
}

func (s serverEvents) Request(m *gtpc.Received) {
	p, procedure := s.peerAt(m.From.Addr()), procedures[m.Type]
	if procedure == nil {
		s.env.Discard(gtpc.Layer, "unexpected-message", "from", m.From, "message", m.Type.String())
		m.Refuse(p.teidFor(m), gtpv2.ServiceNotSupported, nil)
		return
	}
	p.contexts[s11.ContextID(m.TEID)].acknowledged()
	procedure(p, m)
	p.keep(s11.ContextID(m.TEID))
}

// enrol watches a peer that is about to get a context. If it fails, m has been refused.
func (p *peer) enrol(m *gtpc.Received, teid ident.TEID) bool {
	if !m.Watch() {
		m.Refuse(teid, gtpv2.NoResourcesAvailable, nil)
		return false
	}
	p.peers[p.addr] = p
	p.env.Access.AddNode(p.addr)
	p.enrolling++
	return true
}

// settle ends what enrol began, and forgets a peer that has no context.
func (p *peer) settle() {
	p.enrolling--
	p.leaveIfIdle()
}

func (p *peer) leaveIfIdle() {
	if len(p.contexts) == 0 && p.enrolling == 0 && p.peers[p.addr] == p {
		delete(p.peers, p.addr)
		p.endpoint.Unwatch(p.addr)
	}
}

// gone forgets the peer's TEID of a context that has ended. It waits for two events, as
// the gateway may be about to post a request that needs the TEID.
func (p *peer) gone(id s11.ContextID) {
	p.keep(id)
	old := p.contexts[id]
	old.acknowledged()
	p.env.Loop.Post(func() {
		p.env.Loop.Post(func() {
			if p.contexts[id] == old {
				delete(p.contexts, id)
				p.leaveIfIdle()
			}
		})
	})
}

// teidFor returns the TEID for an answer to m, which is zero if the context is not the peer's (5.5.2).
func (p *peer) teidFor(m *gtpc.Received) ident.TEID {
	if u := p.contexts[s11.ContextID(m.TEID)]; u != nil {
		return u.teid
	}
	return 0
}

// readable reports whether r has found no fault in m, and refuses m otherwise.
func (p *peer) readable(m *gtpc.Received, r gtpv2.Reader) bool {
	if r.Err() != nil {
		m.Refuse(p.teidFor(m), 0, r.Err())
	}
	return r.Err() == nil
}

// answering returns a done function that answers m with its cause alone.
func (p *peer) answering(m *gtpc.Received) func(error) {
	teid := p.teidFor(m)
	return func(err error) { m.Reply(teid, causeIE(causeOf(err))) }
}
