//go:build netns

// Package freediameter_test runs S6a through Debian's freeDiameter as a relay agent, in a
// network namespace of its own. docs/interop.md has the results.
package freediameter_test

import (
	"path/filepath"
	"regexp"
	"slices"
	"strings"
	"testing"

	"github.com/keyhop/keyhop/internal/testkit/tsharktest"
	"github.com/keyhop/keyhop/netns-tests/internal/peertest"
)

// Each party has a realm and an address of its own:
//
//	transit.test  10.0.0.1 and .2  two relays
//	home.test     10.0.0.3         hss
//	east.test     10.0.0.4         mme, which uses both relays
//	west.test     10.0.0.5         msc and sgsn
const (
	setUp = `for n in 1 2 3 4 5; do ip addr add 10.0.0.$n/32 dev lo; done
		nft add table ip faults
		nft add chain ip faults input '{ type filter hook input priority 0; }'`
	// cutOff resets the MME's connection to the first relay at its next request, which no watchdog is as long as.
	cutOff = "nft add rule ip faults input ip saddr 10.0.0.4 ip daddr 10.0.0.1 ip length gt 250 reject with tcp reset"

	inLTE, inUMTS = "001010000000001", "001010000000002"
	k, otherK     = "465b5ce8b199b49faa5f0a2ee238a6bc", "000102030405060708090a0b0c0d0e0f"
	opc           = "cd63cb71954a9f4e48a5994e37a02baf"
)

func TestMain(m *testing.M) { peertest.Main(m) }

type network struct{ *peertest.Rig }

func (n network) startCore(t *testing.T, name string) {
	n.StartDaemon(t, name)
	n.Wait(t, "relay1", "-> 'STATE_OPEN'.*'"+name+`\.`)
}

func (n network) sub(t *testing.T, args ...string) {
	n.Begin(args...)
	peertest.Run(t, slices.Concat([]string{peertest.Program(t, "cmd/keyhop"), "sub"}, args, []string{"--db", filepath.Join(n.Dir, "subs.db")})...)
}

func TestThroughRelays(t *testing.T) {
	peertest.Need(t, "which", "freeDiameterd", "tshark", "nft")
	peertest.Capture(t, []string{"lo"}, func(path string) { judge(t, path) })
	n := network{peertest.New(t)}
	peertest.Run(t, "sh", "-ec", setUp)
	n.sub(t, "add", inLTE, "--count", "2", "--k", k, "--opc", opc)
	n.Start(t, "relay1", "stdbuf", "-oL", "freeDiameterd", "-c", "relay1.conf")
	for _, name := range []string{"mme", "msc", "sgsn"} {
		n.startCore(t, name)
	}
	n.StartDaemon(t, "enb")
	n.StartDaemon(t, "rnc")
	n.StartDaemon(t, "ue", "tun=none", "attach=false")
	n.Wait(t, "ue", "camped")
	n.StartDaemon(t, "ue-umts", "tun=none", "attach=false", "systems=umts", "imsi="+inUMTS)
	n.Wait(t, "ue-umts", "camped")

	t.Run("attach", func(t *testing.T) {
		n.startCore(t, "hss")
		n.Ctl(t, "ue attach")
		n.Ping(t, "10.45.0.1")
		n.Ctl(t, "ue-umts attach")
		n.Wait(t, "msc", "location-updated")
		n.Wait(t, "sgsn", "attached")
	})

	// The HSS has stopped. The next one knows the nodes and their realms from the store alone.
	n.sub(t, "rm", inUMTS)
	n.startCore(t, "hss")
	n.Wait(t, "msc", "detached .*by=hss")
	n.Wait(t, "sgsn", "detached .*by=network")

	n.Start(t, "relay2", "stdbuf", "-oL", "freeDiameterd", "-c", "relay2.conf")
	n.Wait(t, "relay2", "-> 'STATE_OPEN'.*'hss")
	n.Wait(t, "mme", "diameter-up peer=relay2")
	peertest.Run(t, "sh", "-ec", cutOff)
	n.Ctl(t, "mme rekey")

	n.sub(t, "add", "--replace", inLTE, "--k", otherK, "--opc", opc)
	n.Wait(t, "mme", "authentication-failed .*MAC failure")
}

// judge has tshark read what the relays were sent and what they passed on.
func judge(t *testing.T, path string) {
	read := func(filter string, fields ...string) []string {
		options := append(tsharktest.Fields(fields...), "-E", "separator=/s")
		return slices.Collect(strings.Lines(tsharktest.Show(t, path, filter, options...)))
	}
	requests := read("diameter.flags.request == 1 && diameter.applicationId == 16777251", "ip.dst", "diameter.cmd.code", "diameter.flags.T",
		"diameter.Destination-Host", "diameter.Destination-Realm", "diameter.Cancellation-Type", "diameter.CLR-Flags")
	for what, want := range map[string]string{
		"a first request, by realm alone":          "10.0.0.3 318 0  home.test",
		"an update for the HSS that had answered":  "10.0.0.3 316 0 hss.home.test home.test",
		"a request that failed over":               "10.0.0.3 318 1 hss.home.test home.test",
		"the removal at the MSC":                   "10.0.0.5 317 . msc.west.test west.test 2 0",
		"the removal at the SGSN":                  "10.0.0.5 317 . sgsn.west.test west.test 2 0",
		"the change of key, with a call to attach": "10.0.0.4 317 . mme.east.test east.test 2 3",
	} {
		if !slices.ContainsFunc(requests, regexp.MustCompile("^"+want).MatchString) {
			t.Errorf("tshark did not see %s (%s) among\n%s", what, want, strings.Join(requests, ""))
		}
	}
	const fromMME, identity = "diameter.cmd.code == 318 && ip.src == 10.0.0.4 && ", "diameter.endtoendid"
	first, again := read(fromMME+"ip.dst == 10.0.0.1", identity), read(fromMME+"ip.dst == 10.0.0.2 && diameter.flags.T == 1", identity)
	if len(again) != 1 || !slices.Contains(first, again[0]) {
		t.Errorf("the End-to-End Identifiers are %q at the first relay, and %q at the second", first, again)
	}
	if bad := read("diameter && _ws.malformed", "frame.number"); len(bad) > 0 {
		t.Errorf("malformed (-artifacts keeps the capture): frames %q", bad)
	}
}
