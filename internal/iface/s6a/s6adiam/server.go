package s6adiam

import (
	"github.com/keyhop/keyhop/codec/ident"
	"github.com/keyhop/keyhop/internal/iface/diameter"
	"github.com/keyhop/keyhop/internal/iface/s6a"
	"github.com/keyhop/keyhop/internal/node"
)

// Server lets remote nodes use an HSS.
type Server struct {
	env  *node.Env
	cfg  ServerConfig
	node *diameter.Node
	hss  s6a.Home
	// agents has, for each node that is no peer, the peer through which it last spoke.
	agents     map[s6a.MMEName]string
	unanswered map[cancellation]*diameter.Request
}

var _ node.Node = (*Server)(nil)

// cancellation is the end of one registration.
type cancellation struct {
	node s6a.MMEName
	imsi ident.IMSI
}

// Serve listens.
func Serve(env *node.Env, cfg ServerConfig, client func() s6a.Home) (*Server, error) {
	hss := client()
	if err := cfg.Validate(); err != nil {
		return nil, err
	}
	s := &Server{env: env, cfg: cfg, hss: hss, agents: map[s6a.MMEName]string{}, unanswered: map[cancellation]*diameter.Request{}}
	s.node = diameter.NewNode(env, cfg.Node.Named("hss"), application, serverEvents{s})
	for _, transport := range cfg.Transports {
		if err := s.node.Listen(transport, cfg.Listen, cfg.Peers); err != nil {
			s.node.Close(func() {})
			return nil, err
		}
	}
	hss.SetRemote(s)
	return s, nil
}

// PeerStatus describes a connected peer.
type PeerStatus struct {
	Host    string `json:"host"`
	Realm   string `json:"realm"`
	Address string `json:"address"`
}

// Commands implements node.Node.
func (s *Server) Commands() []node.Command {
	return []node.Command{node.Query("peers", "list the connected Diameter peers", func(node.None) ([]PeerStatus, error) {
		list := []PeerStatus{}
		for _, conn := range s.node.Open() {
			list = append(list, PeerStatus{conn.Host, conn.Realm, conn.Remote().String()})
		}
		return list, nil
	})}
}

// Gauges implements node.Node.
func (s *Server) Gauges() map[string]int { return map[string]int{"s6a_peers": len(s.node.Open())} }

// Stop implements node.Node.
func (s *Server) Stop(done func()) { s.node.Close(done) }

// serverEvents is the Server as a diameter.Handler.
type serverEvents struct{ *Server }

func (s serverEvents) Up(*diameter.Conn) { s.hss.RepeatRequests() }

func (s serverEvents) Request(conn *diameter.Conn, m *diameter.Message) {
	m.Need(diameter.SessionID)
	m.Check(diameter.OriginHost, diameter.ValidIdentity(m.Text(diameter.OriginHost)))
	m.Check(diameter.OriginRealm, diameter.ValidIdentity(m.Text(diameter.OriginRealm)))
	if m.Err() == nil {
		s.noteAgent(originOf(m), conn)
	}
	switch m.Command() {
	case authenticationInfo:
		s.authenticate(m)
	case updateLocation:
		s.updateLocation(m)
	case purgeUE:
		s.purge(m)
	case notify: // it tells of things that this HSS does not keep
		m.Answer(diameter.Success)
	default:
		s.env.Discard(diameter.Layer, "unexpected-request", "peer", conn.Host, "command", m.Command())
		m.Answer(diameter.CommandUnsupported)
	}
}
