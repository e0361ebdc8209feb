//go:build netns

package hosts_test

import (
	"fmt"
	"os"
	"path/filepath"
	"regexp"
	"strings"
	"testing"

	"github.com/keyhop/keyhop/internal/testkit/must"
	"github.com/keyhop/keyhop/internal/testkit/need"
	"github.com/keyhop/keyhop/internal/testkit/tsharktest"
	"github.com/keyhop/keyhop/netns-tests/internal/peertest"
)

// ipsecBlock returns the nth block of code under a heading of docs/ipsec.md.
func ipsecBlock(t *testing.T, heading string, n int) string {
	t.Helper()
	_, section, _ := strings.Cut(string(must.Read(t, "../../docs/ipsec.md")), "# "+heading+"\n")
	section, _, _ = strings.Cut(section, "\n##")
	blocks := regexp.MustCompile("(?s)```\\w*\n(.*?)```").FindAllStringSubmatch(section, -1)
	if n >= len(blocks) {
		t.Fatalf("docs/ipsec.md has %d blocks under %q", len(blocks), heading)
	}
	return blocks[n][1]
}

// ipsecHost is one of the page's machines, with the commands that load its tunnels and start its node.
type ipsecHost struct {
	*machine
	name         string
	load, daemon string
}

// ipsecSite is the page's network. Every machine has a default route, by which packets could leak.
type ipsecSite struct {
	*site
	core, enb1, enb2 ipsecHost
}

func newIPsecSite(t *testing.T) ipsecSite {
	s := newSite(t)
	host := func(name string, n int) ipsecHost {
		m := s.machine(t, fmt.Sprintf("wan=192.0.2.%d/24", n), fmt.Sprintf("air=10.1.0.%d/24", n))
		commands := strings.SplitN(ipsecBlock(t, "On "+name, 1), "\n", 3)
		m.run("ip route add default dev wan; " + commands[0])
		return ipsecHost{m, name, commands[1], commands[2]}
	}
	s.hub.run("keyhop sub import --db subscribers.db sims.csv")
	return ipsecSite{s, host("core", 10), host("enb1", 21), host("enb2", 22)}
}

func (s ipsecSite) hosts() []ipsecHost { return []ipsecHost{s.core, s.enb1, s.enb2} }

// capture records the link between the machines until the test ends, and gives judge a count of the frames that pass a filter.
func (s ipsecSite) capture(t *testing.T, judge func(frames func(filter string) int)) {
	ports := strings.Fields(s.hub.run("ip -brief link show master wan | cut -d@ -f1"))
	must.Succeed(t, s.hub.inside(func() error {
		peertest.Capture(t, ports, func(path string) {
			judge(func(filter string) int {
				return len(strings.Fields(tsharktest.Run(t, nil, "-n", "-r", path, "-Y", filter, "-T", "fields", "-e", "frame.number")))
			})
		})
		return nil
	}))
}

// private gives a line the machine's own /etc/swanctl and /run.
func (h ipsecHost) private(line string) string {
	return fmt.Sprintf(`unshare -m sh -ec 'mount --bind %[1]s /etc/swanctl; mount --bind %[1]s/run /run
		export STRONGSWAN_CONF=$PWD/strongswan.conf; exec %s'`, h.name, line)
}

func (h ipsecHost) write(name, content string) {
	path := filepath.Join(h.Dir, name)
	must.Succeed(h.t, os.MkdirAll(filepath.Dir(path), 0o700), os.WriteFile(path, []byte(content), 0o600))
}

func (h ipsecHost) closeFirewall() {
	h.write("nftables.conf", ipsecBlock(h.t, "Nothing in the clear", 0))
	h.run("nft -f nftables.conf")
}

