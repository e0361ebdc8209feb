package check

import (
	"cmp"
	"net/netip"

	"github.com/keyhop/keyhop/codec/gtpv2"
	"github.com/keyhop/keyhop/codec/ident"
	"github.com/keyhop/keyhop/codec/nas/eps"
	"github.com/keyhop/keyhop/internal/mechanism/interrat"
	"github.com/keyhop/keyhop/tester"
)

// This file is the MME and the SGSN that the tester plays, and the steps of their cases.

// Their identities, in the PLMN of the run. The MME under test must know them.
const (
	PeerGroup ident.MMEGroupID = 65000
	PeerCode  ident.MMECode    = 250
	PeerTAC   ident.TAC        = 65000
	PeerLAC   ident.LAC        = 32000
)

// playPeers starts those that the run has an address for.
func (r *runner) playPeers() {
	mme := cmp.Or(r.Play.GTP, r.MME.Addr()).Unmap()
	if r.Play.MME.IsValid() {
		r.peerMME = tester.NewPeer(r.n, gtpv2.S10MME, r.Play.MME, mme).Serving()
	}
	if r.Play.SGSN.IsValid() {
		r.sgsn = tester.NewPeer(r.n, gtpv2.S3SGSN, r.Play.SGSN, mme).Serving()
	}
}

// PeerMME returns a new view of the other MME, whose requests about a UE are the case's to answer.
func (c *C) PeerMME(u *tester.UE) *tester.Peer {
	c.declared(PeerMME)
	return c.r.peerMME.About(u.IMSI)
}

// SGSN returns the same of the SGSN.
func (c *C) SGSN(u *tester.UE) *tester.Peer {
	c.declared(SGSN)
	return c.r.sgsn.About(u.IMSI)
}

// askAsPeer returns the MME's answer. An MME that gives none has no such interface, or does not know the peer.
func askAsPeer(c *C, p *tester.Peer, t gtpv2.MessageType, ies ...gtpv2.IE) *tester.GTPMessage {
	answer := p.Ask(t, ies...)
	if answer == nil {
		c.Skip("the MME at %v does not answer a %v from %v", p.MME, t, p.Address)
	}
	return answer
}

// requireGiven skips a case in which the MME refuses a sound request, as its refusal of an unsound one then shows nothing.
func requireGiven(c *C, answer *tester.GTPMessage) *tester.GTPMessage {
	if cause := tester.CauseOf(answer); !cause.Accepted() {
		c.Skip("the MME refuses a sound request too: its %v has the cause %v", answer.Type, cause)
	}
	return answer
}

// identifyAsMME passes a UE's Attach Request to its old MME (TS 29.274 7.3.8).
func identifyAsMME(c *C, p *tester.Peer, u *tester.UE, request []byte, more ...gtpv2.IE) *tester.GTPMessage {
	return askAsPeer(c, p, gtpv2.IdentificationRequest,
		append(more, gtpv2.IEGUTI.New(0, *u.GUTI), gtpv2.IECompleteRequest.New(0, gtpv2.CompleteRequest{NAS: request}))...)
}

// fetchAsMME passes a UE's Tracking Area Update Request to its old MME (7.3.5), and acknowledges any context with a cause.
// After a refusal the sessions stay that MME's to delete.
func fetchAsMME(c *C, p *tester.Peer, u *tester.UE, request []byte, ack gtpv2.CauseValue) *tester.GTPMessage {
	return fetchContext(c, p, ack, gtpv2.IERATType.New(0, gtpv2.EUTRAN),
		gtpv2.IEGUTI.New(0, *u.GUTI), gtpv2.IECompleteRequest.New(0, gtpv2.CompleteRequest{TAU: true, NAS: request}))
}

func fetchContext(c *C, p *tester.Peer, ack gtpv2.CauseValue, ies ...gtpv2.IE) *tester.GTPMessage {
	answer := askAsPeer(c, p, gtpv2.ContextRequest, append(ies, p.Sender())...)
	if tester.CauseOf(answer).Accepted() {
		p.Answer(answer, ack)
		c.Settle()
	}
	return answer
}

// leaveForUMTS spends an uplink COUNT on a NAS token (TS 33.401 9.1.1).
func leaveForUMTS(c *C, u *tester.UE) interrat.Departure {
	departure, err := interrat.LeaveInIdle(u.Context, *u.GUTI)
	c.Must(err)
	return departure
}

// mappedIdentity returns the IEs by which an SGSN names a UE that has come from an MME.
func mappedIdentity(u *tester.UE, signature interrat.Signature) []gtpv2.IE {
	area, ptmsi, _ := interrat.MapGUTI(*u.GUTI)
	return []gtpv2.IE{
		gtpv2.IEULI.New(0, gtpv2.ULI{RAI: area}), gtpv2.IEPTMSI.New(0, ptmsi),
		gtpv2.IEPTMSISignature.New(0, uint32(signature[0])<<16|uint32(signature[1])<<8|uint32(signature[2])),
	}
}

func fetchAsSGSN(c *C, p *tester.Peer, u *tester.UE, signature interrat.Signature) *tester.GTPMessage {
	return fetchContext(c, p, gtpv2.RequestRejected, append(mappedIdentity(u, signature), gtpv2.IERATType.New(0, gtpv2.UTRAN))...)
}

// The IE types of the MM contexts (table 8.1-1).
const (
	gsmContextType  gtpv2.IEType = 103
	lastContextType gtpv2.IEType = 108
)

