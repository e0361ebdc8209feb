package sctp

import (
	"encoding/binary"
	"errors"
	"math"
	"net/netip"
	"time"

	"github.com/keyhop/keyhop/transport/sctp/internal/carrier"
	"github.com/keyhop/keyhop/transport/sctp/internal/wire"
)

type userListener struct {
	*backlog
	endpoint *endpoint
}

func (s *Stack) listenUser(local netip.AddrPort, cfg Config, choice Choice) (Listener, error) {
	s.lock()
	defer s.unlock()
	l := s.newUserListener(local, cfg, choice)
	if choice.Backend == UDP {
		return l, l.endpoint.attachShared()
	}
	conn, err := carrier.ListenRaw(local)
	if err != nil {
		return nil, err
	}
	socket, err := s.open(conn)
	if err != nil {
		return nil, err
	}
	return l, l.endpoint.attach(socket, conn.Port())
}

func (s *Stack) newUserListener(local netip.AddrPort, cfg Config, choice Choice) *userListener {
	e := s.newEndpoint(local, cfg, choice)
	e.backlog = newBacklog()
	return &userListener{e.backlog, e}
}

func (l *userListener) Addr() netip.AddrPort { return l.endpoint.local }
func (l *userListener) Choice() Choice       { return l.endpoint.choice }

func (l *userListener) Close() error {
	l.endpoint.stack.lock()
	defer l.endpoint.stack.unlock()
	l.close()
	l.endpoint.release()
	return nil
}

func (e *endpoint) listening() bool { return e.backlog != nil && !isDone(e.backlog.closed) }

func (e *endpoint) hasRoom() bool {
	return e.listening() && e.backlog.hasRoom() && len(e.byEnds) < e.cfg.MaxAssociations
}

// answerInit changes no state. Anyone can forge an INIT, so an existing
// association is left alone until the cookie comes back (RFC 9260 section 5.2.2).
func (e *endpoint) answerInit(in arrival, existing *userAssociation) {
	init, err := wire.ParseInit(in.Chunks[0].Value)
	switch {
	case in.Tag != 0 || len(in.Chunks) > 1 || init.Tag == 0:
	case errors.Is(err, wire.ErrInitField):
		e.socket.reply(in, init.Tag, wire.CauseInvalidParameter.Abort(nil))
	case existing == nil && !e.listening():
		e.socket.answerStray(in)
	case existing == nil && !e.hasRoom():
		e.socket.reply(in, init.Tag, wire.CauseOutOfResource.Abort(nil))
	default:
		c := cookie{Issued: e.stack.now().UnixNano(), Ours: e.offer(), Theirs: init.Offer}
		c.Ours.OutStreams = min(c.Ours.OutStreams, init.InStreams)
		if existing != nil {
			c.Tie = existing.tie
		}
		e.socket.reply(in, init.Tag, c.Ours.InitAck(e.secret.seal(c, in.ends()), init.Unknown))
	}
}

// answerCookie follows RFC 9260 sections 5.1.5 and 5.2.4.
func (e *endpoint) answerCookie(in arrival, existing *userAssociation) {
	c, ok := e.secret.open(in.Chunks[0].Value, in.ends())
	if !ok || in.Tag != c.Ours.Tag {
		return
	}
	if existing != nil && existing.ours.Tag == c.Ours.Tag { // our COOKIE ACK was lost
		e.socket.reply(in, c.Theirs.Tag, wire.Chunk{Type: wire.TypeCookieAck})
		existing.handle(in)
		return
	}
	if late := e.stack.now().Sub(time.Unix(0, c.Issued)) - cookieLifetime; late > 0 {
		staleness := binary.BigEndian.AppendUint32(nil, uint32(min(late.Microseconds(), math.MaxUint32)))
		e.socket.reply(in, c.Theirs.Tag, wire.CauseStaleCookie.Report(staleness))
		return
	}
	if existing != nil {
		if c.Tie != existing.tie || c.Theirs.Tag == existing.theirs.Tag {
			return // a cookie from before this association, or from a delayed copy of its INIT
		}
		existing.end(ErrRestarted)
	}
	if !e.hasRoom() {
		e.socket.reply(in, c.Theirs.Tag, wire.CauseOutOfResource.Abort(nil))
		return
	}
	a := e.establish(in.ends(), in.path, c.Ours, c.Theirs)
	e.socket.reply(in, c.Theirs.Tag, wire.Chunk{Type: wire.TypeCookieAck})
	a.handle(in) // DATA may follow the cookie
	e.backlog.offer(a.Conn)
}
