package load

import (
	"errors"
	"fmt"

	"github.com/keyhop/keyhop/internal/nf/ue/epsnas"
	"github.com/keyhop/keyhop/internal/nf/ue/iphost"
)

// A run knows a core only by S1 and S1-U, so its downlink packets come from other UEs:
// a connected UE's echo request to an idle one's address makes the core page.

// echoHeaders is the octets of IPv4 and ICMP before an echo's data.
const echoHeaders = 28

var (
	errNoAddress      = errors.New("the UE has no IPv4 address")
	errNotPaged       = fmt.Errorf("the idle UE was not paged within %v; the gateway must pass packets between UEs, which may take net.ipv4.ip_forward=1", echoLimit)
	errHeldPacketLost = fmt.Errorf("the UE answered its paging, but no echo reply came within %v", echoLimit)
	errNoPeer         = fmt.Errorf("no echo reply came within %v; give --ping, or let the gateway pass packets between UEs, which may take net.ipv4.ip_forward=1", echoLimit)
	errNoHost         = fmt.Errorf("no echo reply came from the --ping address within %v", echoLimit)
)

// betweenUEs reports whether a procedure needs a second UE.
func (p *Plan) betweenUEs(procedure Procedure) bool {
	return procedure == Paging || procedure == Traffic && !p.Ping.IsValid()
}

// sendEcho sends one echo request: from the partner to the UE, or else from the UE to Options.Ping.
func (a *attempt) sendEcho() error {
	plan := a.ue.worker.plan
	ping := iphost.Ping{To: plan.Ping, Count: 1, Timeout: echoLimit, Size: plan.PacketSize - echoHeaders}
	via, err := a.ue.Interface("")
	if err == nil && a.partner != nil {
		ping.To = via.Status().IPv4
		via, err = a.partner.Interface("")
	}
	if err != nil {
		return err
	}
	switch link := via.Status(); {
	case !link.IPv4.IsValid() || !ping.To.IsValid():
		return errNoAddress
	case plan.PacketSize > link.MTU:
		return fmt.Errorf("--packet-size is above the network's MTU of %d", link.MTU)
	}
	via.Ping(ping, func(_ iphost.PingResult, err error) {
		if err != nil && a.ue.IsRegistered() && (a.partner == nil || a.partner.IsRegistered()) {
			err = a.whyNoReply()
		}
		a.done(err)
	})
	if a.procedure == Paging {
		a.followUp(via, ping)
	}
	return nil
}

// followUp sends a second packet if the paged UE is connected and has not answered the first. A gateway
// need not hold the packet that caused a paging, and NextEPC's keeps it until another comes.
func (a *attempt) followUp(via *iphost.Interface, ping iphost.Ping) {
	w := a.ue.worker
	w.loop.After(followUpTime, func() {
		switch {
		case a.limit == nil || !a.partner.IsRegistered():
		case a.ue.Activity() != epsnas.Active:
			a.followUp(via, ping)
		default:
			w.tally.warned("paging: the UE had connected but not answered the first packet, so a second was sent")
			via.Ping(ping, func(_ iphost.PingResult, err error) {
				if err == nil {
					a.done(nil)
				}
			})
		}
	})
}

// whyNoReply names no address, so that failures of one kind are counted together.
func (a *attempt) whyNoReply() error {
	switch {
	case a.procedure == Paging && a.ue.Activity() == epsnas.Idle:
		return errNotPaged
	case a.procedure == Paging:
		return errHeldPacketLost
	case a.partner != nil:
		return errNoPeer
	}
	return errNoHost
}
