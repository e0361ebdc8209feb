package check

import (
	"fmt"
	"reflect"
	"slices"
	"time"

	"github.com/keyhop/keyhop/codec/nas"
	"github.com/keyhop/keyhop/codec/nas/eps"
	"github.com/keyhop/keyhop/codec/s1ap"
	"github.com/keyhop/keyhop/security"
	"github.com/keyhop/keyhop/security/nassec"
	"github.com/keyhop/keyhop/tester"
)

// This file makes the NAS PDUs that an MME must not believe, and shows that it does not.

// forgery is a PDU, with the words for what is wrong with it.
type forgery struct {
	fault string
	pdu   []byte
}

// forger returns the forgeries of a message from a UE.
type forger func(c *C, u *tester.UE, msg eps.Message) []forgery

// uplinkAt returns a copy of a UE's context whose next uplink COUNT is count.
func uplinkAt(c *C, context *nassec.Context, count security.Count) *nassec.Context {
	state := context.Snapshot()
	state.Uplink = count
	moved, err := nassec.Restore(security.UE, state)
	if err != nil {
		c.Skip("the UE's context protects nothing: %v", err)
	}
	return moved
}

func nextUplink(u *tester.UE) security.Count { return u.Context.NextCount(security.Uplink) }

// loseUplinks moves the UE's COUNT on, as if so many of its messages had been lost.
func loseUplinks(c *C, u *tester.UE, lost security.Count) {
	u.Context = uplinkAt(c, u.Context, nextUplink(u)+lost)
}

// sealAt returns a message's PDU under any COUNT, and leaves the UE's own as it is.
func sealAt(c *C, u *tester.UE, count security.Count, header nassec.HeaderType, msg eps.Message) []byte {
	forging := *u
	forging.Context = uplinkAt(c, u.Context, count)
	audit := c.Audit
	c.Audit = nil // A COUNT is used twice on purpose.
	defer func() { c.Audit = audit }()
	if header == nassec.ServiceRequest {
		return forging.ServiceRequest()
	}
	return forging.Protect(header, msg)
}

// headerFor is the security header that a UE gives a message (TS 24.301 4.4.5).
func headerFor(u *tester.UE, msg eps.Message) nassec.HeaderType {
	switch msg.(type) {
	case *eps.ServiceRequest:
		return nassec.ServiceRequest
	case *eps.SecurityModeComplete:
		return nassec.CipheredNewContext
	case *eps.AttachRequest, *eps.TrackingAreaUpdateRequest:
		return nassec.Integrity
	}
	if u.Connected() {
		return nassec.Ciphered
	}
	return nassec.Integrity
}

func noProtection(c *C, _ *tester.UE, msg eps.Message) []forgery {
	return []forgery{{"no protection", c.Plain(msg)}}
}

// wrongMACs use the UE's next COUNT and a later one, so the UE's next message shows whether the MME has kept either.
func wrongMACs(c *C, u *tester.UE, msg eps.Message) []forgery {
	const ahead = 9
	header, next := headerFor(u, msg), nextUplink(u)
	from, to := 1, 5 // the MAC's octets
	if header == nassec.ServiceRequest {
		from, to = 2, 4
	}
	first, last, zeros := sealAt(c, u, next, header, msg), sealAt(c, u, next+ahead, header, msg), sealAt(c, u, next, header, msg)
	first[from] ^= 0x80
	last[to-1] ^= 1
	forged := []forgery{{"the first bit of its MAC wrong", first}, {"the last bit of its MAC wrong", last}}
	if slices.Max(zeros[from:to]) != 0 { // A short MAC may happen to be zero.
		clear(zeros[from:to])
		forged = append(forged, forgery{"a MAC of zeros", zeros})
	}
	return forged
}

// otherHeaders have a wrong MAC under each security header that the message should not have.
func otherHeaders(c *C, u *tester.UE, msg eps.Message) (forged []forgery) {
	for header := nassec.Integrity; header <= nassec.CipheredNewContext; header++ {
		if header != headerFor(u, msg) {
			forged = append(forged, forgery{fmt.Sprintf("a wrong MAC and the header %q", header), withBadMAC(sealAt(c, u, nextUplink(u), header, msg))})
		}
	}
	return forged
}

// usedCounts have a right MAC, under the last COUNT that the MME has accepted and under the first.
func usedCounts(c *C, u *tester.UE, msg eps.Message) (forged []forgery) {
	if nextUplink(u) == 0 {
		return nil
	}
	for _, count := range slices.Compact([]security.Count{nextUplink(u) - 1, 0}) {
		forged = append(forged, forgery{fmt.Sprint("the used COUNT ", count), sealAt(c, u, count, headerFor(u, msg), msg)})
	}
	return forged
}

// noCiphering has a right MAC. It spends a COUNT, as the MME may check the MAC first.
func noCiphering(c *C, u *tester.UE, msg eps.Message) []forgery {
	if u.Context.Algorithms().Ciphering == security.EEA0 {
		c.Skip("the MME has selected EEA0")
	}
	return []forgery{{"no ciphering", u.Protect(nassec.Integrity, msg)}}
}

