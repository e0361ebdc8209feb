package auth

import (
	"bytes"
	"crypto/subtle"
	"encoding/hex"
	"fmt"

	"github.com/keyhop/keyhop/codec/ident"
	"github.com/keyhop/keyhop/internal/iface/provision"
	"github.com/keyhop/keyhop/internal/nf/hss/subscriber"
	"github.com/keyhop/keyhop/internal/trace/packet"
	"github.com/keyhop/keyhop/internal/trace/verdict"
	"github.com/keyhop/keyhop/security"
	"github.com/keyhop/keyhop/security/aka"
)

// Challenge is one run of AKA.
type Challenge struct {
	RAND aka.RAND
	AUTN aka.AUTN
	// Check is the verdict on AUTN.
	Check verdict.Check
	// Genuine says that keys were found under which MAC-A holds. Only then do SQN, CK and IK count.
	Genuine bool
	USIM    USIM
	SQN     aka.SQN
	CK      security.CK
	IK      security.IK
	// Vector is the capture's own, for a challenge that is not Genuine. CK and IK are then its.
	Vector *Vector

	failed    bool             // something of it has been blamed already
	ahead     aka.SQN          // what its AUTS reported
	misfit    *verdict.Finding // of a RES that is right but for its length
	resync    bool
	answered  bool // by a RES or AUTS that held
	afterSync bool // the challenge before it ended in AUTS too
	// before is the previous challenge, whose answer may come late, or again.
	before *Challenge
}

// Challenge checks an authentication request. imsi may be empty, and before is the
// subscriber's previous challenge or nil.
func (k *Keyring) Challenge(imsi ident.IMSI, rand aka.RAND, autn aka.AUTN, before *Challenge) *Challenge {
	c := &Challenge{RAND: rand, AUTN: autn, afterSync: before != nil && before.resync, before: before}
	if before != nil && before.before != nil {
		before.before.before = nil
	}
	mac := autn.MAC()
	c.Check = verdict.Check{Name: "AUTN", Status: verdict.Verified, Received: hex.EncodeToString(mac[:]), Identity: c.identity("AUTN", nil)}
	vector := k.Vector(rand, autn)
	defer c.borrow(vector)
	if imsi == "" && vector != nil {
		imsi = vector.IMSI
	}
	own := k.own(imsi)
	for _, usim := range own {
		if c.adopt(usim) {
			return c
		}
	}
	if len(own) == 0 {
		c.Check.Status, c.Check.Note = verdict.Unchecked, "no K was given for the subscriber"
		if imsi == "" {
			usim, found := k.scan(c.fits)
			if c.Check.Note = k.whyNobody(found); found == scanFound {
				c.adopt(usim)
				c.Check.Status = verdict.Verified
			}
		}
		return c
	}
	c.USIM, c.failed = own[0], true
	expected := c.expectedMAC(c.USIM)
	c.Check.Blame(c.diagnose(k))
	c.Check.Expected = hex.EncodeToString(expected[:])
	return c
}

// Missed stands for a challenge that is not in the capture.
func Missed() *Challenge {
	return &Challenge{Check: verdict.Check{Status: verdict.Unchecked, Note: verdict.WhyNoChallenge}}
}

// GSM stands for a challenge without AUTN.
func GSM() *Challenge {
	return &Challenge{Check: verdict.Check{Status: verdict.Unchecked, Note: "the authentication is GSM's, whose SRES and Kc are not checked"}}
}

// ChallengeIdentity is the Identity of the check of a challenge's AUTN.
func ChallengeIdentity(rand aka.RAND, autn aka.AUTN) uint64 {
	return (&Challenge{RAND: rand, AUTN: autn}).identity("AUTN", nil)
}

func (c *Challenge) identity(name string, answer []byte) uint64 {
	return packet.Mix(c.RAND) ^ packet.Mix(c.AUTN) ^ packet.Mix(name) ^ packet.Hash(answer)
}

func (c *Challenge) expectedMAC(usim USIM) (mac aka.MAC) {
	if f, err := usim.Functions(); err == nil {
		_, _, _, ak := f.F2345(c.RAND)
		mac = f.F1(c.RAND, ak.Reveal(c.AUTN.ConcealedSQN()), c.AUTN.AMF())
	}
	return mac
}

