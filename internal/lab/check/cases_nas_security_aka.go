package check

import (
	"bytes"
	"slices"

	"github.com/keyhop/keyhop/codec/ident"
	"github.com/keyhop/keyhop/codec/nas"
	"github.com/keyhop/keyhop/codec/nas/eps"
	"github.com/keyhop/keyhop/codec/s1ap"
	"github.com/keyhop/keyhop/security"
	"github.com/keyhop/keyhop/security/aka"
	"github.com/keyhop/keyhop/security/nassec"
	"github.com/keyhop/keyhop/tester"
)

// These cases are about authentication, and what the Security Mode Command says.

var _ = define(NASSecurity,
	Case{
		Name: "res-one-bit-wrong", Clause: "TS 33.401 6.1.1", Over: []Variant{{Name: "first"}, {Name: "last"}},
		Expected: "A RES that differs from XRES in one bit is refused.",
		Script: func(c *C) {
			answerWithRES(c, func(res []byte) []byte {
				if c.Variant == "first" {
					res[0] ^= 0x80
				} else {
					res[len(res)-1] ^= 1
				}
				return res
			})
		},
	},
	Case{
		Name: "res-too-short", Clause: "TS 33.401 6.1.1", Over: []Variant{{Name: "half"}, {Name: "empty"}},
		Expected: "A RES that is only the start of XRES is refused.",
		Script: func(c *C) {
			answerWithRES(c, func(res []byte) []byte {
				if c.Variant == "empty" {
					return nil
				}
				return res[:len(res)/2]
			})
		},
	},
	Case{
		Name: "res-padded", Clause: "TS 33.401 6.1.1",
		Expected: "A RES that is XRES with more octets after it is refused.",
		Script:   func(c *C) { answerWithRES(c, func(res []byte) []byte { return append(res, 0, 0, 0, 0) }) },
	},
	Case{
		Name: "challenge-is-fresh", Clause: "TS 33.401 6.1.1",
		Expected: "Each authentication uses a vector of its own: another RAND, and an AUTN that the USIM has not seen.",
		Script: func(c *C) {
			ue := c.UE()
			ue.Open(ue.AttachRequest())
			first := tester.Await[*eps.AuthenticationRequest](ue)
			ue.Answer(first)
			ue.CompleteAttach()
			ue.Detach(false)
			ue.Context, ue.GUTI = nil, nil
			ue.Open(ue.AttachRequest())
			second := tester.Await[*eps.AuthenticationRequest](ue)

			c.Point()
			c.Require(second.RAND != first.RAND, "the second authentication has the RAND of the first")
			_, err := ue.USIM.Authenticate(second.RAND, second.AUTN, c.PLMN)
			c.Require(err == nil, "the USIM refuses the second challenge: %v", err)
			ue.GoIdle()
		},
	},
	Case{
		Name: "challenge-is-for-eps", Clause: "TS 33.401 6.1.2",
		Expected: "The AUTN of a challenge has the separation bit of its AMF set.",
		Script: func(c *C) {
			const separationBit = 0x8000
			ue := c.UE()
			ue.Open(ue.AttachRequest())
			amf := aka.AUTN(tester.Await[*eps.AuthenticationRequest](ue).AUTN).AMF()

			c.Point()
			c.Require(amf&separationBit != 0, "the AMF is %04x", uint16(amf))
		},
	},
	Case{
		Name: "ksi-differs-from-request", Clause: "TS 24.301 5.4.2.2",
		Expected: "A challenge has a native eKSI that names a key, and is not the one in the UE's request.",
		Script: func(c *C) {
			ue := c.UE()
			for given := range uint8(eps.NoKey) {
				request := ue.AttachRequest()
				request.KSI = eps.KSI{Value: given}
				ue.Open(request)
				ksi := tester.Await[*eps.AuthenticationRequest](ue).KSI
				c.Point()
				c.Require(ksi.Value != given && ksi.Value != eps.NoKey && !ksi.Mapped, "a request with eKSI %d is challenged with %+v", given, ksi)
				ue.GoIdle()
			}
		},
	},
	Case{
		Name: "ksi-differs-from-stored", Clause: "TS 24.301 5.4.2.4",
		Expected: "A new challenge does not have the eKSI of the keys that the MME holds for the UE.",
		Script: func(c *C) {
			ue := c.UE().Attach().GoIdle()
			keyless := impostorOf(c, ue)
			keyless.Open(keyless.UpdateRequest(eps.UpdateNormal, false))
			challenge := tester.Await[*eps.AuthenticationRequest](keyless)

			c.Point()
			c.Require(challenge.KSI != ue.KSI(), "it has the eKSI %d again", challenge.KSI.Value)
		},
	},
	Case{
		Name: "authentication-not-skipped", Clause: "TS 24.301 4.4.4.3",
		Expected: "A UE that answers a challenge with the later messages of an attach gets no further.",
		Script: func(c *C) {
			ue := c.UE()
			ue.Open(ue.AttachRequest())
			tester.Await[*eps.AuthenticationRequest](ue)

			c.Point()
			for _, msg := range []eps.Message{
				&eps.SecurityModeComplete{}, &eps.ESMInformationResponse{ESMHeader: ue.PDN.ESMHeader},
				attachCompleteWith(c, &eps.ActivateDefaultBearerAccept{ESMHeader: eps.ESMHeader{EBI: 5}}),
			} {
				ue.SayBytes(c.Plain(msg))
				ue.SayBytes(append([]byte{byte(nassec.CipheredNewContext)<<4 | 7, 0, 0, 0, 0, 0}, c.Plain(msg)...)) // as under EIA0 and EEA0
			}
			requireNoProgress(c, ue, "no RES")
		},
	},
	Case{
		Name: "security-mode-not-skipped", Clause: "TS 24.301 5.4.3.4",
		Expected: "A protected Attach Complete in place of the Security Mode Complete gets the eNB no key.",
		Script: func(c *C) {
			ue := c.UE()
			ue.Open(ue.AttachRequest())
			tester.Await[*eps.SecurityModeCommand](ue)

			c.Point()
			ue.Say(attachCompleteWith(c, &eps.ActivateDefaultBearerAccept{ESMHeader: eps.ESMHeader{EBI: 5}}))
			tester.Never(ue, c.Silence, &s1ap.InitialContextSetupRequest{}, &eps.AttachAccept{})
		},
	},
	Case{
		Name: "imei-not-asked-in-clear", Clause: "TS 24.301 4.4.4.2",
		Expected: "Before the Security Mode Command, a UE is asked for no identity but its IMSI.",
		Script: func(c *C) {
			ue := c.UE()
			ue.GUTI = gutiOfNoMME(c)

			c.Point()
			ue.Open(ue.AttachRequest())
			c.Lenient = true
			watchUntil[*eps.SecurityModeCommand](c, ue, func(msg eps.Message) {
				if request, ok := msg.(*eps.IdentityRequest); ok {
					tester.Equal(c, "the identity asked for in clear", request.Type, nas.IdentityIMSI)
				}
			})
		},
	},
	Case{
		Name: "algorithms-within-capabilities", Clause: "TS 33.401 7.2.4.1",
		Over:     []Variant{withoutEEA0("snow3g-aes", 1, 2), withoutEEA0("aes-snow3g", 2, 1), withoutEEA0("zuc", 3, 3)},
		Expected: "The MME selects a cipher and an integrity algorithm that the UE has.",
		Script: func(c *C) {
			ue := c.UE()
			ue.Open(ue.AttachRequest())
			chosen := tester.Await[*eps.SecurityModeCommand](ue).Algorithms

			c.Point()
			c.Require(ue.Capability.EEA().Has(chosen.Ciphering) && ue.Capability.EIA().Has(chosen.Integrity),
				"it selects %v for a UE with the capabilities %x", chosen, []byte(ue.Capability))
		},
	},
	Case{
		Name: "other-capabilities-replayed", Clause: "TS 24.301 5.4.3.2",
		Expected: "The Security Mode Command replays the UE's UMTS and GPRS algorithms too, and its NR algorithms rightly if at all.",
		Script: func(c *C) {
			ue := c.UE()
			ue.Capability = eps.UENetworkCapability{0xf0, 0x70, 0xc0, 0x40}
			request := ue.AttachRequest()
			request.MSNetworkCapability, request.AdditionalSecurityCapability = nas.MSNetworkCapability{0x65, 0x60, 0x34}, nrAlgorithms
			ue.Open(request)
			command := tester.Await[*eps.SecurityModeCommand](ue)

			c.Point()
			want := eps.NewUESecurityCapability(ue.Capability, request.MSNetworkCapability)
			c.Require(command.ReplayedCapability.Equal(want), "it replays %x, want %x", []byte(command.ReplayedCapability), []byte(want))
			nr := command.ReplayedAdditionalCapability
			c.Require(nr == nil || bytes.Equal(nr, request.AdditionalSecurityCapability), "it replays %x for NR, want %x", nr, request.AdditionalSecurityCapability)
		},
	},
	Case{
		Name: "hash-mme-of-attach", Clause: "TS 24.301 5.4.3.2", Over: []Variant{{Name: "unprotected"}, {Name: "unknown-keys"}},
		Expected: "After an Attach Request that did not verify, the Security Mode Command has the hash of the plain request.",
		Script: func(c *C) {
			ue := c.UE()
			request := ue.AttachRequest()
			request.AdditionalSecurityCapability = nrAlgorithms
			plain := c.Plain(request)
			if c.Variant == "unprotected" {
				ue.OpenBytes(plain)
			} else {
				ue.OpenBytes(append([]byte{byte(nassec.Integrity)<<4 | 7, 1, 2, 3, 4, 5}, plain...))
			}
			requireHashOf(c, ue, plain)
			c.Lenient = true
			ue.CompleteAttach()
		},
	},
	Case{
		Name: "hash-mme-of-update", Clause: "TS 24.301 4.4.4.3",
		Expected: "An update that does not verify is authenticated, and the Security Mode Command has the hash of the plain request.",
		Script: func(c *C) {
			ue := c.UE()
			attachWith(ue, func(m *eps.AttachRequest) { m.AdditionalSecurityCapability = nrAlgorithms })
			request := ue.GoIdle().UpdateRequest(eps.UpdateNormal, false)
			request.AdditionalSecurityCapability = nrAlgorithms

			c.Point()
			c.Lenient = true // of the new keys' KSI
			ue.OpenBytes(withBadMAC(ue.Protect(nassec.Integrity, request)))
			ue.Authenticate()
			requireHashOf(c, ue, c.Plain(request))
			ue.CompleteUpdate()
		},
	},
	Case{
		Name: "altered-attach-is-replaced", Clause: "TS 24.301 5.4.3.4",
		Expected: "An attach that was altered on its way goes on with the copy in the Security Mode Complete.",
		Script: func(c *C) {
			ue := c.UE()
			ue.Open(ue.AttachRequest())
			ue.PDN.PTI = 9
			replayRequest(c, ue, ue.AttachRequest())
			_, bearer := ue.CompleteAttach()
			tester.Equal(c, "the PTI of the default bearer's activation", bearer.PTI, ue.PDN.PTI)
		},
	},
	Case{
		Name: "altered-update-is-replaced", Clause: "TS 24.301 5.4.3.4",
		Expected: "An update whose active flag was cleared on its way gets bearers, by the copy in the Security Mode Complete.",
		Script: func(c *C) {
			ue := c.UE().Attach().GoIdle()
			ue.OpenBytes(withBadMAC(ue.Protect(nassec.Integrity, ue.UpdateRequest(eps.UpdateNormal, false))))
			replayRequest(c, ue, ue.UpdateRequest(eps.UpdateNormal, true))
			ue.CompleteUpdate()
			if ue.Setup == nil {
				ue.SetUpContext()
			}
		},
	},
)

