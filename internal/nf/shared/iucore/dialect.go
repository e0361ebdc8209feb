package iucore

import (
	"github.com/keyhop/keyhop/codec/ident"
	"github.com/keyhop/keyhop/codec/nas"
	"github.com/keyhop/keyhop/codec/nas/umts"
	"github.com/keyhop/keyhop/codec/ranap"
	"github.com/keyhop/keyhop/internal/iface/iu"
	"github.com/keyhop/keyhop/internal/iface/s6a"
	"github.com/keyhop/keyhop/internal/nf/shared/registration"
	"github.com/keyhop/keyhop/security/aka"
	"github.com/keyhop/keyhop/security/utran"
)

// dialect holds what differs between MM and GMM in the common procedures.
type dialect struct {
	protocols  []umts.Protocol
	kind       s6a.NodeKind
	tmsiDomain ident.TMSI

	identityRequest, authenticationReject umts.Message

	challenge    func(q aka.Quintet, ksi utran.KSI, reference uint8) umts.Message
	reallocation func(tmsi ident.TMSI, area ident.RAI) (command umts.Message, complete umts.MessageType)
	paging       func(tmsi ident.TMSI, area ident.RAI) (ranap.TemporaryUEID, ranap.PagingAreaID)
	eventFields  func(tmsi string, area ident.RAI) []any
}

var dialects = [...]dialect{
	ident.CSDomain: {
		protocols: []umts.Protocol{umts.MM, umts.CC, umts.RR}, kind: s6a.MSC, tmsiDomain: registration.CircuitDomain,
		identityRequest: &umts.IdentityRequest{Type: nas.IdentityIMSI}, authenticationReject: &umts.AuthenticationReject{},
		challenge: func(q aka.Quintet, ksi utran.KSI, _ uint8) umts.Message {
			return &umts.AuthenticationRequest{CKSN: umts.CKSN(ksi), RAND: q.RAND, AUTN: new([16]byte(q.AUTN))}
		},
		reallocation: func(tmsi ident.TMSI, area ident.RAI) (umts.Message, umts.MessageType) {
			return &umts.TMSIReallocationCommand{LAI: area.LAI(), Identity: nas.MobileIdentity{TMSI: &tmsi}}, umts.TypeTMSIReallocationComplete
		},
		paging: func(tmsi ident.TMSI, area ident.RAI) (ranap.TemporaryUEID, ranap.PagingAreaID) {
			return ranap.TemporaryUEID{TMSI: new(ranap.TMSI(iu.Octets(tmsi)))}, ranap.PagingAreaID{LAI: new(iu.LAI(area.LAI()))}
		},
		eventFields: func(tmsi string, area ident.RAI) []any { return []any{"tmsi", tmsi, "lai", area.LAI().String()} },
	},
	ident.PSDomain: {
		protocols: []umts.Protocol{umts.GMM, umts.SM}, kind: s6a.SGSN, tmsiDomain: registration.PacketDomain,
		identityRequest: &umts.GMMIdentityRequest{Type: nas.IdentityIMSI}, authenticationReject: &umts.GMMAuthenticationReject{},
		challenge: func(q aka.Quintet, ksi utran.KSI, reference uint8) umts.Message {
			return &umts.GMMAuthenticationRequest{Reference: reference, CKSN: new(umts.CKSN(ksi)), RAND: new([16]byte(q.RAND)), AUTN: new([16]byte(q.AUTN))}
		},
		reallocation: func(tmsi ident.TMSI, area ident.RAI) (umts.Message, umts.MessageType) {
			return &umts.PTMSIReallocationCommand{RAI: area, Identity: nas.MobileIdentity{TMSI: &tmsi}}, umts.TypePTMSIReallocationComplete
		},
		paging: func(tmsi ident.TMSI, area ident.RAI) (ranap.TemporaryUEID, ranap.PagingAreaID) {
			return ranap.TemporaryUEID{PTMSI: new(ranap.PTMSI(iu.Octets(tmsi)))}, ranap.PagingAreaID{RAI: new(iu.RAI(area))}
		},
		eventFields: func(tmsi string, area ident.RAI) []any { return []any{"ptmsi", tmsi, "rai", area.String()} },
	},
}
