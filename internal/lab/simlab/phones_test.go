package simlab_test

import (
	"fmt"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/keyhop/keyhop/internal/host/sim"
	"github.com/keyhop/keyhop/internal/lab/simlab"
	"github.com/keyhop/keyhop/internal/testkit/must"
	"github.com/keyhop/keyhop/internal/testkit/tsharktest"
)

// phoneView is what a UE lists of the network's answers.
type phoneView struct {
	State, Obstacle, Network, System string
	Time                             time.Time `json:"network_time"`
	PDNs                             []struct {
		DNS      []string
		PCSCF    []string `json:"p_cscf"`
		Accepted bool     `json:"credentials_accepted"`
		Bearers  []struct {
			QCI     int
			Rate    int `json:"guaranteed_uplink_bps"`
			Filters []string
		}
	}
}

func phoneOf(n *simlab.Node) phoneView { return simlab.Ask[[]phoneView](n, "ues")[0] }

// watchS1 returns a check that Wireshark reads all of S1 from now on without a remark, and finds the phrases there.
func (r checks) watchS1() (check func(phrases ...string)) {
	var messages [][]byte
	r.lab.OnSCTP = func(p *sim.Packet) bool {
		if p.To.Port() == 36412 || p.From.Port() == 36412 {
			messages = append(messages, slices.Clone(p.Payload))
		}
		return true
	}
	return func(phrases ...string) {
		r.t.Helper()
		messages = slices.DeleteFunc(messages, func(m []byte) bool { return m[1] == 39 }) // Private Message
		tsharktest.Check(r.t, strings.Join(tsharktest.Dissect(r.t, "s1ap", messages), "\n"), phrases...)
	}
}

func TestProfilesStayOnTheDefaultCore(t *testing.T) {
	t.Parallel()
	for profile, phrases := range map[string][]string{
		"phone":    {"Combined EPS/IMSI attach", "Voice centric", "IMS PS voice preferred"},
		"nr-phone": {"Dual connectivity with NR: Supported", "128-5G-EA2: Supported", "NRUESecurityCapabilities"},
		"modem":    {"Authenticate-Request", "Peer-ID: user", "Authenticate-Ack"},
	} {
		r := start(t, 1, 1, "ue.profile="+profile, "ue.apn=old.operator", "mme.ciphering=eea0", "termination-auth=off") // Wireshark would remark on the detach code.
		check := r.watchS1()
		r.await("ue", "attached")
		r.do(r.UE, "update")
		r.Loop.RunFor(2 * time.Hour)
		r.ping()
		r.expect(0, "ue", "lte-disabled")
		phone := phoneOf(r.UE)
		must.Equal(t, "what the UE was told", fmt.Sprint(phone.Network, phone.Time.Year(), phone.PDNs[0].DNS), "Keyhop2025 [9.9.9.9 1.1.1.1]")
		must.Equal(t, "that PAP was acknowledged", phone.PDNs[0].Accepted, profile == "modem")
		check(phrases...)
	}
}

func TestAVoiceCentricPhoneTurnsLTEOffWithoutVoice(t *testing.T) {
	t.Parallel()
	r := start(t, 1, 1, "ue.profile=phone", "ue.attach=false", "mme.eps-only=true")
	must.FailSaying(t, r.UE.Do("attach"), "#18")
	r.Loop.RunFor(time.Hour)
	phone := phoneOf(r.UE)
	if phone.State != "deregistered" || !strings.Contains(phone.Obstacle, "LTE is off") {
		r.fatal("the phone is %+v", phone)
	}
	r.expect(1, "mme", "attached")

	// IMS voice keeps the phone that can use it, and not the one that has only CS voice.
	for profile, times := range map[string]int{"phone": 0, "nr-phone": 1} {
		r = start(t, 1, 1, "ue.profile="+profile, "mme.eps-only=true", "mme.ims-voice=true")
		r.Loop.RunFor(time.Minute)
		r.expect(times, "ue", "lte-disabled")
	}

	// An MSC that does not answer gets five tries.
	r = start(t, 1, 1, "ue.voice-centric=true", "mme.sgs.vlr=127.0.0.99:29118")
	r.awaitWithin(10*time.Minute, "ue", "lte-disabled")
	r.expect(4, "ue", "tracking-area-updated")
}

func TestAPhoneWithoutVoiceInLTEStaysInUMTS(t *testing.T) {
	t.Parallel()
	n := simlab.NewInterRAT(1, "ue.profile=nr-phone", "mme.eps-only=true")
	r := checks{n.Lab, t, "seed 1"}
	r.await("ue", "lte-disabled")
	n.Loop.RunFor(10 * time.Minute)
	must.Equal(t, "the system", phoneOf(n.UE).System, "umts")
	r.do(n.UE, "ping to=10.45.0.1")
}

func TestOptionsCrossS11(t *testing.T) {
	t.Parallel()
	s := startSplit(t, 1, 1, "ue.extended-pco=true", "ue.p-cscf=true", "ue.auth=chap", "ue.username=a", "ue.password=b", "ue.apn=old.operator",
		"gw.apns.0.dns=[]", "gw.apns.1={name: ims, ipv4: 10.46.0.0/24, qci: 5, p-cscf: [192.0.2.60]}")
	var packets [][]byte
	s.OnUDP = func(p *sim.Packet) bool {
		if p.To.Port() == 2123 {
			packets = append(packets, slices.Clone(p.Payload))
		}
		return true
	}
	s.attach()
	s.do(s.UE, "add-pdn apn=ims")
	must.Equal(t, "the PDN connections", fmt.Sprint(phoneOf(s.UE).PDNs), "[{[] [] true [{9 0 []}]} {[9.9.9.9 1.1.1.1] [192.0.2.60] true [{5 0 []}]}]")
	tsharktest.Check(t, strings.Join(tsharktest.Dissect(t, "gtpv2", packets), "\n"),
		"EPCOSI (Extended PCO Support Indication): True", "Extended Protocol Configuration Options", "Code: Success (3)", "192.0.2.60")
	s.detachesCleanly()
}

