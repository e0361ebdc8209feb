package check

import (
	"github.com/keyhop/keyhop/codec/gtpv2"
	"github.com/keyhop/keyhop/codec/nas/eps"
	"github.com/keyhop/keyhop/codec/s1ap"
	"github.com/keyhop/keyhop/tester"
)

// The detach that the UE starts.
var _ = define(Detach,
	Case{
		Name: "detach-while-connected", Clause: "TS 24.301 5.5.2.2.2",
		Expected: "A connected UE's Detach Request is accepted, and the UE is then deregistered.",
		Script: func(c *C) {
			ue := c.UE().Attach()

			c.Point()
			notRegistered(c, ue.Detach(false))
		},
	},
	Case{
		Name: "detach-while-idle", Clause: "TS 24.301 5.5.2.2.2",
		Expected: "An idle UE's Detach Request is accepted, and the UE is then deregistered.",
		Script: func(c *C) {
			ue := c.UE().Attach().GoIdle()

			c.Point()
			notRegistered(c, ue.Detach(false))
		},
	},
	Case{
		Name: "switch-off-while-connected", Clause: "TS 24.301 5.5.2.2.2",
		Expected: "A connected UE that switches off gets no Detach Accept, and is deregistered.",
		Script:   func(c *C) { switchesOff(c, c.UE().Attach()) },
	},
	Case{
		Name: "switch-off-while-idle", Clause: "TS 24.301 5.5.2.2.2",
		Expected: "An idle UE that switches off gets no Detach Accept, and is deregistered.",
		Script:   func(c *C) { switchesOff(c, c.UE().Attach().GoIdle()) },
	},
	Case{
		Name: "detach-releases-connection", Clause: "TS 23.401 5.3.8.2.1",
		Expected: "After the Detach Accept, the MME releases the S1 connection.",
		Script: func(c *C) {
			ue := c.UE().Attach()
			ue.Say(ue.DetachRequest(false))
			tester.Await[*eps.DetachAccept](ue)
			ue.Attached = false

			c.Point()
			ue.ConfirmRelease(tester.Await[*s1ap.UEContextReleaseCommand](ue))
		},
	},
	Case{
		Name: "detach-combined", Clause: "TS 24.301 5.5.2.2.3",
		Expected: "A combined EPS/IMSI detach is accepted, and ends the EPS registration.",
		Script: func(c *C) {
			ue := c.UE()
			attachWith(ue, func(m *eps.AttachRequest) { m.Type = eps.AttachCombined })

			c.Point()
			detachOfKind(ue, eps.DetachCombined)
			notRegistered(c, ue)
		},
	},
	Case{
		Name: "detach-imsi-only", Clause: "TS 24.301 5.5.2.2.3",
		Expected: "An IMSI detach is accepted, and leaves the UE registered for EPS.",
		Script: func(c *C) {
			ue := c.UE()
			attachWith(ue, func(m *eps.AttachRequest) { m.Type = eps.AttachCombined })

			c.Point()
			detachOfKind(ue, eps.DetachIMSI)
			c.StillServed(ue)
		},
	},
	Case{
		Name: "detach-type-unassigned", Clause: "TS 24.301 9.9.3.7",
		Expected: "An unassigned type of detach is read as a combined detach.",
		Script: func(c *C) {
			const unassigned = 4
			ue := c.UE().Attach()

			c.Point()
			detachOfKind(ue, unassigned)
			notRegistered(c, ue)
		},
	},
	sessionEnds("detach-deletes-session", "TS 23.401 5.3.8.2.1", "A detach deletes the UE's session at the gateway.",
		func(u *tester.UE) { u.Attach() }, func(u *tester.UE) { u.Detach(false) }),
	sessionEnds("switch-off-deletes-session", "TS 23.401 5.3.8.2.1", "An idle UE's switch-off deletes its session at the gateway.",
		func(u *tester.UE) { u.Attach().GoIdle() }, func(u *tester.UE) { u.Detach(true) }),
	sessionEnds("new-attach-deletes-session", "TS 23.401 5.3.2.1", "A registered UE's new attach deletes its old session at the gateway.",
		func(u *tester.UE) { u.Attach().GoIdle() }, func(u *tester.UE) { u.Attach() }),
	sessionEnds("aborted-attach-deletes-session", "TS 24.301 5.5.1.2.7 a", "The session of an attach that is aborted before its Complete is deleted, at the latest by the next attach.",
		func(u *tester.UE) { upToAccept(u) }, func(u *tester.UE) {
			loseRadioLink(u)
			u.Attach()
		}),
)

func switchesOff(c *C, u *tester.UE) {
	c.Point()
	u.Request(u.DetachRequest(true))
	hangUpAfter(u, u.Follow(&s1ap.UEContextReleaseCommand{}, tester.Silence(c.Silence)))
	notRegistered(c, u)
}

func detachOfKind(u *tester.UE, kind eps.DetachKind) {
	request := u.DetachRequest(false)
	request.Type.Kind = kind
	u.Request(request)
	tester.Await[*eps.DetachAccept](u)
}

// sessionEnds is the case of an event after which the gateway must not have the session that start has made.
func sessionEnds(name, clause, expected string, start, event func(*tester.UE)) Case {
	return Case{Name: name, Clause: clause, Expected: expected, Needs: Gateway, Script: func(c *C) {
		ue := c.UE()
		gateway := c.Gateway(ue)
		start(ue)
		session := gateway.Session()

		c.Point()
		c.Lenient = true // of the keys of a new attach
		event(ue)
		tester.Equal(c, "the TEID of the Delete Session Request", gateway.Request(gtpv2.DeleteSessionRequest).TEID, session.TEID)
		if gateway.Session() == session && !ue.Connected() {
			tester.Equal(c, "the number of bearers left at the gateway", len(session.Bearers), 0)
		}
	}}
}
