package check

import (
	"reflect"
	"slices"
	"time"

	"github.com/keyhop/keyhop/codec/ident"
	"github.com/keyhop/keyhop/codec/nas/eps"
	"github.com/keyhop/keyhop/codec/s1ap"
	"github.com/keyhop/keyhop/internal/iface/s1"
	"github.com/keyhop/keyhop/tester"
)

// This file has the steps by which the cases of ESM, handover and S1 give a UE bearers, and see which it has.

const (
	// furtherAPN is what the played HSS allows beside internet.
	furtherAPN = "ims"
	// furtherPTI is that of a UE's requests after its attach.
	furtherPTI = 23
	// unusedEBI is the last that an MME would give.
	unusedEBI = 15
)

// What subscribeTwoAPNs gives. Each number differs from the others, and from what an MME would assume.
const (
	subscribedQCI, subscribedPriority  = 7, 11
	subscribedAPNUp, subscribedAPNDown = 2_048_000, 8_000_000
	subscribedUEUp, subscribedUEDown   = 3_000_000, 6_000_000
)

// subscribeTwoAPNs has the HSS, if it is played, allow a UE both IP versions on internet and on furtherAPN (TS 29.272 7.3.2).
func subscribeTwoAPNs(c *C, u *tester.UE) {
	const data, profile, contextID, allIncluded, configuration, pdnType, serviceSelection = 1400, 1429, 1423, 1428, 1430, 1456, 493
	const qos, qci, arp, priority, ambr, uplink, downlink, bothVersions = 1431, 1028, 1034, 1046, 1435, 516, 515, 2
	const capability, vulnerability, disabled = 1047, 1048, 1 // These are their defaults, which NextEPC must be told.
	if c.r.hss == nil {
		return
	}
	a := tester.S6a
	rates := func(up, down uint32) tester.AVP { return a(ambr).Group(a(uplink).Number(up), a(downlink).Number(down)) }
	retention := a(arp).Group(a(priority).Number(subscribedPriority), a(capability).Number(disabled), a(vulnerability).Number(0))
	apn := func(id uint32, name string) tester.AVP {
		return a(configuration).Group(a(contextID).Number(id), a(pdnType).Number(bothVersions), tester.Attribute{Code: serviceSelection}.Text(name),
			a(qos).Group(a(qci).Number(subscribedQCI), retention), rates(subscribedAPNUp, subscribedAPNDown))
	}
	if c.hssViews[u.IMSI] == nil {
		c.hssViews[u.IMSI] = c.r.hss.About(u.IMSI)
	}
	c.hssViews[u.IMSI].Data = a(data).Group(rates(subscribedUEUp, subscribedUEDown),
		a(profile).Group(a(contextID).Number(1), a(allIncluded).Number(0), apn(1, "internet"), apn(2, furtherAPN)))
}

// attachForTwoPDNs returns an attached UE that may ask for a further PDN connection.
func attachForTwoPDNs(c *C) *tester.UE {
	u := c.UE()
	subscribeTwoAPNs(c, u)
	return u.Attach()
}

// furtherPDNRequest asks for another APN if the tester plays all who must know it, and otherwise for IPv6 on the first.
func furtherPDNRequest(c *C, u *tester.UE) *eps.PDNConnectivityRequest {
	request := &eps.PDNConnectivityRequest{ESMHeader: eps.ESMHeader{PTI: furtherPTI}, RequestType: eps.RequestInitial, PDNType: eps.PDNIPv6, APN: u.PDN.APN}
	if c.r.hss != nil && c.r.gateway != nil {
		request.PDNType, request.APN = eps.PDNIPv4, furtherAPN
	}
	return request
}

// askFurtherPDN returns the MME's request for the E-RAB, unanswered. It skips the case if the MME refuses the connection.
func askFurtherPDN(c *C, u *tester.UE) *s1ap.ERABSetupRequest {
	u.Say(furtherPDNRequest(c, u))
	answer := u.Follow(&s1ap.ERABSetupRequest{}, &eps.PDNConnectivityReject{})
	setup, granted := answer.(*s1ap.ERABSetupRequest)
	if !granted {
		c.Skip("it needs a second PDN connection, and got %s: allow IPv6 on the APN, or play the HSS and the gateway", tester.Describe(answer))
	}
	return setup
}

// pendingFurtherPDN admits the E-RAB of a further connection, and leaves the request to the UE unanswered.
func pendingFurtherPDN(c *C, u *tester.UE) *eps.ActivateDefaultBearerRequest {
	u.Serve(askFurtherPDN(c, u))
	return tester.Await[*eps.ActivateDefaultBearerRequest](u)
}

// withTwoPDNs returns a connected UE, and the default bearer of its second PDN connection.
func withTwoPDNs(c *C) (*tester.UE, ident.EBI) {
	u := attachForTwoPDNs(c)
	return u, openFurtherPDN(c, u)
}

func openFurtherPDN(c *C, u *tester.UE) ident.EBI {
	ebi := pendingFurtherPDN(c, u).EBI
	u.Say(&eps.ActivateDefaultBearerAccept{ESMHeader: eps.ESMHeader{EBI: ebi}})
	c.Settle()
	return ebi
}

func pdnDisconnectRequest(ebi ident.EBI) *eps.PDNDisconnectRequest {
	return &eps.PDNDisconnectRequest{ESMHeader: eps.ESMHeader{PTI: furtherPTI + 1}, LinkedEBI: ebi}
}

