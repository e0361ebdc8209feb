//go:build netns

package netns_test

import (
	"encoding/json"
	"fmt"
	"os"
	"path/filepath"
	"strings"
	"syscall"
	"testing"
	"time"

	"github.com/keyhop/keyhop/internal/testkit/must"
	"github.com/keyhop/keyhop/netns-tests/internal/peertest"
)

type loadReport struct {
	Attached, Failed, Skipped int
	Stopped                   string
	CPU                       float64 `json:"mme_cpu_seconds"`
	RSS                       int     `json:"mme_rss_bytes"`
	Processes                 int     `json:"mme_processes"`
	Phases                    []struct {
		Name      string
		PerSecond float64 `json:"per_second"`
		CPU       float64 `json:"mme_cpu_seconds"`
	}
	Procedures []struct {
		Procedure string
		Succeeded int
		P50       float64 `json:"p50_ms"`
	}
}

func (r loadReport) succeeded(procedure string) int {
	for _, p := range r.Procedures {
		if p.Procedure == procedure {
			return p.Succeeded
		}
	}
	return 0
}

// startLoad runs keyhop load, which must leave no temporary file.
func startLoad(sh *shell, args ...string) (p *peertest.Process, wait func(code int) loadReport) {
	p = sh.start(append([]string{"load", "--json"}, args...)...)
	return p, func(code int) (r loadReport) {
		sh.t.Helper()
		o := outcome{sh.t, p.ExitCode(), p.Output()}.want(code)
		if left, _ := filepath.Glob(filepath.Join(sh.dir, "keyhop-load-*")); len(left) > 0 {
			sh.t.Errorf("it left %v", left)
		}
		if err := json.Unmarshal([]byte(o.Output), &r); err != nil {
			sh.t.Fatalf("%v: %s", err, o.Output)
		}
		return r
	}
}

func TestLoadRunsEveryProcedureAgainstItsOwnCore(t *testing.T) {
	asEachUser(t, keyhop, func(t *testing.T, sh *shell) {
		_, wait := startLoad(sh, "--ues=401", "--enbs=5", "--workers=2", "--mix=attach,service,tau,handover,s1-handover,detach,paging,traffic", "--tac=1,2,3", "--rate=80", "--duration=2s", "--detach", "--html=load.html")
		r := wait(0)
		if r.Attached != 401-41+20 || r.Failed+r.Skipped != 0 || r.CPU <= 0 || r.RSS <= 0 || len(r.Procedures) != 10 || len(r.Phases) != 3 || r.Phases[1].PerSecond > 80.01 {
			t.Errorf("%+v", r)
		}
		for _, p := range r.Procedures {
			if p.Succeeded < 20 && p.Procedure != "handover-tau" || p.P50 <= 0 {
				t.Errorf("%+v", p)
			}
		}
		if page := string(must.Read(t, sh.dir, "load.html")); strings.Count(page, "<svg") != 6 {
			t.Error(page)
		}
	})
}

func TestLoadMendsTheLossesOfItsAir(t *testing.T) {
	asEachUser(t, keyhop, func(t *testing.T, sh *shell) {
		_, wait := startLoad(sh, "--ues=50", "--set=ue.link.loss=0.05")
		if r := wait(0); r.Attached != 50 {
			t.Errorf("%+v", r)
		}
	})
}

// remoteMME starts an mme that has the first 30 subscribers of keyhop load.
func remoteMME(sh *shell, address string, flags ...string) *peertest.Process {
	sh.do("load", "--ues=30", "--export=users.csv", "--export-format=srsepc").want(0, "30 exported")
	sh.do("load", "--export=users.csv").want(2, "exists")
	sh.do("sub", "import", "--db=subs.db", "users.csv").want(0)
	return sh.start(append([]string{"mme", "--set=db=subs.db", "--set=s1=" + address + ":36412", "--set=gateway.address=" + address, "--set=gateway.tun=none"}, flags...)...)
}

func awaitRegistered(sh *shell) {
	sh.await("a UE to attach", func() bool { return strings.Contains(sh.do("ctl", "mme", "ues").Output, "00101") })
}

func TestLoadNamesTheCausesOfFailures(t *testing.T) {
	sh := newShell(t, keyhop)
	remoteMME(sh, "127.9.0.1")
	sh.do("load", "--mme=127.9.0.1", "--ues=40").want(1, "10  attach rejected", "#8")
	sh.do("load", "--mme=127.9.0.1", "--ues=5", "--k=00112233445566778899aabbccddeeff").want(1, "5  ", "uthentication")
}

