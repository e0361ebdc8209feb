package core

import (
	"fmt"
	"net/netip"

	"github.com/keyhop/keyhop/internal/iface/s11"
	"github.com/keyhop/keyhop/internal/node"
)

// remoteGateway looks at the addresses that a gateway in another process hands
// out, which no setting of this node shows.
type remoteGateway struct {
	s11.Gateway
	access *node.Access
	radio  setting
}

// CreateSession notes the UE's addresses, and gives up a session whose tunnel
// would carry nothing.
func (g remoteGateway) CreateSession(req s11.CreateSessionRequest, done func(s11.CreateSessionResponse, error)) {
	g.Gateway.CreateSession(req, func(response s11.CreateSessionResponse, err error) {
		if err != nil {
			done(response, err)
			return
		}
		if fault := checkTunnelEnd("the gateway's address", response.Uplink.Addr, g.radio); fault != nil {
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
