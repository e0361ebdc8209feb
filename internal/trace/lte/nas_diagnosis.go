package lte

import (
	"crypto/hmac"
	"crypto/sha256"
	"slices"

	"github.com/keyhop/keyhop/codec/ident"
	"github.com/keyhop/keyhop/codec/nas/eps"
	"github.com/keyhop/keyhop/internal/mechanism/detachauth"
	"github.com/keyhop/keyhop/internal/node/keylog"
	"github.com/keyhop/keyhop/internal/trace/auth"
	"github.com/keyhop/keyhop/internal/trace/verdict"
	"github.com/keyhop/keyhop/security"
	"github.com/keyhop/keyhop/security/nassec"
)

// networks returns the PLMNs that may be serving a UE, when the capture does not say.
func (f *Follower) networks(s *session) (list []ident.PLMN) {
	list = slices.Concat([]ident.PLMN{s.serving, f.Serving, f.lastServing, ident.TestPLMN()}, s.likely)
	for _, digits := range []int{5, 6} {
		if imsi := string(s.ue().IMSI); len(imsi) > digits {
			home, _ := ident.NewPLMN(imsi[:3], imsi[3:digits])
			list = append(list, home)
		}
	}
	return slices.DeleteFunc(list, func(p ident.PLMN) bool { return p == ident.PLMN{} })
}

// findKeys looks for what a context lacks: its K_ASME, its algorithms and its COUNT.
func (n *nasCheck) findKeys(x *context) (nasTrial, bool) {
	if x.searches++; x.searches > searchesPerKey {
		return nasTrial{}, false
	}
	roots, t := []security.KASME{x.kasme}, x.track(n.session.view)
	var networks []ident.PLMN
	if x.kasme.IsZero() {
		roots = nil
		if x.challenge != nil && x.challenge.Genuine {
			networks = n.networks(n.session)
		}
		for _, p := range networks {
			roots = append(roots, kasmeFor(x.challenge, p))
		}
		roots = append(roots, auth.Logged[security.KASME](n.keys, keylog.KASME, n.session.ue().IMSI, 0)...)
	}
	trial, tried := n.trial(x), 0
	found, ok := verdict.Search(n.ledger, slices.Values(roots), func(kasme security.KASME) bool {
		for _, integrity := range allIntegrity {
			if t.started && integrity != t.algorithms.Integrity {
				continue
			}
			trial.kasme, trial.algorithms.Integrity = kasme, integrity
			for cycle := range security.Count(cyclesUnkeyed) {
				trial.Count = security.Count(n.Sequence) + cycle*n.period()
				if tried++; trial.holds(n.protectedNAS) && (!n.short() || tried <= shortMACTrials) {
					return true
				}
			}
		}
		return false
	})
	if !ok {
		return trial, false
	}
	if i := slices.Index(roots, found); i < len(networks) {
		n.derive(n.carrier, x, networks[i])
	} else if x.kasme.IsZero() {
		x.kasme, x.why = found, ""
		x.key = n.ledger.Key(verdict.Key{Name: "K_ASME", How: "as given, or from the key log", UE: n.UE, Frame: n.Frame, Secret: found})
	}
	if !t.started {
		*t = track{started: true, guessed: true, algorithms: trial.algorithms, adrift: [2]bool{true, true}}
	}
	return trial, true
}

// otherCipher looks for the algorithm that the sender used, when a PDU's MAC holds but it deciphers to no message.
func (n *nasCheck) otherCipher(x *context, trial nasTrial, opened openedNAS) openedNAS {
	t, selected := x.track(n.session.view), trial.algorithms.Ciphering
	for _, trial.algorithms.Ciphering = range allCiphering {
		other := n.read(x, trial)
		if other.message == nil || !isWhollyKnown(other.message) || len(other.surplus) > 1 && !other.surplus.IsPadding() {
			continue
		}
		if t.guessed {
			t.guessed, t.algorithms = false, trial.algorithms
		} else {
			n.check.Blame(verdict.Because(verdict.WrongAlgorithm, "Wrong algorithm: the %v NAS message is ciphered with %v, but the security mode command selected %v.",
				n.direction, trial.algorithms.Ciphering, selected))
		}
		return other
	}
	return opened
}