// firstERAB returns the first E-RAB with which the eNB's context for a UE was set up.
func firstERAB(c *C, u *tester.UE) s1ap.ERABToBeSetupItemCtxtSUReq {
	c.Require(u.Setup != nil, "no Initial Context Setup Request came")
	return u.Setup.ERABToBeSetupListCtxtSUReq[0]
}

func firstBearer(c *C, u *tester.UE) ident.EBI { return ident.EBI(firstERAB(c, u).ERABID) }

// hasBearer takes a UE through idle mode, and reports whether the MME then sets up a bearer's E-RAB.
func hasBearer(c *C, u *tester.UE, ebi ident.EBI) bool {
	c.StillServed(u)
	return slices.ContainsFunc(u.Setup.ERABToBeSetupListCtxtSUReq, func(item s1ap.ERABToBeSetupItemCtxtSUReq) bool { return ident.EBI(item.ERABID) == ebi })
}

func requireBearerKept(c *C, u *tester.UE, ebi ident.EBI) {
	c.Require(hasBearer(c, u, ebi), "bearer %d is missing from the UE's next Initial Context Setup Request", ebi)
}

// requireBearerGone first lets the MME tidy up.
func requireBearerGone(c *C, u *tester.UE, ebi ident.EBI) {
	allowTidying(c, u, 3*c.Lull)
	c.Require(!hasBearer(c, u, ebi), "bearer %d is still in the UE's next Initial Context Setup Request", ebi)
}

// allowTidying answers, for a time, what an MME may send to end a bearer or a procedure that has failed.
// Any other message fails the case, and so does one of a type that is forbidden.
func allowTidying(c *C, u *tester.UE, d time.Duration, forbidden ...any) {
	answers := append([]any{&eps.DeactivateBearerRequest{}, &eps.PDNConnectivityReject{}, &eps.ESMStatus{}, &s1ap.UEContextReleaseCommand{}}, forbidden...)
	for end := c.Now().Add(d); c.Now().Before(end); {
		msg := u.Follow(append(answers, tester.Silence(end.Sub(c.Now())))...)
		for _, sample := range forbidden {
			c.Require(reflect.TypeOf(msg) != reflect.TypeOf(sample), "got one %s too many", tester.Describe(msg))
		}
		switch msg := msg.(type) {
		case nil:
			return
		case *eps.DeactivateBearerRequest:
			u.Say(&eps.DeactivateBearerAccept{ESMHeader: eps.ESMHeader{EBI: msg.EBI}})
		case *s1ap.UEContextReleaseCommand:
			u.ConfirmRelease(msg)
		}
	}
}

// listsERAB reports whether a list of E-RABs to release has a bearer's.
func listsERAB(list s1ap.ERABList, ebi ident.EBI) bool {
	return slices.ContainsFunc(list, func(item s1ap.ERABItem) bool { return ident.EBI(item.ERABID) == ebi })
}

var noRadioResources = s1.RadioCause(s1ap.CauseRadioNetworkRadioResourcesNotAvailable)

// refuseERAB fails the E-RAB of a request, whose NAS message so never reaches the UE.
func refuseERAB(u *tester.UE, setup *s1ap.ERABSetupRequest) ident.EBI {
	id := setup.ERABToBeSetupListBearerSUReq[0].ERABID
	u.Send(&s1ap.ERABSetupResponse{MMEUES1APID: u.MMEID, ENBUES1APID: u.ENBID, ERABFailedToSetupListBearerSURes: s1ap.ERABList{{ERABID: id, Cause: noRadioResources}}})
	return ident.EBI(id)
}

// requireConnection shows, by a tracking area update, that the MME serves the UE on its present connection.
// It also shows that the MME has sent the UE nothing else until now.
func requireConnection(c *C, u *tester.UE) {
	c.Require(u.Connected(), "the MME has released the UE's connection")
	lenient, id := c.Lenient, u.MMEID
	c.Lenient = true
	u.Say(u.UpdateRequest(eps.UpdateNormal, false))
	u.CompleteUpdate()
	c.Lenient = lenient
	tester.Equal(c, "the MME UE S1AP ID", u.MMEID, id)
}

// requireNoConnection shows that the MME no longer takes NAS on the UE's connection, and that it has kept the UE registered.
func requireNoConnection(c *C, u *tester.UE) {
	u.Say(u.UpdateRequest(eps.UpdateNormal, false))
	if command, ok := tester.OneOf(u, &s1ap.ErrorIndication{}, &s1ap.UEContextReleaseCommand{}, tester.Silence(c.Silence)).(*s1ap.UEContextReleaseCommand); ok {
		u.ConfirmRelease(command)
	}
	u.Ended = true
	c.StillServed(u)
}

// requireIDs checks the pair of ids in a message for a connection.
func requireIDs(c *C, on *tester.S1Connection, mme s1ap.MMEUES1APID, enb s1ap.ENBUES1APID) {
	tester.Equal(c, "the MME UE S1AP ID", mme, on.MMEID)
	tester.Equal(c, "the eNB UE S1AP ID", enb, on.ENBID)
}

// strangeMMEID returns an id that is far from those that the MME is giving.
func strangeMMEID(on *tester.S1Connection) s1ap.MMEUES1APID { return on.MMEID ^ 0x5a5a0000 }
