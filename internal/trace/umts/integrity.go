package umts

import (
	"cmp"
	"encoding/binary"
	"iter"
	"slices"

	"github.com/keyhop/keyhop/codec/ident"
	"github.com/keyhop/keyhop/internal/iface/umtsuu/rrc"
	"github.com/keyhop/keyhop/internal/node/keylog"
	"github.com/keyhop/keyhop/internal/trace/auth"
	"github.com/keyhop/keyhop/internal/trace/verdict"
	"github.com/keyhop/keyhop/security"
	"github.com/keyhop/keyhop/security/utran"
	"github.com/keyhop/keyhop/transport/air"
)

const (
	rrcPeriod  = 16
	startShift = 12 // START is the top 20 bits of a COUNT
)

// config is what one security mode command set up.
type config struct {
	serial     int
	domain     ident.CNDomain
	set        *keySet // nil if its keys are unknown, and why says why
	why        string
	algorithms security.UMTSAlgorithms
	start      utran.Start
	fresh      security.Fresh
	mac        security.UMTSMAC
	cipher     security.UMTSCipher
	next       [utran.SRBs][2]security.Count // above START
	// inherited says that it came with a handover, and only ciphers. abandoned says that the RNC gave it up.
	inherited, abandoned bool
}

func (c *config) ciphers() bool {
	return c.set != nil && c.algorithms.Ciphering != security.UEA0 && c.cipher.Algorithm() == c.algorithms.Ciphering
}

// reading is the checking of one SDU.
type reading struct {
	*Follower
	m         *verdict.Message
	conn      *connection
	rb        utran.RB
	direction security.Direction
	flow      *flow // nil on RB0
	// loose says that the bearer loses messages; afterGap, that the capture has.
	loose, afterGap bool
	// restarted and ciphered are the radio link's.
	restarted, ciphered bool

	due   *config // of ciphering, by the activation times
	under *config // of the MAC-I that held
	// relocated is the connection at the target, if the SDU is a relocation's command that has verified.
	relocated *connection
}

// sealed is a message made ready for f9 (TS 25.331 8.5.10.3).
type sealed struct {
	utran.CheckInfo
	input []byte
}

func (r *reading) seal(plain []byte) (s sealed, protected bool) {
	if s.CheckInfo, protected = utran.ReadCheckInfo(plain); protected {
		s.input = slices.Clone(plain)
		binary.BigEndian.PutUint32(s.input, 1<<31|uint32(r.rb)>>1)
		s.input[4] = byte(r.rb)<<7 | s.input[4]&7
	}
	return s, protected
}

func (r *reading) sum(c *config, count security.Count, s sealed) security.MACI {
	return c.mac.SumBits(count, c.fresh, r.direction, s.input, 8*len(s.input))
}

func (r *reading) estimate(c *config, s sealed) security.Count {
	next := security.Count(c.start)<<startShift + c.next[r.rb][r.direction]
	return next + (security.Count(s.Sequence)-next)%rrcPeriod
}

// holds looks for a COUNT-I, over the cycles that may have passed and the one before.
func (r *reading) holds(c *config, s sealed, cycles int) (security.Count, bool) {
	count := r.estimate(c, s)
	for i := range cycles {
		if later := count + security.Count(i*rrcPeriod); r.sum(c, later, s) == s.MAC {
			return later, true
		}
	}
	return count - rrcPeriod, count >= rrcPeriod && r.sum(c, count-rrcPeriod, s) == s.MAC
}

func (r *reading) cycles(c *config) int {
	switch {
	case r.afterGap:
		return farCycles / 8
	case r.loose || r.conn.lastUsed[r.rb][r.direction] != c || r.restarted && r.flow.worked == nil: // a re-establishment drops messages
		return looseCycles
	}
	return 1
}

// why says which keys are lacking, or nothing if none is.
func (r *reading) why() string {
	for _, c := range r.conn.configs {
		if c.set == nil {
			return c.why
		}
	}
	switch {
	case !r.conn.whole:
		return whyNoStart
	case r.conn.missed:
		return whyMissed
	case len(r.conn.configs) == 0:
		return whyNoCommand
	}
	return ""
}

func (r *reading) signalling(versions iter.Seq[version]) {
	plain, trusted := r.verifyAny(versions)
	message := decodeRRC(r.m, r.direction, air.UMTSDCCH, plain)
	if message == nil {
		r.m.Layers = []verdict.Layer{{Protocol: "RRC", Name: "Ciphered or unreadable RRC message"}}
	} else if trusted {
		r.follow(message)
	}
	r.ledger.Record(r.m)
}

