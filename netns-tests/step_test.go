//go:build netns

package netns_test

import (
	"fmt"
	"io"
	"path/filepath"
	"strings"
	"syscall"
	"testing"

	"github.com/keyhop/keyhop/internal/testkit/must"
	"github.com/keyhop/keyhop/netns-tests/internal/peertest"
)

func TestOnlyAVerboseRunPrintsEvents(t *testing.T) {
	t.Parallel()
	sh := newShell(t, standin)
	const scenario = threeNodes + "description: It attaches\nsteps: [{wait: ue attached}]"
	if quiet := sh.run(scenario).want(0, "To show: It attaches", "wait ue attached", "ue completed 1 attach."); strings.Contains(quiet.Output, "s1-up") {
		t.Errorf("events were printed:\n%s", quiet.Output)
	}
	r := sh.run(scenario, "--verbose").passed()
	for _, e := range r.events("", "") {
		must.Contain(t, "the output", r.Output, e.String())
	}
	must.Contain(t, "the page", string(must.Read(t, r.Dir, "report.html")), "ue completed 1 attach.")
}

func TestAPausedRunHasItsLabUpAndEndsCleanly(t *testing.T) {
	t.Parallel()
	type pausedRun struct {
		*shell
		keyboard io.WriteCloser
		pid      int
	}
	for name, test := range map[string]struct {
		end  func(pausedRun)
		code int
	}{
		"Enter":        {func(r pausedRun) { fmt.Fprintln(r.keyboard) }, 0},
		"end of input": {func(r pausedRun) { r.keyboard.Close() }, 1},
		"Ctrl-C":       {func(r pausedRun) { must.Succeed(r.t, syscall.Kill(-r.pid, syscall.SIGINT)) }, 1},
		"lab down":     {func(r pausedRun) { r.do("lab", "down").want(0, "is down") }, 1},
	} {
		t.Run(name, func(t *testing.T) {
			t.Parallel()
			sh := newShell(t, standin)
			cmd := sh.command("run", "--step", sh.write("s.yaml", threeNodes+"steps: [{wait: ue attached}]"))
			cmd.SysProcAttr.Setpgid = true
			keyboard := must.Get(cmd.StdinPipe())
			p := peertest.Start(t, cmd)
			sh.await("the pause", func() bool { return strings.Contains(p.Output(), "next  wait ue attached") })
			sh.do("ctl", "ue", "status").want(0)
			sh.do("lab", "exec", "ue", "--", "cat", "/proc/net/dev").want(0, "air:")
			sh.do("run", "--step", "s.yaml", "--out", "other").want(1, "up already")
			test.end(pausedRun{sh, keyboard, cmd.Process.Pid})
			r := result{outcome{t, p.ExitCode(), p.Output()}.want(test.code, "tear down"), filepath.Join(sh.dir, "out")}
			must.Equal(t, "stopped in the pause", strings.Contains(strings.Join(r.report().Conclusion, " "), "stopped before"), test.code == 1)
			sh.wantNothingLeft()
		})
	}
}
