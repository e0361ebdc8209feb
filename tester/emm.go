package tester

import (
	"github.com/keyhop/keyhop/codec/nas"
	"github.com/keyhop/keyhop/codec/nas/eps"
	"github.com/keyhop/keyhop/security"
	"github.com/keyhop/keyhop/security/aka"
	"github.com/keyhop/keyhop/security/nassec"
)

// NASLink carries NAS between a scripted network and a UE. A [UEContext] and an [IuConnection] are each one.
type NASLink interface {
	SayBytes(pdu []byte)
	// HearBytes waits for the UE's next PDU.
	HearBytes() []byte
}

// EMM is the network's end of an LTE UE's NAS (TS 24.301). The steps keep the fields
// up to date, and a script may change any of them.
type EMM struct {
	*Network
	Subscriber
	Link NASLink
	// SQN, Vector and KSI are those of the last challenge.
	SQN    aka.SQN
	Vector aka.Vector
	KSI    uint8
	// Context is the current security context.
	Context *nassec.Context
	// Last says how the UE's last message was protected.
	Last nassec.Received
}

// Protect returns a message's PDU under the next downlink COUNT.
func (e *EMM) Protect(header nassec.HeaderType, msg eps.Message) []byte {
	e.Helper()
	pdu, _ := e.protect(e.Context, header, msg)
	return pdu
}

// SayPlain sends a message without protection.
func (e *EMM) SayPlain(msg eps.Message) { e.Link.SayBytes(e.Plain(msg)) }

// Say sends a ciphered message.
func (e *EMM) Say(msg eps.Message) { e.Link.SayBytes(e.Protect(nassec.Ciphered, msg)) }

func (e *EMM) hear(string) any {
	e.Helper()
	pdu := e.Link.HearBytes()
	parts, err := nassec.Split(pdu)
	e.Must(err)
	e.Last = nassec.Received{Plain: pdu}
	if parts.Header != nassec.Plain {
		e.Must(usable(e.Context))
		e.Last, err = e.Context.Receive(pdu)
		e.Must(err)
	}
	msg, err := eps.Decode(nas.Uplink, e.Last.Plain)
	e.Must(err)
	return msg
}

// Challenge returns an Authentication Request with a new vector and the next KSI (5.4.2).
func (e *EMM) Challenge() *eps.AuthenticationRequest {
	random := e.challenge(&e.SQN)
	e.Vector, e.KSI = aka.NewVector(e.Keys, random, e.SQN, 0, e.PLMN), (e.KSI+1)%eps.NoKey
	return &eps.AuthenticationRequest{KSI: eps.KSI{Value: e.KSI}, RAND: e.Vector.RAND, AUTN: e.Vector.AUTN}
}

// HearResponse requires the right response to the last challenge.
func (e *EMM) HearResponse() {
	e.Helper()
	Equal(e, "whether RES is right", e.Vector.XRES.Matches(Hear[*eps.AuthenticationResponse](e).RES), true)
}

// Authenticate runs AKA, with a challenge that is not protected.
func (e *EMM) Authenticate() {
	e.Helper()
	e.SayPlain(e.Challenge())
	e.HearResponse()
}

// NewContext takes the last vector into use with any algorithms, EIA0 included, and sends nothing.
func (e *EMM) NewContext(a security.Algorithms) {
	e.Helper()
	var err error
	e.Context, err = nassec.New(nassec.Config{Role: security.Network, KSI: nassec.KSI(e.KSI), KASME: e.Vector.KASME, Algorithms: a, AllowEIA0: true})
	e.Must(err)
}

// Command returns the Security Mode Command for the current context (5.4.3).
func (e *EMM) Command(replayed eps.UENetworkCapability) *eps.SecurityModeCommand {
	a, ksi := e.Context.Algorithms(), e.Context.KSI()
	return &eps.SecurityModeCommand{
		Algorithms:         eps.SecurityAlgorithms{Ciphering: uint8(a.Ciphering), Integrity: uint8(a.Integrity)},
		KSI:                eps.KSI{Value: ksi.Value(), Mapped: ksi.IsMapped()},
		ReplayedCapability: eps.NewUESecurityCapability(replayed, nil),
	}
}

// SayCommand sends a Security Mode Command under the current context.
func (e *EMM) SayCommand(command *eps.SecurityModeCommand) {
	e.Link.SayBytes(e.Protect(nassec.IntegrityNewContext, command))
}

// Secure takes the last vector into use at both ends, with AES.
func (e *EMM) Secure(replayed eps.UENetworkCapability) {
	e.Helper()
	e.NewContext(security.Algorithms{Ciphering: security.EEA2, Integrity: security.EIA2})
	e.SayCommand(e.Command(replayed))
	Hear[*eps.SecurityModeComplete](e)
}
