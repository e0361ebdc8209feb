package umts

import (
	"cmp"
	"slices"
	"time"

	"github.com/keyhop/keyhop/codec/ident"
	nasumts "github.com/keyhop/keyhop/codec/nas/umts"
	"github.com/keyhop/keyhop/codec/ranap"
	"github.com/keyhop/keyhop/internal/iface/umtsuu/rrc"
	"github.com/keyhop/keyhop/internal/trace/auth"
	"github.com/keyhop/keyhop/internal/trace/verdict"
	"github.com/keyhop/keyhop/security/termination"
)

func hasVerified(m *verdict.Message) bool {
	return slices.ContainsFunc(m.Checks, func(c verdict.Check) bool { return c.Status == verdict.Verified })
}

// followDetachCode keeps the code that a UE agrees, and checks a switch-off's key against it.
func (f *Follower) followDetachCode(m *verdict.Message, s *session, domain ident.CNDomain, message nasumts.Message) {
	code := &s.ue().detach[domain]
	vouched := hasVerified(m) || s.secured[domain]
	switch message := message.(type) {
	case *nasumts.TMSIReallocationComplete, *nasumts.PTMSIReallocationComplete, *nasumts.AttachComplete, *nasumts.RoutingAreaUpdateComplete:
		if s.guessed {
			*code = auth.DetachCode{}
		} else {
			code.Agree(message.Extras(), s.ue().IMSI, s.given[domain])
		}
	case *nasumts.IMSIDetachIndication:
		f.named(s, domain, message.Identity.TMSI).detach[domain].Check(m, message.Extras(), vouched)
	case *nasumts.DetachRequest:
		if message.Type.SwitchOff {
			f.named(s, domain, message.PTMSI).detach[domain].Check(m, message.Extras(), vouched)
		}
	}
}

// named returns the UE in whose name a message is sent, which need not be the one that set up the connection.
func (f *Follower) named(s *session, domain ident.CNDomain, tmsi *ident.TMSI) *ue {
	if tmsi != nil {
		if u := f.byTMSI.At(temporary{domain, *tmsi}); u != nil {
			return u.resolve()
		}
	}
	return s.ue()
}

// addressed returns the connections in groups that have release codes.
func (f *Follower) addressed(groups []termination.Group) (list []*connection, complete bool) {
	for _, g := range groups {
		switch {
		case g.Mask == termination.One:
			if c := f.byURNTI.At(g.URNTI); c != nil && len(c.grant.Codes) > 0 && c.grant.URNTI == g.URNTI {
				list = append(list, c)
			}
		case !f.ledger.MaySearch():
			return list, false
		default:
			for _, c := range f.byURNTI.Values() {
				if len(c.grant.Codes) > 0 && g.Has(c.grant.URNTI) {
					list = append(list, c)
				}
			}
		}
	}
	return list, true
}

// checkRelease judges the keys of a release on a common channel. It is genuine if one UE that it addresses may obey it.
func (f *Follower) checkRelease(m *verdict.Message, cell uint32, groups []termination.Group, half termination.Half, keys []termination.Key) {
	conns, complete := f.addressed(groups)
	check := verdict.Check{Name: "release key", Status: verdict.Unchecked, Excused: true}
	live := slices.DeleteFunc(slices.Clone(conns), func(c *connection) bool { return c.released })
	toAll := slices.ContainsFunc(groups, func(g termination.Group) bool { return g.Mask == termination.All })
	// A restarted RNC sends the keys of UEs that the capture may never have shown, and sends them to each listener anew.
	noRestart := slices.ContainsFunc(live, func(c *connection) bool { return c.rnc.Resolve() == m.From && f.isOfFirstRun(c) })
	sentBefore := f.reveal(cell, keys)
	obeyed := false
	for _, c := range conns {
		if c.mayObey(groups, half, keys) {
			obeyed, c.released = true, true
		}
	}
	fitsNoLive := !slices.ContainsFunc(live, func(c *connection) bool { return c.released || c.hasUnknownSubject() })
	switch {
	case obeyed && sentBefore && noRestart && fitsNoLive && half != termination.FirstHalf:
		check.Blame(verdict.Because(verdict.ForgedRelease, "Forged release: it replays the key of an earlier one, which fits no UE that has connected since. They must ignore it."))
	case obeyed:
		check.Status, check.Excused = verdict.Verified, false
	case !complete:
		check.Note, check.Excused = "there are more group releases than the limit on searches allows", false
	case len(live) == 0 && len(keys) == 0:
		return
	case half == termination.FirstHalf:
		check.Note = "it has the first half of each key, which is judged with the second"
	case slices.ContainsFunc(live, (*connection).hasUnknownSubject):
		check.Note = "a code is over an IMSI that the capture does not show"
	case len(live) == 0:
		check.Note = "no connected UE that the release addresses is known to have codes"
	case len(keys) == 0:
		check.Blame(verdict.Because(verdict.ForgedRelease, "Forged release: it has no key, and the UEs that it addresses have codes. They must ignore it."))
	case toAll && !noRestart:
		check.Note = "the release fits no UE's code, and may be for UEs from before the RNC's restart"
	default:
		check.Blame(verdict.Because(verdict.ForgedRelease, "Forged release: no key in it fits the code of a UE that it addresses. They must ignore it."))
	}
	m.Add(check)
}

