//go:build netns

package netns_test

import (
	"fmt"
	"os"
	"slices"
	"strings"
	"syscall"
	"testing"

	"github.com/keyhop/keyhop/internal/testkit/must"
	"github.com/keyhop/keyhop/internal/testkit/pgtest"
)

// Only mme1 has capacity, so the UEs begin there.
const poolOnPostgres = `
version: 1
nodes:
  hss:
  gw: {db: %[1]q}
  mme1: {db: %[1]q}
  mme2: {db: %[1]q, capacity: 0}
  enb1: {inactivity: 2s}
  enb2: {inactivity: 0s}
  ue-idle: {cells: [enb1]}
  ue-busy: {cells: [enb2]}
`

func TestAnotherMMETakesOverFromOneThatIsKilled(t *testing.T) {
	r := run(t, fmt.Sprintf(poolOnPostgres, pgtest.New(t).NewDatabase(t))+`
fail-on: [any attach-rejected, any authentication-failed, any take-over-failed]
steps:
  - {wait: mme1 attached, count: 2}
  - transfer: ue-busy host
  - {wait: ue-idle idle, since: start}
  - sleep: 500ms
  - kill: mme1
  - {wait: enb* s1-down, count: 2, timeout: 20s}
  - {ping: host ue-idle, count: 1, timeout: 20s}
  - {check-transfer: ue-busy host, keep: true, timeout: 40s}
  - {wait: mme2 guti-reallocated, count: 2, since: start}
  - start: mme1
  - {ctl: mme1 status, shows: gauges.registered_ues=0}
  - kill: gw
  - start: gw
  - {check-transfer: ue-busy host, timeout: 40s}
  - ping: host ue-idle
expect:
  - {event: ue* attached, count: 2}
  - {event: mme2 taken-over, count: 2}
  - never: any gtp-peer-restarted
`).passed()
	r.wantNoFrames(damaged)
	r.wantFrames("gtpv2.message_type == 176 and gtpv2.teid == 0 and e212.imsi and ip.dst == 10.2.1.2", "gtpv2.message_type == 1 and gtpv2.node_features_ntsr == 1")
}

func TestAPausedMMEComesBackWithoutTheUEsThatWereTaken(t *testing.T) {
	sh := newShell(t, keyhop)
	sh.do("lab", "up", sh.write("pool.yaml", fmt.Sprintf(poolOnPostgres, pgtest.New(t).NewDatabase(t))), "--out=out").want(0, "is up")
	t.Cleanup(func() { sh.do("lab", "down") })
	log := func(node string) string { return string(must.Read(t, sh.dir, "out", node+".log")) }
	logged := func(node, text string) {
		t.Helper()
		sh.await(node+" to log "+text, func() bool { return strings.Contains(log(node), text) })
	}
	logged("ue-busy", " attached")
	logged("mme1", " idle")

	pids := sh.processes()
	pid := pids[slices.IndexFunc(pids, func(pid int) bool {
		arguments, _ := os.ReadFile(fmt.Sprintf("/proc/%d/cmdline", pid))
		return strings.Contains(string(arguments), "mme1.yaml")
	})]
	must.Succeed(t, syscall.Kill(pid, syscall.SIGSTOP))
	t.Cleanup(func() { _ = syscall.Kill(pid, syscall.SIGCONT) })
	logged("enb1", "s1-down")
	logged("enb2", "s1-down")
	sh.do("ctl", "ue-idle", "ping", "to=192.0.2.1", "count=1").want(0)
	sh.do("ctl", "ue-busy", "ping", "to=192.0.2.1", "count=1").want(0)

	must.Succeed(t, syscall.Kill(pid, syscall.SIGCONT))
	sh.await("mme1 to give both UEs up", func() bool { // The HSS may tell it before the store does.
		return strings.Count(log("mme1"), "by=take-over")+strings.Count(log("mme1"), "location-cancelled") == 2
	})
	for _, ue := range []string{"ue-idle", "ue-busy"} {
		sh.do("ctl", ue, "ping", "to=192.0.2.1", "count=1").want(0)
		if text := log(ue); strings.Count(text, " attached") != 1 || strings.Contains(text, "layer=nas") {
			t.Errorf("%s has attached again, or discarded a NAS message:\n%s", ue, text)
		}
	}
}