func TestAUEObeysTheBackOffOfARefusedAPN(t *testing.T) {
	t.Parallel()
	r := start(t, 1, 1, "ue.apn=nowhere", "mme.unknown-apn=reject")
	r.Loop.RunFor(11 * time.Minute)
	r.expect(3, "mme", "attach-rejected")
}

func TestAnEmergencyAttachIsRefused(t *testing.T) {
	t.Parallel()
	r := start(t, 1, 1, "ue.emergency=true", "ue.attach=false")
	check := r.watchS1()
	must.FailSaying(t, r.UE.Do("attach"), "#32")
	check("RRC-Establishment-Cause: emergency", "EPS emergency attach", "Request type: Emergency")
}

func TestASleepingUEHearsNothingAndWakesByItself(t *testing.T) {
	t.Parallel()
	r := attached(t, 1, 1, "ue.psm=true", "ue.psm-active-time=20s", "ue.psm-period=6h")
	send := func() *simlab.Stream {
		down := r.downlink(r.UE, r.MME, 9000, time.Hour)
		down.Stop()
		r.Loop.RunFor(5 * time.Second)
		return down
	}
	r.do(r.MME, "release")
	r.Loop.RunFor(10 * time.Second)
	must.Equal(t, "the packets in the active time", send().Received, 1)
	r.await("ue", "asleep")
	r.Loop.RunFor(time.Second)
	must.Equal(t, "the packets in its sleep", send().Received, 0)
	r.expect(1, "mme", "paging")
	r.ping()

	r.Loop.RunFor(13 * time.Hour)
	r.expect(2, "mme", "tracking-area-updated", "periodic=true")
	r.expect(0, "mme", "unreachable")
	r.do(r.UE, "detach")
	r.expect(1, "mme", "detached", "by=ue")
}

// The longer cycles outlast the minute for which a gateway keeps packets unasked.
func TestPacketsWaitForAnExtendedDRXWindow(t *testing.T) {
	eachSeed(t, 10, func(seed uint64) {
		for _, cycle := range []time.Duration{5120 * time.Millisecond, 61440 * time.Millisecond, 2621440 * time.Millisecond} {
			s := startSplit(t, seed, 1, fmt.Sprint("ue.edrx-cycle=", cycle), "mme.timers.t3412=3h")
			s.attach()
			s.do(s.MME, "release")
			s.Loop.RunFor(time.Second + s.upTo(time.Minute))
			down := s.downlink(s.UE, s.gw, 9000, time.Hour)
			down.Stop()
			s.awaitWithin(cycle+time.Second, "ue", "paged")
			s.Loop.RunFor(time.Second)
			if down.Received != 1 {
				s.fatal("with a cycle of %v the packet is lost", cycle)
			}
			s.expect(1, "mme", "paging")
		}
	})
}

func TestUEsFromACSVFile(t *testing.T) {
	t.Parallel()
	folder := t.TempDir()
	file := filepath.Join(folder, "sims.csv")
	key := func(digit string) string { return strings.Repeat("a"+digit, 16) }
	must.Do(os.WriteFile(file, fmt.Appendf(nil, "\ufeffIMSI;Ki;OPc\r\n001010000000777;%s;%s\r\n001010000000042;%s;%s\r\n", key("1"), key("2"), key("3"), key("4")), 0o600))
	home := fmt.Sprintf("mme.subscribers=[{imsi: 001010000000777, k: %s, opc: %s}, {imsi: 001010000000042, k: %s, opc: %s}]", key("1"), key("2"), key("3"), key("4"))
	for want, settings := range map[int][]string{2: nil, 1: {"ue.count=1"}} {
		r := start(t, 1, 1, append(settings, home, "ue.csv="+file)...)
		r.Loop.RunFor(10 * time.Second)
		r.expect(want, "mme", "attached")
		r.expect(1, "mme", "attached", "imsi=001010000000777")
	}
}

func TestAUEAsksForBearerResources(t *testing.T) {
	t.Parallel()
	s := startSplit(t, 1, 1, "mme.ciphering=eea0", "termination-auth=off", "gw.grant.qci=1")
	s.attach()
	check := s.watchS1()
	bearers := func() string { return fmt.Sprint(phoneOf(s.UE).PDNs[0].Bearers[1:]) }
	s.do(s.MME, "release")
	s.Loop.RunFor(time.Second)
	s.ok(s.UE.Do("request-bearer", "qci=1", "gbr=64000", "filter=udp remote-port 5060,udp remote-port 5061"))
	s.ok(s.UE.Do("modify-bearer", "gbr=128000"), s.UE.Do("modify-bearer", "filter=tcp remote-port 80"))
	if got := phoneOf(s.UE).PDNs[0].Bearers[1]; got.QCI != 1 || got.Rate != 128000 || len(got.Filters) != 3 {
		s.fatal("the bearers are %s", bearers())
	}
	s.ok(s.UE.Do("release-bearer"))
	must.Equal(t, "the dedicated bearers", bearers(), "[]")
	check("Bearer resource allocation request", "Bearer resource modification request", "Delete packet filters from existing TFT")
	s.detachesCleanly()
}
