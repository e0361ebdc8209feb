// Package sgsserver is a VLR's end of SGs: it accepts MMEs, knows each by its name,
// and runs the resets of both sides. The comments cite TS 29.118.
package sgsserver

import (
	"errors"
	"fmt"
	"io"
	"maps"
	"net/netip"
	"slices"

	"github.com/keyhop/keyhop/codec/sgsap"
	"github.com/keyhop/keyhop/internal/iface/sgs"
	"github.com/keyhop/keyhop/internal/node"
	"github.com/keyhop/keyhop/internal/node/loop"
)

// Server listens for MMEs.
type Server struct {
	env      *node.Env
	name     string
	take     func(*MME, *sgsap.Message)
	listener io.Closer
	links    map[node.Association]*link
	mmes     map[string]*MME
	// told has the addresses of the MMEs that have acknowledged this VLR's start.
	told map[netip.Addr]bool
}

// MME is a peer. It outlives its associations, as its UEs' registrations do.
type MME struct {
	Name string
	// Resets counts its restarts, after each of which it may have forgotten its UEs (5.8.3).
	Resets uint16

	link *link // nil while it has no association
}

// link is one association.
type link struct {
	server      *Server
	association node.Association
	mme         *MME // nil until a message has named it
	reset       *loop.Timer
}

// Listen starts a server. take is given each message about a UE, and the MME that
// sent it, which is nil if it has not yet given its name on this association.
func Listen(env *node.Env, address netip.AddrPort, vlrName string, take func(*MME, *sgsap.Message)) (*Server, error) {
	s := &Server{env: env, name: vlrName, take: take, links: map[node.Association]*link{}, mmes: map[string]*MME{}, told: map[netip.Addr]bool{}}
	listener, err := env.Net.ListenSCTP(address, sgs.PPID, associations{s})
	if err != nil {
		return nil, fmt.Errorf("cannot listen for SGsAP on %v: %w", address, err)
	}
	s.listener = listener
	return s, nil
}

// Associations returns how many MMEs are connected.
func (s *Server) Associations() int { return len(s.links) }

// Close ends every association.
func (s *Server) Close() {
	s.listener.Close()
	for _, l := range s.links {
		l.forget()
	}
}

// Connected reports whether a message would reach the MME.
func (m *MME) Connected() bool { return m.link != nil }

// Send drops the message if the MME is not connected.
func (m *MME) Send(msg *sgsap.Message) {
	if m.link != nil {
		m.link.send(msg)
	}
}

// send uses one stream, so that a reset keeps its place among the UEs' messages.
func (l *link) send(m *sgsap.Message) {
	m.VLRName = l.server.name
	if b, err := sgsap.Encode(nil, m); err != nil {
		l.server.env.Bug(err)
	} else {
		l.association.Send(0, b)
	}
}

func (l *link) forget() {
	l.reset.Stop()
	if l.mme != nil && l.mme.link == l {
		l.mme.link = nil
	}
	delete(l.server.links, l.association)
}

// associations takes the listener's events.
type associations struct{ *Server }

// Up tells an MME that has not heard of it that the VLR has started with no registrations (5.7.2).
func (s associations) Up(a node.Association) {
	if len(s.links) == maxMMEs {
		s.env.Discard("sgsap", "too_many_mmes", "from", a.Remote().String())
		a.Abort()
		return
	}
	l := &link{server: s.Server, association: a}
	s.links[a] = l
	s.env.Log.Info("sgs-up", "mme", a.Remote().String())
	if s.told[a.Remote().Addr()] {
		return
	}
	indicate := func() { l.send(&sgsap.Message{Type: sgsap.ResetIndication}) }
	ts11.Start(s.env.Loop, &l.reset, indicate, func(err error) {
		s.env.Log.Warn("sgs-reset-failed", "mme", a.Remote().String(), "cause", err.Error())
	})
	indicate()
}

func (s associations) Down(a node.Association, cause error) {
	if l := s.links[a]; l != nil {
		s.env.Log.Warn("sgs-down", "mme", a.Remote().String(), "cause", fmt.Sprint(cause))
		l.forget()
	}
}

func (s associations) Receive(a node.Association, _ uint16, b []byte) {
	if l := s.links[a]; l != nil {
		l.receive(b)
	}
}

func (l *link) receive(b []byte) {
	s := l.server
	m, err := sgsap.Decode(b)
	if fault, ok := errors.AsType[*sgsap.Error](err); ok {
		s.env.Discard("sgsap", "malformed", "cause", fault.Error())
		if status := fault.Status(); status != nil {
			l.send(status)
		}
		return
	}
	refuse := func(reason string, cause sgsap.Cause) {
		s.env.Discard("sgsap", reason, "message", m.Type.String())
		l.send(sgsap.NewStatus(m.IMSI, cause, b))
	}
	if m.MMEName != "" && !l.identify(m.MMEName) {
		refuse("other_mme_name", sgsap.CauseSemanticallyIncorrect)
		return
	}
	switch m.Type {
	case sgsap.ResetIndication:
		if m.MMEName == "" {
			refuse("malformed", sgsap.CauseConditionalIEError)
			return
		}
		l.mme.Resets++
		s.env.Log.Info("sgs-reset", "mme", l.mme.Name)
		l.send(&sgsap.Message{Type: sgsap.ResetAck})
	case sgsap.ResetAck:
		l.reset.Stop()
		if len(s.told) < maxMMEs { // Any further MME is told each time, which does no harm.
			s.told[l.association.Remote().Addr()] = true
		}
	case sgsap.Status:
		s.env.Log.Warn("sgs-status", "imsi", string(m.IMSI), "cause", m.Cause.String())
	case sgsap.PagingRequest, sgsap.DownlinkUnitdata, sgsap.LocationUpdateAccept, sgsap.LocationUpdateReject, sgsap.AlertRequest,
		sgsap.EPSDetachAck, sgsap.IMSIDetachAck, sgsap.ServiceAbortRequest, sgsap.MMInformationRequest, sgsap.ReleaseRequest:
		refuse("unexpected", sgsap.CauseMessageUnknown) // Only a VLR sends it (7.3).
	default:
		s.take(l.mme, m)
	}
}

// identify makes the association the named MME's, unless it is another's.
func (l *link) identify(name string) bool {
	s := l.server
	if l.mme == nil {
		if s.mmes[name] == nil {
			s.makeRoom()
			s.mmes[name] = &MME{Name: name}
		}
		l.mme = s.mmes[name]
	}
	if l.mme.Name != name {
		return false
	}
	l.mme.link = l
	return true
}

// makeRoom forgets an MME that has no association. There is one, as the caller's link has no MME.
func (s *Server) makeRoom() {
	if len(s.mmes) < maxMMEs {
		return
	}
	for _, name := range slices.Sorted(maps.Keys(s.mmes)) {
		if !s.mmes[name].Connected() {
			delete(s.mmes, name)
			return
		}
	}
}
