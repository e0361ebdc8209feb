//go:build netns

package netns_test

import (
	"encoding/json"
	"os"
	"path/filepath"
	"strings"
	"syscall"
	"testing"
)

// The runs start in the eNB's own namespace, so they share its address too.
func TestLoadsLeaveARunningENBAndEachOtherAlone(t *testing.T) {
	t.Parallel()
	sh := newShell(t, keyhop)
	const subscribers = "subscribers=[{imsi: 001010000000001, count: 30, k: 465b5ce8b199b49faa5f0a2ee238a6bc, opc: cd63cb71954a9f4e48a5994e37a02baf}]"
	sh.do("lab", "up", "--out", "out", "--set", subscribers, "--set", "inactivity=1h").want(0, "is up")
	t.Cleanup(func() { sh.do("lab", "down") })
	load := func(words string) []string {
		return append([]string{"lab", "exec", "enb", "--", sh.path, "load", "--mme=10.2.1.1", "--ues=10"}, strings.Fields(words)...)
	}
	first := sh.start(load("--imsi=001010000000011 --mix=tau --rate=10 --duration=1h")...)
	sh.await("the first run's UEs", func() bool { return strings.Contains(sh.do("ctl", "mme", "ues").Output, "001010000000020") })

	sh.do(load("--imsi=001010000000021")...).want(0)
	sh.do(load("--imsi=001010000000011")...).want(2, "another --imsi")
	sh.do(load("--imsi=001010000000021 --set=enb.id=700 --enbs=2")...).want(0)
	sh.do("ctl", "ue", "ping", "to=192.0.2.1", "count=1").want(0)
	var enbs []struct{}
	sh.await("the ended runs' eNBs to go", func() bool {
		return json.Unmarshal([]byte(sh.do("ctl", "mme", "enbs", "--json").Output), &enbs) == nil && len(enbs) <= 1+4
	})
	_, _ = first.Signal(os.Interrupt), first.ExitCode()

	r := result{outcome{t: t}, filepath.Join(sh.dir, "out")}
	ids := map[string]bool{}
	for _, e := range r.events("mme", "s1-setup") {
		ids[e.Get("enb")] = true
	}
	if setups := len(r.events("mme", "s1-setup")); setups != 1+4+4+2 || len(ids) != setups || !ids["700"] || !ids["701"] {
		t.Errorf("%d S1 Setups had the ids %v", setups, ids)
	}
	if down := r.events("enb", "s1-down"); len(down) > 0 {
		t.Errorf("the eNB logged %v", down)
	}
}

func TestAKilledLoadLeavesNoFolder(t *testing.T) {
	t.Parallel()
	sh := newShell(t, keyhop)
	p := sh.start("load", "--ues=10", "--mix=tau", "--rate=1", "--duration=1h")
	found := func(pattern string) []string {
		names, _ := filepath.Glob(filepath.Join(sh.dir, pattern))
		return names
	}
	sh.await("the core's store", func() bool { return len(found("keyhop-load-*/subscribers.db")) > 0 })
	_, _ = syscall.Kill(-p.Pid, syscall.SIGKILL), p.ExitCode()
	sh.wantNothingLeft()
	if left := found("keyhop-load-*"); len(left) > 0 {
		t.Errorf("it left %v", left)
	}
}
