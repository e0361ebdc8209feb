package check

import (
	"github.com/keyhop/keyhop/codec/nas/eps"
	"github.com/keyhop/keyhop/internal/node/intercept"
	"github.com/keyhop/keyhop/security/nassec"
)

var _ = misbehave(map[string]misbehaviour{
	"uplink-count-gap":      refuseSequence(func(last, next uint8) bool { return next > last+1 }),
	"uplink-sequence-wraps": refuseSequence(func(last, next uint8) bool { return next < last }),
	"short-sequence-wraps":  fromPoint(refuseSequence(func(last, next uint8) bool { return next < last })),
	"replay-after-wrap":     fromPoint(readAs(&eps.DetachRequest{Type: eps.DetachType{Kind: eps.DetachEPS}})),

	"downlink-count-steps":    wastesCount,
	"downlink-sequence-wraps": repeatsDownlinkAtWrap,

	"security-mode-command-protected": changeSealed[*eps.SecurityModeCommand](withBadMAC),
	"attach-is-ciphered":              unprotected[*eps.ESMInformationRequest](),
	"update-accept-ciphered":          unprotected[*eps.TrackingAreaUpdateAccept](),
	"detach-accept-ciphered":          unprotected[*eps.DetachAccept](),
	"esm-answer-ciphered":             unprotected[*eps.PDNDisconnectReject](),
})

// refuseSequence discards a protected message for its sequence number and that of the last one.
func refuseSequence(refused func(last, next uint8) bool) misbehaviour {
	return func(f *faultyMME) {
		var last uint8
		at(intercept.NASReceived, func(pdu []byte, w way) {
			parts, _ := nassec.Split(pdu)
			if parts.Header == nassec.Plain || parts.Header == nassec.CipheredNewContext || !refused(last, parts.Sequence) {
				last = parts.Sequence
				w.Pass(pdu)
			}
		})(f)
	}
}

// wastesCount protects each Tracking Area Update Accept twice, and sends the second.
func wastesCount(f *faultyMME) {
	wasting := false
	sending(func(m *eps.TrackingAreaUpdateAccept, w way) {
		wasting = true
		w.Pass(m)
		wasting = false
		w.Pass(m)
	})(f)
	at(intercept.NASSealed, func(pdu []byte, w way) {
		if !wasting {
			w.Pass(pdu)
		}
	})(f)
}

// repeatsDownlinkAtWrap sends, for each sequence number, what it first sent with that number.
func repeatsDownlinkAtWrap(f *faultyMME) {
	first := map[uint8][]byte{}
	at(intercept.NASSealed, func(pdu []byte, w way) {
		if parts, _ := nassec.Split(pdu); parts.Header == nassec.Ciphered {
			if first[parts.Sequence] == nil {
				first[parts.Sequence] = pdu
			}
			pdu = first[parts.Sequence]
		}
		w.Pass(pdu)
	})(f)
}
