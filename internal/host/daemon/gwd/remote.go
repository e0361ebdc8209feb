package gwd

import (
	"cmp"
	"fmt"
	"net/netip"

	"github.com/keyhop/keyhop/codec/gtpv2"
	"github.com/keyhop/keyhop/internal/host/core"
	"github.com/keyhop/keyhop/internal/iface/gtpc"
	"github.com/keyhop/keyhop/internal/iface/s11"
	"github.com/keyhop/keyhop/internal/iface/s11/s11gtp"
	"github.com/keyhop/keyhop/internal/node"
)

// remoteGateway looks at the addresses that a gateway in another process hands
// out, which no setting of this node shows.
type remoteGateway struct {
	*s11gtp.Client
	access *node.Access
	radio  core.Setting
}

// CreateSession notes the UE's addresses, and gives up a session whose tunnel
// would carry nothing.
func (g remoteGateway) CreateSession(req s11.CreateSessionRequest, done func(s11.CreateSessionResponse, error)) {
	g.Client.CreateSession(req, func(response s11.CreateSessionResponse, err error) {
		if err != nil {
			done(response, err)
			return
		}
		if fault := core.CheckTunnelEnd("the gateway's address", response.Uplink.Addr, g.radio); fault != nil {
			g.DeleteSession(s11.DeleteSessionRequest{Context: response.Context, EBI: req.EBI}, func(error) {
				done(s11.CreateSessionResponse{}, fmt.Errorf("%w: %w", s11.ErrUnavailable, fault))
			})
			return
		}
		for _, addr := range [...]netip.Addr{response.Addresses.IPv4, response.Addresses.IPv6} {
			g.access.AddUE(addr)
		}
		done(response, nil)
	})
}

// Import notes the UE's addresses, as CreateSession does.
func (g remoteGateway) Import(ue s11.UE, data []byte, bearers []s11.KeptBearer) error {
	for _, b := range bearers {
		g.access.AddUE(b.Addresses.IPv4)
		g.access.AddUE(b.Addresses.IPv6)
	}
	return g.Client.Import(ue, data, bearers)
}

// ValidatePeers checks the two addresses that a peer on S10 or S3 is told: this node's and the gateway's.
func (c S11Config) ValidatePeers(radio core.Setting, peers []core.Setting) (err error) {
	client := c.client(radio)
	for _, p := range peers {
		err = cmp.Or(err, node.CheckPeer("s11.address", client.Address, p.Key, p.Addr), node.CheckPath("s11.gateway", client.Gateway, p.Key, p.Addr))
	}
	return err
}

// OpenToPeers admits the node's peers on S10 and S3, and returns the endpoint that
// they share with S11. gateway must be a remote one from Open.
func OpenToPeers(env *node.Env, gateway s11.Gateway, peers []core.Setting) *gtpc.Endpoint {
	env.Access.AllowPeers(gtpv2.Port, addressesOf(peers)...)
	return gateway.(remoteGateway).Endpoint()
}
