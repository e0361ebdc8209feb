package utran

import (
	"errors"
	"fmt"

	"github.com/keyhop/keyhop/security"
)

// rrcPeriod is the number of RRC message sequence numbers.
const rrcPeriod = 16

// commandRB carries SECURITY MODE COMMAND and COMPLETE. A new configuration
// applies there from those messages on, whatever the activation time says
// (TS 25.331 8.6.3.5).
const commandRB RB = 2

var errNotStarted = errors.New("integrity protection has not started")

// IntegrityConfig is an integrity protection configuration.
type IntegrityConfig struct {
	Algorithm security.UIA
	IK        security.IK
	// Start is zero for new keys, and otherwise the last that the UE sent for
	// their domain.
	Start Start
}

// Activation is an RRC message sequence number for each of RB0 to RB4: the
// integrity protection activation info of TS 25.331 10.3.3.17.
type Activation [SRBs]uint8

// Integrity is one end's RRC integrity protection: FRESH, the configurations, and
// COUNT-I for each signalling bearer and direction. The zero value has not
// started: it protects nothing and accepts nothing. It is not safe for concurrent use.
type Integrity struct {
	// Audit, if set, sees each use of a key for sending.
	Audit security.Audit

	configs configs[security.UMTSMAC]
	lanes   [2 * SRBs]lane
	fresh   security.Fresh
	role    security.Role
}

// NewIntegrity starts integrity protection. A UE keeps the result only if the
// SECURITY MODE COMMAND passes its Receive.
func NewIntegrity(role security.Role, fresh security.Fresh, config IntegrityConfig) (Integrity, error) {
	if !role.Valid() {
		return Integrity{}, errors.New("integrity protection needs a role")
	}
	p := Integrity{fresh: fresh, role: role}
	if err := p.Reconfigure(config); err != nil {
		return Integrity{}, err
	}
	p.Settle()
	if role == security.UE {
		// A UE's numbers start at 0 and step before each message (TS 25.331 8.5.10.2).
		for rb := range RB(SRBs) {
			p.lane(security.Uplink, rb).next = 1
		}
	}
	return p, nil
}

func (p *Integrity) lane(d security.Direction, rb RB) *lane { return &p.lanes[int(d&1)*SRBs+int(rb)] }

// Started reports whether p came from NewIntegrity.
func (p *Integrity) Started() bool { return p.configs.held > 0 }

// Algorithm returns the algorithm of the configuration in use.
func (p *Integrity) Algorithm() security.UIA {
	return p.configs.list[p.configs.inUse()].algorithm.Algorithm()
}

// Fingerprint identifies the key of the configuration in use.
func (p *Integrity) Fingerprint() security.Fingerprint { return p.configs.list[p.configs.inUse()].key }

// Reconfigure holds a new configuration beside the present one. Nothing is sent
// under it before Activate. The error may wrap [ErrUnsettled] or [ErrStartUsed].
func (p *Integrity) Reconfigure(config IntegrityConfig) error {
	if !p.role.Valid() {
		return errNotStarted
	}
	mac, err := security.NewUMTSMAC(config.Algorithm, config.IK)
	if err != nil {
		return err
	}
	return p.configs.push(mac, config.IK.Fingerprint(), config.Start, p.lanes[:])
}

// NextSequence returns the sequence number that each bearer sends next: the
// earliest activation time. A UE adds N302 + 2 on RB0 (TS 25.331 8.6.3.5.3).
func (p *Integrity) NextSequence() (a Activation) {
	for rb := range RB(SRBs) {
		a[rb] = uint8(p.lane(p.role.Sends(), rb).next % rrcPeriod)
	}
	return a
}

// Activate sets where the new configuration begins in one direction; numbers are
// taken modulo 16. The sender calls it just before protecting SECURITY MODE
// COMMAND or COMPLETE, and the receiver once that message has passed. A time
// that is already set stays. The error is [ErrSettled].
func (p *Integrity) Activate(d security.Direction, a Activation) error {
	if !p.configs.unsettled {
		return ErrSettled
	}
	for rb := range RB(SRBs) {
		switch l := p.lane(d, rb); {
		case l.from[0] != never:
		case rb != commandRB:
			l.from[0] = firstFrom(max(l.next, l.from[1]), int64(a[rb]), rrcPeriod)
		case d == p.role.Sends():
			l.from[0] = l.next
		}
	}
	return nil
}

// Due returns the configuration that a bearer's next message would be sent
// under. Except on RB2, hold back what is due under New until the peer has it.
func (p *Integrity) Due(rb RB) Which {
	if rb >= SRBs {
		return New
	}
	l := p.lane(p.role.Sends(), rb)
	return min(Which(p.configs.due(l, l.next)), Old)
}

// Revert goes back to the old configuration on every bearer (TS 25.331
// 8.1.12.4b). Its COUNTs skip what was sent under the new one. The error is [ErrSettled].
func (p *Integrity) Revert() error { return p.configs.revert(true) }

// Resume undoes Revert. The error is [ErrSettled].
func (p *Integrity) Resume() error { return p.configs.revert(false) }

// Settle ends a change: for the old configuration after Revert, and otherwise for
// the new one. Then everything is sent under that one, skipping ahead to its
// activation times. What the peer sent before its own times still passes.
func (p *Integrity) Settle() {
	p.configs.settle(p.lanes[:])
	for rb := range RB(SRBs) {
		l := p.lane(p.role.Sends(), rb)
		l.next = max(l.next, l.from[0])
	}
}

// Protect fills in the integrity check info of an encoded DCCH or CCCH message,
// in place, and returns the COUNT-I. The message must have been encoded with
// that IE present, with any value. length is in bits and includes the RRC
// padding. When the COUNTs run out it fails with [security.ErrCountExhausted].
func (p *Integrity) Protect(rb RB, message []byte, length int) (security.Count, error) {
	if !p.Started() {
		return 0, errNotStarted
	}
	if err := checkMessage(rb, message, length); err != nil {
		return 0, fmt.Errorf("cannot protect an RRC message on RB%d: %w", rb, err)
	}
	d := p.role.Sends()
	l := p.lane(d, rb)
	i := p.configs.due(l, l.next)
	c := &p.configs.list[i]
	count, ok := c.count(d, l.next, l.from[i], rrcPeriod)
	if !ok {
		return 0, security.ErrCountExhausted
	}
	l.next++
	p.configs.note(c.key, count, true)
	blank(message, rb)
	if p.Audit != nil {
		in := security.Input{Count: count, Bearer: security.Bearer(rb), Direction: d}
		p.Audit(security.Use{Key: c.key, Purpose: security.UTRANIntegrity, Input: in, Fresh: p.fresh}, message[:(length+7)/8])
	}
	CheckInfo{c.algorithm.SumBits(count, p.fresh, d, message, length), uint8(count % rrcPeriod)}.put(message)
	return count, nil
}
