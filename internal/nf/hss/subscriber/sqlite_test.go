package subscriber

import (
	"bufio"
	"bytes"
	"fmt"
	"os"
	"os/exec"
	"path/filepath"
	"strings"
	"sync"
	"syscall"
	"testing"

	"github.com/keyhop/keyhop/internal/testkit/must"
	"github.com/keyhop/keyhop/internal/testkit/need"
	"github.com/keyhop/keyhop/internal/testkit/pgtest"
)

const childEnv, readEnv = "KEYHOP_TEST_ISSUE_FROM", "KEYHOP_TEST_READ_FROM"

func TestMain(m *testing.M) {
	if path := os.Getenv(childEnv); path != "" {
		issueUntilKilled(path)
	}
	if path := os.Getenv(readEnv); path != "" {
		fmt.Print(uint64(all(must.Get(OpenToRead(path)))[0].SQN))
		return
	}
	if location := os.Getenv(upgradeEnv); location != "" {
		upgradeAsChild(location)
		return
	}
	os.Exit(pgtest.Run(m))
}

func issueUntilKilled(path string) {
	store := must.Get(Open(path))
	must.Get(store.Put(Keep, sample(1)))
	for range 1_000_000 {
		for _, r := range must.Get(store.Issue(Draw{IMSI: imsi(1)}, Draw{IMSI: imsi(1)})) {
			fmt.Println(r.SQN)
		}
	}
	os.Exit(1)
}

// Three lines of processes create one store and draw from it at once; each is killed mid-stride.
func TestNoSQNTwiceAcrossKillsAndProcesses(t *testing.T) { eachShared(t, noSQNTwice) }

func noSQNTwice(t *testing.T, path string) {
	var issued sync.Map
	var wg sync.WaitGroup
	for range 3 {
		wg.Go(func() {
			for round := range 4 {
				child := exec.Command(os.Args[0])
				child.Env, child.Stderr = append(os.Environ(), childEnv+"="+path), os.Stderr
				lines := bufio.NewScanner(must.Get(child.StdoutPipe()))
				must.Do(child.Start())
				for n := 0; lines.Scan(); n++ {
					if _, twice := issued.LoadOrStore(lines.Text(), true); twice {
						t.Errorf("SQN %s was issued twice", lines.Text())
					}
					if n == 5+7*round {
						must.Do(child.Process.Kill())
					}
				}
				if err := child.Wait(); child.ProcessState.Sys().(syscall.WaitStatus).Signal() != syscall.SIGKILL {
					t.Errorf("the child ended before it was killed: %v", err)
				}
			}
		})
	}
	wg.Wait()
}

func TestFilesArePrivate(t *testing.T) {
	defer syscall.Umask(syscall.Umask(0))
	for _, touched := range []bool{false, true} {
		path := filepath.Join(t.TempDir(), "db")
		if touched {
			must.Do(os.WriteFile(path, nil, 0o666))
		}
		store := must.Get(Open(path))
		must.Get(store.Put(Refuse, sample(1)))
		must.Do(store.Each(func(Subscriber) error { // the log is there only while the store is in use
			for _, suffix := range []string{"", "-wal", "-shm"} {
				if mode := must.Get(os.Stat(path + suffix)).Mode(); mode != 0o600 {
					t.Errorf("db%s has mode %v", suffix, mode)
				}
			}
			return nil
		}))
		must.Do(store.Remove(false, imsi(1)))
		must.Do(store.Close())
		if bytes.Contains(must.Get(os.ReadFile(path)), sample(1).K.Bytes()) {
			t.Error("a removed key is still in the file")
		}
	}
}

func TestOtherFilesAreRefusedUntouched(t *testing.T) {
	withPragma := func(pragma string) string {
		path := filepath.Join(t.TempDir(), "db")
		store := must.Get(Open(path))
		must.Do(store.transact(true, func() error { return store.db.(*sqliteDB).exec("PRAGMA " + pragma) }))
		must.Do(store.Close())
		return path
	}
	text := filepath.Join(t.TempDir(), "subscribers.csv")
	copyFile("testdata/subscribers.csv", text)
	for path, want := range map[string]string{
		withPragma("user_version = 99"):  "schema version 99",
		withPragma("application_id = 1"): "not a Keyhop store",
		text:                             "use keyhop sub import",
	} {
		before := must.Get(os.ReadFile(path))
		if _, err := Open(path); err == nil || !strings.Contains(err.Error(), want) || !bytes.Equal(before, must.Get(os.ReadFile(path))) {
			t.Errorf("got %v; want %q and no change", err, want)
		}
	}
}

// A snapshot of a busy store has its last writes in the log, and may lack the log's index.
func TestASnapshotIsReadWithItsLog(t *testing.T) {
	path := makeStore(filepath.Join(t.TempDir(), "db"), sample(1))
	store := must.Get(OpenExisting(path))
	defer store.Close()
	keepOpen(store)
	for _, suffixes := range [][]string{{"", "-wal"}, {"", "-wal", "-shm"}} {
		folder := t.TempDir()
		for _, suffix := range suffixes {
			copyFile(path+suffix, filepath.Join(folder, "db"+suffix))
		}
		child := exec.Command(need.Program(t, "unshare"), "-Urm", need.Program(t, "sh"), "-ec", `mount -o bind,ro "$1" "$1"; exec "$0"`, os.Args[0], folder)
		child.Env = append(os.Environ(), readEnv+"="+filepath.Join(folder, "db"))
		if out, err := child.CombinedOutput(); bytes.HasPrefix(out, []byte("unshare:")) || bytes.Contains(out, []byte("mount:")) {
			t.Skipf("%s", out)
		} else if string(out) != "4096" {
			t.Errorf("with %q the SQN is %s, %v", suffixes, out, err)
		}
	}
}
