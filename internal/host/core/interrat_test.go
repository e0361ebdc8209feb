package core_test

import (
	"fmt"
	"os"
	"path/filepath"
	"regexp"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/keyhop/keyhop/codec/gtpv2"
	"github.com/keyhop/keyhop/codec/ident"
	"github.com/keyhop/keyhop/codec/interratext"
	"github.com/keyhop/keyhop/codec/nas/eps"
	"github.com/keyhop/keyhop/codec/nas/umts"
	"github.com/keyhop/keyhop/codec/ranap"
	"github.com/keyhop/keyhop/codec/s1ap"
	"github.com/keyhop/keyhop/internal/host/daemon/mmed"
	"github.com/keyhop/keyhop/internal/host/daemon/sgsnd"
	"github.com/keyhop/keyhop/internal/iface/iu"
	"github.com/keyhop/keyhop/internal/mechanism/interrat"
	"github.com/keyhop/keyhop/internal/nf/mme/parkfile"
	"github.com/keyhop/keyhop/internal/testkit/must"
	"github.com/keyhop/keyhop/internal/testkit/simtest"
	"github.com/keyhop/keyhop/internal/testkit/tsharktest"
	"github.com/keyhop/keyhop/security/parking"
	"github.com/keyhop/keyhop/tester"
)

// drains leaves the UE to its timers, and requires every table to empty.
func (c *cores) drains() {
	c.Helper()
	c.ue.Abort()
	c.Reset()
	c.Wait(4 * time.Hour)
	for _, gauges := range []map[string]int{c.mme.Gauges(), c.Node.Gauges(), c.gateway.Gauges()} {
		for _, name := range []string{"registered_ues", "detached_ues", "procedures", "handovers", "bearers", "pdp_contexts", "rabs",
			"iu_connections", "s1_connections", "s3_relocations", "s10_relocations", "gateway_sessions", "backlog"} {
			c.Alike(name, gauges[name], 0)
		}
	}
}

func (c *cores) noHandoverRequestHadAnExtension() {
	for _, pdu := range c.ue.Received {
		if request, ok := must.Get(s1ap.Decode(pdu)).(*s1ap.HandoverRequest); ok {
			tester.Equal(c, "the extension of a Handover Request", request.Extra, nil)
		}
	}
}

// prepareLTE ends with the Relocation Command, and returns what the eNB was given.
func (c *cores) prepareLTE() *s1ap.HandoverRequest {
	c.Helper()
	c.requireRelocation()
	request := c.admit()
	tester.Expect[*ranap.RelocationCommand](c.phone)
	return request
}

// withCache ends in UMTS after a stay in LTE that left a native context.
func withCache(t testing.TB, settings ...string) *cores {
	c := newCores(t, "cached", settings...).inUMTS().retains()
	c.Alike("exposure on the first visit", c.handOverToLTE(), false)
	c.rekeyed()
	c.handOverToUMTS()
	return c.retains()
}

func TestMappedKeysAreStandardAndTheRNCCanDeriveThem(t *testing.T) {
	c := newCores(t, "mapped").inUMTS()
	for range 3 {
		c.Alike("exposure", c.handOverToLTE(), true)
		c.handOverToUMTS()
	}
	c.mmeLogged(3, "inter-rat-keys", "keys=mapped")
	for _, datagram := range c.s3All {
		m := must.Get(gtpv2.Decode(datagram))
		_, extended := gtpv2.IEPrivate.Get(m.Reader(), 0)
		c.Alike(fmt.Sprint("an extension in ", m.Type), extended, false)
	}
	c.noHandoverRequestHadAnExtension()
	c.Ctl("deactivate-pdp")
	c.Alike("the TI after three stays in LTE", tester.Hear[*umts.DeactivatePDPContextRequest](c.phone).TI, umts.TransactionID{Value: 3, ToOriginator: true})
	c.drains()
}

func TestFreshKeysNeverReachTheRNC(t *testing.T) {
	c := newCores(t, "fresh").inUMTS()
	for range 3 {
		retained := c.retains().phone.Keys
		c.Alike("exposure", c.handOverToLTE(), false)
		c.handOverToUMTS()
		c.Alike("that the RNC has them", c.rncHas(retained), false)
	}
	c.mmeLogged(3, "inter-rat-keys", "keys=fresh")
	c.mmeLogged(0, "authenticated")
	c.drains()
}

