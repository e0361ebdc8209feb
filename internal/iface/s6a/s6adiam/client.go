package s6adiam

import (
	"cmp"
	"errors"
	"fmt"
	"hash/crc32"
	"slices"
	"strings"
	"unique"

	"github.com/keyhop/keyhop/codec/ident"
	"github.com/keyhop/keyhop/internal/iface/diameter"
	"github.com/keyhop/keyhop/internal/iface/s6a"
	"github.com/keyhop/keyhop/internal/node"
	"github.com/keyhop/keyhop/internal/node/loop"
)

// Client is a remote HSS. To it the caller's name is the client's Origin-Host.
type Client struct {
	env      *node.Env
	cfg      ClientConfig
	node     *diameter.Node
	handler  s6a.Handler
	homes    map[ident.IMSI]unique.Handle[home]
	lastHome unique.Handle[home]
	waiting  []*call // for a connection, the oldest first
	stopped  bool
}

var (
	_ node.Node = (*Client)(nil)
	_ s6a.HSS   = (*Client)(nil)
)

// Dial connects in the background, and again after each loss. label begins the
// host name if cfg has none; no two clients of an HSS may have the same.
func Dial(env *node.Env, cfg ClientConfig, label string) (*Client, error) {
	if err := cfg.Validate(); err != nil {
		return nil, err
	}
	c := &Client{env: env, cfg: cfg, homes: map[ident.IMSI]unique.Handle[home]{}, lastHome: unique.Make(home{})}
	c.node = diameter.NewNode(env, cfg.Node.Named(label), application, clientEvents{c})
	for _, server := range cfg.Servers {
		if err := c.node.Dial(cfg.Transport, cfg.Source, server); err != nil {
			c.node.Close(func() {})
			return nil, err
		}
	}
	return c, nil
}

// SetHandler implements s6a.HSS.
func (c *Client) SetHandler(h s6a.Handler) { c.handler = h }

// Commands implements node.Node.
func (*Client) Commands() []node.Command { return nil }

// Gauges implements node.Node.
func (c *Client) Gauges() map[string]int {
	return map[string]int{"s6a_servers": len(c.node.Open()), "s6a_waiting_requests": len(c.waiting)}
}

// Stop implements node.Node.
func (c *Client) Stop(done func()) {
	c.stopped = true
	c.retryWaiting()
	c.node.Close(done)
}

// home is the HSS that last answered for a subscriber, and the peer through which it did.
// The zero value is none.
type home struct{ host, realm, via string }

// reachedBy reports whether a request that names h may go to a peer. Another HSS would refuse it.
func (h home) reachedBy(conn *diameter.Conn) bool {
	return conn.Host == h.via || conn.Relay && h.behindAgent()
}

func (h home) behindAgent() bool { return !strings.EqualFold(h.host, h.via) }

// call is a request on its way to any server that takes it.
type call struct {
	diameter.Request
	imsi ident.IMSI
	avps []diameter.AVP
	done func(*diameter.Message, error)

	home    home
	tried   []*diameter.Conn
	failure error
	expiry  *loop.Timer
}

func (c *Client) newCall(command uint32, kind s6a.NodeKind, imsi ident.IMSI, avps ...diameter.AVP) *call {
	r := &call{Request: diameter.Request{Command: command, Tag: tagOf(kind)}, imsi: imsi, avps: avps}
	if known, ok := c.homes[imsi]; ok {
		r.home = known.Value()
	}
	return r
}

