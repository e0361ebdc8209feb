package nassec

import (
	"errors"
	"fmt"
	"slices"

	"github.com/keyhop/keyhop/security"
)

// Protect returns a new PDU that carries a plain message under the next COUNT,
// and that COUNT. After [MaxCount] it fails with [security.ErrCountExhausted].
func (c *Context) Protect(header HeaderType, plain []byte) ([]byte, security.Count, error) {
	return c.AppendProtected(nil, header, plain)
}

// ProtectCommand protects a Security Mode Command that names other algorithms for
// this K_ASME (TS 24.301 5.4.3.2). The context keeps its own until ReceiveAndSwitch
// has taken the UE's answer.
func (c *Context) ProtectCommand(a security.Algorithms, plain []byte) ([]byte, security.Count, error) {
	proposed, err := c.derive(a)
	if err != nil {
		return nil, 0, err
	}
	inUse := c.keys
	defer func() { c.keys = inUse }()
	c.keys = proposed
	return c.Protect(IntegrityNewContext, plain)
}

// AppendProtected is Protect, appending the PDU to dst, whose spare capacity must
// not hold plain. If dst has room, it does not allocate.
func (c *Context) AppendProtected(dst []byte, header HeaderType, plain []byte) ([]byte, security.Count, error) {
	if header < Integrity || header > CipheredNewContext {
		return dst, 0, fmt.Errorf("cannot protect a NAS message as %q", header)
	}
	if len(plain) < minMessage || len(plain) > MaxMessage {
		return dst, 0, fmt.Errorf("NAS message must have %d to %d octets, not %d", minMessage, MaxMessage, len(plain))
	}
	in, err := c.takeCount()
	if err != nil {
		return dst, 0, err
	}
	whole := slices.Grow(dst, headerSize+len(plain))[:len(dst)+headerSize+len(plain)]
	pdu := whole[len(dst):]
	pdu[0], pdu[sequenceOffset] = byte(header)<<4|emm, byte(in.Count)
	message := pdu[headerSize:]
	copy(message, plain)
	if header.IsCiphered() {
		if c.Audit != nil {
			c.Audit(security.Use{Key: c.keys.enc.Fingerprint(), Purpose: security.NASCiphering, Input: in}, message)
		}
		cipher := c.keys.cipher()
		cipher.XOR(in, message, message)
	}
	*(*security.MACI)(pdu[1:]) = c.sign(in, pdu[sequenceOffset:])
	return whole, in.Count, nil
}

// ServiceRequest returns a whole Service Request (TS 24.301 8.2.25) under the
// next uplink COUNT, and that COUNT, from which K_eNB is derived.
func (c *Context) ServiceRequest() ([]byte, security.Count, error) {
	if c.role != security.UE {
		return nil, 0, errors.New("only a UE sends a Service Request")
	}
	in, err := c.takeCount()
	if err != nil {
		return nil, 0, err
	}
	pdu := []byte{byte(ServiceRequest)<<4 | emm, c.ksi.Value()<<5 | byte(in.Count)&31, 0, 0}
	*(*security.ShortMAC)(pdu[2:]) = c.sign(in, pdu[:2]).Short()
	return pdu, in.Count, nil
}

// ReserveCount uses up the next sending COUNT without a message, for the
// derivations of TS 33.401 9.1 and 9.2.
func (c *Context) ReserveCount() (security.Count, error) {
	in, err := c.takeCount()
	return in.Count, err
}

func (c *Context) takeCount() (security.Input, error) {
	direction := c.role.Sends()
	count := c.next[direction]
	if count > MaxCount {
		return security.Input{}, security.ErrCountExhausted
	}
	c.next[direction]++
	return security.Input{Count: count, Direction: direction}, nil
}

func (c *Context) sign(in security.Input, covered []byte) security.MACI {
	mac := c.keys.mac()
	if c.Audit != nil {
		c.Audit(security.Use{Key: mac.Fingerprint(), Purpose: security.NASIntegrity, Input: in}, covered)
	}
	return mac.Sum(in, covered)
}
