package check

import (
	"errors"
	"net/netip"
	"slices"

	"github.com/keyhop/keyhop/codec/gtpu"
	"github.com/keyhop/keyhop/codec/s1ap"
	"github.com/keyhop/keyhop/internal/iface/ippacket"
	"github.com/keyhop/keyhop/internal/iface/s1"
	"github.com/keyhop/keyhop/tester"
)

// downlink makes data wait for an idle UE. The played gateway says that it does. Any other
// is given a packet from the UE to the UE's own address, which it has to send back down.
type downlink struct {
	c       *C
	ue      *tester.UE
	gateway *tester.Gateway // nil unless it is played
	uplink  gtpu.Endpoint
	from    netip.Addr // the eNB that has the tunnel
}

// loopbacks is what the cases of a run share about gateways that are not played.
type loopbacks struct {
	busy    map[netip.Addr]bool // An address has one GTP-U port, and many eNBs may have that address.
	lacking string              // why no packet comes back, once that is known
}

// downlinkTo is for a UE that has just attached. It skips the case if no data can be made to reach the UE.
func downlinkTo(c *C, u *tester.UE) *downlink {
	d := &downlink{c: c, ue: u}
	if c.r.gateway != nil {
		d.gateway = c.r.gateway.About(u.IMSI)
		return d
	}
	c.Require(u.Setup != nil && u.IPv4.Is4(), "the UE has no bearer for IPv4")
	bearer := u.Setup.ERABToBeSetupListCtxtSUReq[0]
	address, err := s1.ReadAddress(bearer.TransportLayerAddress, u.Address.Is6())
	c.Must(err)
	// The MME's word is no leave to send to another machine.
	if mme := c.r.MME.Addr(); !nearby(mme).Contains(address) {
		c.Skip("it needs --play-gateway, as the gateway at %v is not on the MME's address", address)
	}
	d.uplink, d.from = gtpu.Endpoint{Addr: address, TEID: s1.ReadTEID(bearer.GTPTEID)}, u.Address
	d.probe()
	return d
}

// probe shows, while the UE is connected, that its packet comes back. The MME is then to blame if no paging does.
func (d *downlink) probe() {
	c, shared := d.c, &d.c.r.loopbacks
	err := d.atENB(func(plane *tester.UserPlane) {
		const tries = 4 // The first may overtake the Modify Bearer Request.
		for i := 0; i < tries && shared.lacking == ""; i++ {
			plane.Send(d.uplink, d.packet())
			if c.Within(c.Silence/2, func() bool { return slices.ContainsFunc(plane.Unread, d.isEcho) }) {
				return
			}
		}
		shared.lacking = "the MME's gateway does not send a UE's packet back to it"
	})
	if err != nil {
		c.Skip("it needs --play-gateway, as the eNB cannot use GTP-U: %v", err)
	}
	if shared.lacking != "" {
		c.Skip("it needs --play-gateway, as %s", shared.lacking)
	}
}

// packet is an echo reply, which nothing answers.
func (d *downlink) packet() []byte {
	return ippacket.Echo{Src: d.ue.IPv4, Dst: d.ue.IPv4, Reply: true}.Append(nil)
}

func (d *downlink) isEcho(m gtpu.Message) bool {
	echo, ok := ippacket.ParseEcho(m.Payload)
	return ok && echo.Dst == d.ue.IPv4
}

// atENB has the eNB's GTP-U port for as long as use runs.
func (d *downlink) atENB(use func(*tester.UserPlane)) error {
	c, shared := d.c, &d.c.r.loopbacks
	if !c.Within(2*c.Patience, func() bool { return !shared.busy[d.from] }) {
		return errors.New("other cases hold its port")
	}
	if shared.busy == nil {
		shared.busy = map[netip.Addr]bool{}
	}
	shared.busy[d.from] = true
	defer delete(shared.busy, d.from)
	return c.r.errand(func() { use(tester.NewUserPlane(c.Network, d.from)) }).Wait()
}

// arrive has data come for the UE.
func (d *downlink) arrive() {
	if d.gateway != nil {
		d.gateway.Notify()
		return
	}
	err := d.atENB(func(plane *tester.UserPlane) {
		plane.Send(d.uplink, d.packet())
		d.c.Settle()
	})
	if err != nil {
		d.c.Skip("the eNB cannot use GTP-U: %v", err)
	}
}

// page has data come for the idle UE, and returns the Paging at its eNB.
func (d *downlink) page() *s1ap.Paging {
	d.arrive()
	paging := tester.Expect[*s1ap.Paging](d.ue)
	d.ue.Paged = true
	return paging
}
