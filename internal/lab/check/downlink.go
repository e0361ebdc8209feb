package check

import (
	"errors"
	"net/netip"
	"slices"

	"github.com/keyhop/keyhop/codec/gtpu"
	"github.com/keyhop/keyhop/codec/nas/eps"
	"github.com/keyhop/keyhop/codec/s1ap"
	"github.com/keyhop/keyhop/internal/iface/ippacket"
	"github.com/keyhop/keyhop/internal/iface/s1"
	"github.com/keyhop/keyhop/tester"
)

// downlink makes data wait for an idle UE. The played gateway says that it does. Any other
// is given packets from the UE that bring one back, and that name no other host: a Router
// Solicitation (TS 29.061 11.2.1.3.2), and a packet to the UE's own IPv4 address.
type downlink struct {
	c       *C
	ue      *tester.UE
	gateway *tester.Gateway // nil unless it is played
	uplink  gtpu.Endpoint
	from    netip.Addr // the eNB that has the tunnel
	packets [][]byte
}

// loopbacks is what the cases of a run share about gateways that are not played.
type loopbacks struct {
	busy    map[netip.Addr]bool // An address has one GTP-U port, and many eNBs may have that address.
	lacking string              // why no packet comes back, once that is known
}

// attachForDownlink attaches a UE that names a DRX parameter, or none if that is nil, and leaves
// it idle. It skips the case if no data can be made to reach the UE.
func attachForDownlink(c *C, drx []byte) (*tester.UE, *downlink) {
	u := c.UE()
	d := &downlink{c: c, ue: u}
	if c.r.gateway != nil {
		d.gateway = c.r.gateway.About(u.IMSI)
	} else {
		u.PDN.PDNType = eps.PDNIPv4v6
	}
	request := u.AttachRequest()
	request.DRX = drx
	u.Open(request)
	_, activation := u.CompleteAttach()
	if d.gateway == nil {
		d.findTunnel()
		d.makePackets(activation.Address)
		d.probe()
	}
	return u.GoIdle(), d
}

func (d *downlink) findTunnel() {
	c, u := d.c, d.ue
	c.Require(u.Setup != nil, "the attach has set up no bearer")
	bearer := u.Setup.ERABToBeSetupListCtxtSUReq[0]
	address, err := s1.ReadAddress(bearer.TransportLayerAddress, u.Address.Is6())
	c.Must(err)
	// The MME's word is no leave to send to another machine.
	if mme := c.r.MME.Addr(); !nearby(mme).Contains(address) {
		c.Skip("it needs --play-gateway, as the gateway at %v is not on the MME's address", address)
	}
	d.uplink, d.from = gtpu.Endpoint{Addr: address, TEID: s1.ReadTEID(bearer.GTPTEID)}, u.Address
}

func (d *downlink) makePackets(address eps.PDNAddress) {
	if address.Type.HasIPv6() {
		d.packets = append(d.packets, ippacket.AppendRouterSolicitation(nil, address.LinkLocal()))
	}
	if address.Type.HasIPv4() { // Nothing answers an echo reply.
		d.packets = append(d.packets, ippacket.Echo{Src: address.IPv4, Dst: address.IPv4, Reply: true}.Append(nil))
	}
}

func (d *downlink) send(plane *tester.UserPlane) {
	for _, packet := range d.packets {
		plane.Send(d.uplink, packet)
	}
}

// probe shows, while the UE is connected, that a packet comes back. The MME is then to blame if no paging does.
func (d *downlink) probe() {
	c, shared := d.c, &d.c.r.loopbacks
	err := d.atENB(func(plane *tester.UserPlane) {
		// One answer may be an advertisement that nobody has asked for, and one packet may overtake the Modify Bearer Request.
		const tries, enough = 4, 2
		answered := 0
		for i := 0; i < tries && shared.lacking == ""; i++ {
			plane.Unread = nil
			d.send(plane)
			if c.Within(c.Silence/2, func() bool { return slices.ContainsFunc(plane.Unread, d.isForUE) }) {
				answered++
			}
			if answered == enough {
				return
			}
		}
		shared.lacking = "the MME's gateway sends nothing back for a UE's packets"
	})
	if err != nil {
		c.Skip("it needs --play-gateway, as the eNB cannot use GTP-U: %v", err)
	}
	if shared.lacking != "" {
		c.Skip("it needs --play-gateway, as %s", shared.lacking)
	}
}

func (d *downlink) isForUE(m gtpu.Message) bool {
	return m.TEID == d.ue.Tunnel(d.ue.Setup.ERABToBeSetupListCtxtSUReq[0].ERABID).TEID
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
		d.send(plane)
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
