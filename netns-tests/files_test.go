//go:build netns

package netns_test

import (
	"bytes"
	"fmt"
	"os"
	"path/filepath"
	"slices"
	"testing"

	"github.com/keyhop/keyhop/internal/testkit/must"
)

var usimKeys = []string{"--k=465b5ce8b199b49faa5f0a2ee238a6bc", "--opc=cd63cb71954a9f4e48a5994e37a02baf"}

// launch runs a daemon until it is ready or has ended. If it is ready, its code
// is -1, and it runs until stop is called or the test ends.
func (sh *shell) launch(args ...string) (o outcome, stop func()) {
	sh.t.Helper()
	p := sh.start(args...)
	code := -1
	if !p.Says(" ready") {
		code = p.ExitCode()
	}
	return outcome{sh.t, code, p.Output()}, p.Stop
}

func (sh *shell) started(args ...string) (stop func()) {
	sh.t.Helper()
	o, stop := sh.launch(args...)
	o.want(-1)
	return stop
}

func (sh *shell) refuses(args []string, texts ...string) {
	sh.t.Helper()
	o, _ := sh.launch(args...)
	o.want(1, texts...)
}

// daemonAt returns the arguments of the nth daemon of a test, which has ports of its own.
func daemonAt(kind string, n int, more ...string) []string {
	at := fmt.Sprint("127.9.5.", n)
	own := map[string][]string{
		"mme": {"--set=s1=" + at + ":36412", "--set=gateway.address=" + at, "--set=gateway.tun=none"},
		"rnc": {"--set=address=" + at, "--set=msc.address=127.9.5.250:2905", "--set=sgsn.address=127.9.5.251:2905"},
		"ue":  {"--set=tun=none", "--set=attach=false", "--set=cells=127.9.5.252:4997"},
	}
	return slices.Concat([]string{kind}, own[kind], more)
}

func TestOneFileServesOneDaemon(t *testing.T) {
	for kind, on := range map[string]func(n int, file string) []string{
		"ue": func(n int, file string) []string { return daemonAt("ue", n, "--set=state="+file) },
		"rnc": func(n int, file string) []string {
			return daemonAt("rnc", n, "--set=key-file="+file, "--set=termination-auth=kasumi")
		},
		"mme": func(n int, file string) []string {
			return []string{
				"mme", "--set=parking=" + file, "--set=inter-rat-keys=cached", fmt.Sprintf("--set=s1=127.9.5.%d:36412", n),
				"--set=sgsns.0.address=127.9.5.251", "--set=s11.gateway=127.9.5.253", "--set=s6a.servers=127.9.5.254:3868",
			}
		},
	} {
		t.Run(kind, func(t *testing.T) {
			sh := newShell(t, keyhop)
			stop := sh.started(on(1, "kept")...)
			in := func(name string) string { return filepath.Join(sh.dir, name) }
			must.Succeed(t, os.Symlink("kept", in("soft")), os.Link(in("kept"), in("hard")))
			for _, name := range []string{"kept", in("kept"), "soft", "hard"} {
				sh.refuses(on(2, name), name+": ", "another process")
			}
			stop()
			must.Succeed(t, os.Remove(in("hard")))
			sh.started(on(2, "soft")...)
		})
	}
}

func TestTheStateOfEachOfManyUEsIsKeptToOneDaemon(t *testing.T) {
	sh := newShell(t, keyhop)
	alone := func(imsi string) []string {
		return daemonAt("ue", 0, "--set=imsi="+imsi, "--set=state=ue-"+imsi+".json")
	}
	stop := sh.started(daemonAt("ue", 0, "--set=count=3", "--set=state=ue.json")...)
	sh.refuses(alone("001010000000003"), "ue-001010000000003.json: another process")
	sh.started(alone("001010000000004")...)
	stop()
	sh.refuses(daemonAt("ue", 0, "--set=count=4", "--set=state=ue.json"), "ue.json: another process")
}

