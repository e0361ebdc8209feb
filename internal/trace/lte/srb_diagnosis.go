package lte

import (
	"github.com/keyhop/keyhop/internal/node/keylog"
	"github.com/keyhop/keyhop/internal/trace/auth"
	"github.com/keyhop/keyhop/internal/trace/verdict"
	"github.com/keyhop/keyhop/security"
)

// otherKeys yields the K_eNBs that a radio link has no derivation for: those of key logs, of S1 and of X2.
func (r *srbCheck) otherKeys(yield func(origin) bool) {
	s := r.radioLink.session
	for _, kenb := range auth.Logged[security.KeNB](r.keys, keylog.KeNB, s.ue().IMSI, r.radioLink.rnti) {
		if !yield(origin{kenb: kenb, how: "from the key log"}) {
			return
		}
	}
	if x := s.context; x != nil && x.challenge != nil && x.challenge.Check.Status == verdict.Failed {
		return // wrong keys must not seem to verify anything
	}
	for kenb := range r.onWire.All() {
		if !yield(origin{kenb: kenb, how: "as S1 or X2 carried it"}) {
			return
		}
	}
}

// findKeys looks for what a radio link lacks: its K_eNB, its algorithms and its COUNT.
func (r *srbCheck) findKeys(a *access) (openedRRC, bool) {
	if a.searches++; a.searches > searchesPerKey {
		return openedRRC{}, false
	}
	choices, cycles := []security.Algorithms{a.algorithms}, security.Count(0)
	if !a.hasAlgorithms {
		choices = everyPair()
	}
	if r.radioLink.adrift[r.srb][r.direction] {
		cycles = cyclesUnkeyed
	}
	found, in := *a, r.input(r.pdu)
	fits := func(o origin) (ok bool) {
		for _, found.algorithms = range choices {
			p := newProbe(o.kenb, found.algorithms, r.ciphered)
			holds := func(in security.Input) bool { return p.holds(in, r.pdu) }
			if in = r.input(r.pdu); holds(in) {
				return true
			}
			if in, ok = laterCycle(in, srbPeriod, cycles, holds); ok {
				return true
			}
		}
		return false
	}
	o, ok := verdict.Search(r.ledger, a.suspects, fits)
	if !ok {
		o, ok = verdict.Search(r.ledger, r.otherKeys, fits)
	}
	if !ok {
		return openedRRC{}, false
	}
	found.hasAlgorithms, found.guessed = true, !a.hasAlgorithms && found.algorithms.Ciphering == security.EEA0
	r.radioLink.keys = r.withKey(found, o, r.m)
	r.adopt(o)
	r.skipTo(in.Count)
	return r.gate(r.radioLink.keys, r.ciphered)
}

// adopt learns from a key that has turned out right.
func (r *srbCheck) adopt(o origin) {
	if l := r.radioLink; o.place.hasPCI {
		l.place = o.place
		r.noteCell(o.place.PCI, uint32(o.place.EARFCN))
	}
	// A radio link whose start was missed learns its UE from the key.
	if s, known := r.radioLink.session, r.onWire.At(o.kenb); known != nil && s.ue().IMSI == "" {
		if u := r.byIMSI.At(known.UE.Resolve().IMSI); u != nil {
			s.is(u)
		}
	}
}

func (r *srbCheck) skipTo(count security.Count) {
	if count-*r.next() >= srbPeriod {
		*r.next() = count
	}
}

func everyPair() (pairs []security.Algorithms) {
	for _, eea := range allCiphering {
		for _, eia := range allIntegrity {
			pairs = append(pairs, security.Algorithms{Ciphering: eea, Integrity: eia})
		}
	}
	return pairs
}

// diagnose looks for the reason why a PDU's MAC-I does not hold under the expected keys.
func (r *srbCheck) diagnose(a *access) openedRRC {
	due, p := r.input(r.pdu), newProbe(a.kenb, a.algorithms, r.ciphered)
	holds := func(in security.Input) bool { return p.holds(in, r.pdu) }
	if r.radioLink.adrift[r.srb][r.direction] && a.proven {
		if in, ok := laterCycle(due, srbPeriod, cyclesAdrift, holds); ok {
			r.skipTo(in.Count)
			opened, _ := r.gate(a, r.ciphered)
			return opened
		}
	}
	sdu, mac, xmac := p.open(due, r.pdu)
	r.check.Key, r.check.Count, r.check.Received, r.check.Expected = a.rrcInt, new(due.Count), mac.String(), xmac.String()
	explained := func(f *verdict.Finding, p *probe, in security.Input) openedRRC {
		r.check.Blame(f)
		*r.next() = due.Count + 1
		sdu, mac, _ := p.open(in, r.pdu)
		r.check.Received = mac.String()
		return openedRRC{sdu: sdu, trusted: true}
	}
	if in, finding := otherInput(due, srbPeriod, "RRC", holds); finding != nil {
		return explained(finding, p, in)
	}
	for _, used := range everyPair() {
		if other := newProbe(a.kenb, used, true); other.holds(due, r.pdu) {
			if a.guessed {
				r.radioLink.keys = r.withKey(access{algorithms: used, hasAlgorithms: true, suspects: a.suspects}, a.origin, r.m)
				opened, _ := r.gate(r.radioLink.keys, true)
				return opened
			}
			if !r.ciphered && used.Ciphering == security.EEA0 {
				used.Ciphering = a.algorithms.Ciphering
			}
			return explained(verdict.Because(verdict.WrongAlgorithm, "Wrong algorithm: the %v RRC message is protected with %v, but the security mode command selected %v.",
				r.direction, used, a.algorithms), other, due)
		}
	}
	if opened, ok := r.otherKey(a, due); ok {
		return opened
	}
	if repaired, bit := r.ledger.Repair(r.pdu, func(pdu []byte) bool { return p.holds(r.input(pdu), pdu) }); repaired != nil {
		r.check.Blame(verdict.OneBitOff(r.direction, "RRC", bit))
		a.proven = true
		sdu, _, _ = p.open(r.input(repaired), repaired)
		return openedRRC{sdu: sdu, trusted: true, spoilt: true}
	}
	r.check.Blame(verdict.Unexplained(r.direction, "MAC-I", "K_RRCint", a.proven))
	if !a.proven && r.ciphered {
		sdu = nil
	}
	return openedRRC{sdu: sdu}
}

// otherKey looks for the K_eNB that the sender has in place of the right one.
func (r *srbCheck) otherKey(a *access, due security.Input) (openedRRC, bool) {
	if a.searches++; a.searches > searchesPerKey {
		return openedRRC{}, false
	}
	fits := func(o origin) bool { return newProbe(o.kenb, a.algorithms, r.ciphered).holds(due, r.pdu) }
	o, ok := verdict.Search(r.ledger, a.suspects, fits)
	if !ok {
		o, ok = verdict.Search(r.ledger, r.otherKeys, fits)
		o.fault = verdict.Because(verdict.WrongKeNB, "Wrong K_eNB: the %v RRC message holds under a K_eNB %s, which is not the one that the UE derives.", r.direction, o.how)
	}
	if !ok {
		return openedRRC{}, false
	}
	other, expected := r.withKey(*a, o, r.m), r.check.Expected
	r.radioLink.stray = other
	if o.fault == nil {
		r.radioLink.keys, r.radioLink.stray = other, nil
	}
	opened, ok := r.gate(other, r.ciphered)
	if o.fault != nil {
		r.check.Expected = expected
	}
	return opened, ok
}
