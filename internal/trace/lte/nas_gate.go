package lte

import (
	"cmp"
	"errors"
	"slices"

	"github.com/keyhop/keyhop/codec/nas/eps"
	"github.com/keyhop/keyhop/internal/trace/packet"
	"github.com/keyhop/keyhop/internal/trace/surplus"
	"github.com/keyhop/keyhop/internal/trace/verdict"
	"github.com/keyhop/keyhop/security"
	"github.com/keyhop/keyhop/security/nassec"
)

// protectedNAS is a PDU and its parts.
type protectedNAS struct {
	nassec.Unverified
	pdu []byte
}

func (p protectedNAS) short() bool { return p.Header == nassec.ServiceRequest }

func (p protectedNAS) period() security.Count {
	if p.short() {
		return 32
	}
	return 256
}

// estimate is the first COUNT from next on that ends in the sequence number.
func (p protectedNAS) estimate(next security.Count) security.Count {
	return next + (security.Count(p.Sequence)-next)%p.period()
}

func (p protectedNAS) show(mac security.MACI) string {
	if p.short() {
		return mac.Short().String()
	}
	return mac.String()
}

// nasTrial is a way in which a PDU may have been protected.
type nasTrial struct {
	kasme      security.KASME
	algorithms security.Algorithms
	security.Input
}

func (t nasTrial) mac() security.MAC {
	mac, _ := security.NewMAC(t.algorithms.Integrity, t.kasme.NASInt(t.algorithms.Integrity)) // nothing holds under the zero MAC
	return mac
}

func (p protectedNAS) sum(mac *security.MAC, in security.Input) security.MACI {
	if p.short() {
		sum := mac.Sum(in, p.pdu[:2])
		return security.MACI{2: sum[2], 3: sum[3]}
	}
	return mac.Sum(in, p.pdu[5:])
}

func (t nasTrial) holds(p protectedNAS) bool { return p.sum(new(t.mac()), t.Input) == p.MAC }

func (t nasTrial) decipher(p protectedNAS) []byte {
	plain := slices.Clone(p.Message)
	if cipher, err := security.NewCipher(t.algorithms.Ciphering, t.kasme.NASEnc(t.algorithms.Ciphering)); err == nil && p.Header.IsCiphered() {
		cipher.XOR(t.Input, plain, plain)
	}
	return plain
}

// openedNAS is what could be read of a PDU.
type openedNAS struct {
	plain   []byte // nil if it stays ciphered
	message eps.Message
	surplus surplus.Octets
	root    root
	// trusted is false if the message failed in a way that leaves its content in doubt.
	trusted bool
}

// nasCheck is the checking of one PDU.
type nasCheck struct {
	*Follower
	carrier
	protectedNAS
	command *eps.SecurityModeCommand
	check   verdict.Check
}

func (f *Follower) openNAS(c carrier, p protectedNAS, readable eps.Message) (opened openedNAS) {
	n := nasCheck{Follower: f, carrier: c, protectedNAS: p}
	n.command, _ = readable.(*eps.SecurityModeCommand)
	n.check = verdict.Check{Name: "NAS-MAC", Status: verdict.Verified, Received: p.show(p.MAC), Identity: packet.Hash(p.pdu)}
	opened = n.open(n.expected(readable))
	if opened.message == nil {
		opened.message = readable
	}
	if readable != nil && opened.plain == nil {
		_, opened.surplus = decodeNAS(c.direction, p.Message)
	}
	c.Add(n.check)
	s := c.session
	c.UE = s.ue().UE
	switch {
	case n.check.Status == verdict.Unchecked && mayFailItsMAC(opened.message):
		s.excusable = prepend(s.excusable, n.check.Identity)
	case n.check.Status == verdict.Verified && n.command != nil:
		f.ledger.Excuse(s.excusable) // a phone keeps to its old context until this command
	}
	if n.command != nil && opened.trusted {
		judgeAlgorithms(c.Message, s, "NAS", n.commanded(), ^n.check.Identity)
	}
	return opened
}

func (n *nasCheck) commanded() security.Algorithms {
	return nassec.AlgorithmsOf(n.command)
}