func TestACaptureOutlivesADaemonThatDoesNotStart(t *testing.T) {
	sh := newShell(t, keyhop)
	sh.started(daemonAt("mme", 1, "--pcap=s1.pcapng")...)()
	empty := must.Read(t, sh.dir, "s1.pcapng")
	earlier := bytes.Repeat(empty, 3) // a capture of three sections
	sh.write("s1.pcapng", string(earlier))
	sh.write("busy.pcapng", string(earlier))

	sh.started(daemonAt("mme", 1, "--pcap=busy.pcapng")...)
	if got := must.Read(t, sh.dir, "busy.pcapng"); !bytes.Equal(got, empty) {
		t.Errorf("a daemon that started left %q", got)
	}
	sh.refuses(daemonAt("mme", 1, "--pcap=s1.pcapng"), "in use")
	if got := must.Read(t, sh.dir, "s1.pcapng"); !bytes.Equal(got, earlier) {
		t.Errorf("a daemon that failed left %q", got)
	}
	sh.refuses(daemonAt("mme", 2, "--pcap=busy.pcapng"), "busy.pcapng: another process")
	sh.do(append([]string{"trace", "s1.pcapng", "--write=busy.pcapng"}, usimKeys...)...).want(2, "busy.pcapng: another process")
}

func TestNoOutputSpoilsAFileOfAnotherKind(t *testing.T) {
	sh := newShell(t, keyhop)
	for _, db := range []string{"--db=subs.db", "--db=other.db"} {
		sh.do(append([]string{"sub", "add", db, "001010000000001"}, usimKeys...)...).want(0)
	}
	sh.started(daemonAt("ue", 0, "--set=state=ue.json", "--pcap=air.pcapng")...)()
	sh.write("mme.yaml", "db: subs.db\n")
	sh.write("sims.csv", "iccid,imsi,puk,ki,opc\n")
	must.Succeed(t, os.Symlink("other.db", filepath.Join(sh.dir, "link")))
	for _, name := range []string{"subs.db", "other.db", "link", "ue.json", "mme.yaml", "sims.csv"} {
		before := must.Read(t, sh.dir, name)
		sh.refuses(daemonAt("mme", 1, "--config=mme.yaml", "--pcap="+name), "--pcap: "+name)
		sh.refuses(daemonAt("mme", 1, "--config=mme.yaml", "--keylog="+name), "--keylog: "+name)
		sh.do("sub", "export", "--db=subs.db", name).want(2, name+" is")
		sh.do(append([]string{"trace", "air.pcapng", "--write=" + name}, usimKeys...)...).want(2, "--write: "+name)
		sh.do(append([]string{"trace", "air.pcapng", "--html=" + name}, usimKeys...)...).want(2, "--html: "+name)
		sh.do("load", "--ues=1", "--html="+name).want(2, name+" is")
		if !bytes.Equal(before, must.Read(t, sh.dir, name)) {
			t.Errorf("%s has changed", name)
		}
	}
	// These do not exist yet.
	sh.refuses(daemonAt("mme", 1, "--pcap=other.db-wal"), "belongs to other.db")
	sh.refuses(daemonAt("ue", 0, "--set=state=new.json", "--keylog=./new.json"), "would spoil new.json")
	sh.refuses(daemonAt("ue", 0, "--pcap=both", "--keylog=both"), "would spoil both")

	for range 2 { // each may follow one of its own kind, and daemons may share a key log
		sh.do("sub", "export", "--db=subs.db", "export.csv").want(0)
		sh.started(daemonAt("ue", 0, "--keylog=keys.jsonl")...)
	}
}

func TestALabKeepsRelativeFilesInItsFolder(t *testing.T) {
	t.Parallel()
	sh := newShell(t, keyhop)
	const scenario = `
version: 1
nodes: {mme: {inter-rat-keys: cached, parking: parked}, sgsn: {inter-rat-keys: cached}, hss: , gw: {s11: {restart-file: restarts}}}
steps: [{ctl: mme status}]
`
	for range 2 { // the second run clears the first one's files away
		r := sh.run(scenario).passed()
		for _, name := range []string{"parked", "restarts"} {
			must.Read(t, r.Dir, "state", name)
			sh.wantNo(name)
		}
	}
}
