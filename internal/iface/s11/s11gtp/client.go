package s11gtp

import (
	"cmp"
	"fmt"
	"maps"
	"net/netip"
	"slices"
	"time"

	"github.com/keyhop/keyhop/codec/gtpu"
	"github.com/keyhop/keyhop/codec/gtpv2"
	"github.com/keyhop/keyhop/codec/ident"
	"github.com/keyhop/keyhop/internal/iface/gtpc"
	"github.com/keyhop/keyhop/internal/iface/s11"
	"github.com/keyhop/keyhop/internal/node"
)

// Client is a remote gateway.
type Client struct {
	env      *node.Env
	cfg      ClientConfig
	endpoint *gtpc.Endpoint
	handler  s11.Handler

	contexts map[s11.ContextID]*ueContext
	byIMSI   map[ident.IMSI]*ueContext
	byTEID   map[ident.TEID]*ueContext // also has those that are being created

	// buffering is the DL Buffering Duration for the notification that is being answered.
	buffering time.Duration
}

var (
	_ node.Node   = (*Client)(nil)
	_ s11.Gateway = (*Client)(nil)
)

// ueContext is what the client keeps of a UE to build its requests.
type ueContext struct {
	s11.UE
	teid ident.TEID // our own
	rat  s11.RAT
	// linked gives each bearer's default bearer, by identity.
	linked [16]ident.EBI
	// queue keeps one request under way, so that a retransmission cannot overtake a later one.
	queue []func()
}

// Dial opens the client's socket. The gateway need not be up yet.
func Dial(env *node.Env, cfg ClientConfig) (_ *Client, err error) {
	if err := cfg.Validate(); err != nil {
		return nil, err
	}
	c := &Client{
		env: env, cfg: cfg, contexts: map[s11.ContextID]*ueContext{}, byTEID: map[ident.TEID]*ueContext{},
		byIMSI: map[ident.IMSI]*ueContext{},
	}
	if c.endpoint, err = gtpc.Listen(env, netip.AddrPortFrom(cfg.Address, gtpv2.Port), cfg.Path, clientEvents{c}); err != nil {
		return nil, err
	}
	c.endpoint.Accept = func(from netip.Addr) bool { return from == cfg.Gateway }
	c.endpoint.Watch(cfg.Gateway)
	return c, nil
}

// Endpoint returns the socket, for S10 and S3 to share.
func (c *Client) Endpoint() *gtpc.Endpoint { return c.endpoint }

// SetHandler implements s11.Gateway.
func (c *Client) SetHandler(h s11.Handler) { c.handler = h }

// Commands implements node.Node.
func (*Client) Commands() []node.Command { return nil }

// Gauges implements node.Node.
func (c *Client) Gauges() map[string]int {
	return map[string]int{"s11_contexts": len(c.byTEID), "s11_pending_requests": c.endpoint.Pending()}
}

// Stop implements node.Node.
func (c *Client) Stop(done func()) {
	c.endpoint.Close()
	done()
}

func (c *Client) newContext(ue s11.UE, rat s11.RAT) *ueContext {
	u := &ueContext{UE: ue, rat: rat}
	for u.teid == 0 || c.byTEID[u.teid] != nil {
		u.teid = ident.TEID(c.env.Rand.Uint64())
	}
	c.byTEID[u.teid] = u
	return u
}

// adopt stores a context under its IMSI and the gateway's TEID, in place of any that had either.
func (c *Client) adopt(u *ueContext) {
	if old := c.byIMSI[u.IMSI]; old != nil && old != u {
		c.drop(old) // the gateway has dropped it too
	}
	if old := c.contexts[u.Context]; old != nil && old != u {
		c.lose(old) // the gateway gives out only TEIDs that it does not know
	}
	c.contexts[u.Context], c.byIMSI[u.IMSI] = u, u
}

func (c *Client) alive(u *ueContext) bool { return c.byTEID[u.teid] == u }

func (c *Client) drop(u *ueContext) {
	if c.alive(u) {
		delete(c.byTEID, u.teid)
	}
	if c.contexts[u.Context] == u {
		delete(c.contexts, u.Context)
	}
	if c.byIMSI[u.IMSI] == u {
		delete(c.byIMSI, u.IMSI)
	}
}

// Forget implements s11.Gateway.
func (c *Client) Forget(id s11.ContextID) {
	if u := c.contexts[id]; u != nil {
		c.drop(u)
	}
}

// unlink forgets a bearer; with a default bearer, its PDN connection; and with the last, the UE.
func (c *Client) unlink(u *ueContext, ebi ident.EBI) {
	for other, linked := range u.linked {
		if linked == ebi || ident.EBI(other) == ebi {
			u.linked[other] = 0
		}
	}
	if u.linked == [16]ident.EBI{} {
		c.drop(u)
	}
}

// lose tells the handler that a UE's PDN connections are gone.
func (c *Client) lose(u *ueContext) {
	c.drop(u)
	for ebi, linked := range u.linked {
		if linked != 0 && linked == ident.EBI(ebi) {
			req := s11.DeleteBearerRequest{UE: u.UE, EBI: linked, Reactivate: true}
			c.env.Loop.Post(func() { c.handler.DeleteBearer(req, func() {}) })
		}
	}
}

// loseAll gives up every context after the gateway has restarted or its path has failed (TS 23.007 16.1A).
func (c *Client) loseAll(peer netip.Addr, cause string) {
	if peer != c.cfg.Gateway {
		return
	}
	if len(c.contexts) > 0 {
		c.env.Log.Warn("sessions-lost", "ues", len(c.contexts), "cause", cause)
	}
	for _, u := range slices.SortedFunc(maps.Values(c.contexts), func(a, b *ueContext) int { return cmp.Compare(a.teid, b.teid) }) {
		c.lose(u)
	}
}

// inTurn runs a procedure when the UE's earlier ones have called next. fail is
// called instead, in a later event, if it cannot run.
func (c *Client) inTurn(u *ueContext, fail func(error), run func(next func())) {
	refuse := func(err error) { c.env.Loop.Post(func() { fail(err) }) }
	if u == nil {
		refuse(s11.ErrContextNotFound)
		return
	}
	if len(u.queue) >= maxQueued {
		refuse(fmt.Errorf("%w: %d requests for the UE wait for the gateway", s11.ErrNoResources, maxQueued))
		return
	}
	next := func() {
		u.queue[0], u.queue = nil, u.queue[1:]
		if len(u.queue) > 0 {
			u.queue[0]()
		} else {
			u.queue = nil
		}
	}
	u.queue = append(u.queue, func() {
		if c.alive(u) {
			run(next)
		} else {
			refuse(s11.ErrContextNotFound)
			next()
		}
	})
	if len(u.queue) == 1 {
		u.queue[0]()
	}
}

// ask sends a request about a context. done gets an error unless the gateway accepts.
func (c *Client) ask(id s11.ContextID, t gtpv2.MessageType, ies []gtpv2.IE, done func(*gtpc.Received, error)) {
	c.endpoint.Request(c.cfg.Gateway, gtpv2.New(t, ident.TEID(id), ies...), func(answer *gtpc.Received, err error) {
		done(answer, outcome(answer, err))
	})
}

func (c *Client) senderIE(u *ueContext) gtpv2.IE {
	return sender[u.rat].ie(gtpu.Endpoint{Addr: c.endpoint.Advertised(), TEID: u.teid})
}
