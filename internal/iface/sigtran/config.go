package sigtran

import (
	"errors"
	"fmt"
	"net/netip"
	"time"

	"github.com/keyhop/keyhop/codec/m3ua"
	"github.com/keyhop/keyhop/codec/sccp"
)

// Config describes one signalling point. It needs Listen, Links or both; the
// other zero fields have defaults.
type Config struct {
	PointCode        PointCode      `yaml:"point-code" help:"own point code, as 0.23.1 or 185"`
	Listen           netip.AddrPort `yaml:"listen" help:"address that accepts M3UA associations"`
	Links            []Link         `yaml:"links" help:"peers and STPs to dial"`
	NetworkIndicator uint8          `yaml:"network-indicator" help:"0 international, 2 national"`
	Heartbeat        time.Duration  `yaml:"heartbeat" help:"silence before an M3UA BEAT, and the wait for its answer (default 30s)"`
	MaxConnections   int            `yaml:"max-connections" help:"most SCCP connections (default 200000)"`
	MaxRequestData   int            `yaml:"max-request-data" help:"most octets sent in a CR (default 128; osmo-msc 1.9 needs 255)"`
	// Source is the address to dial from, which the node sets. It may be zero.
	Source netip.Addr `yaml:"-"`
}

// Link is an association that this end dials and keeps up, as an ASP.
type Link struct {
	Address          netip.AddrPort      `yaml:"address" help:"M3UA address of the peer or STP"`
	PointCodes       []PointCode         `yaml:"point-codes" help:"what lies behind it; none makes it the default route"`
	RoutingContext   m3ua.RoutingContext `yaml:"routing-context" help:"routing context that the STP has configured; without one, a routing key is registered"`
	SkipRegistration bool                `yaml:"skip-registration" help:"go active with no routing key and no routing context"`
}

// Validate reports the first thing that is wrong with c.
func (c Config) Validate() error {
	switch {
	case c.PointCode == 0 || c.PointCode > sccp.MaxPointCode:
		return errors.New("point-code must be set, from 0.0.1 to 7.255.7")
	case !c.Listen.IsValid() && len(c.Links) == 0:
		return errors.New("listen or links must be set")
	case c.NetworkIndicator > 3:
		return fmt.Errorf("network-indicator %d must be 0 to 3", c.NetworkIndicator)
	case c.MaxRequestData < 0 || c.MaxRequestData > sccp.MaxData:
		return fmt.Errorf("max-request-data %d must be 0 to %d", c.MaxRequestData, sccp.MaxData)
	case c.Heartbeat < 0:
		return fmt.Errorf("heartbeat %v must not be negative", c.Heartbeat)
	case c.MaxConnections < 0 || c.MaxConnections > int(sccp.MaxReference/2):
		return fmt.Errorf("max-connections %d must be 0 to %d", c.MaxConnections, sccp.MaxReference/2)
	}
	return c.validateLinks()
}

func (c Config) validateLinks() error {
	addresses, pointCodes, hasDefault := map[netip.AddrPort]bool{}, map[PointCode]bool{c.PointCode: true}, false
	for i, l := range c.Links {
		switch {
		case !l.Address.IsValid() || l.Address.Port() == 0:
			return fmt.Errorf("links.%d.address must be an address and a port, such as 127.0.0.1:%d", i, m3ua.Port)
		case addresses[l.Address]:
			return fmt.Errorf("links.%d repeats %v: list its point codes in one link", i, l.Address)
		case hasDefault && len(l.PointCodes) == 0:
			return fmt.Errorf("links.%d needs point-codes: only one link can be the default route", i)
		}
		addresses[l.Address], hasDefault = true, hasDefault || len(l.PointCodes) == 0
		for _, p := range l.PointCodes {
			if pointCodes[p] || p > sccp.MaxPointCode {
				return fmt.Errorf("links.%d: point code %v is this node's own, is listed twice or is out of range", i, p)
			}
			pointCodes[p] = true
		}
	}
	if len(pointCodes) > maxDestinations {
		return fmt.Errorf("links list more than %d point codes", maxDestinations-1)
	}
	return nil
}
