package umtsnas

import (
	"testing"
	"time"

	"github.com/keyhop/keyhop/codec/ident"
	"github.com/keyhop/keyhop/codec/nas/umts"
	"github.com/keyhop/keyhop/internal/nf/ue/utra"
)

func TestAPlainAuthenticationRejectNeedsAChallenge(t *testing.T) {
	inEachDomain(t, func(t *testing.T, d ident.CNDomain) {
		r := newRig(t)
		reject := []umts.Message{&umts.AuthenticationReject{}, &umts.GMMAuthenticationReject{}}[d]
		r.startAttach(d, nil)
		r.send(reject)
		r.LoggedTimes(0, "authentication-rejected")
		r.authenticate(d)
		r.send(reject)
		r.LoggedTimes(1, "authentication-rejected")
	})
}

func TestAPlainRejectForbidsOneAreaOfTheHomePLMN(t *testing.T) {
	inEachDomain(t, func(t *testing.T, d ident.CNDomain) {
		r := newRig(t)
		r.startAttach(d, nil)
		r.send([]umts.Message{&umts.LocationUpdatingReject{Cause: umts.MMPLMNNotAllowed}, &umts.AttachReject{Cause: umts.GMMPLMNNotAllowed}}[d])
		r.release(d, utra.ReleasedByNetwork)
		r.wantSilence(d, time.Minute)
		r.moveTo(otherArea)
		r.mm[d].HearRegistration()
	})
}