// requireRefusal requires an answer to give nothing of the UE away.
func requireRefusal(c *C, answer *tester.GTPMessage, request string) {
	c.Require(!tester.CauseOf(answer).Accepted(), "its %v accepts %s", answer.Type, request)
	for _, ie := range answer.IEs {
		c.Require(ie.Type != gtpv2.IEIMSI.Type() && (ie.Type < gsmContextType || ie.Type > lastContextType), "its refusal of %s has the IE %v", request, ie.Type)
	}
}

func epsContextIn(c *C, m *tester.GTPMessage) gtpv2.EPSContext {
	mm, ok := gtpv2.IEMMContextEPS.Get(m.Reader(), 0)
	c.Require(ok, "the %v has no EPS security context that can be read", m.Type)
	return mm
}

// returnFromPeer moves an idle UE to the other MME and back (TS 23.401 5.3.3.2). edit may change its keys while it is away.
// The UE is left with its update yet to be answered.
func returnFromPeer(c *C, u *tester.UE, edit func()) {
	p := c.PeerMME(u)
	given := requireGiven(c, fetchAsMME(c, p, u, protectedUpdate(u), gtpv2.RequestAccepted))
	mm := epsContextIn(c, given)
	edit()
	u.GUTI = &ident.GUTI{MME: ident.GUMMEI{PLMN: c.PLMN, Group: PeerGroup, Code: PeerCode}, MTMSI: ident.MTMSI(p.TEID)}
	update := u.UpdateRequest(eps.UpdateNormal, true)
	update.UENetworkCapability = u.Capability
	u.Open(update)

	state := u.Context.Snapshot()
	mm.Integrity, mm.Ciphering = uint8(state.Algorithms.Integrity), uint8(state.Algorithms.Ciphering)
	mm.UplinkCount, mm.DownlinkCount = uint32(u.LastCount), uint32(state.Downlink) // as TS 24.301 4.4.3.1 has an MME store them
	context := gtpv2.IEs{gtpv2.IEMMContextEPS.New(0, mm)}
	for _, ie := range given.IEs {
		isSender := ie.Type == gtpv2.IEFTEID.Type() && ie.Instance == 0
		if !isSender && ie.Type != gtpv2.IECause.Type() && ie.Type != gtpv2.IEMMContextEPS.Type() && ie.Type != gtpv2.IERecovery.Type() {
			context = append(context, ie)
		}
	}
	ack := p.GiveContext(p.Request(gtpv2.ContextRequest), context...)
	c.Require(ack != nil && tester.CauseOf(ack).Accepted(), "the MME does not take back the context that it gave")
}

// umtsKeys and gsmKey are the MM contexts of an SGSN (figures 8.38-4 and 8.38-1).
func umtsKeys() gtpv2.IE {
	return gtpv2.IEMMContextUMTS.New(0, gtpv2.UMTSContext{KSI: sgsnKSI, CK: gtpv2.Key128{1}, IK: gtpv2.Key128{2},
		MMCommon: gtpv2.MMCommon{UENetworkCapability: gtpv2.Hex(mandatoryAlgorithms)}})
}

func gsmKey() gtpv2.IE {
	const gea3 = 3
	value := append([]byte{sgsnKSI, 0, gea3}, "a GSM Kc"...)
	value = append(append(value, byte(len(mandatoryAlgorithms))), mandatoryAlgorithms...)
	return gtpv2.IE{Type: gsmContextType, Value: append(value, 0, 0, 0)} // no MS capability, no MEI, no restriction
}

const sgsnKSI = 1

// sgsnContext is a UE's context at the SGSN. Its session is one that the played gateway does not have, so nothing lasting comes of it.
func sgsnContext(c *C, u *tester.UE, keys gtpv2.IE) []gtpv2.IE {
	const ebi, noSession, sgw = 5, 0xfffffff0, 1
	c.declared(Gateway)
	atGateway := func(instance uint8, i gtpv2.Interface) gtpv2.IE {
		return gtpv2.IEFTEID.New(instance, gtpv2.NewFTEID(i, noSession, c.r.Play.Gateway))
	}
	bearer := gtpv2.IEs{
		gtpv2.IEEBI.New(0, ebi), atGateway(0, gtpv2.S1USGW), atGateway(1, gtpv2.S5UPGW),
		gtpv2.IEBearerQoS.New(0, gtpv2.BearerQoS{QoS: eps.QoS{QCI: 9}, ARP: gtpv2.ARP{Priority: 8}}),
	}
	pdn := gtpv2.IEs{
		gtpv2.IEAPN.New(0, cmp.Or(u.PDN.APN, "internet")), gtpv2.IEIPAddress.New(0, netip.MustParseAddr("10.45.255.254")), gtpv2.IEEBI.New(0, ebi),
		atGateway(0, gtpv2.S5CPGW), gtpv2.IEBearerContext.New(0, bearer), gtpv2.IEAMBR.New(0, eps.AMBR{Uplink: 1e6, Downlink: 1e6}),
	}
	return []gtpv2.IE{gtpv2.IEIMSI.New(0, u.IMSI), keys, gtpv2.IEPDNConnection.New(0, pdn), atGateway(sgw, gtpv2.S11S4SGW)}
}

func routingAreaOfSGSN(c *C) ident.RAI { return ident.RAI{PLMN: c.PLMN, LAC: PeerLAC} }

// targetOf names an eNB as the target of a handover.
func targetOf(c *C, e *tester.ENB) gtpv2.IE {
	return gtpv2.IETarget.New(0, gtpv2.Target{Type: gtpv2.TargetMacroENB, TAI: ident.TAI{PLMN: c.PLMN, TAC: e.TAC}, ENB: e.ID})
}
