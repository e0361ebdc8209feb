package diameter

import (
	"cmp"
	"fmt"
	"maps"
	"net/netip"
	"slices"
	"strconv"

	"github.com/keyhop/keyhop/internal/node"
	"github.com/keyhop/keyhop/internal/node/intercept"
	"github.com/keyhop/keyhop/internal/node/loop"
)

type state uint8

const (
	exchanging state = iota
	open
	disconnecting // awaits the Disconnect-Peer-Answer
	leaving       // after a last message
	closed
)

// Conn is a connection to a peer.
type Conn struct {
	// Host and Realm are the peer's.
	Host, Realm string
	// Relay says that the peer has announced itself as a relay agent.
	Relay bool

	node     *Node
	links    *links
	link     node.Association
	state    state
	wasOpen  bool
	farewell error // why it is leaving
	unread   []byte
	pending  map[uint32]*transaction
	timer    *loop.Timer // of the state
	heard    bool        // since the watchdog last looked
}

// Request is a session of one request, which may have to be sent more than once.
type Request struct {
	Command uint32
	// Tag, if given, becomes the optional part of the Session-Id (RFC 6733 8.8).
	Tag string

	// session and endToEnd identify a copy that was sent and not answered, if there is one.
	session  string
	endToEnd uint32
}

// transaction is a request that waits for its answer on one connection.
type transaction struct {
	request *Request
	timer   loop.Timer
	done    func(*Message, error)
}

// Remote returns the peer's address.
func (c *Conn) Remote() netip.AddrPort { return c.link.Remote() }

// Send sends a request, and calls done in a later event. While an earlier copy is unanswered,
// the request keeps its identifiers and has the T flag, so that the receiver can tell a
// duplicate (RFC 6733 3, 5.5.4). After an answer it is a new request.
func (c *Conn) Send(r *Request, avps []AVP, done func(*Message, error)) {
	n := c.node
	switch {
	case c.state != open:
		n.env.Loop.Post(func() { done(nil, ErrDown) })
		return
	case len(c.pending) >= maxPending:
		n.env.Loop.Post(func() { done(nil, ErrBusy) })
		return
	}
	id, flags := n.newID(), uint8(requestFlag|proxiableFlag)
	if r.session == "" {
		r.session, r.endToEnd = n.newSession(r.Tag), id
	} else {
		flags |= retransmittedFlag
	}
	header := Header{Flags: flags, Command: r.Command, Application: n.application.ID, HopByHop: id, EndToEnd: r.endToEnd}
	head := []AVP{SessionID.Text(r.session), n.applicationAVP, n.stateless}
	c.write(header.encode(head, n.origin, avps))
	t := &transaction{request: r, done: done}
	c.pending[id] = t
	n.env.Loop.Reset(&t.timer, n.cfg.Timeout, func() {
		delete(c.pending, id)
		done(nil, fmt.Errorf("%w from %s", ErrTimeout, c.Host))
	})
}

func (n *Node) newID() uint32 {
	n.lastID++
	return n.lastID
}

func (n *Node) newSession(tag string) string {
	n.sessions++
	session := append(make([]byte, 0, 128), n.cfg.Host...)
	session = strconv.AppendUint(append(session, ';'), uint64(n.started), 10)
	session = strconv.AppendUint(append(session, ';'), uint64(n.sessions), 10)
	if tag != "" {
		session = append(append(session, ';'), tag...)
	}
	return string(session)
}

// ask sends a request of the base protocol.
func (c *Conn) ask(command uint32, avps ...AVP) {
	id := c.node.newID()
	c.write(Header{Flags: requestFlag, Command: command, HopByHop: id, EndToEnd: id}.encode(c.node.origin, avps))
}

// receive finds messages by their length fields, on SCTP too.
func (c *Conn) receive(octets []byte) {
	if c.unread == nil {
		c.unread = octets
	} else {
		c.unread = append(c.unread, octets...)
	}
	for len(c.unread) >= 4 && c.state < leaving {
		length := int(be.Uint32(c.unread) & lengthMask)
		if c.unread[0] != version || length < headerLength || length > maxMessage {
			c.node.env.Discard(Layer, "bad-framing", "from", c.Remote())
			c.abort(fmt.Errorf("a message has version %d and %d octets; only version 1 and up to %d are taken", c.unread[0], length, maxMessage))
			break
		}
		if length > len(c.unread) {
			return
		}
		message := c.unread[:length:length]
		c.unread = c.unread[length:]
		c.take(message)
	}
	if len(c.unread) == 0 || c.state >= leaving {
		c.unread = nil
	}
}

// take dispatches one message. It ignores faults in AVPs that nobody reads; Reader reports the others.
func (c *Conn) take(octets []byte) {
	intercept.Pass(&c.node.env.Intercept, intercept.DiameterReceived, peerLink{c}, new(parseFrame(octets)), peerLink.receive)
}

func (c *Conn) dispatch(f *Frame) {
	h := f.Header
	m := &Message{header: h, conn: c}
	m.Reader = Reader{f.Body, &m.fault}
	c.heard = true
	switch r := c.pending[h.HopByHop]; {
	case c.state == exchanging || h.Application == 0:
		c.takeBase(m)
	case h.IsRequest() && h.Application != c.node.application.ID:
		m.Answer(applicationUnsupported)
	case h.IsRequest() && c.state == disconnecting:
		m.Answer(TooBusy) // so that it tries another server
	case h.IsRequest():
		c.serve(m)
	case r == nil || r.request.Command != h.Command:
		c.node.env.Discard(Layer, "unexpected-answer", "peer", c.Host)
	default:
		r.timer.Stop()
		delete(c.pending, h.HopByHop)
		r.request.session = ""
		r.done(m, nil)
	}
}

func (c *Conn) serve(m *Message) {
	duplicate := c.node.history.answerDuplicate(m)
	if duplicate {
		c.node.env.Count("diameter-duplicate", "absorbed")
		return
	}
	c.node.handler.Request(c, m)
}

func (m *Message) isRetransmitted() bool { return m.header.Flags&retransmittedFlag != 0 }

func (c *Conn) abort(cause error) {
	c.link.Abort()
	c.end(cause)
}

func (c *Conn) end(cause error) {
	if c.state == closed {
		return
	}
	n := c.node
	defer n.finishClosing()
	c.state, cause = closed, cmp.Or(c.farewell, cause)
	c.timer.Stop()
	delete(c.links.conns, c.link)
	n.conns = slices.DeleteFunc(n.conns, func(other *Conn) bool { return other == c })
	for _, id := range slices.Sorted(maps.Keys(c.pending)) {
		r := c.pending[id]
		r.timer.Stop()
		n.env.Loop.Post(func() { r.done(nil, fmt.Errorf("%w: %w", ErrDown, cause)) })
	}
	c.pending = nil
	if !c.wasOpen {
		if c.links.dials && cause != errStopping { //nolint:errorlint // it is passed bare
			n.env.Log.Warn("diameter-refused", "remote", c.Remote(), "cause", cause.Error(), "remedy", "check that the server lists this node among its peers")
		}
		return
	}
	n.env.Log.Info("diameter-down", "peer", c.Host, "cause", cause.Error())
}
