package check

import (
	"slices"
	"strconv"

	"github.com/keyhop/keyhop/codec/gtpv2"
	"github.com/keyhop/keyhop/codec/ident"
	"github.com/keyhop/keyhop/codec/nas/eps"
	"github.com/keyhop/keyhop/codec/s1ap"
	"github.com/keyhop/keyhop/internal/iface/s1"
	"github.com/keyhop/keyhop/tester"
)

// Paging for downlink data, with the played gateway or with one that answers a UE's packets.
var _ = define(Paging,
	Case{
		Name: "paging-by-s-tmsi", Clause: "TS 24.301 5.6.2.2.1.1",
		Expected: "The UE is paged with the S-TMSI of its GUTI, for the PS domain, and its answer gets the bearers.",
		Script: func(c *C) {
			ue, data := attachForDownlink(c, nil)

			c.Point()
			paging := data.page()
			c.Require(pagesGUTI(paging, ue.GUTI), "the Paging does not have the S-TMSI of %v", ue.GUTI)
			tester.Equal(c, "the CN domain", paging.CNDomain, s1ap.CNDomainPs)
			ue.Connect()
		},
	},
	Case{
		Name: "paging-identity-index", Clause: "TS 36.304 7.1",
		Expected: "The UE Identity Index, which gives the paging frame, is the IMSI mod 1024.",
		Script: func(c *C) {
			ue, data := attachForDownlink(c, nil)
			paging := data.page()
			imsi, err := strconv.ParseUint(string(ue.IMSI), 10, 64)
			c.Must(err)

			c.Point()
			tester.Equal(c, "the index", uint64(paging.UEIdentityIndexValue), imsi%1024)
		},
	},
	Case{
		Name: "paging-names-the-area", Clause: "TS 36.413 8.5.2",
		Expected: "The Paging lists the UE's tracking area, as an eNB pages only in the areas listed.",
		Script: func(c *C) {
			ue, data := attachForDownlink(c, nil)
			paging := data.page()

			c.Point()
			pagedInItsArea(c, ue, paging)
		},
	},
	Case{
		Name: "paging-after-area-change", Clause: "TS 23.401 5.3.4.3", Needs: SecondTAC, ENBs: 2,
		Expected: "After an update into another tracking area, the UE is paged there.",
		Script: func(c *C) {
			ue, data := attachForDownlink(c, nil)
			ue.Camp(c.SecondAreaENB()).Update(eps.UpdateNormal, false)

			c.Point()
			pagedInItsArea(c, ue, data.page())
			ue.Connect()
		},
	},
	Case{
		Name: "paging-with-new-guti", Clause: "TS 24.301 5.5.3.2.4",
		Expected: "Once the UE has confirmed a new GUTI, it is paged with that.",
		Script: func(c *C) {
			ue, data := attachForDownlink(c, nil)
			_, accept := updateUpToGUTI(c, ue)
			ue.Say(&eps.TrackingAreaUpdateComplete{})
			ue.Disconnect().GUTI = accept.GUTI

			c.Point()
			c.Require(pagesGUTI(data.page(), accept.GUTI), "the Paging has the old identity")
		},
	},
	Case{
		Name: "paging-drx-of-attach", Clause: "TS 24.301 5.5.1.2.4",
		Expected: "The Paging has the DRX cycle that the UE has named in its attach.",
		Script: func(c *C) {
			_, data := attachForDownlink(c, drxOf64)
			paging := data.page()

			c.Point()
			pagedWithCycle(c, paging, s1ap.PagingDRXV64)
		},
	},
	Case{
		Name: "paging-drx-of-update", Clause: "TS 24.301 5.5.3.2.4",
		Expected: "A DRX cycle in an update replaces the one that the UE is paged with.",
		Script: func(c *C) {
			ue, data := attachForDownlink(c, drxOf64)
			updateWith(ue, func(m *eps.TrackingAreaUpdateRequest) { m.DRX = drxOf32 })
			paging := data.page()

			c.Point()
			pagedWithCycle(c, paging, s1ap.PagingDRXV32)
		},
	},
	Case{
		Name: "paging-answered-by-update", Clause: "TS 24.301 5.6.2.2.1.1",
		Expected: "A Tracking Area Update Request from a UE that is being paged is served.",
		Script: func(c *C) {
			ue, data := attachForDownlink(c, nil)
			data.page()

			c.Point()
			c.Lenient = true // of K_eNB
			ue.Update(eps.UpdateNormal, true)
			c.StillServed(ue)
		},
	},
	Case{
		Name: "paging-each-time", Clause: "TS 23.401 5.3.4.3",
		Expected: "A UE that has answered paging, and is idle again, is paged for the next data.",
		Script: func(c *C) {
			ue, data := attachForDownlink(c, nil)
			data.page()
			ue.Connect()
			ue.GoIdle()

			c.Point()
			data.page()
			ue.Connect()
		},
	},
	Case{
		Name: "paging-acknowledged-to-gateway", Clause: "TS 23.401 5.3.4.3", Needs: Gateway,
		Expected: "A Downlink Data Notification for an idle UE is acknowledged as accepted, at the latest when the UE has answered.",
		Script: func(c *C) {
			ue := c.UE().Attach().GoIdle()
			gateway := c.Gateway(ue)

			c.Point()
			gateway.Notify()
			if ue.Paged = tester.OneOf(ue, &s1ap.Paging{}, tester.Silence(c.Silence)) != nil; ue.Paged {
				c.Aside("the UE's answer to the paging fails", func() { ue.Connect() })
			}
			cause, _ := gtpv2.IECause.Get(gateway.Request(gtpv2.DownlinkDataNotificationAcknowledge).Reader(), 0)
			c.Require(cause.Value.Accepted(), "the acknowledgement has the cause %v", cause.Value)
		},
	},
)

// The DRX parameter with a cycle of so many frames in S1 mode (TS 24.008 10.5.5.6).
var drxOf32, drxOf64 = []byte{0x00, 0x60}, []byte{0x00, 0x70}

func pagesGUTI(paging *s1ap.Paging, guti *ident.GUTI) bool {
	given := paging.UEPagingID.STMSI
	return given != nil && guti != nil && s1.ReadSTMSI(*given) == guti.STMSI()
}

func pagedInItsArea(c *C, u *tester.UE, paging *s1ap.Paging) {
	var areas []ident.TAI
	for _, item := range paging.TAIList {
		areas = append(areas, s1.ReadTAI(item.TAI))
	}
	c.Require(slices.Contains(areas, s1.ReadTAI(u.TAI())), "the Paging lists %v", areas)
}

func pagedWithCycle(c *C, paging *s1ap.Paging, want s1ap.PagingDRX) {
	c.Require(paging.PagingDRX != nil, "the Paging has no DRX cycle")
	tester.Equal(c, "the DRX cycle", *paging.PagingDRX, want)
}