// mandatoryAlgorithms is what every UE has: EEA0, and SNOW 3G and AES for both purposes.
var mandatoryAlgorithms = eps.UENetworkCapability{0xe0, 0x60}

// nrAlgorithms is a UE additional security capability (TS 24.301 9.9.3.53).
var nrAlgorithms = []byte{0xe0, 0, 0x70, 0}

func withoutEEA0(name string, eea, eia uint8) Variant {
	return Variant{name, func(u *tester.UE) {
		u.Capability = eps.NewUENetworkCapability(eps.Algorithms(eea), eps.Algorithms(eia))
	}}
}

// gutiOfNoMME returns a GUTI from which the MME can learn no IMSI.
func gutiOfNoMME(c *C) *ident.GUTI {
	return &ident.GUTI{MME: ident.GUMMEI{PLMN: c.PLMN, Group: 0xfffd, Code: 0xfd}, MTMSI: 0xc0000001}
}

// answerWithRES attaches with a RES that spoil has made of the right one.
func answerWithRES(c *C, spoil func(res []byte) []byte) {
	ue := c.UE()
	ue.Open(ue.AttachRequest())
	challenge := tester.Await[*eps.AuthenticationRequest](ue)
	result, err := ue.USIM.Authenticate(challenge.RAND, challenge.AUTN, c.PLMN)
	c.Must(err)
	res := spoil(slices.Clone(result.RES.Bytes()))

	c.Point()
	const emm = 7
	ue.SayBytes(append([]byte{emm, byte(eps.TypeAuthenticationResponse), byte(len(res))}, res...)) // The codec refuses a RES of no legal length.
	requireNoProgress(c, ue, "that RES")
}