func TestKeysThatWentToLTEAreNotUsedForALaterConnection(t *testing.T) {
	c := newCores(t, "fresh").inUMTS().retains()
	retained := c.phone.Keys
	c.handOverToLTE()
	c.phone.Open(c.phone.Registration()) // it names them
	c.phone.SecureAfresh()
	c.Alike("that the RNC has them", c.rncHas(retained), false)
}

func TestALaterConnectionGetsOtherKeysThanTheRetained(t *testing.T) {
	c := newCores(t, "fresh").inUMTS().retains()
	retained := c.phone.Keys
	c.phone.Lose()
	c.phone.Open(&umts.ServiceRequest{Type: umts.ServiceData, CKSN: c.phone.CKSN(), Identity: c.phone.Identity()})
	c.phone.SecureAfresh()
	c.inUse = c.phone.Keys
	c.Alike("that the RNC has the retained keys", c.rncHas(retained), false)
	c.phone.AcceptRAB(2)
	c.Alike("exposure", c.retains().handOverToLTE(), false)
}

// An RNC can open a connection in the UE's name, to be sent the keys that the request names.
func TestAnRNCThatAsksForRetainedKeysGainsNothing(t *testing.T) {
	c := newCores(t, "fresh").inUMTS().retains()
	retained, rnc := c.phone.Keys, *c.phone
	rnc.Open(rnc.ServiceRequest())
	rnc.Challenged()
	c.requireRelocation() // with no new AKA
	c.arriveInLTE(true)
	c.mmeLogged(1, "inter-rat-keys", "keys=fresh")
	c.Alike("that the RNC has the keys that were mapped", c.rncHas(retained), false)
}

func TestAHandoverWaitsForALostAuthenticationResponse(t *testing.T) {
	c := newCores(t, "fresh").inUMTS()
	c.phone.Challenged()
	c.requireRelocation()
	c.Wait(6 * time.Second)
	c.Alike("what the eNB has been sent", len(c.ue.Unread), 0)
	c.phone.Authenticate()
	c.Alike("exposure", c.arriveInLTE(true), false)
}

func TestAfterACancelTheKeysAreRenewed(t *testing.T) {
	c := newCores(t, "fresh").inUMTS().retains()
	c.prepareLTE()
	c.cancelRelocation() // as when the UE does not know the KSI
	c.ue.Released()
	c.downlinkGoesTo(c.Address)
	c.Alike("exposure", c.retains().handOverToLTE(), false)
	c.drains()
}

func TestAKAAfterAMappedHandover(t *testing.T) {
	c := newCores(t, "mapped", "inter-rat-aka=true").inUMTS()
	c.Alike("exposure", c.handOverToLTE(), true)
	c.rekeyed()
	c.mmeLogged(1, "rekeyed")
}

// fromAStandardSGSN starts in UMTS, with an MME under fresh and an SGSN that retains nothing.
func fromAStandardSGSN(t testing.TB, settings ...string) *cores {
	c := newCores(t, "mapped").inUMTS()
	c.settings = append(append(c.settings, "inter-rat-keys=fresh"), settings...)
	c.startMME()
	return c
}

func TestKeysFromAStandardSGSNCarryNoData(t *testing.T) {
	c := fromAStandardSGSN(t)
	for range 2 {
		c.Alike("exposure", c.handOverToLTE(), false)
		c.handOverToUMTS()
	}
	c.mmeLogged(2, "data-released")
	c.mmeLogged(1, "inter-rat-keys-fallback", "sgsn=127.0.0.5")
	c.drains()
}

func TestAStandardSGSNCanBeRefused(t *testing.T) {
	c := fromAStandardSGSN(t, "fallback=refuse", "next-hop=3gpp", "termination-auth=off")
	c.requireRelocation()
	tester.Expect[*ranap.RelocationPreparationFailure](c.phone)
	c.mmeLogged(1, "peer-refused", "sgsn=127.0.0.5")
	c.downlinkGoesTo(c.Address)
}

