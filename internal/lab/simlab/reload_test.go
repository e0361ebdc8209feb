package simlab_test

import (
	"fmt"
	"net/netip"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/keyhop/keyhop/internal/lab/simlab"
)

func (r checks) reload(n *simlab.Node, settings ...string) {
	r.t.Helper()
	difference, err := n.Reload(settings...)
	if err != nil || len(difference.NeedRestart) > 0 || len(difference.Applied) == 0 {
		r.fatal("%s reloaded %v: %+v, %v", n.Name, settings, difference, err)
	}
	r.lab.Loop.RunFor(2 * time.Second)
}

func (r checks) refusesReload(n *simlab.Node, words string, settings ...string) {
	r.t.Helper()
	if _, err := n.Reload(settings...); err == nil || !strings.Contains(err.Error(), words) {
		r.fatal("%s reloaded %v with %v, want an error with %q", n.Name, settings, err, words)
	}
}

// reaches requires that downlink packets get to the handset, which may have to be paged.
func (r checks) reaches(handset, core *simlab.Node) {
	r.t.Helper()
	stream := r.downlink(handset, core, 9000, 100*time.Millisecond)
	r.lab.Loop.RunFor(time.Second)
	stream.Stop()
	r.lab.Loop.RunFor(5 * time.Second)
	r.ok(stream.Err())
}

func (r checks) deviceHas(n *simlab.Node, device, want string) {
	r.t.Helper()
	v4 := slices.DeleteFunc(slices.Clone(n.TUNs[device].Addresses), func(p netip.Prefix) bool { return p.Addr().Is6() })
	if got := fmt.Sprint(v4); !strings.HasPrefix(got, want) {
		r.fatal("%s has %s, want %s", device, got, want)
	}
}

func TestReloadLosesNoPacketAndChangesAlgorithmsAtTheNextCommand(t *testing.T) {
	r := attached(t, 1, 1)
	check := r.streams(20 * time.Millisecond)
	r.reload(r.MME, "ciphering=eea3", "name=renamed", "capacity=9", "gateway.apns.1={name: ims, ipv4: 10.46.0.0/24}")
	r.reload(r.ENBs[0], "ciphering=eea1", "name=mast")
	r.expect(1, "enb1", "mme-reconfigured", "name=renamed", "capacity=9")
	r.expect(1, "mme", "enb-updated", "name=mast")
	if got := r.ue().Ciphering; got != "eea2" {
		r.fatal("the UE has %s before any command", got)
	}
	r.do(r.MME, "rekey")
	check()
	r.do(r.ENBs[0], "release")
	r.Loop.RunFor(time.Second)
	r.ping()
	if u := r.ue(); u.Ciphering != "eea3" || u.RRC.ASCiphering != "eea1" {
		r.fatal("the UE has %s and %s", u.Ciphering, u.RRC.ASCiphering)
	}
	r.do(r.UE, "add-pdn apn=ims")
	r.expect(1, "ue", "attached")
	r.usedNoCountTwice()
}

func TestAFailedReloadChangesNothing(t *testing.T) {
	r := attached(t, 1, 1)
	r.refusesReload(r.MME, "gateway.apns.2.mtu: a restart is needed", "name=renamed", "allow-from=192.0.2.1",
		"gateway.apns.1={name: a, ipv4: 10.46.0.0/24}", "gateway.apns.2={name: b, ipv4: 10.47.0.0/24, mtu: 1500}")
	r.refusesReload(r.MME, "without serve-s6a.listen, s11.gateway, for which a restart is needed", "serve-s6a.listen=127.0.3.1:3868", "s11.gateway=127.0.0.9", "peers=[{address: 127.0.3.2, code: 2}]")
	r.Loop.RunFor(time.Second)
	r.deviceHas(r.MME, "keyhop-gw", "[10.45.0.1/16]")
	r.expect(0, "enb1", "mme-reconfigured")
	r.refuses(r.UE, "add-pdn apn=a", "a refused file's APN is served")
	r.ping()
}

