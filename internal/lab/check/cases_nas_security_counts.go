package check

import (
	"cmp"
	"fmt"
	"reflect"

	"github.com/keyhop/keyhop/codec/nas"
	"github.com/keyhop/keyhop/codec/nas/eps"
	"github.com/keyhop/keyhop/codec/s1ap"
	"github.com/keyhop/keyhop/security"
	"github.com/keyhop/keyhop/security/nassec"
	"github.com/keyhop/keyhop/tester"
)

// These cases are about NAS COUNTs, and the protection of what the MME sends.

// sequenceNumbers is how many values the part of a COUNT has that is sent.
const sequenceNumbers = 256

var _ = define(NASSecurity,
	Case{
		Name: "uplink-count-gap", Clause: "TS 24.301 4.4.3.1",
		Expected: "A message is accepted although some before it were lost.",
		Script: func(c *C) {
			ue := echoingUE(c)

			c.Point()
			for _, lost := range []security.Count{1, 40} {
				loseUplinks(c, ue, lost)
				echoUnderSameKeys(c, ue)
			}
		},
	},
	Case{
		Name: "uplink-sequence-wraps", Clause: "TS 24.301 4.4.3.1",
		Expected: "The uplink overflow counter steps when the sequence number wraps, even if the message with number 0 is lost.",
		Script: func(c *C) {
			ue := echoingUE(c)
			advanceUplink(c, ue, sequenceNumbers-8)

			c.Point()
			loseUplinks(c, ue, sequenceNumbers+3-nextUplink(ue))
			echoUnderSameKeys(c, ue)
			echoUnderSameKeys(c, ue)
		},
	},
	Case{
		Name: "replay-after-wrap", Clause: "TS 24.301 4.4.3.2",
		Expected: "A message from before the wrap is discarded when its sequence number comes round again.",
		Script: func(c *C) {
			ue := echoingUE(c)
			advanceUplink(c, ue, sequenceNumbers)
			lastRound := func(c *C, u *tester.UE, msg eps.Message) []forgery {
				count := nextUplink(u) - sequenceNumbers
				return []forgery{{fmt.Sprint("the old COUNT ", count), sealAt(c, u, count, nassec.Ciphered, msg)}}
			}
			sayForged(c, ue, lastRound, ue.DetachRequest(false), &eps.DetachAccept{})
			c.StillServed(ue)
		},
	},
	Case{
		Name: "short-sequence-wraps", Clause: "TS 24.301 4.4.3.1",
		Expected: "The COUNT of a Service Request is estimated from its five bits, across their wrap and across lost messages.",
		Script: func(c *C) {
			const shortSequenceNumbers, lost = 32, 18
			ue := c.UE().Attach()
			c.StillServed(ue)

			c.Point()
			for nextUplink(ue) <= 2*shortSequenceNumbers {
				loseUplinks(c, ue, lost)
				c.StillServed(ue)
			}
		},
	},
	Case{
		Name: "downlink-count-steps", Clause: "TS 24.301 4.4.3.1",
		Expected: "Each protected message has the downlink COUNT after the last one's, across idle periods and a detach.",
		Script: func(c *C) {
			ue := c.UE()
			ue.OpenAfresh(ue.AttachRequest())
			keys, last := ue.Context, ue.Heard.Count
			steps := func(msg eps.Message) {
				if ue.Heard.Header == nassec.Plain {
					return
				}
				if ue.Context == keys {
					c.Require(ue.Heard.Count == last+1, "%s has COUNT %d, after %d", tester.Describe(msg), ue.Heard.Count, last)
				}
				keys, last = ue.Context, ue.Heard.Count
			}

			c.Point()
			watchAttach(c, ue, steps)
			for range 2 {
				ue.GoIdle()
				watchUpdate(c, ue, steps)
			}
			ue.Request(ue.DetachRequest(false))
			watchUntil[*eps.DetachAccept](c, ue, steps)
			ue.Disconnect().Open(ue.AttachRequest())
			watchAttach(c, ue, steps)
		},
	},
	Case{
		Name: "downlink-sequence-wraps", Clause: "TS 24.301 4.4.3.1",
		Expected: "The downlink overflow counter steps when the sequence number wraps, so that no COUNT comes twice.",
		Script: func(c *C) {
			ue := echoingUE(c)
			for keys := ue.Context; keys.NextCount(security.Downlink) < sequenceNumbers-2; {
				echoUnderSameKeys(c, ue)
			}

			c.Point()
			for range 4 {
				echoUnderSameKeys(c, ue)
			}
		},
	},
	Case{
		Name: "security-mode-command-protected", Clause: "TS 24.301 5.4.3.2", Over: eachAlgorithm,
		Expected: "The Security Mode Command is unciphered, and has a right MAC under the new keys and COUNT 0.",
		Script: func(c *C) {
			ue := c.UE()
			ue.Open(ue.AttachRequest())
			ue.Authenticate()
			transport := tester.Await[*s1ap.DownlinkNASTransport](ue)
			if reject, ok := visibleIn(transport).(*eps.AttachReject); ok {
				c.Skip("got %s", tester.Describe(reject))
			}

			c.Point()
			tester.Read[*eps.SecurityModeCommand](ue, transport.NASPDU)
			tester.Equal(c, "its security header", ue.Heard.Header, nassec.IntegrityNewContext)
			tester.Equal(c, "its COUNT", ue.Heard.Count, 0)
		},
	},
	Case{
		Name: "attach-is-ciphered", Clause: "TS 24.301 4.4.5", Over: eachAlgorithm,
		Expected: "From the Security Mode Complete on, each message of an attach is protected and ciphered with the selected algorithms.",
		Script: func(c *C) {
			ue := c.UE()
			ue.PDN.ESMInformationTransfer = true
			ue.OpenAfresh(ue.AttachRequest())

			c.Point()
			watchAttach(c, ue, mustBeCiphered(c, ue))
		},
	},
	Case{
		Name: "update-accept-ciphered", Clause: "TS 24.301 4.4.2.3",
		Expected: "The accept of a verified update is protected and ciphered, for a connected UE and for an idle one.",
		Script: func(c *C) {
			ue := c.UE().Attach()

			c.Point()
			watchUpdate(c, ue, mustBeCiphered(c, ue))
			watchUpdate(c, ue.GoIdle(), mustBeCiphered(c, ue))
		},
	},
	Case{
		Name: "detach-accept-ciphered", Clause: "TS 24.301 4.4.5",
		Expected: "On a secured connection, the Detach Accept is protected and ciphered, although it ends the registration.",
		Script: func(c *C) {
			ue := c.UE().Attach()

			c.Point()
			ue.Say(ue.DetachRequest(false))
			watchUntil[*eps.DetachAccept](c, ue, mustBeCiphered(c, ue))
			ue.Disconnect()
		},
	},
	Case{
		Name: "esm-answer-ciphered", Clause: "TS 24.301 4.4.5",
		Expected: "The answer to an ESM request is protected and ciphered, even if it is a reject.",
		Script: func(c *C) {
			const unusedEBI = 15
			ue := c.UE().Attach()

			c.Point()
			ue.Say(&eps.PDNDisconnectRequest{ESMHeader: eps.ESMHeader{PTI: 7}, LinkedEBI: unusedEBI})
			answer := ue.Follow(&eps.PDNDisconnectReject{}, &eps.ESMStatus{}, tester.Silence(c.Patience))
			if answer == nil {
				c.Skip("the MME does not answer the request")
			}
			mustBeCiphered(c, ue)(answer.(eps.Message))
		},
	},
)