// diagnose looks for the reason why a PDU's MAC does not hold under the expected context.
func (n *nasCheck) diagnose(x *context, due nasTrial) openedNAS {
	mac, t := due.mac(), x.track(n.session.view)
	holds := func(in security.Input) bool { return n.sum(&mac, in) == n.MAC }
	cycles := security.Count(cyclesAdrift)
	if n.short() {
		cycles = countsAround
	}
	// A sequence number that is not the next one shows that the capture has missed messages.
	missed := t.adrift[n.direction] || x.proven && due.Count != t.next[n.direction]
	if in, ok := laterCycle(due.Input, n.period(), cycles, holds); ok && missed {
		return n.accept(x, nasTrial{due.kasme, due.algorithms, in}, false)
	}
	if !x.proven && x.challenge != nil && x.challenge.Genuine {
		if opened, ok := n.otherKASME(x, due); ok {
			return opened
		}
	}
	n.check.Key, n.check.Count, n.check.Expected = n.key(x, due.algorithms), new(due.Count), n.show(n.sum(&mac, due.Input))
	trial := due
	if in, finding := otherInput(due.Input, n.period(), "NAS", holds); finding != nil {
		n.check.Blame(finding)
		trial.Input = in
		n.use(x, due)
		return n.read(x, trial)
	}
	for _, trial.algorithms.Integrity = range allIntegrity {
		if trial.holds(n.protectedNAS) {
			n.check.Blame(verdict.Because(verdict.WrongAlgorithm, "Wrong algorithm: the %v NAS-MAC was made with %v, but the security mode command selected %v.",
				n.direction, trial.algorithms.Integrity, due.algorithms.Integrity))
			n.use(x, due)
			return n.read(x, trial)
		}
	}
	return n.repair(x, due, &mac)
}

func (n *nasCheck) repair(x *context, due nasTrial, mac *security.MAC) openedNAS {
	next, genuine := x.track(n.session.view).next[n.direction], n.protectedNAS
	repaired, bit := n.ledger.Repair(n.pdu, func(pdu []byte) bool {
		u, err := nassec.Split(pdu)
		genuine = (protectedNAS{u, pdu})
		if err != nil || u.Header != n.Header {
			return false
		}
		return genuine.sum(mac, security.Input{Count: genuine.estimate(next), Direction: n.direction}) == u.MAC
	})
	if repaired == nil {
		n.check.Blame(verdict.Unexplained(n.direction, "NAS-MAC", "K_NASint", x.proven))
		opened := n.read(x, due)
		opened.trusted = false
		if opened.message == nil {
			opened.plain = nil
		}
		return opened
	}
	n.check.Blame(verdict.OneBitOff(n.direction, "NAS", bit))
	if n.command != nil { // the bit may have been among its algorithms
		n.command = nil
		n.session.context = x
	}
	due.Count = genuine.estimate(next)
	plain := due.decipher(genuine)
	return openedNAS{due.decipher(n.protectedNAS), n.decode(plain), nil, root{x, due.Count}, true}
}

// kasmeSuspect is a K_ASME as a faulty node would derive it.
type kasmeSuspect struct {
	kasme   security.KASME
	finding *verdict.Finding
}