func TestLoadPagesAndMeasuresAnotherCore(t *testing.T) {
	sh := newShell(t, keyhop)
	mme := remoteMME(sh, "127.9.0.4", "--set=tacs=1,2")
	_, wait := startLoad(sh, "--mme=127.9.0.4", fmt.Sprint("--mme-pid=", mme.Pid), "--ues=30", "--tac=1,2",
		"--mix=paging,traffic,tau", "--ping=10.45.0.1", "--packet-size=1400", "--rate=15", "--duration=1s")
	r := wait(0)
	if r.succeeded("paging") != 5 || r.succeeded("traffic") != 5 || r.CPU <= 0 || r.RSS <= 0 || r.Processes != 1 || r.Phases[1].CPU <= 0 {
		t.Errorf("%+v", r)
	}
	if paged := strings.Count(mme.Output(), " paging "); paged != 5 {
		t.Errorf("the MME paged %d times:\n%s", paged, mme.Output())
	}
}

// The MME releases no source until the mix has ended, so a UE or a slot that waited for that would serve one handover.
func TestLoadDoesNotWaitForTheSourceOfAnS1Handover(t *testing.T) {
	sh := newShell(t, keyhop)
	_, wait := startLoad(sh, "--ues=4", "--in-flight=1", "--mix=s1-handover", "--duration=1s", "--set=mme.timers.handover-release=1500ms")
	if r := wait(0); r.succeeded("s1-handover") <= 4 {
		t.Errorf("%+v", r)
	}
}

func TestLoadTakesSubscribersWithTheirOwnKeys(t *testing.T) {
	sh := newShell(t, keyhop)
	rows := "IMSI;Ki;OPc\r\n"
	for i := range 11 {
		rows += fmt.Sprintf("00101%010d;ab%030x;cd%030x\r\n", 1000-7*i, i, i)
	}
	must.Succeed(t, os.WriteFile(filepath.Join(sh.dir, "sims.csv"), []byte(rows), 0o600))
	_, wait := startLoad(sh, "--csv=sims.csv", "--enbs=5", "--workers=2")
	must.Equal(t, "the UEs attached to the own core", wait(0).Attached, 11)

	sh.do("sub", "import", "--db=subs.db", "sims.csv").want(0)
	remoteMME(sh, "127.9.0.5")
	_, wait = startLoad(sh, "--csv=sims.csv", "--ues=9", "--mme=127.9.0.5")
	must.Equal(t, "the UEs attached to another", wait(0).Attached, 9)
	sh.do("load", "--csv=sims.csv", "--ues=12").want(2, "only 11 subscribers")
	sh.do("load", "--csv=sims.csv", "--imsi=001010000000001").want(2, "cannot go with")
}

// A tool that waited for the MME would see one slow attach here, and many quick ones.
func TestLoadCountsAStallAgainstAllThatWereDue(t *testing.T) {
	sh := newShell(t, keyhop)
	mme := remoteMME(sh, "127.9.0.2")
	_, wait := startLoad(sh, "--mme=127.9.0.2", "--ues=30", "--rate=15")
	awaitRegistered(sh)
	_ = mme.Signal(syscall.SIGSTOP)
	time.Sleep(3 * time.Second) // the stall
	_ = mme.Signal(syscall.SIGCONT)
	if r := wait(0); r.Attached != 30 || r.Procedures[0].P50 < 1000 || r.CPU != 0 {
		t.Errorf("%+v", r)
	}
}

func TestLoadReportsWhenInterrupted(t *testing.T) {
	sh := newShell(t, keyhop)
	remoteMME(sh, "127.9.0.3")
	load, wait := startLoad(sh, "--mme=127.9.0.3", "--ues=30", "--mix=tau", "--rate=10", "--duration=1h")
	awaitRegistered(sh)
	_ = load.Signal(os.Interrupt)
	if r := wait(1); r.Stopped != "interrupted" || r.Attached == 0 {
		t.Errorf("%+v", r)
	}
}

func TestLoadRefusesWhatCannotWork(t *testing.T) {
	sh := newShell(t, keyhop)
	for words, complaint := range map[string]string{
		"--ues=0":                            "--ues must be",
		"--mme=":                             "expected a host",
		"--mix=servce":                       `"service"`,
		"--rate=NaN":                         "procedures a second",
		"--mix=handover --enbs=1":            "two eNBs",
		"--duration=1s":                      "needs --mix",
		"--set=count=5":                      "sets ue.count itself",
		"--set=nonsense=1":                   "no node has",
		"--ues=1 --set=mme.max-backlog=0":    "max-backlog must be",
		"--tac=1,1":                          "named twice",
		"--tac=1,2,3 --enbs=2":               "as many eNBs",
		"--mme-pid=1":                        "needs --mme",
		"--mme=127.9.0.9 --mme-pid=99999999": "no process",
		"--mix=paging --connected=0":         "a connected UE and an idle one",
		"--mix=tau --ping=10.0.0.1":          "needs traffic",
		"--mix=traffic --packet-size=20":     "--packet-size must be",
		"--csv=missing.csv":                  "no such file",
		"--html=missing/load.html":           "no such file",
		"--imsi=999999999999999":             "do not fit",
	} {
		sh.do(append([]string{"load"}, strings.Fields(words)...)...).want(2, complaint)
	}
}
