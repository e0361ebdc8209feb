package lte

import (
	"errors"
	"iter"
	"slices"

	"github.com/keyhop/keyhop/internal/iface/lteuu/rrc"
	"github.com/keyhop/keyhop/internal/trace/verdict"
	"github.com/keyhop/keyhop/security"
	"github.com/keyhop/keyhop/security/pdcp"
	"github.com/keyhop/keyhop/transport/air"
)

// access is the keys of the access stratum, or as much as is known of them.
type access struct {
	origin
	algorithms    security.Algorithms
	hasAlgorithms bool
	// guessed says that the ciphering algorithm rests on a message that may not have been ciphered.
	guessed bool
	// pdcp is nil if K_eNB or the algorithms are unknown, and why says why.
	pdcp *pdcp.Keys
	why  string
	// suspects yields the other keys that a sender may have used.
	suspects iter.Seq[origin]
	proven   bool
	searches int

	key, rrcInt, upEnc *verdict.Key
	userCipher         security.Cipher
}

// withKey returns the keys of o under a's algorithms.
func (f *Follower) withKey(a access, o origin, m *verdict.Message) *access {
	a.origin, a.why = o, whyNoAlgorithm
	a.pdcp, _ = pdcp.NewKeysAllowingEIA0(o.kenb, a.algorithms) // nil for algorithms that we lack
	a.key = f.enter(o, m)
	if a.pdcp == nil {
		return &a
	}
	eea, eia := a.algorithms.Ciphering, a.algorithms.Integrity
	child := func(name string, algorithm interface{ String() string }, secret verdict.Secret) *verdict.Key {
		return f.ledger.Key(verdict.Key{Name: name, How: algorithm.String(), Parent: a.key, Frame: m.Frame, Secret: secret})
	}
	a.rrcInt = child("K_RRCint", eia, o.kenb.RRCInt(eia))
	child("K_RRCenc", eea, o.kenb.RRCEnc(eea))
	a.upEnc = child("K_UPenc", eea, o.kenb.UPEnc(eea))
	a.userCipher, _ = security.NewCipher(eea, o.kenb.UPEnc(eea))
	return &a
}

// srbGate is the daemons' own receiver.
type srbGate struct {
	*pdcp.SRB
	keys     *access
	ciphered bool
}

// openedRRC is what could be read of a PDU.
type openedRRC struct {
	sdu []byte // nil if it stays ciphered
	// trusted is false if its content is in doubt. spoilt says that its receiver discards it.
	trusted, spoilt bool
}

// srbCheck is the checking of one PDU.
type srbCheck struct {
	*Follower
	radioLink *radioLink
	m         *verdict.Message
	srb       uint8 // from 0, as BEARER counts
	direction security.Direction
	pdu       []byte
	ciphered  bool
	check     verdict.Check
}

func (r *srbCheck) next() *security.Count { return &r.radioLink.next[r.srb][r.direction] }

func (r *srbCheck) input(pdu []byte) security.Input {
	next := *r.next()
	return security.Input{Count: next + (security.Count(pdu[0])-next)%srbPeriod, Bearer: security.Bearer(r.srb), Direction: r.direction}
}

func (r *srbCheck) asSent() []byte { return r.pdu[1 : len(r.pdu)-macSize] }

func (r *srbCheck) open() openedRRC {
	l := r.radioLink
	algorithms, isCommand := security.Algorithms{}, false
	if r.direction == security.Downlink && r.srb == 0 {
		algorithms, isCommand = commandIn(r.pdu, l.inClear)
	}
	if a := l.keys; isCommand && a != nil && a.proven { // the MAC tells ciphered octets that only look like one
		isCommand = !newProbe(a.kenb, a.algorithms, true).holds(r.input(r.pdu), r.pdu)
	}
	switch {
	case isCommand && (l.keys == nil || !l.keys.proven):
		l.keys, l.inClear, l.completed = r.initialKeys(algorithms), false, false
		defer judgeAlgorithms(r.m, l.session, "AS", algorithms, 0)
	case isCommand:
	case r.unprotected():
		if in := r.input(r.pdu); in.Count-*r.next() < srbPeriod/2 {
			*r.next() = in.Count + 1
		}
		return openedRRC{sdu: r.asSent(), trusted: true}
	case l.keys == nil:
		l.keys, l.completed = &access{why: whyNoCommand, suspects: l.session.rootSuspects()}, true
		if !l.session.root.known() {
			l.keys.why = l.session.why()
		}
	}
	// The command and its Complete are protected but not ciphered (TS 36.331 5.3.4.3).
	r.ciphered = !isCommand && (l.completed || r.direction == security.Downlink)
	r.check = verdict.Check{Name: "MAC-I", Status: verdict.Verified}
	opened := r.protected()
	r.m.Add(r.check)
	if r.direction == security.Uplink && opened.trusted && !opened.spoilt {
		l.completed = true
	}
	return opened
}

// unprotected reports whether the PDU comes from before security, which pads MAC-I with zeros.
func (r *srbCheck) unprotected() bool {
	l := r.radioLink
	if l.completed || l.keys != nil && l.keys.algorithms.Integrity == security.EIA0 && l.keys.hasAlgorithms {
		return false
	}
	padded := security.MACI(r.pdu[len(r.pdu)-macSize:]) == security.MACI{}
	if l.inClear && padded {
		return true
	}
	body, readable := decodeRRC(new(verdict.Message), r.direction, air.SRB, r.asSent())
	switch body.(type) {
	case *rrc.SetupComplete, *rrc.UplinkNAS, *rrc.DownlinkNAS: // whatever they are padded with
	default:
		l.inClear = false // the command has passed unrecognised
	}
	return l.inClear || readable && padded
}