// forgers combines forgers.
func forgers(parts ...forger) forger {
	return func(c *C, u *tester.UE, msg eps.Message) (forged []forgery) {
		for _, part := range parts {
			forged = append(forged, part(c, u, msg)...)
		}
		return forged
	}
}

// noIntegrity is every way to fail the integrity check on a secured connection.
var noIntegrity = forgers(noProtection, wrongMACs, otherHeaders, usedCounts)

// sayForged marks the point, and sends the forgeries of a message on the UE's connection. None of the effects may follow.
func sayForged(c *C, u *tester.UE, forge forger, msg eps.Message, effects ...any) {
	forged := forge(c, u, msg)
	c.Point()
	for i, f := range forged {
		listen := c.Lull / 2
		if i == len(forged)-1 {
			listen = c.Silence
		}
		u.SayBytes(f.pdu)
		forbidEffects(c, u, listen, fmt.Sprintf("%s with %s", tester.Describe(msg), f.fault), effects...)
	}
}

// forbidEffects is tester.Never, with a failure that names the cause.
func forbidEffects(c *C, u *tester.UE, listen time.Duration, cause string, effects ...any) {
	for _, got := range tester.Never(u, listen) {
		isEffect := slices.ContainsFunc(effects, func(effect any) bool { return reflect.TypeOf(effect) == reflect.TypeOf(got) })
		c.Require(!isEffect, "got %s after %s", tester.Describe(got), cause)
	}
}

// impostorOf returns a UE in the same cell that knows the identities of u, and has no keys.
func impostorOf(c *C, u *tester.UE) *tester.UE {
	impostor := c.Twin(u)
	impostor.GUTI = u.GUTI
	return impostor
}

// openForged marks the point, and has impostors start a connection with each forgery of a message from u.
// An impostor gives its IMSI if it is asked, and hangs up after the next message, which judge is given. That is nil for silence.
func openForged(c *C, u *tester.UE, forge forger, msg eps.Message, judge func(answer any) bool) {
	forged := forge(c, u, msg)
	c.Point()
	for _, f := range forged {
		impostor := impostorOf(c, u)
		impostor.OpenBytes(f.pdu)
		answer := answerToImpostor(c, impostor)
		if transport, ok := answer.(*s1ap.DownlinkNASTransport); ok { // It is for the owner of the keys.
			answer = tester.Read[eps.Message](u, transport.NASPDU)
		}
		c.Require(judge(answer), "got %s for %s with %s", tester.Describe(answer), tester.Describe(msg), f.fault)
		dismissImpostor(c, impostor, answer)
	}
}

// answerToImpostor returns the next message but a request for an identity. One that an impostor cannot read is returned in its transport.
func answerToImpostor(c *C, impostor *tester.UE) any {
	for range maxIdentityRequests {
		answer := tester.OneOf(impostor, &s1ap.DownlinkNASTransport{}, &s1ap.InitialContextSetupRequest{},
			&s1ap.UEContextReleaseCommand{}, &s1ap.ErrorIndication{}, tester.Silence(c.Silence))
		transport, ok := answer.(*s1ap.DownlinkNASTransport)
		if !ok {
			return answer
		}
		msg := visibleIn(transport)
		if msg == nil {
			return transport
		}
		if _, asks := msg.(*eps.IdentityRequest); !asks {
			return msg
		}
		impostor.Serve(msg)
	}
	return &eps.IdentityRequest{}
}

// maxIdentityRequests is how many an impostor answers: one for each type of identity.
const maxIdentityRequests = 4

// visibleIn returns the NAS message in a transport, unverified, or nil if it is ciphered.
func visibleIn(transport *s1ap.DownlinkNASTransport) eps.Message {
	parts, err := nassec.Split(transport.NASPDU)
	if err != nil || parts.Header.IsCiphered() {
		return nil
	}
	msg, err := eps.Decode(nas.Downlink, parts.Message)
	if err != nil {
		return nil
	}
	return msg
}

// dismissImpostor ends its connection, after the MME's last message on it.
func dismissImpostor(c *C, impostor *tester.UE, last any) {
	if command, ok := last.(*s1ap.UEContextReleaseCommand); ok {
		impostor.ConfirmRelease(command)
		return
	}
	if _, challenged := last.(*eps.AuthenticationRequest); challenged {
		impostor.GoIdle()
		return
	}
	if command, ok := tester.OneOf(impostor, &s1ap.UEContextReleaseCommand{}, tester.Silence(3*c.Lull)).(*s1ap.UEContextReleaseCommand); ok {
		impostor.ConfirmRelease(command)
	} else if impostor.MMEID != 0 {
		impostor.GoIdle()
	}
}

// givesNothing reports whether an answer leaves the sender of an unverified request unserved.
func givesNothing(answer any) bool {
	switch answer.(type) {
	case nil, *eps.AuthenticationRequest, *eps.AttachReject, *eps.TrackingAreaUpdateReject, *eps.ServiceReject, *eps.EMMStatus,
		*s1ap.UEContextReleaseCommand, *s1ap.ErrorIndication:
		return true
	}
	return false
}
