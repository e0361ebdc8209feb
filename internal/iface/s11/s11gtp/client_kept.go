package s11gtp

import (
	"errors"

	"github.com/keyhop/keyhop/codec/ident"
	"github.com/keyhop/keyhop/internal/iface/gtpc"
	"github.com/keyhop/keyhop/internal/iface/s11"
	"github.com/keyhop/keyhop/internal/node/kept"
	"net/netip"
)

// To change a format, raise keptVersion, go on reading the old one, and freeze a sample.
const keptVersion = 1

// The first octet tells the client's and the server's format from that of an embedded gateway.
const keptByClient, keptByServer uint8 = 'c', 's'

var (
	errOtherGateway = errors.New("its sessions are those of another gateway")
	errPeerRestart  = errors.New("its peer has restarted since")
)

// keptEnd is what either end stores of a context: its peer, and the control node's TEID.
type keptEnd struct {
	peer     netip.Addr
	teid     ident.TEID
	restarts uint8
	counted  bool // The peer has told its restart counter.
}

func endAt(e *gtpc.Endpoint, peer netip.Addr, teid ident.TEID) keptEnd {
	restarts, counted := e.PeerRestarts(peer)
	return keptEnd{peer, teid, restarts, counted}
}

func (k *keptEnd) keep(c *kept.Codec, kind uint8) {
	stored := kind
	if kept.Uint(c, &stored); stored != kind {
		c.Check(errOtherGateway)
	}
	c.Version(keptVersion)
	c.Addr(&k.peer)
	kept.Uint(c, &k.teid)
	kept.Uint(c, &k.restarts)
	c.Flags(&k.counted)
}

// Export implements s11.Keeper.
func (c *Client) Export(b []byte, id s11.ContextID) []byte {
	u := c.contexts[id]
	if u == nil {
		return b
	}
	w, end := kept.Writer(b), endAt(c.endpoint, c.cfg.Gateway, u.teid)
	end.keep(&w, keptByClient)
	return w.Data()
}

// Import implements s11.Keeper.
func (c *Client) Import(ue s11.UE, data []byte, bearers []s11.KeptBearer) error {
	r, end := kept.Reader(data), keptEnd{}
	end.keep(&r, keptByClient)
	switch {
	case r.Err() != nil:
		return r.Err()
	case end.peer != c.cfg.Gateway:
		return errOtherGateway
	case end.teid == 0 || c.byTEID[end.teid] != nil || c.contexts[ue.Context] != nil:
		return kept.ErrDamaged
	case end.counted && !c.endpoint.Recall(end.peer, end.restarts):
		return errPeerRestart
	}
	u := &ueContext{UE: ue, teid: end.teid}
	for _, b := range bearers {
		u.linked[b.EBI&0xf] = b.LinkedEBI
	}
	c.byTEID[u.teid] = u
	c.adopt(u)
	return nil
}