func (r *srbCheck) initialKeys(algorithms security.Algorithms) *access {
	s := r.radioLink.session
	a := access{algorithms: algorithms, hasAlgorithms: true, why: s.why(), suspects: s.rootSuspects()}
	if !s.root.known() {
		return &a
	}
	return r.withKey(a, s.root.origin(nil), r.m)
}

func (r *srbCheck) protected() openedRRC {
	l, a := r.radioLink, r.radioLink.keys
	if a.hasAlgorithms && a.algorithms.Integrity == security.EIA0 {
		return r.unchecked(a, whyNullIntegrity)
	}
	for _, keys := range []*access{a, l.stray} {
		if opened, ok := r.gate(keys, r.ciphered); ok {
			return opened
		}
		if r.direction == security.Uplink && !l.completed { // the Complete may have been missed
			if opened, ok := r.gate(keys, true); ok {
				return opened
			}
		}
	}
	if a.pdcp != nil {
		return r.diagnose(a)
	}
	if opened, ok := r.findKeys(a); ok {
		return opened
	}
	return r.unchecked(a, a.why)
}

// receiver returns the gate, made anew if its keys or COUNT have changed.
func (r *srbCheck) receiver(a *access, ciphered bool) *srbGate {
	g, role := &r.radioLink.gates[r.srb][r.direction], security.Network
	if *g != nil && (*g).keys == a && (*g).ciphered == ciphered && (*g).NextCount(r.direction) == *r.next() {
		return *g
	}
	if r.direction == security.Downlink {
		role = security.UE
	}
	srb, _ := pdcp.NewSRB(role, int(r.srb)+1) // the role and identity are valid
	// Until it has keys a bearer counts whatever it is given, which is the way to set its COUNT.
	for filler := make([]byte, 2+macSize); srb.NextCount(r.direction) < *r.next(); {
		filler[0] = byte(min(srb.NextCount(r.direction)+srbPeriod/2, *r.next()) - 1)
		_, _ = srb.Receive(filler)
	}
	srb.StartIntegrity(r.direction, a.pdcp)
	if ciphered {
		srb.StartCiphering(r.direction, a.pdcp)
	}
	*g = &srbGate{srb, a, ciphered}
	return *g
}

func (r *srbCheck) gate(a *access, ciphered bool) (openedRRC, bool) {
	if a == nil || a.pdcp == nil {
		return openedRRC{}, false
	}
	in := r.input(r.pdu)
	received, err := r.receiver(a, ciphered).Receive(r.pdu)
	passed := errors.Is(err, security.DiscardReplay)
	if passed {
		in.Count -= srbPeriod
		received.SDU, received.MACI, _ = newProbe(a.kenb, a.algorithms, ciphered).open(in, r.pdu)
	} else if err != nil {
		return openedRRC{}, false
	}
	return r.accept(a, in, received, passed), true
}

// accept records a PDU whose MAC-I holds.
func (r *srbCheck) accept(a *access, in security.Input, received pdcp.Received, passed bool) openedRRC {
	l := r.radioLink
	a.proven = true
	r.check.Key, r.check.Count, r.check.Received, r.check.Expected = a.rrcInt, new(in.Count), received.MACI.String(), received.MACI.String()
	r.ledger.Note(r.m, &r.check, verdict.Use{Key: a.rrcInt, Input: in}, r.pdu, passed)
	if next := *r.next(); !passed {
		if in.Count > next && (next > 0 || !l.adrift[r.srb][r.direction]) {
			r.ledger.Missing(r.m, "RRC", a.rrcInt, next, in.Count-next)
		}
		*r.next(), l.adrift[r.srb][r.direction] = in.Count+1, false
	}
	if a.fault != nil {
		r.check.Blame(a.fault)
	}
	return openedRRC{sdu: received.SDU, trusted: r.check.Note != verdict.NoteReplay}
}

func (r *srbCheck) unchecked(a *access, why string) openedRRC {
	in := r.input(r.pdu)
	r.check.Status, r.check.Note = verdict.Unchecked, why
	*r.next() = in.Count + 1
	switch {
	case !r.ciphered || a.hasAlgorithms && a.algorithms.Ciphering == security.EEA0:
		return openedRRC{sdu: r.asSent(), trusted: true}
	case a.pdcp != nil && why == whyNullIntegrity:
		sdu, _, _ := newProbe(a.kenb, a.algorithms, true).open(in, r.pdu)
		return openedRRC{sdu: sdu, trusted: true}
	}
	return openedRRC{}
}

// probe opens a PDU under any input, and tells the MAC-I that it should have.
type probe struct {
	mac    security.MAC
	cipher security.Cipher
}

func newProbe(kenb security.KeNB, a security.Algorithms, ciphered bool) *probe {
	p := new(probe)
	p.mac, _ = security.NewMAC(a.Integrity, kenb.RRCInt(a.Integrity))
	if ciphered {
		p.cipher, _ = security.NewCipher(a.Ciphering, kenb.RRCEnc(a.Ciphering))
	}
	return p
}

func (p *probe) open(in security.Input, pdu []byte) (sdu []byte, mac, xmac security.MACI) {
	plain, end := slices.Clone(pdu), len(pdu)-macSize
	p.cipher.XOR(in, plain[1:], plain[1:])
	return plain[1:end], security.MACI(plain[end:]), p.mac.Sum(in, plain[:end])
}

func (p *probe) holds(in security.Input, pdu []byte) bool {
	_, mac, xmac := p.open(in, pdu)
	return mac == xmac
}