// revealedKey is a release key that was sent in a cell.
type revealedKey struct {
	cell uint32
	key  termination.Key
}

// reveal notes the keys of a release, and reports whether the cell has sent them all before.
func (f *Follower) reveal(cell uint32, keys []termination.Key) (sentBefore bool) {
	sentBefore = true
	for _, key := range keys {
		sentBefore = sentBefore && f.revealed.Contains(revealedKey{cell, key})
		f.revealed.Put(revealedKey{cell, key}, struct{}{})
	}
	return sentBefore
}

// firstRun is what the capture shows of an RNC that had no earlier UEs to release when it started.
type firstRun struct {
	until time.Time // the RNC had not restarted by then
	reset bool      // it may have since
}

// followRun lengthens an RNC's first run while Iu shows it in service. After a restart it would send a Reset first.
func (f *Follower) followRun(m *verdict.Message, message ranap.Message) {
	run := f.firstRuns.At(m.From.Resolve())
	if run == nil {
		return
	}
	switch message.(type) {
	case *ranap.Reset:
		run.reset = true
	case *ranap.InitialUEMessage:
		if !run.reset {
			run.until = m.Time
		}
	}
}

// isOfFirstRun reports whether a connection is known to be from before any restart of its RNC.
func (f *Follower) isOfFirstRun(c *connection) bool {
	run := f.firstRuns.At(c.rnc.Resolve())
	return c.isOfFirstEpoch() || run != nil && !c.began.IsZero() && !c.began.After(run.until)
}

// isOfFirstEpoch reports whether the RNC had no earlier UEs to release (docs/keys-termination.md).
func (c *connection) isOfFirstEpoch() bool {
	const numberBits, epochs = 17, 8
	return (c.grant.URNTI>>numberBits)%epochs == 0
}

func (c *connection) mayObey(groups []termination.Group, half termination.Half, keys []termination.Key) bool {
	c.grant.Holder = c.holder()
	for _, key := range c.keyHalves.Add(half, keys...) {
		for _, g := range groups {
			if c.grant.Check(termination.Release{Group: g, Key: key}) == nil {
				return true
			}
		}
	}
	return false
}

// holder prefers the identity that the connection was asked for with, as NAS may name another.
func (c *connection) holder() termination.Holder {
	return termination.Holder{IMSI: cmp.Or(c.identity.IMSI, c.ue().IMSI), TMSI: c.identity.TMSI}
}

func (c *connection) hasUnknownSubject() bool {
	return c.grant.Codes[0].Over == termination.OverIMSI && c.holder().IMSI == ""
}

// inform follows a message that brings a new U-RNTI, or release codes.
func (r *reading) inform(m *rrc.MobilityInformation) {
	c := r.conn
	if m.URNTI != nil {
		r.byURNTI.Put(*m.URNTI, c)
	}
	if m.URNTI != nil && *m.URNTI != c.grant.URNTI {
		c.grant = termination.Grant{URNTI: *m.URNTI}
	}
	c.grant.Take(m.Codes)
}

// release takes a release on DCCH. One whose MAC-I holds is genuine whatever its key.
func (r *reading) release(m *rrc.Release) {
	c := r.conn
	own := []termination.Group{{URNTI: c.grant.URNTI, Mask: termination.One}}
	switch {
	case len(c.grant.Codes) == 0:
	case c.mayObey(own, m.Half, m.Keys):
		r.m.Add(verdict.Check{Name: "release key", Status: verdict.Verified})
	case m.Half == termination.FirstHalf:
		return
	case len(r.m.Checks) == 0 && len(c.configs) == 0:
		r.m.Add(verdict.Check{Name: "release key", Status: verdict.Failed, Finding: verdict.Because(verdict.ForgedRelease,
			"Forged release: it has no MAC-I, and no key that fits the UE's code. The UE must ignore it.")})
		return
	}
	c.released = true
}

func releasedBy(m *rrc.Paging) (groups []termination.Group) {
	for _, record := range m.Releases {
		groups = append(groups, record.Group)
	}
	return groups
}
