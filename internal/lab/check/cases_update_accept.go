package check

import (
	"encoding/binary"
	"slices"
	"time"

	"github.com/keyhop/keyhop/codec/ident"
	"github.com/keyhop/keyhop/codec/nas"
	"github.com/keyhop/keyhop/codec/nas/eps"
	"github.com/keyhop/keyhop/codec/s1ap"
	"github.com/keyhop/keyhop/internal/iface/s1"
	"github.com/keyhop/keyhop/tester"
)

// The tracking area update that succeeds, and what its accept has.
var _ = define(Update,
	Case{
		Name: "update-periodic", Clause: "TS 24.301 5.5.3.2.4",
		Expected: "A periodic update of a UE that is attached for EPS only is accepted as TA updated, and the UE stays registered.",
		Script: func(c *C) {
			ue := c.UE().Attach().GoIdle()

			c.Point()
			accept := ue.Update(eps.UpdatePeriodic, false)
			c.Require(!isCombinedUpdate(accept), "the result is %v", accept.Result)
			c.Require(accept.TAIList == nil || slices.Contains(accept.TAIList, s1.ReadTAI(ue.TAI())), "the UE's area is not in the list %v", accept.TAIList)
			c.StillServed(ue)
		},
	},
	Case{
		Name: "update-releases-connection", Clause: "TS 23.401 5.3.3.2",
		Expected: "After an update from idle mode without the active flag, the MME releases the connection.",
		Script: func(c *C) {
			ue := c.UE().Attach().GoIdle()
			ue.Open(ue.UpdateRequest(eps.UpdateNormal, false))
			ue.CompleteUpdate()

			c.Point()
			ue.ConfirmRelease(tester.Await[*s1ap.UEContextReleaseCommand](ue))
		},
	},
	Case{
		Name: "update-with-active-flag", Clause: "TS 24.301 5.5.3.2.4",
		Expected: "An update with the active flag sets up the UE's bearers, and the connection stays.",
		Script: func(c *C) {
			ue := c.UE()
			_, bearer := attachAsIs(ue)
			ue.GoIdle()

			c.Point()
			c.Lenient = true // of K_eNB
			ue.Update(eps.UpdateNormal, true)
			erabOf(c, ue.Setup, bearer.EBI)
			ue.Follow(tester.Silence(c.Silence / 2))
		},
	},
	Case{
		Name: "update-while-connected", Clause: "TS 23.401 5.3.3.2",
		Expected: "A connected UE's update is accepted on its connection, and the UE stays registered.",
		Script: func(c *C) {
			ue := c.UE().Attach()

			c.Point()
			ue.Update(eps.UpdateNormal, false)
			c.StillServed(ue.Disconnect()) // The MME may release a UE that has not set the active flag.
		},
	},
	Case{
		Name: "update-bearer-status", Clause: "TS 24.301 5.5.3.2.4",
		Expected: "A request with a bearer status is answered with the bearers that the MME has, and not with one that only the UE claims.",
		Script: func(c *C) {
			const unused = 14
			ue := c.UE()
			_, bearer := attachAsIs(ue)
			ue.GoIdle()

			c.Point()
			status := updateWith(ue, func(m *eps.TrackingAreaUpdateRequest) { m.BearerStatus = new(statusOfBearers(bearer.EBI, unused)) }).BearerStatus
			c.Require(status != nil, "the accept has no bearer status")
			c.Require(status.Has(bearer.EBI), "the default bearer is inactive in it")
			c.Require(!status.Has(unused), "bearer %d is active in it", unused)
		},
	},
	Case{
		Name: "update-without-last-bearer", Clause: "TS 24.301 5.5.3.2.4",
		Expected: "An update in which the UE has none of its bearers does not leave them active at the MME.",
		Script: func(c *C) {
			ue := c.UE().Attach().GoIdle()
			request := ue.UpdateRequest(eps.UpdateNormal, false)
			request.BearerStatus = new(statusOfBearers())

			c.Point()
			ue.Open(request)
			answer := ue.Follow(&eps.TrackingAreaUpdateReject{}, &eps.NetworkDetachRequest{}, &eps.TrackingAreaUpdateAccept{})
			if accept, ok := answer.(*eps.TrackingAreaUpdateAccept); ok {
				c.Require(accept.BearerStatus == nil || *accept.BearerStatus == statusOfBearers(), "the accept has bearers that are active")
				if accept.GUTI != nil {
					ue.GUTI = accept.GUTI
					ue.Say(&eps.TrackingAreaUpdateComplete{})
				}
				answer = ue.Follow(&eps.NetworkDetachRequest{}, &s1ap.UEContextReleaseCommand{}, tester.Silence(c.Silence))
			}
			hangUpAfter(ue, answer)
			notRegistered(c, ue)
		},
	},
	Case{
		Name: "update-combined", Clause: "TS 24.301 5.5.3.3.4",
		Expected: "A combined update with IMSI attach is accepted for both domains, any TMSI with its location area, or for EPS only with a cause.",
		Script: func(c *C) {
			ue := c.UE().Attach().GoIdle()

			c.Point()
			accept := ue.Update(eps.UpdateCombinedWithAttach, false)
			combinedResult(c, isCombinedUpdate(accept), accept.LAI, accept.MSIdentity, accept.Cause)
			c.StillServed(ue)
		},
	},
	Case{
		Name: "update-no-unasked-timers", Clause: "TS 24.301 5.5.3.2.4",
		Expected: "A UE that asked for power saving in its attach, and does not in an update, is given none.",
		Script: func(c *C) {
			ue := c.UE()
			attachWith(ue, func(m *eps.AttachRequest) { m.T3324 = new(nas.NewGPRSTimer(time.Minute)) })
			accept := ue.GoIdle().Update(eps.UpdateNormal, false)

			c.Point()
			noPowerSaving(c, accept.T3324, accept.T3412Extended, accept.ExtendedDRX)
		},
	},
	Case{
		Name: "update-deletes-radio-capability", Clause: "TS 24.301 5.5.3.2.4",
		Expected: "An update that says that the radio capability has changed deletes the stored one.",
		Script: func(c *C) {
			ue := c.UE().Attach()
			haveRadioCapabilityStored(c, ue)
			updateWith(ue.GoIdle(), func(m *eps.TrackingAreaUpdateRequest) { m.RadioCapabilityUpdateNeeded = true })

			c.Point()
			c.Require(len(ue.Connect().UERadioCapability) == 0, "the next Service Request gives the eNB the old capability")
		},
	},
	Case{
		Name: "update-replaces-guti", Clause: "TS 24.301 5.4.1.4",
		Expected: "Once the UE has confirmed a new GUTI, that is valid and the old one is not.",
		Script: func(c *C) {
			ue := c.UE().Attach().GoIdle()
			old := ue.GUTI
			_, accept := updateUpToGUTI(c, ue)
			ue.Say(&eps.TrackingAreaUpdateComplete{})
			ue.Disconnect()

			c.Point()
			ue.GUTI = old
			ue.OpenBytes(ue.ServiceRequest())
			tester.Never(ue, c.Silence/2, &s1ap.InitialContextSetupRequest{})
			ue.Disconnect().GUTI = accept.GUTI
			c.StillServed(ue)
		},
	},
	Case{
		Name: "update-unknown-ie", Clause: "TS 24.301 7.6.1",
		Expected: "An unknown IE in a Tracking Area Update Request is passed over by its length, whatever it holds.",
		Script: func(c *C) {
			ue := c.UE().Attach().GoIdle()

			c.Point()
			updateWith(ue, func(m *eps.TrackingAreaUpdateRequest) { withUnknownEMMIE(m) })
			c.StillServed(ue)
		},
	},
	Case{
		Name: "update-repeated-ie", Clause: "TS 24.301 7.6.3",
		Expected: "An update with two bearer status IEs is served, and the first counts.",
		Script: func(c *C) {
			ue := c.UE()
			_, bearer := attachAsIs(ue)
			ue.GoIdle()

			c.Point()
			keepsBearer := func(second []byte) {
				updateWith(ue.GoIdle(), func(m *eps.TrackingAreaUpdateRequest) {
					m.BearerStatus, m.Ignored = new(statusOfBearers(bearer.EBI)), []nas.IgnoredIE{{Octets: second}}
				})
				erabOf(c, ue.Connect(), bearer.EBI)
			}
			keepsBearer(binary.LittleEndian.AppendUint16(slices.Clone(noBearersIE[:2]), 1<<bearer.EBI))
			c.Aside("the MME takes the last of the two, which the clause advises against and does not forbid", func() { keepsBearer(noBearersIE) })
		},
	},
)

func isCombinedUpdate(accept *eps.TrackingAreaUpdateAccept) bool {
	return accept.Result == eps.UpdatedCombined || accept.Result == eps.UpdatedCombinedWithISR
}

func statusOfBearers(active ...ident.EBI) (status eps.BearerStatus) {
	for _, ebi := range active {
		status = status.With(ebi)
	}
	return status
}

// erabOf requires that an Initial Context Setup Request has a bearer.
func erabOf(c *C, setup *s1ap.InitialContextSetupRequest, ebi ident.EBI) s1ap.ERABToBeSetupItemCtxtSUReq {
	items := setup.ERABToBeSetupListCtxtSUReq
	i := slices.IndexFunc(items, func(item s1ap.ERABToBeSetupItemCtxtSUReq) bool { return item.ERABID == s1ap.ERABID(ebi) })
	c.Require(i >= 0, "the Initial Context Setup Request lacks E-RAB %d", ebi)
	return items[i]
}
