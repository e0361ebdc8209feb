package mme

import (
	"bytes"
	"fmt"
	"slices"
	"testing"
	"time"

	"github.com/keyhop/keyhop/codec/nas"
	"github.com/keyhop/keyhop/codec/nas/eps"
	"github.com/keyhop/keyhop/codec/s1ap"
	"github.com/keyhop/keyhop/internal/iface/edrx"
	"github.com/keyhop/keyhop/internal/iface/s6a"
	"github.com/keyhop/keyhop/internal/testkit/must"
	"github.com/keyhop/keyhop/internal/testkit/tsharktest"
	"github.com/keyhop/keyhop/tester"
)

func dissect(t *testing.T, m eps.Message, phrases ...string) {
	t.Helper()
	tsharktest.Check(t, tsharktest.Dissect(t, "nas-eps_plain", [][]byte{must.Get(eps.Encode(m))})[0], phrases...)
}

func TestPAPAndCHAPAreAcknowledged(t *testing.T) {
	_, p := unattached(t)
	const modem = "07417108091010000000001002f07000310201d011272b80c0230e0107000e0475736572047061737380211001000010810600000000830600000000000d00001000"
	p.OpenBytes(must.Hex(modem))
	p.SecureAfresh()
	_, activation := p.CompleteAttach()
	tester.Equal(t, "the answer to PAP", fmt.Sprintf("%04x %x", activation.PCO[0].ID, activation.PCO[0].Data), "c023 0207000500")

	p = p.TestUE(2)
	p.PDN.ExtendedPCO = slices.Concat(nas.NewCHAPRequest(9, "user", "pass", [16]byte{1}), nas.NewPCORequest(true, false)).Extended(nas.Uplink)
	p.Capability = p.Capability.With(eps.UEExtendedPCO)
	p.OpenAfresh(p.AttachRequest())
	accept, activation := p.CompleteAttach()
	tester.Equal(t, "the number of options outside the extended IE", len(activation.PCO), 0)
	dissect(t, accept, "Code: Success (3)", "Identifier: 9", "IPv4: 192.0.2.53", "Extended protocol configuration options: Supported")
}

func TestAnUnknownAPN(t *testing.T) {
	b, p := unattached(t)
	p.PDN.APN = "old.operator"
	p.OpenAfresh(p.AttachRequest())
	_, activation := p.CompleteAttach()
	tester.Equal(t, "the APN", activation.APN, "internet")
	b.Logged("apn-replaced", "asked=old.operator", "apn=internet")

	// The default APN is in use, so a further request is refused. The second is for the other IP version.
	for _, request := range []string{"0202d03128050478636170", "0203d02128050478636170"} {
		p.Say(must.Get(eps.Decode(nas.Uplink, must.Hex(request))))
		reject := tester.Hear[*eps.PDNConnectivityReject](p)
		tester.Equal(t, "the refusal", fmt.Sprint(reject.Cause, " ", reject.BackOff), "#27 missing or unknown APN 5m0s")
	}
	b.Settle()
	tester.Equal(t, "the number of sessions", len(b.gateway.Sessions()), 1)
	b.drains()
}

// listedAPNs makes the subscription name its APNs, with no wildcard.
type listedAPNs struct{ s6a.HSS }

func (h listedAPNs) UpdateLocation(req s6a.UpdateLocationRequest, done func(s6a.Subscription, error)) {
	h.HSS.UpdateLocation(req, func(s s6a.Subscription, err error) {
		s.APNs = slices.Clone(s.APNs[:1])
		s.APNs[0].APN = "internet"
		done(s, err)
	})
}

func TestASubscriptionOrASettingForbidsTheDefaultAPN(t *testing.T) {
	for _, setting := range []string{"unknown-apn=default", "unknown-apn=reject"} {
		b, p := unattached(t, setting, "timers.t3396=1h")
		if setting == "unknown-apn=default" {
			b.home.HSS = listedAPNs{b.home.HSS}
		}
		p.PDN.APN = "old.operator"
		p.OpenAfresh(p.AttachRequest())
		reject := must.Get(tester.Hear[*eps.AttachReject](p).ESM.Decode(nas.Downlink)).(*eps.PDNConnectivityReject)
		tester.Equal(t, "the refusal", fmt.Sprint(reject.Cause, " ", reject.BackOff), "#27 missing or unknown APN 1h0m0s")
	}
}

func TestTheNetworkTellsItsNameTimeAndFeatures(t *testing.T) {
	b, p := unattached(t, "network-name=Café Nord", "short-network-name=Nord", "network-time=true", "ims-voice=true")
	p.OpenAfresh(p.AttachRequest())
	accept, activation := p.TakeAccept()
	p.Say(&eps.AttachComplete{ESM: p.Plain(&eps.ActivateDefaultBearerAccept{ESMHeader: eps.ESMHeader{EBI: activation.EBI}})})
	tester.Equal(t, "the features", fmt.Sprintf("%x", accept.NetworkFeatureSupport), "01")
	dissect(t, tester.Hear[*eps.EMMInformation](p), "String: Café Nord", "String: Nord", b.Loop.Now().Format("Jan _2, 2006 15:04"))
}