func (c *Challenge) fits(usim USIM) bool {
	mac := c.expectedMAC(usim)
	return mac != aka.MAC{} && mac.Equal(c.AUTN.MAC())
}

func (c *Challenge) adopt(usim USIM) bool {
	if !c.fits(usim) {
		return false
	}
	f, _ := usim.Functions() // it has just fitted
	var ak aka.AK
	_, c.CK, c.IK, ak = f.F2345(c.RAND)
	c.Genuine, c.USIM, c.SQN = true, usim, ak.Reveal(c.AUTN.ConcealedSQN())
	c.Check.Expected, c.Check.Note = c.Check.Received, fmt.Sprintf("SQN %v, AMF %v", c.SQN, c.AUTN.AMF())
	return true
}

// mistake is a USIM as someone may have misread it.
type mistake struct {
	usim  USIM
	cause verdict.Cause
	text  string
}

func mistakes(usim USIM) (list []mistake) {
	add := func(credentials subscriber.Credentials, cause verdict.Cause, text string) {
		list = append(list, mistake{USIM{IMSI: usim.IMSI, Credentials: credentials}, cause, text})
	}
	milenage := func(k, opc []byte) subscriber.Credentials {
		c := subscriber.Credentials{Algorithm: provision.Milenage}
		c.K, _ = security.KeyFromBytes[security.K](k) // a USIM without a key fits nothing
		c.OPc, _ = security.KeyFromBytes[security.OPc](opc)
		return c
	}
	if op, err := security.KeyFromBytes[security.OP](usim.OPc.Bytes()); err == nil {
		opc, _ := aka.DeriveOPc(usim.K, op)
		add(milenage(usim.K.Bytes(), opc.Bytes()), verdict.OPAsOPc, "OP given as OPc: %s holds if the value given as OPc is taken as OP")
		add(milenage(usim.OPc.Bytes(), usim.K.Bytes()), verdict.WrongKey, "Wrong K and OPc: %s holds if the two change places")
	}
	if top, err := security.KeyFromBytes[security.TOP](usim.TOPc.Bytes()); err == nil {
		other := usim.Credentials
		other.TOPc, _ = aka.DeriveTOPc(usim.K, top, usim.TUAK)
		add(other, verdict.OPAsOPc, "TOP given as TOPc: %s holds if the value given as TOPc is taken as TOP")
	}
	if !usim.OP.IsZero() {
		add(milenage(usim.K.Bytes(), usim.OP.Bytes()), verdict.OPcAsOP, "OP and OPc confused: %s holds if the value given as OP is taken as OPc")
	}
	add(subscriber.Credentials{Algorithm: provision.XOR, K: usim.K}, verdict.WrongAlgorithm, "Wrong algorithm: %s holds under the XOR test algorithm")
	return list
}

func (c *Challenge) diagnose(k *Keyring) *verdict.Finding {
	for _, m := range mistakes(c.USIM) {
		if c.adopt(m.usim) {
			return verdict.Because(m.cause, m.text+", so that is what the network does. The trace goes on with those keys.", "AUTN")
		}
	}
	if usim, found := k.scan(c.fits); found == scanFound {
		whose := usim.IMSI
		usim.IMSI = ""
		c.adopt(usim)
		return verdict.Because(verdict.WrongKey, "Wrong K: the network made AUTN with the keys of another subscriber %s.", whose)
	}
	return verdict.Because(verdict.WrongKey, "Wrong K or OPc: the network did not make AUTN with the keys given. OP in place of OPc does not explain it.")
}

// Stale reports whether the SIM refused the challenge for its SQN, and so has no keys from it.
func (c *Challenge) Stale() bool { return c != nil && c.resync }

// Unverified says why nothing can be derived from a challenge that is not Genuine.
func (c *Challenge) Unverified() string {
	if c.Check.Status == verdict.Failed {
		return "the keys given do not fit the authentication"
	}
	return c.Check.Note
}