// verifyAny finds the version of an SDU whose MAC-I holds. trusted says that it is to be acted on.
func (r *reading) verifyAny(versions iter.Seq[version]) (plain []byte, trusted bool) {
	var tried []version
	for v := range versions {
		s, protected := r.seal(v.plain)
		tried = append(tried, v)
		if !protected {
			if v.by == nil && r.due == nil && r.flow.worked == nil && !r.ciphered && r.passesUnprotected(v.plain) {
				return v.plain, true
			}
			if v.by != nil && v.by.inherited && r.conn.lastUsed[r.rb][r.direction] == nil && r.isKnown(v.plain) {
				r.deciphered(v)
				return v.plain, true
			}
			continue
		}
		for _, c := range r.conn.configs {
			if c.set == nil || c.inherited {
				continue
			}
			if count, ok := r.holds(c, s, r.cycles(c)); ok {
				return v.plain, r.accept(c, count, s, v)
			}
		}
		if holds, trusted := r.acceptRelocation(v, s); holds {
			return v.plain, trusted
		}
		if c, count := r.newConfig(v.plain, s); c != nil {
			return v.plain, r.accept(c, count, s, v)
		}
	}
	return r.diagnose(tried)
}

// isKnown reports whether plain is a message that Keyhop uses. Ciphered octets often decode to some other.
func (r *reading) isKnown(plain []byte) bool {
	message, err := rrc.Decode(air.Direction(r.direction), air.UMTSDCCH, plain)
	_, other := message.(*rrc.Other)
	return err == nil && !other
}

// isSurelyClear reports whether plain is more than ciphered octets can pass for: a short answer is not.
func (r *reading) isSurelyClear(plain []byte) bool {
	message, _ := rrc.Decode(air.Direction(r.direction), air.UMTSDCCH, plain)
	if _, ok := message.(*rrc.ConnectionSetupComplete); ok {
		return r.rb == 2 && r.flow.next <= rrcPeriod && len(r.conn.configs) == 0
	}
	return rrc.HoldsNAS(air.Direction(r.direction), message)
}

// passesUnprotected judges a message in the clear with no MAC-I. That is right until a security mode command has been answered.
func (r *reading) passesUnprotected(plain []byte) bool {
	if !r.isKnown(plain) && (len(r.conn.configs) > 0 || !r.conn.whole) {
		return false
	}
	if (!r.conn.whole || r.conn.missed) && !r.isSurelyClear(plain) {
		return false
	}
	if r.conn.lastUsed[r.rb][r.direction] != nil {
		r.m.Warn(verdict.Unprotected, "A message came without MAC-I on RB%d, after integrity protection had started there. Its receiver must discard it.", r.rb)
	}
	return r.conn.whole || r.flow.next <= rrcPeriod
}

func (r *reading) accept(c *config, count security.Count, s sealed, v version) (trusted bool) {
	conn, above := r.conn, count-security.Count(c.start)<<startShift
	check := verdict.Check{Name: "MAC-I", Status: verdict.Verified, Key: c.set.ikKey, Count: &count, Received: s.MAC.String(), Expected: s.MAC.String()}
	next := &c.next[r.rb][r.direction]
	passed := above < *next
	r.ledger.Note(r.m, &check, verdict.Use{Key: c.set.ikKey, Input: security.Input{Count: count, Bearer: security.Bearer(r.rb), Direction: r.direction}, Fresh: c.fresh}, s.input, passed)
	if !passed {
		if conn.lastUsed[r.rb][r.direction] == c && above > *next {
			r.ledger.Missing(r.m, "RRC", check.Key, count-(above-*next), above-*next)
		}
		*next, conn.lastUsed[r.rb][r.direction] = above+1, c
		if newest := conn.configs[0]; c != newest && conn.updatedUnder != nil && r.rb > 0 && r.direction == security.Downlink {
			r.m.Warn(verdict.KeysReverted, "The RNC has gone back to the old keys, as a cell update interrupted the security mode procedure (TS 25.331 8.1.12.4b).")
		}
	}
	r.under = c
	r.m.Add(check)
	r.deciphered(v)
	return check.Note != verdict.NoteReplay
}

func (f *Follower) loggedIKs(s *session, crnti ident.CRNTI) []security.IK {
	return auth.Logged[security.IK](f.keys, keylog.IK, s.ue().IMSI, crnti)
}

