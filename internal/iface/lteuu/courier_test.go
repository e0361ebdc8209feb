package lteuu_test

import (
	"errors"
	"slices"
	"testing"

	"github.com/keyhop/keyhop/internal/iface/lteuu"
	"github.com/keyhop/keyhop/internal/iface/lteuu/rrc"
	"github.com/keyhop/keyhop/internal/node"
	"github.com/keyhop/keyhop/internal/node/loop"
	"github.com/keyhop/keyhop/internal/testkit/must"
	"github.com/keyhop/keyhop/security"
	"github.com/keyhop/keyhop/security/pdcp"
	"github.com/keyhop/keyhop/transport/air"
)

// end owns a link, and notes what that tells it.
type end struct {
	*lteuu.Link
	side     lteuu.Side
	sent     []air.Frame
	received []rrc.Message
	refused  error
	failures int
}

func (e *end) Transmit(channel air.Channel, bearer uint8, pdu []byte) {
	e.sent = append(e.sent, air.Frame{Channel: channel, Bearer: bearer, PDU: slices.Clone(pdu)})
}

func (e *end) ReceiveRRC(r pdcp.Received) {
	e.received = append(e.received, must.Get(e.side.Decode(r)))
}
func (e *end) RefusedRRC(why error) { e.refused = why }
func (e *end) LinkFailed()          { e.failures++ }

func (*end) ReceivePacket(*lteuu.Data, []byte) {}
func (*end) SignallingAcknowledged()           {}

func (e *end) deliverTo(peer *end) {
	for _, f := range e.sent {
		peer.Receive(f)
	}
	e.sent = nil
}

func newEnd(c *lteuu.Courier, role security.Role, key byte) *end {
	e := &end{side: lteuu.Side{Env: &node.Env{Loop: loop.NewVirtual()}, Role: role, Courier: c}}
	e.Link = e.side.NewLink(e)
	e.Activate(must.Get(pdcp.NewKeys(security.NewKeNB([32]byte{key}), security.Algorithms{Ciphering: security.EEA2, Integrity: security.EIA2})))
	return e
}

func TestACourierCarriesValuesAndEncodedMessages(t *testing.T) {
	var c lteuu.Courier
	enb, ue := newEnd(&c, security.Network, 1), newEnd(&c, security.UE, 1)
	release := rrc.Message{Transaction: 2, Body: new(rrc.Release)}
	if err := errors.Join(enb.Send(release), enb.SendRRC(must.Get(rrc.Encode(release)))); err != nil || enb.SignallingDrained() {
		t.Fatalf("sending gave %v, or nothing is awaited", err)
	}
	enb.deliverTo(ue)
	c.Settle()
	if len(ue.received) != 2 || ue.received[0] != release || ue.received[1].Transaction != 2 {
		t.Errorf("the UE received %+v", ue.received)
	}
	if !enb.SignallingDrained() || enb.failures != 0 || len(ue.sent) != 0 {
		t.Errorf("drained is %v, after %d failures and %d frames from the UE", enb.SignallingDrained(), enb.failures, len(ue.sent))
	}
}

func TestACourierDoesNotHideDifferentKeys(t *testing.T) {
	var c lteuu.Courier
	enb, ue := newEnd(&c, security.Network, 1), newEnd(&c, security.UE, 2)
	_ = enb.Send(rrc.Message{Body: new(rrc.Release)})
	enb.deliverTo(ue)
	if len(ue.received) != 0 || !errors.Is(ue.refused, security.DiscardBadMAC) {
		t.Errorf("the UE received %+v and refused with %v", ue.received, ue.refused)
	}
}

func TestACourierFailsALinkThatNobodyHears(t *testing.T) {
	var c lteuu.Courier
	enb, gone := newEnd(&c, security.Network, 1), newEnd(&c, security.Network, 1)
	for _, e := range []*end{enb, enb, gone} {
		_ = e.SendNAS(rrc.Message{Body: new(rrc.DownlinkNAS)}, []byte{7})
	}
	gone.Suspend()
	c.Settle()
	c.Settle()
	if undelivered := enb.Suspend(); enb.failures != 1 || len(undelivered) != 2 || gone.failures != 0 {
		t.Errorf("%d failures with %d messages undelivered, and %d of a suspended link", enb.failures, len(undelivered), gone.failures)
	}
}
