package check

import (
	"cmp"
	"fmt"
	"net/netip"
	"strings"

	"github.com/keyhop/keyhop/tester"
)

// roles is the MME's peers that the tester plays. All cases share them: each answers
// soundly by itself, and gives a case a view of what is about that case's subscriber.
type roles struct {
	hss     *tester.HSS
	gateway *tester.Gateway

	peerMME, sgsn *tester.Peer
}

// playRoles starts the peers, and waits for an MME that has to connect to them.
func (r *runner) playRoles() {
	play := r.Play
	r.playPeers()
	if play.Gateway.IsValid() {
		r.gateway = tester.NewGateway(r.n, play.Gateway).Serving()
	}
	if play.HSS.IsValid() {
		host := cmp.Or(play.HSSHost, "hss."+homeRealm(r.PLMN.String()))
		r.hss = tester.NewHSS(r.n, host, realmOf(host), play.HSS, cmp.Or(play.HSSFrom, nearby(r.MME.Addr()))).Serving(r.Subscribers...)
		if !r.within(diameterPatience, r.hss.HasPeer) && r.ctx.Err() == nil {
			r.n.Fatalf("no node has connected to the HSS at %v in %v: make it the MME's HSS, over TCP; --hss-host is its name, and --hss-from who may connect",
				play.HSS, diameterPatience)
		}
	}
}

// homeRealm is that of TS 23.003 19.2, for MCC/MNC.
func homeRealm(plmn string) string {
	mcc, mnc, _ := strings.Cut(plmn, "/")
	return fmt.Sprintf("epc.mnc%03s.mcc%s.3gppnetwork.org", mnc, mcc)
}

func realmOf(host string) string {
	_, realm, _ := strings.Cut(host, ".")
	return realm
}

// nearby is who gets the subscribers' vectors. An MME on loopback may connect from any address there.
func nearby(mme netip.Addr) netip.Prefix {
	if mme.Is4() && mme.IsLoopback() {
		return netip.MustParsePrefix("127.0.0.0/8")
	}
	return netip.PrefixFrom(mme, mme.BitLen())
}

// HSS returns the HSS, with what it is asked about a UE from the first call on.
func (c *C) HSS(u *tester.UE) *tester.HSS {
	c.declared(HSS)
	if c.hssViews[u.IMSI] == nil {
		c.hssViews[u.IMSI] = c.r.hss.About(u.IMSI)
	}
	return c.hssViews[u.IMSI]
}

// Gateway returns the gateway, with what it is asked about a UE from the first call on.
func (c *C) Gateway(u *tester.UE) *tester.Gateway {
	c.declared(Gateway)
	if c.gatewayViews[u.IMSI] == nil {
		c.gatewayViews[u.IMSI] = c.r.gateway.About(u.IMSI)
	}
	return c.gatewayViews[u.IMSI]
}

// releaseRoles makes the peers answer soundly again, for the clean-up.
func (c *C) releaseRoles() {
	for _, view := range c.hssViews {
		view.Hold()
		view.Data = nil
	}
	for _, view := range c.gatewayViews {
		view.Hold()
	}
}