// Root puts K, CK and IK in the key tree, and returns the last two. prefix starts their description.
func (c *Challenge) Root(l *verdict.Ledger, m *verdict.Message, prefix string) (ck, ik *verdict.Key) {
	k := l.Key(verdict.Key{Name: "K", How: string(c.USIM.Algorithm), UE: m.UE, Frame: m.Frame, Secret: c.USIM.K})
	c.Check.Key = k
	how := prefix + "SQN " + c.SQN.String()
	return l.Key(verdict.Key{Name: "CK", How: how, Parent: k, Frame: m.Frame, Secret: c.CK}),
		l.Key(verdict.Key{Name: "IK", How: how, Parent: k, Frame: m.Frame, Secret: c.IK})
}

func (c *Challenge) answer(name string, received []byte) verdict.Check {
	return verdict.Check{Name: name, Status: verdict.Verified, Key: c.Check.Key, Received: hex.EncodeToString(received), Identity: c.identity(name, received)}
}

func (c *Challenge) xres(usim USIM, size int) []byte {
	f, err := usim.Functions()
	if err != nil {
		return nil
	}
	if usim.Algorithm == provision.XOR { // a test USIM chooses how much of K xor RAND to send (TS 34.108 8.1.2)
		res := make([]byte, len(c.RAND))
		subtle.XORBytes(res, c.RAND[:], usim.K.Bytes())
		return res[:min(max(size, 4), len(res))]
	}
	res, _, _, _ := f.F2345(c.RAND)
	return res.Bytes()
}

// Response checks RES.
func (c *Challenge) Response(res []byte) verdict.Check {
	check := c.answer("RES", res)
	if c.compare(&check, res) {
		return check
	}
	xres := c.xres(c.USIM, len(res))
	if xres == nil {
		check.Status, check.Note = verdict.Unchecked, c.Unverified()
		return check
	}
	check.Expected = hex.EncodeToString(xres)
	if bytes.Equal(res, xres) {
		c.answered = true
		return check
	}
	if sameButForLength(res, xres) {
		check.Note = "right but for its length"
		c.warnOfLength(&check, res, xres)
		return check
	}
	for earlier := c.before; earlier != nil; earlier = earlier.before {
		if bytes.Equal(res, earlier.xres(earlier.USIM, len(res))) {
			return earlier.Response(res)
		}
	}
	if c.answered { // so this answers a later challenge
		return Missed().Response(res)
	}
	c.failed = true
	check.Blame(verdict.Because(verdict.WrongKey, "Wrong K or OPc in the SIM: AUTN holds under the keys given, but RES does not."))
	if !c.Genuine {
		check.Finding = verdict.Because(verdict.WrongKey, "Wrong K or OPc: neither AUTN nor RES holds under the keys given. "+
			"The SIM accepted the challenge, so it and the network probably agree, and the keys given are not theirs.")
		check.Finding.Refines = true
	}
	for earlier := c.before; earlier != nil; earlier = earlier.before {
		if earlier.answered && earlier.Genuine && earlier.USIM.Credentials == c.USIM.Credentials {
			check.Finding = verdict.Because(verdict.WrongRES, "RES is wrong, though the SIM has answered an earlier challenge under these keys. It answers another challenge, or was altered.")
		}
	}
	for _, m := range mistakes(c.USIM) {
		if bytes.Equal(res, c.xres(m.usim, len(res))) {
			check.Finding = verdict.Because(m.cause, m.text+", so that is what the SIM does.", "RES")
		}
	}
	return check
}

// warnOfLength takes a RES that is right but for its length. It becomes a failure if the network rejects it.
func (c *Challenge) warnOfLength(check *verdict.Check, res, xres []byte) {
	c.answered = true
	right := 0
	for right < min(len(res), len(xres)) && res[right] == xres[right] {
		right++
	}
	c.misfit = verdict.Because(verdict.RESLength, "RES has the wrong length: it has %d octets, of which the first %d are those of the %d-octet XRES. "+
		"The SIM has the right keys, but a strict network rejects this.", len(res), right, len(xres))
	check.Finding = c.misfit
}

// sameButForLength reports whether res is xres cut short, or with more after it, or both.
func sameButForLength(res, xres []byte) bool {
	const shortest = 4 // TS 33.102 6.3.7
	start := bytes.TrimRight(res, "\x00")
	return bytes.HasPrefix(res, xres) || len(start) >= shortest && bytes.HasPrefix(xres, start)
}