func TestAnEmergencyAttachIsRefusedAtOnce(t *testing.T) {
	b, p := unattached(t)
	request := p.AttachRequest()
	request.Type = eps.AttachEmergency
	p.Open(request)
	reject := tester.Hear[*eps.AttachReject](p)
	inner := must.Get(reject.ESM.Decode(nas.Downlink)).(*eps.PDNConnectivityReject)
	tester.Equal(t, "the refusal", fmt.Sprint(reject.Cause, ", ", inner.Cause, ", ", inner.PTI, inner.BackOff == nil), "#19 ESM failure, #32 service option not supported, 1 true")
	p.Released()

	request.Identity = eps.Identity{IMEI: "353490069873310"}
	p.Open(request)
	tester.Equal(t, "the cause without a SIM", tester.Hear[*eps.AttachReject](p).Cause, eps.EMMIMEINotAccepted)
	b.drains()
}

func TestARESOfTheWrongLengthIsNamedSo(t *testing.T) {
	for want, change := range map[string]func([]byte) []byte{
		"wrong length: it is the right 8 octets, padded to 16": func(res []byte) []byte { return append(res, make([]byte, 8)...) },
		"wrong length: 4 octets":                               func(res []byte) []byte { return res[:4] },
		"does not have this subscriber's K":                    func(res []byte) []byte { return bytes.Repeat(res[:1], 8) },
	} {
		b, p := unattached(t)
		p.Open(p.AttachRequest())
		challenge := tester.Hear[*eps.AuthenticationRequest](p)
		result := must.Get(p.USIM.Authenticate(challenge.RAND, challenge.AUTN, p.PLMN))
		p.Say(&eps.AuthenticationResponse{RES: change(result.RES.Bytes())})
		tester.Hear[*eps.AuthenticationReject](p)
		b.Explains("authentication-failed", want)
	}
}

func TestPowerSavingMode(t *testing.T) {
	b, p := unattached(t)
	request := p.AttachRequest()
	request.T3324, request.T3412Extended = new(nas.NewGPRSTimer(time.Minute)), new(nas.NewGPRSTimer3(10*time.Hour))
	p.OpenAfresh(request)
	accept, _ := p.CompleteAttach()
	tester.Equal(t, "the timers", fmt.Sprint(accept.T3324, accept.T3412Extended), "1m0s 10h0m0s")
	p.GoIdle()
	b.Wait(55 * time.Second)
	b.downlinkPacket(p)
	tester.Expect[*s1ap.Paging](p.ENB)
	p.Connect()
	p.GoIdle()

	b.Wait(61 * time.Second)
	b.downlinkPacket(p)
	must.FailSaying(t, b.Ctl("reallocate-guti")(), "asleep")
	p.ENB.Quiet()
	b.Wait(10 * time.Hour)
	b.LoggedTimes(0, "unreachable")
	b.Wait(4 * time.Minute)
	b.LoggedTimes(1, "unreachable")

	// An update that does not ask for it again ends it.
	tester.Equal(t, "T3324", p.Update(eps.UpdatePeriodic, false).T3324, nil)
	b.Wait(2 * time.Minute)
	b.downlinkPacket(p)
	tester.Expect[*s1ap.Paging](p.ENB)
	b.drains()
}

func TestExtendedDRXIsPagedJustBeforeTwoWindows(t *testing.T) {
	b, p := unattached(t)
	request, drx := p.AttachRequest(), nas.NewExtendedDRX(32*nas.Hyperframe, 2*nas.WindowUnit)
	request.ExtendedDRX = &drx
	p.OpenAfresh(request)
	accept, _ := p.CompleteAttach()
	tester.Equal(t, "the parameters", *accept.ExtendedDRX, drx)
	p.GoIdle()
	_, closes := edrx.Window(b.Loop.Now(), p.GUTI.MTMSI, drx)
	b.Wait(closes.Sub(b.Loop.Now()))
	b.downlinkPacket(p)
	for range pagingWindows {
		opens, closes := edrx.Window(b.Loop.Now(), p.GUTI.MTMSI, drx)
		b.Wait(opens.Sub(b.Loop.Now()) - windowLead - time.Second)
		p.ENB.Quiet()
		b.Wait(2 * time.Second)
		paging := tester.Expect[*s1ap.Paging](p.ENB)
		tsharktest.Check(t, tsharktest.Dissect(t, "s1ap", [][]byte{p.Encode(paging)})[0], "Cycle: hf32", "pagingTimeWindow: s2")
		b.Wait(closes.Sub(b.Loop.Now()))
	}
	b.Wait(time.Minute)
	b.LoggedTimes(1, "paging-failed")
	b.drains()
}

func TestPowerSavingCanBeDeclined(t *testing.T) {
	_, p := unattached(t, "psm=false", "edrx=false")
	request := p.AttachRequest()
	request.T3324, request.T3412Extended, request.ExtendedDRX = new(nas.GPRSTimer(1)), new(nas.GPRSTimer3(1)), new(nas.ExtendedDRX(5))
	p.OpenAfresh(request)
	accept, _ := p.CompleteAttach()
	tester.Equal(t, "that nothing is granted", accept.T3324 == nil && accept.T3412Extended == nil && accept.ExtendedDRX == nil, true)
}
