// Package sigtran carries RANAP: SCCP over M3UA over a node's SCTP. A Service is
// one signalling point with one subsystem. It dials peers or STPs, accepts
// associations, or both; it relays nothing.
//
// Everything runs on the node's loop. No callback runs inside a call to this
// package, and a callback may call any of its methods.
package sigtran

import (
	"cmp"
	"errors"
	"io"

	"github.com/keyhop/keyhop/codec/m3ua"
	"github.com/keyhop/keyhop/codec/sccp"
	"github.com/keyhop/keyhop/internal/node"
)

type (
	// PointCode is a signalling point's address.
	PointCode = sccp.PointCode
	// Address is a peer's SCCP address. One that a Service hands out always has a PointCode.
	Address = sccp.Address
)

// RANAP returns the address of RANAP at a signalling point.
func RANAP(p PointCode) Address { return sccp.NewAddress(p, sccp.SSNRANAP) }

// Handler takes the events of a Service.
type Handler interface {
	// Reachable tells of each change, starting from false. It is true before
	// anything from that point is delivered, and false after its connections closed.
	Reachable(p PointCode, reachable bool)
	// Unitdata is given a connectionless message to keep.
	Unitdata(from Address, data []byte)
	// Accept returns the handler of a connection that a peer asks for, or nil to
	// refuse it. The first message comes to that handler like any other.
	Accept(c *Conn) ConnHandler
}

// ConnHandler takes the events of a connection.
type ConnHandler interface {
	// Receive is given a whole message to keep.
	Receive(c *Conn, data []byte)
	// Closed is the last event, unless Release or the Service's Close came first.
	Closed(c *Conn, cause error)
}

// What calls fail with and connections close with, for errors.Is.
var (
	ErrUnreachable = errors.New("signalling point unreachable")
	ErrRefused     = errors.New("connection refused")
	ErrReleased    = errors.New("connection released by the peer")
	ErrTimeout     = errors.New("the peer is silent")
	ErrProtocol    = errors.New("SCCP protocol error")
	ErrLimit       = errors.New("limit exceeded")
	ErrClosed      = errors.New("connection closed")
)

// Service is a running signalling point.
type Service struct {
	env     *node.Env
	cfg     Config
	handler Handler
	address Address
	opened  []io.Closer
	closed  bool

	links        map[node.Association]*link
	accepted     int
	dialled      []*link
	defaultRoute *link
	destinations map[PointCode]*destination

	conns         map[sccp.Reference]*Conn
	lastReference sccp.Reference
	reassemblies  map[reassemblyKey]*reassembly
	lastSegmented sccp.Reference

	sccpBuffer, m3uaBuffer []byte
}

// Start listens and dials as cfg says.
func Start(env *node.Env, cfg Config, h Handler) (*Service, error) {
	if err := cfg.Validate(); err != nil {
		return nil, err
	}
	cfg.Heartbeat = cmp.Or(cfg.Heartbeat, defaultHeartbeat)
	cfg.MaxConnections = cmp.Or(cfg.MaxConnections, defaultMaxConnections)
	cfg.MaxRequestData = cmp.Or(cfg.MaxRequestData, sccp.MaxConnectionData)
	s := &Service{
		env: env, cfg: cfg, handler: h, address: RANAP(cfg.PointCode),
		links: map[node.Association]*link{}, destinations: map[PointCode]*destination{},
		conns: map[sccp.Reference]*Conn{}, reassemblies: map[reassemblyKey]*reassembly{},
		// A restarted node should not reuse the references that its peers still hold.
		lastReference: sccp.Reference(env.Rand.Uint64() % uint64(sccp.MaxReference)),
	}
	if err := s.open(); err != nil {
		s.Close()
		return nil, err
	}
	return s, nil
}

func (s *Service) open() error {
	if s.cfg.Listen.IsValid() {
		listener, err := s.env.Net.ListenSCTP(s.cfg.Listen, m3ua.PPID, associations{Service: s})
		if err != nil {
			return err
		}
		s.opened = append(s.opened, listener)
	}
	for _, cfg := range s.cfg.Links {
		l := &link{s: s, dial: &cfg}
		s.dialled = append(s.dialled, l)
		if len(cfg.PointCodes) == 0 {
			s.defaultRoute = l
		}
		for _, p := range cfg.PointCodes {
			s.add(p, l).configured = true
		}
		dialler, err := s.env.Net.DialSCTP(s.cfg.Source, cfg.Address, m3ua.PPID, associations{s, l})
		if err != nil {
			return err
		}
		s.opened = append(s.opened, dialler)
	}
	return nil
}

// Close ends every link and connection. No callback follows.
func (s *Service) Close() {
	if s.closed {
		return
	}
	s.closed = true
	for _, l := range s.dialled {
		if l.state != aspDown {
			l.send(&m3ua.Message{Type: m3ua.ASPDN})
		}
	}
	for _, l := range s.links {
		l.deactivate(aspDown, ErrClosed)
		l.stop()
	}
	for _, c := range s.opened {
		c.Close()
	}
}

// Reachable reports whether messages can go to a signalling point now.
func (s *Service) Reachable(p PointCode) bool {
	if d := s.destinations[p]; d != nil {
		return d.reachable
	}
	return s.defaultRoute != nil && s.defaultRoute.state == aspActive
}

// Gauges gives the size of each table, for the node's own Gauges.
func (s *Service) Gauges() map[string]int {
	return map[string]int{
		"m3ua_associations": len(s.links),
		"sccp_destinations": len(s.destinations),
		"sccp_connections":  len(s.conns),
		"sccp_reassemblies": len(s.reassemblies),
	}
}
