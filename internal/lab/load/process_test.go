package load

import (
	"bufio"
	"fmt"
	"os"
	"os/exec"
	"testing"
	"time"

	"github.com/keyhop/keyhop/internal/testkit/must"
)

// The parent only waits. Its child works until it has had 200 ms of CPU time, and ends when it is told to.
func TestAProcessIsMeasuredWithItsChildren(t *testing.T) {
	const work = 200 * time.Millisecond
	const child = `while read -r _ _ _ _ _ _ _ _ _ _ _ _ _ user system _ </proc/$$/stat && [ $((user + system)) -le 20 ]; do :; done; echo worked; read -r _`
	cmd := exec.Command("sh", "-c", `sh -c "$0"; echo reaped; read -r _`, child)
	in, out := must.Get(cmd.StdinPipe()), bufio.NewScanner(must.Get(cmd.StdoutPipe()))
	must.Succeed(t, cmd.Start())
	defer in.Close()
	p := must.Get(findProcess(cmd.Process.Pid))
	for _, processes := range []int{2, 1} {
		out.Scan()
		if u := p.usage(); u.cpu < work || u.processes != processes || u.rss == 0 || p.ended() {
			t.Errorf("once it has %s, the usage is %+v", out.Text(), u)
		}
		fmt.Fprintln(in)
	}
	must.Succeed(t, cmd.Wait())
	if _, err := findProcess(p.pid); err == nil || !p.ended() {
		t.Error("the process has not been seen to end")
	}
}

func TestAProcessesNameMayHoldAnything(t *testing.T) {
	p := must.Get(parseStat(7, []byte("7 (a) R 1 (b) S 3 7 7 0 -1 0 0 0 0 0 5 6 100 50 20 0 1 0 999 0 0\n")))
	must.Equal(t, "the process", p, process{pid: 7, parent: 3, born: 999, reaped: 1500 * time.Millisecond})
}

func FuzzStat(f *testing.F) {
	f.Add(must.Get(os.ReadFile("/proc/self/stat")))
	f.Add([]byte("1 (a) Z"))
	f.Fuzz(func(t *testing.T, stat []byte) {
		if p, err := parseStat(1, stat); err == nil && p.pid != 1 {
			t.Errorf("%q became %+v", stat, p)
		}
	})
}