// expected returns the context that the PDU should be under, with or without its keys.
func (n *nasCheck) expected(readable eps.Message) *context {
	s, named := n.session, n.KSI
	switch m := readable.(type) {
	case *eps.SecurityModeCommand:
		named = ksiOf(m.KSI)
	case *eps.AttachRequest:
		named = ksiOf(m.KSI)
	case *eps.TrackingAreaUpdateRequest:
		named = ksiOf(m.KSI)
	case *eps.DetachRequest:
		named = ksiOf(m.KSI)
	case *eps.ExtendedServiceRequest:
		named = ksiOf(m.KSI)
	}
	x := s.context
	if named.Valid() {
		x = s.ue().find(func(x *context) bool {
			// The keys of a challenge that has no answer can only be taken into use by a first command.
			usable := x.secured() || x.challenge == nil || n.command != nil && (x.answered || n.Sequence == 0)
			return usable && !x.challenge.Stale() && (x.ksi == named || n.short() && x.ksi.Value() == named.Value())
		})
	}
	if fresh := n.uncommanded(); fresh != nil && n.Header.IsCiphered() && (x == nil || x.challenge == nil && x.kasme.IsZero()) && n.Sequence <= 1 {
		x = fresh
	}
	if x == nil {
		x = s.ue().add(&context{ksi: named, why: whyNoContext})
		if n.command != nil && s.context != nil && s.context.kasme.IsZero() { // its challenge may have been ciphered
			x.why = verdict.WhyUntied
		}
	}
	if t := &x.tracks[s.view]; n.command != nil && !t.started {
		t.started, t.algorithms = true, n.commanded()
	}
	if s.context == nil {
		s.context = x
	}
	return x
}

// uncommanded returns the context of the UE's latest authentication, if no security mode command for it has been seen.
func (n *nasCheck) uncommanded() *context {
	x := n.session.ue().find(func(x *context) bool { return x.challenge != nil })
	if x == nil || !x.answered || x.secured() || n.command != nil {
		return nil
	}
	return x
}

// trial returns the inputs with which the PDU should have been protected under a context.
func (n *nasCheck) trial(x *context) nasTrial {
	t := x.track(n.session.view)
	trial := nasTrial{x.kasme, t.algorithms, security.Input{Count: n.estimate(t.next[n.direction]), Direction: n.direction}}
	if n.command != nil {
		trial.algorithms = n.commanded()
	}
	return trial
}

func (n *nasCheck) open(expected *context) openedNAS {
	n.borrowLate(expected)
	n.encipherAgain(expected)
	for _, x := range slices.Concat([]*context{expected}, n.session.ue().contexts) {
		if trial, passed, ok := n.gate(x); ok {
			return n.accept(x, trial, passed)
		}
	}
	if trial, ok := n.transferred(expected); ok {
		return n.accept(expected, trial, false)
	}
	if x, trial, ok := n.someoneElses(); ok {
		return n.accept(x, trial, false)
	}
	if trial, ok := n.mapInIdle(expected); ok {
		return n.accept(expected, trial, false)
	}
	if x := n.uncommanded(); x != nil && x != expected && n.unsigned == "" { // the capture may have missed the command
		x.searches = 0
		if trial, ok := n.findKeys(x); ok {
			return n.accept(x, trial, false)
		}
		x.searches = 0
	}
	t, trial := expected.track(n.session.view), n.trial(expected)
	switch {
	case t.started && trial.algorithms.Check(true) != nil:
		return n.unchecked(expected, trial, whyNoAlgorithm)
	case t.started && trial.algorithms.Integrity == security.EIA0:
		return n.unchecked(expected, trial, whyNullIntegrity)
	case n.unsigned != "":
		if !expected.kasme.IsZero() && t.started { // another link may have it whole
			mac := n.sum(new(trial.mac()), trial.Input)
			n.check.Identity = packet.Hash(slices.Concat(n.pdu[:1], mac[:], n.pdu[1+len(mac):]))
		}
		return n.unchecked(expected, trial, n.unsigned)
	case !expected.kasme.IsZero() && t.started:
		return n.diagnose(expected, trial)
	}
	if trial, ok := n.findKeys(expected); ok {
		return n.accept(expected, trial, false)
	}
	if expected.kasme.IsZero() && n.keys.HasKASME() {
		return n.unchecked(expected, trial, expected.why+", and no K_ASME that was given is known to fit")
	}
	return n.unchecked(expected, trial, expected.why)
}

