package check

import (
	"github.com/keyhop/keyhop/codec/nas"
	"github.com/keyhop/keyhop/codec/nas/eps"
	"github.com/keyhop/keyhop/internal/node/intercept"
	"github.com/keyhop/keyhop/tester"
)

var _ = misbehave(map[string]misbehaviour{
	"res-one-bit-wrong":          acceptsAnyRES,
	"res-too-short":              acceptsAnyRES,
	"res-padded":                 acceptsAnyRES,
	"authentication-not-skipped": skipsAuthentication,
	"security-mode-not-skipped":  receiving(func(_ *eps.AttachComplete, w way) { w.Pass(&eps.SecurityModeComplete{}) }),
	"challenge-is-fresh":         repeatsFirstChallenge,
	"challenge-is-for-eps":       change(func(m *eps.AuthenticationRequest) { m.AUTN[6] &^= 0x80 }),
	"ksi-differs-from-request":   change(func(m *eps.AuthenticationRequest) { m.KSI.Value = 5 }),
	"ksi-differs-from-stored":    repeatsFirstChallenge,
	"imei-not-asked-in-clear":    change(func(m *eps.IdentityRequest) { m.Type = nas.IdentityIMEI }),

	"algorithms-within-capabilities": misread(func(m *eps.AttachRequest) { m.UENetworkCapability = mandatoryAlgorithms }),
	"other-capabilities-replayed":    misread(func(m *eps.AttachRequest) { m.MSNetworkCapability = nil }),
	"hash-mme-of-attach":             change(func(m *eps.SecurityModeCommand) { m.HashMME[7] ^= 1 }),
	"hash-mme-of-update":             change(func(m *eps.SecurityModeCommand) { m.HashMME = nil }),
	"altered-attach-is-replaced":     misread(func(m *eps.SecurityModeComplete) { m.ReplayedMessage = nil }),
	"altered-update-is-replaced":     misread(func(m *eps.SecurityModeComplete) { m.ReplayedMessage = nil }),
})

// keepXRES notes the right answer to the challenge on each connection. All test subscribers have the same keys.
func keepXRES(f *faultyMME) map[intercept.Link]*eps.AuthenticationResponse {
	right := map[intercept.Link]*eps.AuthenticationResponse{}
	sending(func(m *eps.AuthenticationRequest, w way) {
		res, _, _, _ := tester.TestSubscriber(1).Keys.F2345(m.RAND)
		right[w.link] = &eps.AuthenticationResponse{RES: res.Bytes()}
		w.Pass(m)
	})(f)
	return right
}

func acceptsAnyRES(f *faultyMME) {
	right := keepXRES(f)
	receiving(func(_ *eps.AuthenticationResponse, w way) { w.Pass(right[w.link]) })(f)
}

func skipsAuthentication(f *faultyMME) {
	right := keepXRES(f)
	fromPoint(at(intercept.NASReceived, func(pdu []byte, w way) {
		if answer := right[w.link]; answer != nil {
			delete(right, w.link)
			w.Receive(answer)
		} else {
			w.Pass(pdu)
		}
	}))(f)
}

func repeatsFirstChallenge(f *faultyMME) {
	var first *eps.AuthenticationRequest
	replace(func(m *eps.AuthenticationRequest) any {
		if first == nil {
			first = m
		}
		return first
	})(f)
}