// echoingUE returns a connected UE whose updates the MME accepts one after another, which makes them a way to spend COUNTs.
func echoingUE(c *C) *tester.UE {
	ue := c.UE().Attach()
	echoUnderSameKeys(c, ue)
	echoUnderSameKeys(c, ue)
	return ue
}

// echoUnderSameKeys has the MME accept an update. It fails if the MME authenticates the UE, as it does when it cannot verify the request.
func echoUnderSameKeys(c *C, u *tester.UE) {
	keys := u.Context
	u.Request(u.UpdateRequest(eps.UpdateNormal, true))
	count := u.LastCount
	u.CompleteUpdate()
	c.Require(u.Context == keys, "the MME authenticated the UE after its message with COUNT %d", count)
}

// advanceUplink has the MME accept messages, with few gaps, until the UE's COUNT has just reached a value.
func advanceUplink(c *C, u *tester.UE, to security.Count) {
	const maxGap = 20
	for nextUplink(u) < to {
		loseUplinks(c, u, min(maxGap, to-nextUplink(u)))
		echoUnderSameKeys(c, u)
	}
}

// watchUntil is tester.Await, and shows see each NAS message on the way as soon as the UE has read it.
func watchUntil[M eps.Message](c *C, u *tester.UE, see func(eps.Message)) M {
	for deadline := c.Now().Add(c.Patience); ; {
		msg := tester.Await[eps.Message](u)
		see(msg)
		if wanted, ok := msg.(M); ok {
			return wanted
		}
		_, informs := msg.(*eps.EMMInformation)
		c.Require((informs || u.Serve(msg)) && c.Now().Before(deadline), "got %s, want %s", tester.Describe(msg), reflect.TypeFor[M]().Elem().Name())
	}
}