// route sends a subscriber's requests to one server, which keeps them in order,
// and fails over when that one is lost or busy (RFC 6733 5.5.4).
func (c *Client) route(r *call) {
	open := c.node.Open()
	conns := open
	if len(r.tried) > 0 {
		conns = slices.DeleteFunc(slices.Clone(open), func(conn *diameter.Conn) bool { return slices.Contains(r.tried, conn) })
	}
	usual := slices.IndexFunc(conns, func(conn *diameter.Conn) bool { return conn.Host == r.home.via })
	switch {
	case len(r.tried) > len(c.cfg.Servers):
		c.fail(r)
	case usual >= 0:
		c.send(conns[usual], r)
	case len(conns) > 0:
		c.send(conns[crc32.ChecksumIEEE([]byte(r.imsi))%uint32(len(conns))], r)
	case c.stopped || len(open) > 0 || len(c.waiting) >= maxWaiting:
		c.fail(r)
	default:
		c.waiting = append(c.waiting, r)
		r.expiry = c.env.Loop.After(c.cfg.Node.Timeout, func() {
			c.fail(c.waiting[0]) // all wait equally long
			c.waiting[0], c.waiting = nil, c.waiting[1:]
		})
	}
}

func (c *Client) fail(r *call) {
	delete(c.homes, r.imsi)
	err := cmp.Or(r.failure, fmt.Errorf("%w: no connection to %v", s6a.ErrUnavailable, c.cfg.Servers))
	c.env.Loop.Post(func() { r.done(nil, err) })
}

func (c *Client) retryWaiting() {
	waiting := c.waiting
	c.waiting = nil
	for _, r := range waiting {
		r.expiry.Stop()
		c.route(r)
	}
}

// send names the subscriber's HSS once that is known (7.1.6).
func (c *Client) send(conn *diameter.Conn, r *call) {
	r.tried = append(r.tried, conn)
	if !r.home.reachedBy(conn) {
		r.home = home{}
	}
	head := append(make([]diameter.AVP, 0, 16), // on the stack
		diameter.If(r.home.host != "", diameter.DestinationHost.Text(r.home.host)),
		diameter.DestinationRealm.Text(cmp.Or(r.home.realm, c.cfg.DestinationRealm, conn.Realm)),
		diameter.UserName.Text(string(r.imsi)),
	)
	conn.Send(&r.Request, append(head, r.avps...), func(answer *diameter.Message, err error) {
		if err == nil {
			c.answered(conn, r, answer)
			return
		}
		r.failure = fmt.Errorf("%w: %w", s6a.ErrUnavailable, err)
		if errors.Is(err, diameter.ErrTimeout) {
			c.fail(r)
		} else {
			c.route(r)
		}
	})
}

func (c *Client) answered(conn *diameter.Conn, r *call, answer *diameter.Message) {
	result := answer.Result()
	if result.OK() {
		c.learnHome(conn, r, answer)
		r.done(answer, nil)
		return
	}
	err := errorOf(result, answer.Reader)
	r.failure = fmt.Errorf("%w: %s from %s", err, answer.Words(), conn.Host)
	switch {
	case result.IsProtocolError() && r.home.behindAgent(): // the agent may have another HSS
		r.home, r.tried = home{}, r.tried[:len(r.tried)-1]
		c.route(r)
	case result.IsProtocolError(), errors.Is(err, s6a.ErrUnavailable):
		c.route(r)
	default:
		delete(c.homes, r.imsi)
		r.done(nil, r.failure)
	}
}

func (c *Client) learnHome(conn *diameter.Conn, r *call, answer *diameter.Message) {
	if r.Command == purgeUE || !c.noteHome(answer.Bytes(diameter.OriginHost), answer.Bytes(diameter.OriginRealm), conn) {
		return
	}
	if len(c.homes) >= maxHomes {
		clear(c.homes)
	}
	c.homes[r.imsi] = c.lastHome
}

// noteHome makes an answer's origin the lastHome, if it is valid. It mostly is that already.
func (c *Client) noteHome(host, realm []byte, conn *diameter.Conn) (valid bool) {
	if h := c.lastHome.Value(); h.host == string(host) && h.realm == string(realm) && h.via == conn.Host {
		return h.host != ""
	}
	h := home{string(host), string(realm), conn.Host}
	if valid = diameter.ValidIdentity(h.host) && diameter.ValidIdentity(h.realm); valid {
		c.lastHome = unique.Make(h)
	}
	return valid
}
