package utra

import (
	"errors"
	"time"

	"github.com/keyhop/keyhop/codec/ident"
	"github.com/keyhop/keyhop/codec/utranrrc"
	"github.com/keyhop/keyhop/internal/iface/umtsuu"
	"github.com/keyhop/keyhop/internal/iface/umtsuu/rrc"
	"github.com/keyhop/keyhop/security/termination"
)

func (c *connection) assignURNTI(urnti ident.URNTI, codes []termination.MaskCode) {
	if c.radio.cfg.TerminationAuth == termination.Off {
		codes = nil
	}
	forget(c.radio.byURNTI, c.assigned.URNTI, c)
	c.assigned, c.radio.byURNTI[urnti] = termination.Grant{URNTI: urnti, Codes: codes}, c
}

// mobilityInformation follows TS 25.331 8.3.3.3. Only a protected message can
// replace release codes, and none can remove those of the U-RNTI that stays.
func (c *connection) mobilityInformation(m *rrc.MobilityInformation, verified bool) {
	if !verified && len(c.assigned.Codes) > 0 || m.URNTI != nil && m.URNTI.RNC() != c.assigned.URNTI.RNC() {
		c.radio.env.Discard("rrc", "invalid_configuration", "imsi", c.imsi)
		return
	}
	if m.URNTI != nil && *m.URNTI != c.assigned.URNTI {
		c.assignURNTI(*m.URNTI, m.Codes)
		c.log().Info("urnti-reallocated", "urnti", *m.URNTI)
	} else if len(m.Codes) > 0 {
		c.assignURNTI(c.assigned.URNTI, m.Codes)
	}
	if len(m.Codes) > 0 && len(c.assigned.Codes) > 0 {
		c.log().Info("release-code-agreed", "urnti", c.assigned.URNTI, "function", m.Codes[0].Code.Function())
	}
	c.answer(&rrc.Response{Procedure: rrc.MobilityProcedure, Transaction: m.Transaction})
}

// release acts on a release from a common channel, which has no integrity protection.
func (c *cell) release(r rrc.ReleaseRecord, keys []termination.Key, channel string) {
	obey := func(conn *connection) {
		if conn != nil && (conn.cell == c || conn.lost) && conn.authenticates(r.Group, keys, channel) {
			conn.released(r.Cause, channel)
		}
	}
	if r.Group.Mask == termination.One {
		obey(c.radio.byURNTI[r.Group.URNTI])
		return
	}
	for _, t := range c.radio.terminals {
		obey(t.conn)
	}
}

func (c *connection) releaseOnDCCH(m *rrc.Release) {
	if c.authenticates(termination.Group{URNTI: c.assigned.URNTI}, m.Keys, "dcch") {
		c.link.SendNow(umtsuu.RBUM, &rrc.Response{Procedure: rrc.ReleaseProcedure})
		c.released(m.Cause, "dcch")
	}
}

// authenticates reports whether a release addresses this UE, and reveals the key
// of the code that the UE holds, if it holds any.
func (c *connection) authenticates(group termination.Group, keys []termination.Key, channel string) bool {
	err := c.assigned.Check(termination.Release{Group: group})
	for _, key := range keys {
		if err != nil {
			err = c.assigned.Check(termination.Release{Group: group, Key: key})
		}
	}
	if refusal, ok := errors.AsType[termination.Refusal](err); ok && refusal != termination.NotAddressed {
		c.radio.env.Discard("release", string(refusal), "imsi", c.imsi)
		if now := c.radio.env.Loop.Now(); now.Sub(c.lastRefusal) >= refusalLogInterval {
			c.lastRefusal = now
			c.log().Warn("release-refused", "channel", channel, "cause", err)
		}
	}
	return err == nil
}

// A flood of forgeries must not become a flood of log lines.
const refusalLogInterval = 100 * time.Millisecond

func (c *connection) released(cause utranrrc.ReleaseCause, channel string) {
	c.log().Info("rrc-released", "urnti", c.assigned.URNTI, "state", c.state, "channel", channel, "cause", cause)
	if cause == utranrrc.ReleaseCauseDirectedsignallingconnectionreEstablishment {
		c.end(Reestablish)
	} else {
		c.end(ReleasedByNetwork)
	}
}

// ReleaseCodes returns the codes of the terminal's connection, if it has one.
func (t *Terminal) ReleaseCodes() []termination.MaskCode {
	if !t.connected() {
		return nil
	}
	return t.conn.assigned.Codes
}