// keySets yields the keys that a command may be under: the UE's own, and then those of key logs and of Iu.
func (r *reading) keySets(domain ident.CNDomain) iter.Seq[*keySet] {
	return func(yield func(*keySet) bool) {
		for _, set := range r.conn.ue().sets {
			if !set.ik.IsZero() && !yield(set) {
				return
			}
		}
		for from := range r.LTE.Pairs(r.conn.ue().IMSI) {
			if domain == ident.PSDomain && !yield(&keySet{domain: domain, ik: from.IK, ck: from.CK, brought: &from}) {
				return
			}
		}
		for _, ik := range r.loggedIKs(r.conn.session, r.conn.radioLink.id.crnti) {
			if !yield(&keySet{domain: domain, ik: ik, ck: r.keys.LoggedCK(ik)}) {
				return
			}
		}
		if c := r.conn.challenges[domain]; c != nil && c.Check.Status == verdict.Failed {
			return // wrong keys must not seem to verify anything
		}
		for ik, ck := range r.onWire.All() {
			if !yield(&keySet{domain: domain, ik: ik, ck: ck}) {
				return
			}
		}
	}
}

// commandIn reads a message as a security mode command, and returns what it sets up but for keys and START.
func (r *reading) commandIn(plain []byte) (*rrc.SecurityModeCommand, config) {
	if r.rb != 2 || r.direction != security.Downlink {
		return nil, config{}
	}
	message, _ := rrc.Decode(air.Downlink, air.UMTSDCCH, plain)
	command, ok := message.(*rrc.SecurityModeCommand)
	if !ok {
		return nil, config{}
	}
	c := config{domain: command.Domain & 1, fresh: command.Fresh}
	if len(r.conn.configs) > 0 {
		before := r.conn.configs[0]
		c.serial, c.algorithms.Integrity = before.serial+1, before.algorithms.Integrity
		if command.Activation.Integrity != nil {
			c.fresh = before.fresh
		}
	}
	c.algorithms.Integrity = *cmp.Or(command.Integrity, &c.algorithms.Integrity)
	c.algorithms.Ciphering = *cmp.Or(command.Ciphering, new(security.UEA0))
	return command, c
}

// likelyStarts is the values that the UE has sent, zero, and those just above what is
// in use: the message that gives one may be overtaken by what uses it.
func (c *connection) likelyStarts() []utran.Start {
	starts := append(slices.Clone(c.starts), 0)
	bases := slices.Clone(c.starts)
	for _, config := range c.configs {
		bases = append(bases, config.start)
	}
	for _, base := range bases {
		for start := base; start <= base+startsAbove; start++ {
			if !slices.Contains(starts, start) {
				starts = append(starts, start)
			}
		}
	}
	return starts
}

// newConfig finds the keys and START under which a security mode command holds.
func (r *reading) newConfig(plain []byte, s sealed) (*config, security.Count) {
	command, c := r.commandIn(plain)
	if command == nil {
		return nil, 0
	}
	starts := r.conn.likelyStarts()
	set, ok := verdict.Search(r.ledger, atHop(r.keySets(command.Domain&1), hopsIn(command.NextHops), command.Domain&1), func(set *keySet) bool {
		c.mac, _ = security.NewUMTSMAC(c.algorithms.Integrity, set.ik) // an unknown algorithm gives zeros
		return slices.ContainsFunc(starts, func(start utran.Start) bool {
			c.start = start
			return s.MAC != security.MACI{} && r.sum(&c, r.estimate(&c, s), s) == s.MAC
		})
	})
	if !ok {
		return nil, 0
	}
	set = r.adopt(r.m, r.conn.session, set)
	c.set = set
	c.cipher, _ = security.NewUMTSCipher(c.algorithms.Ciphering, set.ck) // without CK it deciphers nothing
	r.conn.add(&c)
	return &c, r.estimate(&c, s)
}

func (c *connection) ciphers() bool {
	return slices.ContainsFunc(c.configs, func(c *config) bool { return !c.abandoned && c.algorithms.Ciphering != security.UEA0 })
}

// add keeps each domain's latest configurations, and those that a bearer last used.
func (c *connection) add(next *config) {
	var kept [2]int
	c.configs = slices.DeleteFunc(slices.Insert(c.configs, 0, next), func(old *config) bool {
		kept[old.domain]++
		return kept[old.domain] > maxConfigs && old != c.carrying &&
			!slices.ContainsFunc(c.lastUsed[:], func(last [2]*config) bool { return last[0] == old || last[1] == old })
	})
	c.updatedUnder = nil
}

func (r *reading) command(m *rrc.SecurityModeCommand) {
	if len(r.conn.configs) == 0 {
		return
	}
	c := cmp.Or(r.under, r.conn.configs[0])
	r.activate(c, m.Activation.Ciphering)
	if !r.conn.ciphers() {
		r.m.Warn(verdict.NullCiphering, "Null ciphering: the security mode command starts no ciphering, so anyone can read what follows.")
	}
}