// requireNoProgress requires that the MME takes a UE without keys no further than a challenge.
func requireNoProgress(c *C, u *tester.UE, cause string) {
	for deadline := c.Now().Add(c.Silence); ; {
		answer := answerToImpostor(c, u)
		_, rejected := answer.(*eps.AuthenticationReject)
		c.Require(rejected || givesNothing(answer), "got %s for %s", tester.Describe(answer), cause)
		if _, status := answer.(*eps.EMMStatus); !status || c.Now().After(deadline) {
			dismissImpostor(c, u, answer)
			return
		}
	}
}

// requireHashOf judges only an MME that is recent enough to owe a hash. One that replays the UE's NR algorithms is.
func requireHashOf(c *C, u *tester.UE, plain []byte) {
	command := tester.Await[*eps.SecurityModeCommand](u)
	c.Point()
	if command.HashMME == nil && command.ReplayedAdditionalCapability == nil {
		c.Skip("the Security Mode Command has no HashMME, and nothing shows that the MME is of Release 14 or later")
	}
	c.Require(command.HashMME != nil, "the Security Mode Command has no HashMME")
	want := security.HashMME(plain)
	c.Require(*command.HashMME == want, "HashMME is %x, want %x", *command.HashMME, want)
	u.Serve(command)
}

// replayRequest marks the point, and answers the Security Mode Command as a UE that had sent another request than the MME got.
func replayRequest(c *C, u *tester.UE, sent eps.Message) {
	command := tester.Await[*eps.SecurityModeCommand](u)
	if command.HashMME == nil {
		c.Skip("the Security Mode Command has no HashMME")
	}
	complete := &eps.SecurityModeComplete{ReplayedMessage: c.Plain(sent)}
	if command.IMEISVRequest {
		complete.IMEISV = "3534900698733190"
	}
	c.Point()
	c.Lenient = true
	u.CompleteSecurity(complete)
}