func TestAReloadNamesWhatNeedsARestart(t *testing.T) {
	r := attached(t, 1, 1)
	difference, err := r.ENBs[0].Reload("id=9", "cells.0.pci=7", "cells.1.tac=2", "max-ues=5")
	if got := fmt.Sprint(difference); err != nil || got != "{[max-ues] [id cells.0.pci cells.1.tac]}" {
		r.fatal("got %s, %v", got, err)
	}
	r.ping()
}

func TestAReloadKeepsWhatACommandSet(t *testing.T) {
	r := attached(t, 1, 1)
	r.do(r.MME, "configure capacity=0")
	r.reload(r.MME, "name=renamed")
	r.expect(1, "enb1", "mme-reconfigured", "name=renamed", "capacity=0")
}

func TestASessionOutlivesItsPool(t *testing.T) {
	for name, setting := range map[string]string{
		"moved":   "gateway.apns.0.ipv4=10.46.0.0/24",
		"removed": "gateway.apns=[{name: other, ipv4: 10.46.0.0/24}]",
	} {
		t.Run(name, func(t *testing.T) {
			r := attached(t, 1, 1)
			check := r.streams(20 * time.Millisecond)
			r.reload(r.MME, setting)
			r.reload(r.MME, "gateway.apns.0.dns=192.0.2.53")
			check()
			r.ping()
			r.deviceHas(r.MME, "keyhop-gw", "[10.45.0.1/16 10.46.0.1/24]")
			r.do(r.UE, "detach")
			r.do(r.UE, "attach")
			r.expect(1, "mme", "apn-retired", "apn=internet")
			r.deviceHas(r.MME, "keyhop-gw", "[10.46.0.1/24]")
			r.deviceHas(r.UE, "keyhop-ue", "[10.46.0.2/")
		})
	}
}

func TestAResizedPoolGivesNoAddressTwice(t *testing.T) {
	for _, pool := range []string{"10.45.0.0/29", "10.44.0.0/15"} {
		r := start(t, 1, 1, "ue.count=5", "ue.attach=false", "mme.gateway.apns.0.ipv4=10.45.0.0/24")
		r.Loop.RunFor(time.Second)
		imsi := func(i int) string { return fmt.Sprint(" imsi=00101000000000", i) }
		r.do(r.UE, "attach"+imsi(1))
		r.do(r.UE, "attach"+imsi(2))
		r.refusesReload(r.MME, "needs 10.45.0.3 for itself", "gateway.apns.0.ipv4=10.45.0.0/30")
		r.reload(r.MME, "gateway.apns.0.ipv4="+pool)
		r.expect(0, "mme", "apn-retiring")
		r.do(r.UE, "detach"+imsi(1))
		for _, i := range []int{3, 4, 5, 1} {
			r.do(r.UE, "attach"+imsi(i))
		}
		given := map[string]bool{}
		for _, s := range simlab.Ask[[]struct{ IPv4 string }](r.MME, "sessions") {
			given[s.IPv4] = true
		}
		if len(given) != 5 {
			r.fatal("five UEs have %v", given)
		}
	}
}

func TestATrackingAreaComesAndGoes(t *testing.T) {
	r := attached(t, 1, 2, "mme.tacs=1")
	r.do(r.ENBs[0], "release")
	r.reload(r.MME, "tacs=1,2")
	r.reload(r.ENBs[0], "cells.0.tac=2", "cells.1.tac=2")
	r.expect(1, "mme", "enb-updated", "tacs=[2]")
	r.Loop.RunFor(20 * time.Second)
	r.reaches(r.UE, r.MME)
	r.expect(1, "ue", "attached")
	r.reload(r.MME, "tacs=1")
	r.expect(1, "mme", "unserved-area")
}

func TestAUEIsPagedInTheListThatItWasGiven(t *testing.T) {
	r := attached(t, 1, 2, "mme.tacs=1,2", "mme.tracking-area-lists=[{tacs: [1, 2]}]", "enb2.cells.0.tac=2", "enb2.cells.1.tac=2")
	r.do(r.ENBs[0], "release")
	r.do(r.UE, "signal pci=2 dbm=-50")
	r.reload(r.MME, "tracking-area-lists=[]")
	r.Loop.RunFor(5 * time.Second)
	r.reaches(r.UE, r.MME)
}