// MACFailure judges a SIM's report that MAC-A is wrong.
func (c *Challenge) MACFailure() verdict.Check {
	check := c.answer("authentication", nil)
	c.failed = true
	switch {
	case c.Check.Status == verdict.Verified:
		check.Blame(verdict.Because(verdict.WrongKey, "Wrong K or OPc in the SIM: the network made AUTN with the keys given, and the SIM answered MAC failure. "+
			"Compare the SIM's K, and see whether it holds OP where it should hold OPc."))
	case c.Genuine: // AUTN's own diagnosis says it all
		check.Blame(c.Check.Finding)
	case c.Check.Status == verdict.Unchecked:
		check.Blame(verdict.Because(verdict.WrongKey, "Wrong K or OPc: the SIM answered MAC failure, so its keys are not the network's. Give either's with --k to learn more."))
	default:
		check.Blame(verdict.Because(verdict.WrongKey, "Wrong K or OPc: the SIM answered MAC failure, so its keys are not the network's, and nor are any that were given. "+
			"If those given are the SIM's, correct the network's subscriber record."))
		check.Finding.Refines = true
	}
	return check
}

// SyncFailure checks AUTS. One resynchronisation is no failure.
func (c *Challenge) SyncFailure(auts *[14]byte) verdict.Check {
	if auts == nil {
		check := c.answer("AUTS", nil)
		check.Blame(verdict.Because(verdict.StaleSQN, "Stale SQN: the SIM reported a synch failure but sent no AUTS, so the network cannot recover."))
		return check
	}
	check := c.answer("AUTS", auts[:])
	f, err := c.USIM.Functions()
	if err != nil || !c.Genuine {
		check.Status, check.Note = verdict.Unchecked, c.Unverified()
		check.Finding = verdict.Because(verdict.StaleSQN, "Stale SQN: the SIM reported a synch failure.")
		check.Excused = c.Check.Excused
		return check
	}
	ahead, err := aka.RecoverSQN(f, c.RAND, *auts)
	if err != nil && c.before.Stale() {
		if _, err := aka.RecoverSQN(f, c.before.RAND, *auts); err == nil {
			return c.before.SyncFailure(auts)
		}
	}
	if err != nil && c.answered {
		return Missed().SyncFailure(auts)
	} else if err != nil {
		c.failed = true
		check.Blame(verdict.Because(verdict.StaleSQN, "Stale SQN, and no way back: the SIM refused SQN %v, and the MAC-S of its AUTS is wrong.", c.SQN))
		return check
	}
	c.ahead, c.resync, c.answered = ahead, true, true
	check.Note = "the SIM's SQN is " + c.ahead.String()
	check.Finding = verdict.Because(verdict.StaleSQN, "Stale SQN: the network sent %v and the SIM is at %v. Its AUTS is genuine, so the network can resynchronise.", c.SQN, c.ahead)
	if c.afterSync {
		c.failed = true
		check.Blame(verdict.Because(verdict.StaleSQN, "Stale SQN twice in a row: after a genuine AUTS the network sent %v, and the SIM is at %v. It did not resynchronise.", c.SQN, c.ahead))
	}
	return check
}

// NotForEPS judges a UE's report that the vector was not made for LTE.
func (c *Challenge) NotForEPS() verdict.Check {
	check := c.answer("authentication", nil)
	c.failed = true
	check.Blame(verdict.Because(verdict.SeparationBit, "The UE refused the vector as not made for LTE. Its AMF is %v, and must have the separation bit, 8000.", c.AUTN.AMF()))
	return check
}

// Refusal fails m for any other end of a challenge, unless that has failed already: what says who refused, and how.
func (c *Challenge) Refusal(m *verdict.Message, what string) {
	check := c.answer("authentication", []byte(what))
	switch {
	case c.failed:
		return
	case c.misfit != nil:
		check.Blame(c.misfit)
	case c.resync:
		check.Blame(verdict.Because(verdict.StaleSQN, "Stale SQN: the network sent %v and the SIM is at %v. Its AUTS is genuine, yet %s.", c.SQN, c.ahead, what))
	default:
		check.Blame(verdict.Because(verdict.Refused, "Authentication failed: %s.", what))
	}
	m.Add(check)
}