// watchAfterwards shows see what the MME sends by itself at the end of a procedure.
func watchAfterwards(c *C, u *tester.UE, see func(eps.Message)) {
	for deadline := c.Now().Add(c.Patience); c.Now().Before(deadline); {
		next := u.Follow(&s1ap.DownlinkNASTransport{}, &s1ap.UEContextReleaseCommand{}, tester.Silence(2*c.Lull))
		if command, ok := next.(*s1ap.UEContextReleaseCommand); ok {
			u.ConfirmRelease(command)
		}
		transport, ok := next.(*s1ap.DownlinkNASTransport)
		if !ok {
			return
		}
		msg := tester.Read[eps.Message](u, transport.NASPDU)
		see(msg)
		u.Serve(msg)
	}
}

func watchAttach(c *C, u *tester.UE, see func(eps.Message)) {
	accept := watchUntil[*eps.AttachAccept](c, u, see)
	inner, err := accept.ESM.Decode(nas.Downlink)
	c.Must(err)
	u.GUTI = cmp.Or(accept.GUTI, u.GUTI)
	u.Say(attachCompleteWith(c, &eps.ActivateDefaultBearerAccept{ESMHeader: eps.ESMHeader{EBI: inner.Header().EBI}}))
	watchAfterwards(c, u, see)
}

// watchUpdate asks for no bearers from idle mode, as their K_eNB is for other cases to judge.
func watchUpdate(c *C, u *tester.UE, see func(eps.Message)) {
	u.Request(u.UpdateRequest(eps.UpdateNormal, u.Connected()))
	if accept := watchUntil[*eps.TrackingAreaUpdateAccept](c, u, see); accept.GUTI != nil {
		u.GUTI = accept.GUTI
		u.Say(&eps.TrackingAreaUpdateComplete{})
	}
	watchAfterwards(c, u, see)
}

// mustBeCiphered judges the header of the message that the UE has just read. Its MAC has held, or the UE would have refused it.
func mustBeCiphered(c *C, u *tester.UE) func(eps.Message) {
	return func(msg eps.Message) {
		switch msg.(type) {
		case *eps.SecurityModeCommand:
			return
		case *eps.IdentityRequest, *eps.AuthenticationRequest:
			if !u.Secured {
				return
			}
		}
		c.Require(u.Heard.Header == nassec.Ciphered, "%s has the security header %q", tester.Describe(msg), u.Heard.Header)
	}
}
