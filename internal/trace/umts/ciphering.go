package umts

import (
	"iter"

	"github.com/keyhop/keyhop/internal/iface/umtsuu/rrc"
	"github.com/keyhop/keyhop/internal/trace/packet"
	"github.com/keyhop/keyhop/internal/trace/verdict"
	"github.com/keyhop/keyhop/security"
	"github.com/keyhop/keyhop/security/utran"
)

// ciphering is a configuration as one flow uses it. nil is none.
type ciphering struct {
	*config
	start utran.Start
	from  int64
}

// count is COUNT-C: where a configuration begins, the HFN is START and then zeros (TS 25.331 8.5.8).
func (c *ciphering) count(position, period int64) security.Count {
	return security.Count(int64(c.start)<<startShift + position - c.from&^(period-1))
}

func (c *ciphering) decipher(id flowID, position, period int64, data []byte) {
	if c != nil {
		c.cipher.XOR(security.Input{Count: c.count(position, period), Bearer: security.Bearer(id.rb - 1), Direction: id.direction}, data, data)
	}
}

// version is what an SDU is if a ciphering was used.
type version struct {
	plain []byte
	by    *ciphering
	count security.Count
}

// activate takes the activation times of a command or its answer.
func (r *reading) activate(c *config, times []rrc.BearerTime) {
	for _, t := range times {
		x, period, behind := &r.conn.um[r.direction], int64(umPeriod), int64(utran.MaxLateUM)
		if t.RB != 1 && r.conn.radioLink != nil {
			x, period, behind = r.conn.radioLink.flow(flowID{t.RB, r.direction}), amPeriod, amPeriod/2
		}
		from := map[*config]int64{c: x.position(t.SN, period, behind)}
		for _, kept := range r.conn.configs {
			if position, ok := x.from[kept]; ok {
				from[kept] = position
			}
		}
		x.from = from
	}
}

// cipherings yields the ways in which a PDU may be ciphered, the one that is due first.
func (r *reading) cipherings(position int64) iter.Seq[*ciphering] {
	x := r.flow
	return func(yield func(*ciphering) bool) {
		for _, c := range r.conn.configs {
			if from, ok := x.from[c]; ok && from <= position {
				if r.due == nil {
					r.due = c
				}
				if c.ciphers() && !yield(&ciphering{c, c.start, from}) {
					return
				}
			}
		}
		if (x.worked != nil || r.due == nil && !r.ciphered) && !yield(x.worked) {
			return
		}
		// A new or re-established bearer starts from the UE's latest START, under either domain's keys.
		if x.misses++; x.misses > searchesPerFlow && x.misses%searchAgain != 0 {
			yield(nil)
			return
		}
		for _, c := range r.conn.configs {
			for _, start := range r.conn.likelyStarts() {
				if c.ciphers() && !yield(&ciphering{c, start, 0}) {
					return
				}
			}
		}
		yield(nil)
	}
}

func (r *reading) versions(position, period int64, decipher func(*ciphering) []byte) iter.Seq[version] {
	return func(yield func(version) bool) {
		for c := range r.cipherings(position) {
			v := version{plain: decipher(c), by: c}
			if c != nil {
				v.count = c.count(position, period)
			}
			if !yield(v) {
				return
			}
		}
	}
}

func (r *reading) deciphered(v version) {
	if r.flow != nil {
		r.flow.worked, r.flow.misses = v.by, 0
	}
	if v.by != nil {
		r.m.Add(verdict.Check{Name: "ciphering", Status: verdict.Deciphered, Key: v.by.set.ckKey, Count: &v.count, Note: v.by.algorithms.Ciphering.String()})
	}
}

// userData has no MAC: it is known right by being IP.
func (r *reading) userData(versions iter.Seq[version], pieces []piece) {
	r.m.UserData = size(pieces)
	r.m.Layers = []verdict.Layer{{Protocol: "IP", Name: "User data"}}
	defer r.ledger.Record(r.m)
	for v := range versions {
		if packet.IsIP(v.plain) {
			r.deciphered(v)
			if v.by == nil {
				r.m.Add(verdict.Check{Name: "ciphering", Status: verdict.Deciphered, Note: "none"})
			} else {
				r.conn.carrying = v.by.config
			}
			r.m.Dissector, r.m.Plain = "ip", func() []byte { return v.plain }
			return
		}
	}
	check := verdict.Check{Name: "ciphering", Status: verdict.Unchecked, Note: r.why()}
	if r.afterGap {
		check.Status, check.Note = verdict.Lost, whyFragment
	} else if check.Note == "" {
		check.Note = "it does not decipher to an IP packet"
		r.m.Warn(verdict.NotIP, "User data on RB%d does not decipher to IP. It was altered, or its sender has another key or COUNT-C.", r.rb)
	}
	r.m.Add(check)
}