func TestAnENBThatAnnouncesNothingGetsNoOffer(t *testing.T) {
	c := newCores(t, "cached").inUMTS()
	c.standardENB = true
	c.startMME()
	for range 3 {
		c.Alike("exposure", c.retains().handOverToLTE(), false)
		c.rekeyed()
		c.handOverToUMTS()
	}
	c.noHandoverRequestHadAnExtension()
	c.mmeLogged(1, "inter-rat-keys-fallback", "enb=1")
}

// arriveSilently ends with Handover Notify.
func (c *cores) arriveSilently() {
	c.Helper()
	arrival := must.Get(interrat.Arrive([6]byte(c.prepareLTE().NASSecurityParameterstoEUTRAN), nil, nil, c.keysNamed))
	c.ue.Context = arrival.Context
	c.notify(nil)
}

func TestDataIsHeldForAUEThatSendsNoUpdate(t *testing.T) {
	c := fromAStandardSGSN(t)
	c.arriveSilently()
	c.downlinkGoesTo()
	c.Wait(time.Second)
	c.rekeyed()
	c.downlinkGoesTo(c.ue.Address)
}

func TestKeysThatAnRNCHadOpenNoConnection(t *testing.T) {
	c := fromAStandardSGSN(t)
	c.arriveSilently()
	c.Settle()
	c.ue.GoIdle()
	c.ue.Open(&eps.DetachRequest{Type: eps.DetachType{Kind: eps.DetachEPS}, Identity: eps.Identity{IMSI: c.phone.IMSI}})
	tester.Hear[*eps.AuthenticationRequest](c.ue)
}

// The UE keeps the context against the rules, and attaches under it.
func TestAMappedContextDoesNotServeAnAttach(t *testing.T) {
	for _, detached := range []bool{false, true} {
		c := newCores(t, "fresh").inUMTS().retains()
		c.handOverToLTE()
		if detached {
			c.ue.Say(&eps.DetachRequest{Type: eps.DetachType{Kind: eps.DetachEPS}, Identity: eps.Identity{GUTI: &c.guti}})
			tester.Hear[*eps.DetachAccept](c.ue)
		} else {
			c.ue.RequestRelease(s1ap.CauseRadioNetworkUserInactivity)
		}
		c.ue.Released()
		esm := must.Get(eps.Contain(&eps.PDNConnectivityRequest{ESMHeader: eps.ESMHeader{PTI: 1}}))
		c.ue.Open(&eps.AttachRequest{Type: eps.AttachEPS, KSI: c.updateRequest().KSI, Identity: eps.Identity{GUTI: &c.guti}, UENetworkCapability: capability, ESM: esm})
		tester.Hear[*eps.AuthenticationRequest](c.ue)
	}
}

func TestWhoHasTheCachedContext(t *testing.T) {
	for n := range 8 {
		ue, mme, enb := n&1 == 0, n&2 == 0, n&4 == 0
		t.Run(fmt.Sprintf("ue=%v,mme=%v,enb=%v", ue, mme, enb), func(t *testing.T) {
			c := withCache(t)
			if !ue {
				c.ue.Context = nil
			}
			if !mme {
				c.startMME()
			}
			c.requireRelocation()
			c.Alike("exposure", c.arriveInLTE(enb), false)
			if ue && mme && enb {
				c.mmeLogged(1, "inter-rat-keys", "keys=cached")
				c.Alike("what else the eNB got", len(c.ue.Unread), 0)
			} else {
				c.mmeLogged(2, "inter-rat-keys", "keys=fresh")
				c.rekeyed()
			}
			c.handOverToUMTS()
			c.Alike("exposure the next time", c.retains().handOverToLTE(), false)
			c.drains()
		})
	}
}

func TestAnExpiredCacheFallsBackToFreshKeys(t *testing.T) {
	c := withCache(t, "timers.purge=1m")
	c.Wait(2 * time.Minute)
	c.Alike("exposure", c.handOverToLTE(), false)
	c.mmeLogged(2, "inter-rat-keys", "keys=fresh")
}

func TestEachOfferHasItsOwnKey(t *testing.T) {
	c := withCache(t)
	first, _ := interrat.OfferFrom(c.prepareLTE().Extra)
	c.cancelRelocation()
	c.ue.Released()
	c.retains().requireRelocation()
	second, ok := interrat.OfferFrom(c.admit().Extra)
	c.Alike("that there is a second, different key", ok && first.KeNB.Hex() != second.KeNB.Hex(), true)
	c.notify(interrat.Choice{KSI: second.KSI.Next()}.Extra())
	c.ue.Released()
	c.mmeLogged(1, "handover-failed", "cause=the eNB named the KSI "+second.KSI.Next().String()+", which was not offered")
	c.drains()
}

