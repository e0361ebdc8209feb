package iucore

import (
	"github.com/keyhop/keyhop/codec/ident"
	"github.com/keyhop/keyhop/codec/nas"
	"github.com/keyhop/keyhop/codec/nas/umts"
	"github.com/keyhop/keyhop/codec/ranap"
	"github.com/keyhop/keyhop/internal/iface/iu"
	"github.com/keyhop/keyhop/security/aka"
	"github.com/keyhop/keyhop/security/utran"
)

// dialect builds the messages of the common procedures, which differ between MM and GMM.
type dialect interface {
	protocols() []umts.Protocol
	identityRequest() umts.Message
	challenge(q aka.Quintet, ksi utran.KSI, reference uint8) umts.Message
	authenticationReject() umts.Message
	reallocation(tmsi ident.TMSI, area ident.RAI) (command umts.Message, complete umts.MessageType)
	paging(tmsi ident.TMSI, area ident.RAI) (ranap.TemporaryUEID, ranap.PagingAreaID)
}

var dialects = [...]dialect{ident.CSDomain: mm{}, ident.PSDomain: gmm{}}

type mm struct{}

func (mm) protocols() []umts.Protocol         { return []umts.Protocol{umts.MM, umts.CC, umts.RR} }
func (mm) identityRequest() umts.Message      { return &umts.IdentityRequest{Type: nas.IdentityIMSI} }
func (mm) authenticationReject() umts.Message { return &umts.AuthenticationReject{} }

func (mm) challenge(q aka.Quintet, ksi utran.KSI, _ uint8) umts.Message {
	return &umts.AuthenticationRequest{CKSN: umts.CKSN(ksi), RAND: q.RAND, AUTN: new([16]byte(q.AUTN))}
}

func (mm) reallocation(tmsi ident.TMSI, area ident.RAI) (umts.Message, umts.MessageType) {
	return &umts.TMSIReallocationCommand{LAI: area.LAI(), Identity: nas.MobileIdentity{TMSI: &tmsi}}, umts.TypeTMSIReallocationComplete
}

func (mm) paging(tmsi ident.TMSI, area ident.RAI) (ranap.TemporaryUEID, ranap.PagingAreaID) {
	return ranap.TemporaryUEID{TMSI: new(ranap.TMSI(iu.Octets(tmsi)))}, ranap.PagingAreaID{LAI: new(iu.LAI(area.LAI()))}
}

type gmm struct{}

func (gmm) protocols() []umts.Protocol         { return []umts.Protocol{umts.GMM, umts.SM} }
func (gmm) identityRequest() umts.Message      { return &umts.GMMIdentityRequest{Type: nas.IdentityIMSI} }
func (gmm) authenticationReject() umts.Message { return &umts.GMMAuthenticationReject{} }

func (gmm) challenge(q aka.Quintet, ksi utran.KSI, reference uint8) umts.Message {
	return &umts.GMMAuthenticationRequest{Reference: reference, CKSN: new(umts.CKSN(ksi)), RAND: new([16]byte(q.RAND)), AUTN: new([16]byte(q.AUTN))}
}

func (gmm) reallocation(tmsi ident.TMSI, area ident.RAI) (umts.Message, umts.MessageType) {
	return &umts.PTMSIReallocationCommand{RAI: area, Identity: nas.MobileIdentity{TMSI: &tmsi}}, umts.TypePTMSIReallocationComplete
}

func (gmm) paging(tmsi ident.TMSI, area ident.RAI) (ranap.TemporaryUEID, ranap.PagingAreaID) {
	return ranap.TemporaryUEID{PTMSI: new(ranap.PTMSI(iu.Octets(tmsi)))}, ranap.PagingAreaID{RAI: new(iu.RAI(area))}
}