// startIKE runs strongSwan until t ends.
func (h ipsecHost) startIKE(t *testing.T) {
	const logging = "charon-systemd {\n filelog {\n stderr {\n default = 1\n }\n }\n journal {\n default = -1\n }\n}\n"
	h.write("strongswan.conf", "include /etc/strongswan.conf\n"+ipsecBlock(t, "A kernel without ESP", 0)+logging)
	h.write(h.name+"/swanctl.conf", "include conf.d/*.conf\n")
	h.write(h.name+"/conf.d/keyhop.conf", ipsecBlock(t, "Tunnels", 0)+ipsecBlock(t, "On "+h.name, 0))
	h.run("mkdir -p " + h.name + "/run")
	during := *h.machine
	during.t = t
	during.start("ike-"+h.name, h.private("charon-systemd"), "spawning")
	h.run(h.private(h.load), "successfully loaded 2 connections")
}

// attachAndHandOver starts the daemons, and moves a UE that pings from enb1 to enb2.
func (s ipsecSite) attachAndHandOver(t *testing.T) {
	s.core.start("mme", s.core.daemon, "ready")
	s.enb1.start("enb1", s.enb1.daemon, "s1-up")
	s.enb2.launch("enb2", s.enb2.daemon)
	s.Wait(t, "enb2", " s1-up")
	s.Wait(t, "enb2", " x2-up")
	phone := s.machine(t, "air=10.1.0.2/24")
	phone.start("ue", daemon("ue", "cells=10.1.0.21:4997,10.1.0.22:4997", usim), "attached")
	phone.ping("-s 1372 10.45.0.1") // as long as the APN's MTU allows
	s.enb1.run("keyhop ctl enb handover pci=2")
	s.Wait(t, "enb2", " handover-completed.* kind=x2")
	phone.ping("-s 1372 10.45.0.1")
}

func TestIPsecLeavesOnlyIKEAndESPOnTheLink(t *testing.T) {
	t.Parallel()
	need.Program(t, "charon-systemd")
	s := newIPsecSite(t)
	s.capture(t, func(frames func(string) int) {
		must.Equal(t, "frames that are neither IKE nor ESP", frames(unprotected), 0)
		must.Equal(t, "IKE and ESP are there", frames("isakmp") > 0 && frames("esp") > 0, true)
	})
	s.hub.run(ipsecBlock(t, "Certificates", 0))
	for _, h := range s.hosts() {
		h.closeFirewall()
	}
	t.Run("with tunnels", func(tunnels *testing.T) {
		for _, h := range s.hosts() {
			h.startIKE(tunnels)
		}
		s.attachAndHandOver(t)
	})
	// strongSwan has stopped, and the daemons have not.
	s.core.run("! ping -c 1 -w 1 10.45.0.2")
	s.enb2.reachesNone(probe{"sctp", "10.99.0.10:36412", nil}, probe{"udp", "10.99.0.10:2152", gtpuEcho})
}

// unprotected leaves out what the machines' own stacks say on any link, and their refusals of IKE or ESP.
const unprotected = "not (isakmp or esp or udpencap or arp or icmpv6 or igmp) or s1ap or x2ap or gtp or sctp"

func TestWithoutIPsecTheLinkShowsEverything(t *testing.T) {
	t.Parallel()
	s := newIPsecSite(t)
	s.capture(t, func(frames func(string) int) {
		for _, filter := range []string{unprotected, "s1ap.SecurityKey", "x2ap.key_eNodeB_star", "gtp and icmp"} {
			must.Equal(t, "there are frames with "+filter, frames(filter) > 0, true)
		}
	})
	s.attachAndHandOver(t)
}

func TestIPsecRulesRefuseWhatArrivesInTheClear(t *testing.T) {
	t.Parallel()
	s := newIPsecSite(t)
	s.core.start("mme", s.core.daemon, "ready")
	probes := []probe{{"sctp", "10.99.0.10:36412", nil}, {"udp", "10.99.0.10:2152", gtpuEcho}}
	s.enb1.run("ip route add 10.99.0.10 dev wan src 10.99.0.21")
	s.enb1.reaches(probes...)
	s.core.closeFirewall()
	s.core.run("nft flush chain ip keyhop_ipsec leaving") // so that an answer would get out
	s.enb1.reachesNone(probes...)
}