func TestFailedHandoversToUMTSDoNotPartTheCounts(t *testing.T) {
	c := newCores(t, "mapped").inUMTS()
	c.handOverToLTE()
	for range 40 {
		c.requireHandover()
		tester.Expect[*ranap.RelocationRequest](c.phone)
		c.phone.Send(&ranap.RelocationFailure{Cause: iu.RadioCause(ranap.CauseRadioNetworkRelocationTargetNotAllowed)})
		c.phone.Released()
		tester.Expect[*s1ap.HandoverPreparationFailure](c.ue)
		if len(c.ue.Unread) > 0 {
			tester.Hear[*eps.EMMInformation](c.ue)
		}
	}
	c.prepareUMTS()
	c.ue.CancelHandover()
	c.phone.Released()
	c.downlinkGoesTo(c.ue.Address)
	c.handOverToUMTS()
	c.drains()
}

func TestIdleMobility(t *testing.T) {
	for mode, want := range map[string]string{"mapped": "mapped mapped", "fresh": "fresh authenticated cached", "cached": "authenticated cached cached"} {
		t.Run(mode, func(t *testing.T) {
			c := newCores(t, mode).inUMTS()
			if mode != "mapped" {
				c.retains()
			}
			c.phone.Lose()
			for i, keys := range strings.Fields(want) {
				c.idleToLTE()
				c.Alike("the keys", c.Events.Find("mme", "inter-rat-keys")[i].Get("keys"), keys)
				c.idleToUMTS()
			}
			c.phone.Resume(&umts.ServiceRequest{Type: umts.ServiceData, CKSN: c.phone.CKSN(), Identity: c.phone.Identity()})
			c.phone.AcceptRAB(3)
			c.downlinkGoesTo(c.Address)
			c.drains()
		})
	}
}

func TestAWrongSignatureOrTokenGetsNoKeys(t *testing.T) {
	c := newCores(t, "mapped").inUMTS()
	c.phone.Lose()
	c.signature[2] ^= 1
	c.idleToLTE()
	c.Logged("context-refused")
	c.mmeLogged(1, "inter-rat-keys", "keys=authenticated")

	c.openInUMTS(1)
	c.phone.Identify()
	c.mmeLogged(1, "context-refused")
	c.Alike("the UEs at the MME", c.mme.Gauges()["registered_ues"], 1)
	c.phone.SecureAfresh()
	c.routingAreaUpdated()
	c.mmeLogged(1, "moved-out")
	c.drains()
}

func TestALinkLostInMidHandover(t *testing.T) {
	c := withCache(t)
	c.prepareLTE()
	c.ue.RequestRelease(s1ap.CauseRadioNetworkTS1relocoverallExpiry)
	c.ue.Released()
	c.idleToLTE() // the SGSN still waits for the handover
	c.phone.Released()
	c.mmeLogged(1, "inter-rat-keys", "keys=cached")
	c.mmeLogged(1, "authenticated") // on the first visit
	c.drains()
}

// swapContainer changes what the SGSN gives back.
func (c *cores) swapContainer(swap func([]byte) []byte) {
	c.onS3 = func(m *gtpv2.Message) bool {
		if p, ok := gtpv2.IEPrivate.Get(m.Reader(), 0); ok && m.Type == gtpv2.ForwardRelocationRequest {
			var info interratext.InterRATInfo
			c.Alike("the error in the extension", interratext.Unmarshal(p.Value, &info), nil)
			info.Transfer.Parked = swap(slices.Clone(info.Transfer.Parked))
			p.Value, _ = interratext.Marshal(&info)
			m.IEs[slices.IndexFunc(m.IEs, func(ie gtpv2.IE) bool { return ie.Type == gtpv2.IEPrivate.Type() })] = gtpv2.IEPrivate.New(0, p)
		}
		return true
	}
}

