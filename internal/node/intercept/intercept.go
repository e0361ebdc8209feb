// Package intercept is the one point between a node and its links at which faults
// are injected. A node's send and receive paths hand it each message, and its rules
// may pass, change, drop, delay or repeat that, or add others. Procedures do not know
// of it. While no rule is armed it costs a nil check, and allocates nothing.
package intercept

import (
	"reflect"
	"slices"
)

// Place is a path through a node.
type Place string

// At these places a message is a pointer to its codec's type. It is not protected yet, or no longer.
// Where S1AP, X2AP, RANAP or NAS is sent, a rule may pass a []byte instead, which goes as it is.
const (
	S1APReceived Place = "s1ap-received" // by an eNB or an MME
	S1APSent     Place = "s1ap-sent"     // likewise
	X2APReceived Place = "x2ap-received"
	X2APSent     Place = "x2ap-sent"
	RANAPSent    Place = "ranap-sent"    // by an RNC, and on a UE's connection by an MSC or an SGSN
	NASSent      Place = "nas-sent"      // by a UE, an MSC, an SGSN or an MME
	NASAdmitted  Place = "nas-admitted"  // by the EPS gate of a UE or an MME. What is injected at an MME's counts as verified, and may be a PDU.
	UMTSRRCSent  Place = "umts-rrc-sent" // on RB0 and RB1, which have no acknowledgement
)

// Plaintext is octets that a rule passes at NASSent in place of an EPS message, to get that message's protection.
type Plaintext []byte

// At these places of an MME a message is a []byte.
const (
	S1APArrived Place = "s1ap-arrived" // before it is decoded
	NASReceived Place = "nas-received" // before the gate
	NASSealed   Place = "nas-sealed"   // to be sent; a UE has this place too
)

// These are the places of S11, S4, S10 and S3, with a *gtpv2.Message, and of S6a, with a *diam.Message.
// Each copy of a message that is sent again passes them.
const (
	GTPSent          Place = "gtp-sent"
	GTPReceived      Place = "gtp-received"
	DiameterSent     Place = "diameter-sent"
	DiameterReceived Place = "diameter-received"
)

// At these places a message is a []byte, as it was protected. Their paths use PDUs, so a rule cannot delay it.
const (
	NASRelayedUp   Place = "nas-up"          // by an eNB
	NASRelayedDown Place = "nas-down"        // by an eNB
	LTERRCSealed   Place = "lte-rrc-sealed"  // to be sent, once security is on
	UMTSRRCSealed  Place = "umts-rrc-sealed" // likewise
)

// At these places a message is a UE's datagram, in either direction. It is only lent: a rule that delays it must copy it.
const (
	LTEAir  Place = "lte-air"
	UMTSAir Place = "umts-air"
)

// Rule decides what becomes of a message. Whatever it gives to pass, now or from a
// timer, goes on along the message's link. It must be of a type that the place carries.
type Rule func(message any, pass func(any))

// Point has a node's rules, and is used on its loop. The zero value passes everything.
type Point struct {
	rules map[Place][]*Rule // nil while there are none
	link  Link
}

// Link is what a message travels on. With it a rule can answer a message, or take one past a gate.
type Link interface {
	// Inject adds a message at a place of the link, behind that place's rules. An MME's NAS
	// connection has the places of NAS and S1AP, and any other link those of its own protocol.
	Inject(at Place, message any)
}

// Link returns the link of the message that a rule has just been given, or nil if nothing can be injected there.
func (p *Point) Link() Link { return p.link }

// IsArmed reports whether there is any rule, for a path that has work to do before it can call Pass.
func (p *Point) IsArmed() bool { return p.rules != nil }

// Arm adds a rule, which gets what the earlier ones at its place pass on.
func (p *Point) Arm(at Place, rule Rule) Armed {
	if p.rules == nil {
		p.rules = map[Place][]*Rule{}
	}
	p.rules[at] = append(p.rules[at], &rule)
	return Armed{p, at, &rule}
}

// Armed is a rule at its place. The zero value is none.
type Armed struct {
	point *Point
	at    Place
	rule  *Rule
}

// Disarm removes the rule, if it is still there. A rule may disarm itself.
func (a Armed) Disarm() {
	p := a.point
	if p == nil {
		return
	}
	// Messages that are on their way still use the old list.
	if others := slices.DeleteFunc(slices.Clone(p.rules[a.at]), func(r *Rule) bool { return r == a.rule }); len(others) > 0 {
		p.rules[a.at] = others
		return
	}
	delete(p.rules, a.at)
	if len(p.rules) == 0 {
		p.rules, p.link = nil, nil
	}
}

// Pass takes a message through the rules of a place, and calls deliver for each that comes out.
// With a method expression for deliver, in place of a closure, the caller allocates nothing.
// A delayed message may find that its link has closed.
func Pass[L, M any](p *Point, at Place, link L, message M, deliver func(L, M)) {
	if p.rules == nil || p.rules[at] == nil {
		deliver(link, message)
		return
	}
	injectable, _ := any(link).(Link)
	p.apply(p.rules[at], injectable, message, func(m any) { deliver(link, m.(M)) })
}

// PDUs returns what to send in place of a PDU, on a path that cannot wait.
func (p *Point) PDUs(at Place, pdu []byte) [][]byte {
	if p.rules == nil {
		return [][]byte{pdu}
	}
	return p.collect(at, pdu)
}

func (p *Point) collect(at Place, pdu []byte) (pdus [][]byte) {
	p.apply(p.rules[at], nil, pdu, func(m any) { pdus = append(pdus, m.([]byte)) })
	return pdus
}

func (p *Point) apply(rules []*Rule, link Link, message any, deliver func(any)) {
	if len(rules) == 0 {
		deliver(message)
		return
	}
	p.link = link
	(*rules[0])(message, func(m any) { p.apply(rules[1:], link, m, deliver) })
}

// Name returns the name of a decoded message, such as "SecurityModeCommand".
func Name(message any) string { return reflect.Indirect(reflect.ValueOf(message)).Type().Name() }

// Octets returns the encoding of what has come out of a place: a message, or the []byte that a rule passed for it.
func Octets[M any](message any, encode func(M) ([]byte, error)) ([]byte, error) {
	if octets, given := message.([]byte); given {
		return octets, nil
	}
	return encode(message.(M))
}
