package umts

import (
	"iter"
	"net/netip"
	"slices"

	"github.com/keyhop/keyhop/codec/ident"
	"github.com/keyhop/keyhop/internal/iface/umtsuu/rrc"
	"github.com/keyhop/keyhop/internal/node/keylog"
	"github.com/keyhop/keyhop/internal/trace/auth"
	"github.com/keyhop/keyhop/internal/trace/verdict"
	"github.com/keyhop/keyhop/security"
)

func (k *keySet) pair() auth.Pair { return auth.Pair{CK: k.ck, IK: k.ik, From: k.ckKey} }

// Pairs yields the UE's own keys, those lately in use, and those of key logs.
func (f *Follower) Pairs(imsi ident.IMSI) iter.Seq[auth.Pair] {
	var sets []*keySet
	if u := f.byIMSI.At(imsi); u != nil {
		sets = slices.Clone(u.sets)
	}
	for set := range f.lately.All() {
		sets = append(sets, set)
	}
	return f.keys.OrCarried(imsi, func(yield func(auth.Pair) bool) {
		for _, set := range sets {
			if set.ckKey != nil && !yield(set.pair()) {
				return
			}
		}
		for _, ik := range auth.Logged[security.IK](f.keys, keylog.IK, imsi, 0) { // retained keys are on no link
			if !yield(auth.Pair{CK: f.keys.LoggedCK(ik), IK: ik}) {
				return
			}
		}
	})
}

// RegisterCS implements auth.UMTS.
func (f *Follower) RegisterCS(imsi ident.IMSI, tmsi ident.TMSI) {
	s := newSession()
	f.learnIMSI(s, imsi)
	f.byTMSI.Put(temporary{ident.CSDomain, tmsi}, s.ue())
}

// mapped gives a session the keys that it has brought from LTE.
func (f *Follower) mapped(m *verdict.Message, s *session, from auth.Pair) *keySet {
	f.learnIMSI(s, from.IMSI())
	if i := slices.IndexFunc(s.ue().sets, func(k *keySet) bool { return k.ik == from.IK }); i >= 0 {
		return s.ue().sets[i]
	}
	key := func(name string, secret verdict.Secret) *verdict.Key {
		return f.ledger.Key(verdict.Key{Name: name, How: from.How, Source: from.Source, Parent: from.From, UE: s.ue().UE, Frame: m.Frame, Secret: secret})
	}
	set := &keySet{domain: ident.PSDomain, ck: from.CK, ik: from.IK, ckKey: key("CK", from.CK), ikKey: key("IK", from.IK)}
	s.ue().add(set)
	f.lately.Put(set, struct{}{})
	return set
}

// Expect takes a handover from LTE. Ciphering starts at once, and integrity with a later command.
func (f *Follower) Expect(m *verdict.Message, keys auth.Pair, command []byte) {
	handover, err := rrc.DecodeHandoverToUTRAN(command)
	if err != nil {
		return
	}
	c := &connection{session: newSession(), rnc: f.rnc(handover.URNTI.RNC(), netip.Addr{}), whole: true}
	inherited := &config{domain: ident.PSDomain, set: f.mapped(m, c.session, keys), inherited: true}
	inherited.algorithms.Ciphering = handover.Ciphering
	inherited.cipher, _ = security.NewUMTSCipher(handover.Ciphering, keys.CK) // an unknown algorithm deciphers nothing
	c.add(inherited)
	f.byURNTI.Put(handover.URNTI, c)
	f.newRadioLink(radioLinkID{c.rnc, handover.CRNTI}, c)
}

// leave maps from the latest PS keys, whether or not a command has taken them into use (TS 33.401 9.2.2.1).
func (r *reading) leave(m *rrc.HandoverFromUTRAN) {
	sets := r.conn.ue().sets
	if i := slices.IndexFunc(sets, func(k *keySet) bool { return k.domain == ident.PSDomain && !k.challenge.Stale() }); i >= 0 && sets[i].ckKey != nil {
		r.LTE.Expect(r.m, sets[i].pair(), m.EUTRA)
	}
}
