package gw

import (
	"fmt"
	"net/netip"
	"slices"

	"github.com/keyhop/keyhop/codec/nas"
	"github.com/keyhop/keyhop/internal/iface/pdnconn"
)

// This file is what an access point tells a UE beyond its addresses.

// defaultDNS is Quad9's and Cloudflare's public resolvers. Those of the gateway's host are
// often on its loopback, or answer only its own network.
var defaultDNS = []netip.Addr{
	netip.MustParseAddr("9.9.9.9"), netip.MustParseAddr("1.1.1.1"),
	netip.MustParseAddr("2620:fe::fe"), netip.MustParseAddr("2606:4700:4700::1111"),
}

// nonGBRClasses are the standard QCIs that a default bearer may have (TS 23.203 6.1.7.2).
var nonGBRClasses = []uint8{5, 6, 7, 8, 9, 10, 69, 70, 79, 80}

const firstOperatorQCI, lastOperatorQCI = 128, 254

func (a APNConfig) validateOptions() error {
	operators := a.QCI >= firstOperatorQCI && a.QCI <= lastOperatorQCI
	switch {
	case len(a.PCSCF) > maxPCSCFs:
		return fmt.Errorf("p-cscf: there may be %d at most", maxPCSCFs)
	case a.QCI != 0 && !operators && !slices.Contains(nonGBRClasses, a.QCI):
		return fmt.Errorf("qci: %d is not for a default bearer, which has no guaranteed rate; take one of %v, or %d to %d", a.QCI, nonGBRClasses, firstOperatorQCI, lastOperatorQCI)
	}
	return nil
}

// dns returns the servers that UEs are told. An empty list that was written stands for none.
func (a APNConfig) dns() []netip.Addr {
	if a.DNS == nil {
		return defaultDNS
	}
	return a.DNS
}

func (a APNConfig) answer(request nas.PCO) nas.PCO {
	return request.Answer(nas.IPConfig{DNS: a.dns(), PCSCF: a.PCSCF, MTU: a.MTU})
}

// defaultBearerQoS puts the access point's class in place of the subscribed one (TS 23.401 4.7.2.1).
func (a APNConfig) defaultBearerQoS(subscribed pdnconn.QoS) pdnconn.QoS {
	if a.QCI != 0 {
		subscribed.QCI = a.QCI
	}
	return subscribed
}
