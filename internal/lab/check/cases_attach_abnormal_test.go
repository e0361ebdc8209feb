package check

import (
	"github.com/keyhop/keyhop/codec/nas"
	"github.com/keyhop/keyhop/codec/nas/eps"
)

var _ = misbehave(map[string]misbehaviour{
	"attach-mac-failure":                goesOnAfter[*eps.AuthenticationFailure](),
	"attach-non-eps-challenge":          goesOnAfter[*eps.AuthenticationFailure](),
	"attach-synch-failure-without-auts": goesOnAfter[*eps.AuthenticationFailure](),
	"attach-after-synch-failure":        misread(func(m *eps.AuthenticationFailure) { m.AUTS[13] ^= 1 }),
	"attach-with-anothers-guti":         rejectsService(),
	"attach-abandoned-by-a-stranger": fromPoint(receiving(func(m *eps.AttachRequest, w way) {
		w.Send(&eps.AuthenticationRequest{})
		w.Receive(&eps.DetachRequest{Type: eps.DetachType{Kind: eps.DetachEPS, SwitchOff: true}, Identity: m.Identity})
	})),
	"attach-security-mode-rejected":             answer(func(*eps.SecurityModeReject) any { return &eps.ESMInformationRequest{} }),
	"attach-repeated-during-identification":     fromPoint(answer(func(*eps.AttachRequest) any { return &eps.IdentityRequest{Type: nas.IdentityIMSI} })),
	"attach-changed-during-identification":      keepsFirstPDNRequest(),
	"attach-repeated-during-challenge":          fromPoint(answer(func(*eps.AttachRequest) any { return &eps.AuthenticationRequest{} })),
	"attach-changed-during-challenge":           keepsFirstPDNRequest(),
	"attach-changed-during-security-mode":       fromPoint(ignore[*eps.AttachRequest]()),
	"attach-repeated-after-accept":              fromPoint(ignore[*eps.AttachRequest]()),
	"attach-changed-after-accept":               keepsFirstPDNRequest(),
	"attach-crossed-by-update":                  change(func(m *eps.TrackingAreaUpdateReject) { m.Cause = eps.EMMIllegalUE }),
	"attach-crossed-by-detach":                  ignore[*eps.DetachRequest](),
	"attach-switched-off-during-identification": ignore[*eps.DetachRequest](),
	"attach-link-lost-in-identification":        fromPoint(ignore[*eps.AttachRequest]()),
	"attach-link-lost-in-challenge":             fromPoint(ignore[*eps.AttachRequest]()),
	"attach-link-lost-in-security-mode":         fromPoint(ignore[*eps.AttachRequest]()),
	"attach-link-lost-before-complete":          completesAttachItself(),
	"attach-with-unconfirmed-guti":              rejectsAttach(),
})

func keepsFirstPDNRequest() misbehaviour {
	const pti = 1 // its offset, and its first value
	return misread(func(m *eps.AttachRequest) { m.ESM[pti] = 1 })
}
