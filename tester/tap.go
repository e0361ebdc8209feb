package tester

import (
	"cmp"
	"io"
	"net/netip"
	"slices"

	"github.com/keyhop/keyhop/codec/ident"
	"github.com/keyhop/keyhop/internal/node"
)

// tap is a peer's sockets while the network is being recorded.
type tap struct {
	node.Network
	n *Network
}

// tapPoint is one socket, and the script that opened it.
type tapPoint struct {
	n     *Network
	owner *Script
}

func (t tap) point() tapPoint { return tapPoint{t.n, t.n.running} }

func (p tapPoint) add(f *Frame) {
	r := p.n.recording
	f.Time, f.Script, f.Payload = p.n.Now(), cmp.Or(p.n.running, p.owner), slices.Clone(f.Payload)
	if r.handling != nil && len(r.handling.About) > 0 { // It answers the message that was last noted.
		f.About = []ident.IMSI{r.handling.About[len(r.handling.About)-1]}
	}
	if len(r.Frames) < maxFrames {
		r.Frames = append(r.Frames, f)
	}
}

func (p tapPoint) receive(f *Frame, take func()) {
	p.add(f)
	p.n.recording.handling = f
	take()
	p.n.recording.handling = nil
}

func (t tap) handler(h node.SCTPHandler, over transport, ppid node.PPID) node.SCTPHandler {
	return &tappedHandler{t.point(), h, link{transport: over, ppid: ppid}, map[node.Association]*tappedAssociation{}}
}

func (t tap) ListenSCTP(local netip.AddrPort, ppid node.PPID, h node.SCTPHandler) (io.Closer, error) {
	return t.Network.ListenSCTP(local, ppid, t.handler(h, overSCTP, ppid))
}

func (t tap) DialSCTP(local netip.Addr, remote netip.AddrPort, ppid node.PPID, h node.SCTPHandler) (io.Closer, error) {
	return t.Network.DialSCTP(local, remote, ppid, t.handler(h, overSCTP, ppid))
}

func (t tap) ListenTCP(local netip.AddrPort, h node.SCTPHandler) (io.Closer, error) {
	return t.Network.ListenTCP(local, t.handler(h, overTCP, 0))
}

func (t tap) DialTCP(local netip.Addr, remote netip.AddrPort, h node.SCTPHandler) (io.Closer, error) {
	return t.Network.DialTCP(local, remote, t.handler(h, overTCP, 0))
}

func (t tap) ListenUDP(local netip.AddrPort, receive func(netip.AddrPort, []byte)) (_ node.UDPSocket, err error) {
	s := &tappedSocket{tapPoint: t.point()}
	s.UDPSocket, err = t.Network.ListenUDP(local, func(from netip.AddrPort, payload []byte) {
		s.receive(&Frame{Payload: payload, link: s.linkTo(from)}, func() { receive(from, payload) })
	})
	if err != nil {
		return nil, err
	}
	return s, nil
}

type tappedSocket struct {
	node.UDPSocket
	tapPoint
}

func (s *tappedSocket) linkTo(remote netip.AddrPort) *link {
	return &link{local: s.Local(), remote: remote, transport: overUDP}
}

func (s *tappedSocket) Send(to netip.AddrPort, payload []byte) {
	s.add(&Frame{Payload: payload, Sent: true, link: s.linkTo(to)})
	s.UDPSocket.Send(to, payload)
}

type tappedHandler struct {
	tapPoint
	peer node.SCTPHandler
	kind link // without addresses
	open map[node.Association]*tappedAssociation
}

func (h *tappedHandler) Up(a node.Association) {
	l := h.kind
	l.local, l.remote = a.Local(), a.Remote()
	h.open[a] = &tappedAssociation{a, h.tapPoint, &l}
	h.peer.Up(h.open[a])
}

func (h *tappedHandler) Receive(a node.Association, stream uint16, message []byte) {
	tapped := h.open[a]
	h.receive(&Frame{Payload: message, link: tapped.link, stream: stream}, func() { h.peer.Receive(tapped, stream, message) })
}

func (h *tappedHandler) Down(a node.Association, cause error) {
	tapped := h.open[a]
	delete(h.open, a)
	h.peer.Down(tapped, cause)
}

type tappedAssociation struct {
	node.Association
	tapPoint
	link *link
}

func (a *tappedAssociation) Send(stream uint16, message []byte) {
	a.add(&Frame{Payload: message, Sent: true, link: a.link, stream: stream})
	a.Association.Send(stream, message)
}