func TestAParkedContextSurvivesARestart(t *testing.T) {
	c := withCache(t, "parking="+filepath.Join(t.TempDir(), "parking"))
	for range 2 {
		c.Alike("the contexts at the MME", c.mme.Gauges()["registered_ues"]+c.mme.Gauges()["detached_ues"], 0)
		c.startMME()
		c.Alike("exposure", c.handOverToLTE(), false)
		c.handOverToUMTS()
		c.retains()
	}
	c.phone.Lose()
	c.startMME()
	c.idleToLTE()
	c.idleToUMTS()
	c.Alike("the contexts at the MME", c.mme.Gauges()["registered_ues"]+c.mme.Gauges()["detached_ues"], 0)
	c.startMME()
	c.idleToLTE()
	c.mmeLogged(4, "inter-rat-keys", "keys=cached")
	c.mmeLogged(1, "authenticated")
	for _, datagram := range c.s3All {
		c.Alike("that S3 shows K_ASME", strings.Contains(string(datagram), string(c.ue.Context.KASME().Bytes())), false)
	}
	c.drains()
}

func TestABadContainerLeadsToAuthentication(t *testing.T) {
	for fault, want := range map[string]parking.Refusal{"changed": parking.NotAuthentic, "swapped": parking.NotAuthentic, "stale": parking.Stale} {
		t.Run(fault, func(t *testing.T) {
			path := filepath.Join(t.TempDir(), "parking")
			c := withCache(t, "parking="+path)
			var bad []byte
			c.swapContainer(func(own []byte) []byte { bad = own; return own })
			c.handOverToLTE()
			if fault == "swapped" { // another subscriber's, under the same key
				c.Must(os.WriteFile(path+"2", must.Read(t, path), 0o600))
				twin := must.Get(parkfile.Open(path+"2", c.mmeHost.Env.Rand))
				bad = must.Get(twin.Park(ident.IMSI("001010000000002"), parking.Context{NAS: c.ue.Context.Snapshot()}))
			}
			c.handOverToUMTS()
			c.retains().startMME()
			c.swapContainer(func(own []byte) []byte {
				own[40] ^= 1
				if fault == "changed" {
					return own
				}
				return bad
			})
			c.handOverToLTE()
			c.mmeLogged(1, "parked-context-refused", "cause="+want.Error())
			c.rekeyed()
		})
	}
}

// undissected is Wireshark's note on two values that it has no code for: a RANAP cause, and the UTRAN container of a response.
var undissected = regexp.MustCompile(`(Instance: 1|container \(1\))\s+IE data not dissected yet\s+\[Expert Info \(Note/Undecoded\)`)

func TestWiresharkReadsTheMoves(t *testing.T) {
	c := withCache(t, "parking="+filepath.Join(t.TempDir(), "parking"), "ciphering=eea0")
	c.handOverToLTE()
	c.handOverToUMTS()
	c.retains().phone.Lose()
	c.idleToLTE()
	c.idleToUMTS()
	dissect := func(protocol string, messages [][]byte, phrases ...string) {
		tree := strings.Join(tsharktest.Dissect(t, protocol, messages), "\n")
		tsharktest.Check(t, undissected.ReplaceAllString(tree, ""), phrases...)
	}
	dissect("gtpv2", c.s3All, "Forward Relocation Complete Acknowledge", "Context Acknowledge", "UMTS Key and Quintuplets", "UMTS Key, Quadruplets and Quintuplets", "Private Extension")
	dissect("s1ap", c.ue.Received, "utrantolte", "ltetoutran", "NonceMME", "Mapped security context")
	dissect("ranap", c.Received, "RelocationRequest", "RelocationCommand", "P-TMSI Signature", "successful-relocation")
}

func TestInterRATSettingsAreChecked(t *testing.T) {
	simtest.Refuses(t, mmed.DefaultConfig, map[string]string{
		"sgsns=[{address: 127.0.0.5}]":                "must share a gateway",
		"sgsns=[{lacs: [1]}]":                         "sgsns.0.address",
		"sgsns=[{address: 127.0.0.5, lacs: [32769]}]": "must differ from the MME's group",
		"parking=file":                                "set sgsns",
	})
	simtest.Refuses(t, sgsnd.DefaultConfig, map[string]string{
		"mmes=[{address: 127.0.0.1}]":           "must share a gateway",
		"mmes=[{address: 127.0.0.1, group: 1}]": "must differ from every location area code",
	})
}
