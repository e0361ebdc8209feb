package nassec

import (
	"slices"

	"github.com/keyhop/keyhop/security"
)

// Received is a message whose MAC held.
type Received struct {
	// Header is not covered by the MAC. Once ciphering has started, discard
	// what should have been ciphered and was not (TS 24.301 4.4.5).
	Header HeaderType
	Count  security.Count
	// Plain is the message, or the whole of a Service Request. It is part of
	// the PDU unless it was deciphered.
	Plain []byte
}

// Receive is the gate for every protected PDU, Service Requests included. It
// estimates COUNT across lost messages, verifies, deciphers, and only then
// commits the COUNT. It does not change pdu. The error is a [security.Discard],
// and leaves the context as it was.
func (c *Context) Receive(pdu []byte) (Received, error) { return c.receive(&c.keys, nil, pdu) }

// ReceiveInto is Receive, deciphering into buffer, which must not overlap pdu. If
// its capacity is enough, it does not allocate.
func (c *Context) ReceiveInto(buffer, pdu []byte) (Received, error) {
	return c.receive(&c.keys, buffer, pdu)
}

// ReceiveAndSwitch verifies a PDU under other algorithms, which become the
// context's only if the MAC holds. A UE passes it a Security Mode Command for
// its current K_ASME. It also fails as SetAlgorithms does.
func (c *Context) ReceiveAndSwitch(a security.Algorithms, pdu []byte) (Received, error) {
	k, err := c.derive(a)
	if err != nil {
		return Received{}, err
	}
	received, err := c.receive(&k, nil, pdu)
	if err == nil {
		c.keys = k
	}
	return received, err
}

func (c *Context) receive(k *keys, buffer, pdu []byte) (Received, error) {
	u, err := Split(pdu)
	switch {
	case err != nil:
		return Received{}, err
	case u.Header == Plain:
		return Received{}, security.DiscardUnprotected
	case u.Header == ServiceRequest && c.role == security.UE:
		return Received{}, security.DiscardHeaderType
	case u.Header == ServiceRequest && u.KSI.Value() != c.ksi.Value():
		return Received{}, security.DiscardWrongKSI
	}
	in, err := c.verify(k, u, pdu)
	if err != nil {
		return Received{}, err
	}
	c.next[in.Direction] = in.Count + 1
	plain := u.Message
	if u.Header.IsCiphered() {
		plain = slices.Grow(buffer[:0], len(u.Message))[:len(u.Message)]
		cipher := k.cipher()
		cipher.XOR(in, plain, u.Message)
	}
	return Received{u.Header, in.Count, plain}, nil
}

// verify tries the first unused COUNT that ends in the sequence number
// (TS 24.301 4.4.3.1). The one before it is tried only to name a replay.
func (c *Context) verify(k *keys, u Unverified, pdu []byte) (security.Input, error) {
	direction, mac := c.role.Receives(), k.mac()
	holds := func(count security.Count) bool {
		in := security.Input{Count: count, Direction: direction}
		if u.Header == ServiceRequest {
			return mac.Sum(in, pdu[:2]).Short().Equal(u.MAC.Short())
		}
		return mac.Verify(in, pdu[sequenceOffset:], u.MAC)
	}
	period := security.Count(256)
	if u.Header == ServiceRequest {
		period = 32
	}
	next := c.next[direction]
	count := next + (security.Count(u.Sequence)-next)%period
	switch {
	case count <= MaxCount && holds(count):
		return security.Input{Count: count, Direction: direction}, nil
	case count >= period && holds(count-period):
		return security.Input{}, security.DiscardReplay
	case count > MaxCount:
		return security.Input{}, security.DiscardExhausted
	}
	return security.Input{}, security.DiscardBadMAC
}