func (n *nasCheck) otherKASME(x *context, due nasTrial) (openedNAS, bool) {
	s := n.session
	for _, suspect := range n.kasmeSuspects(x.challenge) {
		due.kasme = suspect.kasme
		if !due.holds(n.protectedNAS) {
			continue
		}
		if s.misread != (ident.PLMN{}) && suspect.kasme == kasmeFor(x.challenge, s.misread) && s.isHome(s.misread) {
			n.derive(n.carrier, x, s.misread) // the eNB writes a three-digit MNC the other way, as some do
			return n.accept(x, due, false), true
		}
		stray := s.ue().add(&context{challenge: x.challenge, ksi: x.ksi, kasme: suspect.kasme, fault: suspect.finding, tracks: x.tracks})
		stray.key = n.ledger.Key(verdict.Key{Name: "K_ASME", How: "as wrongly derived: " + string(suspect.finding.Cause), Parent: x.ck, Frame: n.Frame, Secret: suspect.kasme})
		opened := n.accept(stray, due, false)
		due.kasme = x.kasme
		n.check.Expected = n.show(n.sum(new(due.mac()), due.Input))
		return opened, true
	}
	return openedNAS{}, false
}

func (s *session) isHome(p ident.PLMN) bool {
	home := p.MCC() + p.MNC()
	return len(s.ue().IMSI) > len(home) && string(s.ue().IMSI[:len(home)]) == home
}

func (n *nasCheck) kasmeSuspects(c *auth.Challenge) (list []kasmeSuspect) {
	// TS 33.401 A.2 over any three octets, which need not be a PLMN.
	derive := func(network [3]byte, sqn [6]byte) security.KASME {
		h := hmac.New(sha256.New, append(c.CK.Bytes(), c.IK.Bytes()...))
		h.Write(slices.Concat([]byte{0x10}, network[:], []byte{0, 3}, sqn[:], []byte{0, 6}))
		return security.NewKASME([32]byte(h.Sum(nil)))
	}
	networks := n.networks(n.session)
	serving := networks[0]
	right, ran := serving.NAS(), serving.RAN()
	swapped := func(b [3]byte) [3]byte { return [3]byte{b[0]<<4 | b[0]>>4, b[1]<<4 | b[1]>>4, b[2]<<4 | b[2]>>4} }
	var digits [3]byte
	for i, d := range (serving.MCC() + serving.MNC() + "?")[:6] { // '?' is '0' + 15
		digits[i/2] |= byte(d-'0') << (4 - i%2*4)
	}
	padded, _ := ident.NewPLMN(serving.MCC(), "0"+serving.MNC())
	type order struct {
		octets [3]byte
		name   string
	}
	orders := []order{
		{ran, "in the layout of S1AP"}, {[3]byte{right[2], right[1], right[0]}, "with its octets reversed"},
		{swapped(right), "with the digits of each octet swapped"}, {digits, "with its digits in reading order"},
		{swapped(digits), "with its filler digit last"},
	}
	if padded != (ident.PLMN{}) {
		orders = append(orders, order{padded.NAS(), "with a three-digit MNC"})
	}
	for _, o := range orders {
		list = append(list, kasmeSuspect{derive(o.octets, c.AUTN.ConcealedSQN()), verdict.Because(verdict.PLMNOrder,
			"PLMN byte order in K_ASME: the %v sender derived it from % x, which is %v %s. TS 33.401 A.2 needs % x.", n.direction, o.octets, serving, o.name, right[:])})
	}
	for _, other := range networks[1:] {
		list = append(list, kasmeSuspect{kasmeFor(c, other), verdict.Because(verdict.WrongPLMN,
			"Wrong PLMN in K_ASME: the %v sender derived it for %v, but the serving network is %v.", n.direction, other, serving)})
	}
	return append(list, kasmeSuspect{derive(right, c.SQN.Bytes()), verdict.Because(verdict.KASMEInput,
		"Wrong input to K_ASME: the %v sender derived it from SQN, where TS 33.401 A.2 needs SQN xor AK.", n.direction)})
}

// isWhollyKnown tells a message from noise that happens to decode: it has no IE but 3GPP's and Keyhop's own.
func isWhollyKnown(m eps.Message) bool {
	_, guarded := m.Extras().Private(detachauth.IEI)
	ignored := len(m.Extras().Ignored)
	return ignored == 0 || ignored == 1 && guarded
}
