package diameter

import (
	"errors"
	"fmt"
	"net/netip"
	"slices"
	"strings"
)

// The commands of the base protocol (RFC 6733 3.1).
const (
	capabilitiesExchange = 257
	deviceWatchdog       = 280
	disconnectPeer       = 282
)

const (
	relayApplication = 0xffffffff
	rebooting        = 0 // a Disconnect-Cause that invites the peer to dial again
)

// start begins the capabilities exchange (RFC 6733 5.3).
func (c *Conn) start() {
	c.timer = c.node.env.Loop.After(exchangeTime, func() { c.abort(errors.New("no capabilities exchange in time")) })
	if c.links.dials {
		c.ask(capabilitiesExchange, c.capabilities()...)
	}
}

func (c *Conn) capabilities() []AVP {
	a, local := c.node.application, c.links.local
	if bound, ok := c.link.(interface{ Local() netip.AddrPort }); ok {
		local = bound.Local().Addr()
	}
	if !local.IsValid() {
		local = netip.IPv4Unspecified()
	}
	return []AVP{hostIPAddress.Address(local), vendorID.Number(0), productName.Text("Keyhop"), supportedVendorID.Number(a.Vendor), c.node.applicationAVP}
}

func (c *Conn) takeBase(m *Message) {
	switch command := m.Command(); {
	case c.state == exchanging && (command != capabilitiesExchange || m.header.IsRequest() == c.links.dials):
		c.node.env.Discard(Layer, "before-capabilities", "from", c.Remote())
		c.abort(errors.New("a message came before the capabilities exchange"))
	case c.state == exchanging && c.links.dials:
		if !m.Result().OK() {
			c.abort(errors.New(m.Words()))
		} else if _, err := c.readCapabilities(m); err != nil {
			c.abort(err)
		} else {
			c.open()
		}
	case c.state == exchanging:
		c.admit(m)
	case c.state == disconnecting && command == disconnectPeer:
		if m.header.IsRequest() { // it crossed ours
			m.Answer(Success)
		}
		c.end(errStopping)
	case !m.header.IsRequest(): // any message satisfies the watchdog
	case command == deviceWatchdog:
		m.Answer(Success)
	case command == disconnectPeer:
		m.Answer(Success)
		c.leave(errors.New("the peer took leave"))
	default:
		m.Answer(CommandUnsupported)
	}
}

// readCapabilities reads a peer's identity, and checks that it has our application or is a relay (RFC 6733 5.3).
func (c *Conn) readCapabilities(m *Message) (Result, error) {
	c.Host, c.Realm = m.Text(OriginHost), m.Text(OriginRealm)
	m.Check(OriginHost, ValidIdentity(c.Host))
	m.Check(OriginRealm, ValidIdentity(c.Realm))
	shared := false
	for _, r := range append(m.Groups(vendorApplicationID), m.Reader) {
		for _, id := range r.Numbers(authApplicationID) {
			c.Relay = c.Relay || id == relayApplication
			shared = shared || id == c.node.application.ID || c.Relay
		}
	}
	switch {
	case m.Err() != nil:
		c.Host = ""
		return UnableToComply, m.Err()
	case !shared:
		return noCommonApplication, fmt.Errorf("%s does not offer application %d", c.Host, c.node.application.ID)
	}
	return Success, nil
}

func (c *Conn) admit(m *Message) {
	result, err := c.readCapabilities(m)
	if err == nil && !slices.ContainsFunc(c.links.peers, func(p Peer) bool { return p.admits(c.Remote().Addr(), c.Host) }) {
		result, err = unknownPeer, fmt.Errorf("%s is not a configured peer", c.Host)
	}
	if err != nil {
		c.node.env.Discard(Layer, "unknown-peer", "from", c.Remote(), "cause", err.Error())
		m.Answer(result, append(c.capabilities(), ErrorMessage.Text(err.Error()))...)
		c.leave(err)
		return
	}
	// A peer has one connection (RFC 6733 2.1), so an older one is from before its restart.
	for _, old := range c.node.Open() {
		if strings.EqualFold(old.Host, c.Host) {
			old.abort(fmt.Errorf("%v has connected under the same name", c.Remote()))
		}
	}
	m.Answer(Success, c.capabilities()...)
	c.open()
}

func (c *Conn) open() {
	c.state, c.wasOpen = open, true
	c.node.env.Log.Info("diameter-up", "peer", c.Host, "remote", c.Remote())
	c.watch(false)
	c.node.handler.Up(c)
}

// watch probes a peer that was silent for Tw, and drops it after another (RFC 3539 3.4.1).
func (c *Conn) watch(probed bool) {
	c.heard = false
	c.node.env.Loop.Restart(&c.timer, c.node.cfg.Watchdog, func() {
		switch {
		case c.heard:
			c.watch(false)
		case probed:
			c.abort(errors.New("the watchdog had no answer"))
		default:
			c.ask(deviceWatchdog)
			c.watch(true)
		}
	})
}

func (c *Conn) disconnect() {
	if c.state != open {
		c.end(errStopping)
		return
	}
	c.ask(disconnectPeer, disconnectCause.Number(rebooting))
	c.state, c.farewell = disconnecting, errStopping
	c.node.env.Loop.Restart(&c.timer, farewellTime, func() { c.end(errStopping) })
}

// leave gives the peer a moment to read our last message and close.
func (c *Conn) leave(cause error) {
	c.state, c.farewell = leaving, cause
	c.node.env.Loop.Restart(&c.timer, farewellTime, func() { c.abort(cause) })
}