// gate passes the PDU through the daemons' own receive gate. passed means a COUNT
// that the receiver is beyond.
func (n *nasCheck) gate(x *context) (trial nasTrial, passed, ok bool) {
	t := x.track(n.session.view)
	if x.kasme.IsZero() || !t.started {
		return trial, false, false
	}
	trial = n.trial(x)
	ksi, receiver := x.ksi, security.Network
	if !ksi.Valid() {
		ksi = nassec.KSI(n.KSI.Value() % 7)
	}
	if n.direction == security.Downlink {
		receiver = security.UE
	}
	gate, err := nassec.Restore(receiver, nassec.Snapshot{
		Version: 1, KSI: ksi, KASME: nassec.StoredKASME{KASME: x.kasme}, Algorithms: trial.algorithms,
		Uplink: t.next[security.Uplink], Downlink: t.next[security.Downlink],
	})
	if err == nil {
		_, err = gate.Receive(n.pdu)
	}
	if passed = errors.Is(err, security.DiscardReplay); passed {
		trial.Count -= n.period()
	}
	return trial, passed, err == nil || passed
}

func (n *nasCheck) key(x *context, a security.Algorithms) *verdict.Key {
	if a.Ciphering != security.EEA0 && !x.track(n.session.view).guessed && (n.command != nil || n.Header.IsCiphered()) {
		n.ledger.Key(verdict.Key{Name: "K_NASenc", How: a.Ciphering.String(), Parent: x.key, Frame: n.Frame, Secret: x.kasme.NASEnc(a.Ciphering)})
	}
	return n.ledger.Key(verdict.Key{Name: "K_NASint", How: a.Integrity.String(), Parent: x.key, Frame: n.Frame, Secret: x.kasme.NASInt(a.Integrity)})
}

// accept records a PDU whose MAC holds, and moves the expected COUNT past it.
func (n *nasCheck) accept(x *context, trial nasTrial, passed bool) openedNAS {
	t := x.track(n.session.view)
	n.check.Key, n.check.Count, n.check.Expected = n.key(x, trial.algorithms), new(trial.Count), n.check.Received
	x.proven = true
	n.lately.Put(x, struct{}{})
	if !n.spoilt {
		n.ledger.Note(n.Message, &n.check, verdict.Use{Key: n.check.Key, Input: trial.Input}, n.pdu, passed)
	}
	if next := t.next[n.direction]; !passed && !n.spoilt {
		if trial.Count > next && !t.adrift[n.direction] {
			n.ledger.Missing(n.Message, "NAS", n.check.Key, next, trial.Count-next)
		}
		t.next[n.direction], t.adrift[n.direction] = trial.Count+1, false
	}
	if !passed {
		n.use(x, trial)
	}
	if x.fault != nil {
		n.check.Blame(x.fault)
	}
	opened := n.read(x, trial)
	if n.Header.IsCiphered() && (opened.message == nil || t.guessed && surelyPlain(n.direction, opened.plain) == nil) {
		opened = n.otherCipher(x, trial, opened)
	}
	// A sender that counts from 0 again is still followed; a mere copy is not.
	opened.trusted = n.check.Note != verdict.NoteReplay
	return opened
}

// use makes x the session's context.
func (n *nasCheck) use(x *context, trial nasTrial) {
	n.session.context = x
	if n.command != nil {
		t := x.track(n.session.view)
		x.recommanded = x.recommanded || trial.Count > 0
		x.ksi, t.started, t.guessed, t.algorithms = ksiOf(n.command.KSI), true, false, trial.algorithms
	}
}

func (n *nasCheck) read(x *context, trial nasTrial) openedNAS {
	plain := trial.decipher(n.protectedNAS)
	message, rest := decodeNAS(n.direction, plain)
	return openedNAS{plain, message, rest, root{x, trial.Count}, true}
}

func (n *nasCheck) unchecked(x *context, trial nasTrial, why string) openedNAS {
	t := x.track(n.session.view)
	n.check.Status, n.check.Note = verdict.Unchecked, cmp.Or(why, whyNoCommand)
	n.use(x, trial)
	t.next[n.direction] = trial.Count + 1
	opened := openedNAS{root: root{x, trial.Count}, trusted: true}
	if n.clear != nil {
		opened.plain = n.clear
		opened.message, opened.surplus = decodeNAS(n.direction, n.clear)
		return opened
	}
	if t.started && (!x.kasme.IsZero() || trial.algorithms.Ciphering == security.EEA0) && why != whyNoAlgorithm {
		return n.read(x, trial)
	}
	if b := n.protectedNAS.Message; !t.started && n.Header.IsCiphered() && x.readUnderEEA0(n.direction, b) != nil {
		opened.plain = b
		opened.message, opened.surplus = decodeNAS(n.direction, b)
	}
	return opened
}
