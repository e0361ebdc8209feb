package trace_test

import (
	"flag"
	"fmt"
	"os"
	"os/exec"
	"path/filepath"
	"regexp"
	"strconv"
	"testing"
	"time"

	"github.com/keyhop/keyhop/internal/lab/simlab"
	"github.com/keyhop/keyhop/internal/testkit/must"
	"github.com/keyhop/keyhop/internal/testkit/tracetest"
)

var (
	megabytes = flag.Int64("megabytes", 20, "size of the captures of BenchmarkMemory")
	program   = flag.String("keyhop", "", "the program that BenchmarkMemory runs; it is built if unset")
)

// BenchmarkMemory reports the peak memory of keyhop trace, with every output on, over
// a capture of many UEs that attach, send packets, hand over and go idle.
func BenchmarkMemory(b *testing.B) {
	dir := b.TempDir()
	keyhop, air, core := filepath.Join(dir, "keyhop"), must.Get(os.Create(filepath.Join(dir, "air"))), must.Get(os.Create(filepath.Join(dir, "core")))
	if *program != "" {
		keyhop = *program
	} else if text, err := exec.Command("go", "build", "-o", keyhop, "../../cmd/keyhop").CombinedOutput(); err != nil {
		b.Fatalf("%v: %s", err, text)
	}
	size := func() int64 { return must.Get(air.Stat()).Size() + must.Get(core.Stat()).Size() }
	const ues = 500
	for round := 0; size() < *megabytes*1e6; round++ { // a new network, with new subscribers, in each round
		first := fmt.Sprintf("00101%010d", 1+round*ues)
		n := simlab.Describe(uint64(round), simlab.ENBs(2)+"hss:\ngw:\nmme:\nue:", "ue.imsi="+first, fmt.Sprint("ue.count=", ues), "enb.inactivity=5s",
			fmt.Sprintf("hss.subscribers=[{imsi: '%s', k: %s, opc: %s, count: %d}]", first, labK, labOPc, ues))
		flush := tracetest.Record(n.World, air, core, time.Duration(round)*time.Hour)
		for _, name := range []string{"hss", "gw", "mme", "enb1", "enb2", "ue"} {
			n.Start(name)
		}
		n.Loop.RunFor(20 * time.Second)
		for i := range ues {
			n.Node("ue").Go("ping", fmt.Sprintf("imsi=00101%010d", 1+round*ues+i), "to=10.45.0.1", "count=20", "interval=50ms")
		}
		n.Loop.RunFor(500 * time.Millisecond)
		for _, u := range simlab.Ask[[]struct{ RNTI int }](n.Node("enb1"), "ues") {
			n.Node("enb1").Go("handover", fmt.Sprint("rnti=", u.RNTI), "pci=2")
		}
		n.Loop.RunFor(10 * time.Second)
		must.Do(flush())
	}
	b.SetBytes(size())
	for b.Loop() {
		// GNU time, as the figure of a child of this process would include this process.
		text, err := exec.Command("/usr/bin/time", "-f", "peak %M", keyhop, "trace", air.Name(), core.Name(), "--k", labK, "--opc", labOPc,
			"--quiet", "--html", os.DevNull, "--write", os.DevNull).CombinedOutput()
		b.Logf("%d MB: %s", size()/1e6, regexp.MustCompile(`.*\n.*\n$`).Find(text))
		if err != nil {
			b.Fatalf("%v: %s", err, text)
		}
		b.ReportMetric(float64(must.Get(strconv.Atoi(string(regexp.MustCompile(`peak (\d+)`).FindSubmatch(text)[1]))))*1024/1e6, "peak-MB")
	}
}