func TestAShorterPeriodStrandsNoUE(t *testing.T) {
	r := attached(t, 1, 1, "enb.inactivity=0s")
	r.reload(r.MME, "timers.t3412=1m", "timers.implicit-detach=1m")
	r.reload(r.ENBs[0], "inactivity=5s")
	r.await("mme", "idle")
	r.Loop.RunFor(20 * time.Minute)
	r.reaches(r.UE, r.MME)
	r.Loop.RunFor(time.Minute)
	r.do(r.UE, "update")
	r.UE.Kill()
	r.awaitWithin(6*time.Minute, "mme", "unreachable")

	u := simlab.NewUMTS(1)
	c := checks{u.Lab, t, "UMTS"}
	c.await("ue", "pdp-activated")
	c.reload(u.SGSN, "timers.t3312=1m", "timers.implicit-detach=1m")
	c.reload(u.MSC, "umts-ciphering=uea1")
	u.Loop.RunFor(20 * time.Minute)
	c.reaches(u.UE, u.SGSN)
	c.reload(u.RNC, "cells.0.lac=2", "cells.1.lac=2")
	u.Loop.RunFor(time.Minute)
	c.reaches(u.UE, u.SGSN)
	c.expect(1, "ue", "pdp-activated")
}

func TestPeersJoinARunningPool(t *testing.T) {
	p := startPool(t, 1, "mme1.peers=[]", "mme2.peers=[]", "enb1.mmes=127.0.3.1:36412", "enb2.mmes=127.0.3.1:36412")
	p.reload(p.mmes[0], "peers=[{address: 127.0.3.2, code: 2}]")
	p.reload(p.mmes[1], "peers=[{address: 127.0.3.1, code: 1}]")
	for _, e := range p.ENBs {
		p.reload(e, "mmes=127.0.3.1:36412,127.0.3.2:36412")
	}
	p.expect(2, "mme2", "s1-setup")
	p.expect(2, "mme1", "s1-setup")
	p.reload(p.ENBs[1], "neighbours=127.0.1.1")
	p.expect(1, "enb2", "x2-up")
	p.reload(p.ENBs[1], "neighbours=[]", "mmes=127.0.3.2:36412")
	p.expect(1, "enb2", "x2-down")
	p.reload(p.ENBs[0], "mmes=127.0.3.2:36412")
	p.Loop.RunFor(5 * time.Second)
	p.do(p.UE, "update")
	p.ping()
	p.expect(1, "ue", "attached")
	p.usedNoCountTwice()
}

func TestAllowListsShutPeersOutAndLetThemBack(t *testing.T) {
	p := startPool(t, 1, "enb1.mmes=127.0.3.1:36412")
	gauge := func(n *simlab.Node, name string, want int) {
		t.Helper()
		p.Loop.RunFor(5 * time.Second)
		if got := n.Gauges()[name]; got != want {
			p.fatal("%s has %d %s, want %d", n.Name, got, name, want)
		}
	}
	p.reload(p.MME, "allow-from=127.0.1.1")
	gauge(p.ENBs[0], "mmes", 1)
	gauge(p.ENBs[1], "mmes", 1)
	p.reload(p.MME, "allow-from=loopback")
	gauge(p.ENBs[1], "mmes", 2)

	p.reload(p.hss, "s6a.peers=[{address: 127.0.3.1}]")
	gauge(p.mmes[0], "s6a_servers", 1)
	gauge(p.mmes[1], "s6a_servers", 0)
	p.StartAt("hss2", "127.0.0.2", "s6a.listen=127.0.0.2:3868")
	p.reload(p.MME, "s6a.servers=127.0.0.1:3868,127.0.0.2:3868")
	gauge(p.MME, "s6a_servers", 2)
	p.reload(p.MME, "s6a.servers=127.0.0.1:3868")
	gauge(p.MME, "s6a_servers", 1)

	p.expect(1, "ue", "attached")
	p.reload(p.gw, "s11.peers=127.0.3.2", "apns.1={name: ims, ipv4: 10.46.0.0/24}")
	p.refuses(p.UE, "add-pdn apn=ims", "the gateway serves an MME that it no longer lists")
	p.reload(p.gw, "s11.peers=127.0.3.1")
	p.do(p.UE, "add-pdn apn=ims")
}
