package check

import (
	"slices"

	"github.com/keyhop/keyhop/codec/nas"
	"github.com/keyhop/keyhop/codec/nas/eps"
	"github.com/keyhop/keyhop/codec/s1ap"
	"github.com/keyhop/keyhop/internal/node/intercept"
	"github.com/keyhop/keyhop/internal/testkit/must"
	"github.com/keyhop/keyhop/security/nassec"
	"github.com/keyhop/keyhop/tester"
)

var _ = misbehave(map[string]misbehaviour{
	// On a secured connection.
	"security-mode-complete-forged":             acceptUnder(nassec.CipheredNewContext),
	"attach-complete-forged":                    acceptUnder(nassec.Plain),
	"attach-complete-unciphered":                acceptUnder(nassec.Integrity),
	"t3450-outlasts-forged-complete":            acceptUnder(nassec.Ciphered),
	"esm-information-response-forged":           acceptUnder(nassec.Ciphered),
	"esm-information-response-unciphered":       acceptUnder(nassec.Integrity),
	"authentication-response-forged":            acceptUnder(nassec.Plain),
	"authentication-failure-forged":             acceptUnder(nassec.Ciphered),
	"security-mode-reject-forged":               acceptUnder(nassec.Plain),
	"attach-request-forged-connected":           acceptUnder(nassec.Plain),
	"update-request-forged-connected":           acceptUnder(nassec.Integrity),
	"update-complete-forged":                    acceptUnder(nassec.Plain),
	"update-complete-unciphered":                acceptUnder(nassec.Integrity),
	"detach-request-forged-connected":           acceptUnder(nassec.IntegrityNewContext),
	"switch-off-forged-connected":               acceptUnder(nassec.Plain),
	"extended-service-request-forged-connected": acceptUnder(nassec.Ciphered),
	"esm-request-forged":                        acceptUnder(nassec.Plain),
	"esm-request-unciphered":                    acceptUnder(nassec.Integrity),
	"esm-status-forged":                         acceptUnder(nassec.Plain),
	"uplink-transport-forged":                   acceptUnder(nassec.Ciphered),
	"uplink-transport-unciphered":               acceptUnder(nassec.Integrity),
	"detach-accept-forged":                      acceptUnder(nassec.Plain),
	"bearer-answer-forged":                      acceptUnder(nassec.Integrity),
	"old-keys-refused":                          fromPoint(readAs(&eps.DetachRequest{Type: eps.DetachType{Kind: eps.DetachEPS}})),

	// From an impostor.
	"service-request-wrong-short-mac":      fromPoint(trust[*eps.ServiceRequest]()),
	"service-request-used-count":           fromPoint(trust[*eps.ServiceRequest]()),
	"extended-service-request-forged-idle": trust[*eps.ExtendedServiceRequest](),
	"update-request-forged-idle":           trust[*eps.TrackingAreaUpdateRequest](),
	"attach-request-forged-idle":           fromPoint(trust[*eps.AttachRequest]()),
	"attach-request-used-count":            fromPoint(trust[*eps.AttachRequest]()),
	"detach-request-forged-idle":           all(trust[*eps.DetachRequest](), fromPoint(drop[*eps.DetachAccept]())),
	"esm-request-before-security":          answersPlainESM,
	"impostor-leaves-connection":           fromPoint(trust[*eps.ServiceRequest]()),
	"impostor-fails-authentication":        fromPoint(detachesOwnerAt[*eps.AuthenticationResponse]()),
	"identity-response-proves-nothing":     fromPoint(detachesOwnerAt[*eps.IdentityResponse]()),
	"keys-of-another-ue":                   obeysNamedIdentity,
})

// acceptUnder is acceptAnyway from the point on, for the PDUs with one security header.
func acceptUnder(header nassec.HeaderType) misbehaviour {
	return fromPoint(func(f *faultyMME) {
		admitted := false
		at(intercept.NASReceived, func(pdu []byte, w way) {
			admitted = false
			w.Pass(pdu)
			if parts, _ := nassec.Split(pdu); !admitted && parts.Header == header {
				w.link.Inject(intercept.NASAdmitted, pdu)
			}
		})(f)
		receiving(func(m eps.Message, w way) {
			admitted = true
			w.Pass(m)
		})(f)
	})
}

// readAs takes the next PDU for a message that has verified.
func readAs(msg eps.Message) misbehaviour {
	return func(f *faultyMME) {
		done := false
		at(intercept.NASReceived, func(pdu []byte, w way) {
			if done {
				w.Pass(pdu)
				return
			}
			done = true
			w.Receive(msg)
		})(f)
	}
}

// detachesOwnerAt ends the registration of the first subscriber when anyone sends an M.
func detachesOwnerAt[M eps.Message]() misbehaviour {
	return receiving(func(_ M, w way) {
		w.Receive(&eps.DetachRequest{Type: eps.DetachType{Kind: eps.DetachEPS, SwitchOff: true}, Identity: eps.Identity{IMSI: tester.TestSubscriber(1).IMSI}})
		w.Receive(&eps.DetachRequest{Type: eps.DetachType{Kind: eps.DetachEPS, SwitchOff: true}, Identity: eps.Identity{IMSI: tester.TestSubscriber(2).IMSI}})
	})
}

// obeysNamedIdentity acts on a Detach Request for the UE that it names, on a connection of its own.
func obeysNamedIdentity(f *faultyMME) {
	var opening s1ap.InitialUEMessage // of the first connection, which has ended by then
	var forged []byte
	receiving(func(m *s1ap.InitialUEMessage, w way) {
		if opening.NASPDU == nil {
			opening = *m
		}
		w.Pass(m)
	})(f)
	fromPoint(receiving(func(m *eps.DetachRequest, w way) {
		if forged != nil {
			w.link.Inject(intercept.NASAdmitted, slices.Clone(forged))
			return
		}
		m.Type.SwitchOff = true
		forged = must.Get(eps.Encode(m))
		opening.NASPDU = forged
		w.Receive(&opening)
	}))(f)
}

// answersPlainESM rejects an unprotected PDN Connectivity Request as a session manager that had been given it would.
var answersPlainESM = at(intercept.NASReceived, func(pdu []byte, w way) {
	if msg, err := eps.Decode(nas.Uplink, pdu); err == nil && msg.MessageType() == eps.TypePDNConnectivityRequest {
		w.Send(&eps.PDNConnectivityReject{ESMHeader: *msg.(eps.ESMMessage).Header(), Cause: eps.ESMServiceOptionNotSupported})
	}
	w.Pass(pdu)
})
