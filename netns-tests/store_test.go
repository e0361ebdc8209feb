//go:build netns

package netns_test

import (
	"os"
	"path/filepath"
	"strings"
	"testing"

	"github.com/keyhop/keyhop/internal/testkit/must"
)

func (sh *shell) addSubscribers(db string, more ...string) outcome {
	sh.t.Helper()
	return sh.do(append(append([]string{"sub", "add", "--db=" + db}, usimKeys...), more...)...).want(0)
}

func TestAStoreIsReplacedUnderARunningMME(t *testing.T) {
	t.Parallel()
	sh := newShell(t, keyhop)
	sh.addSubscribers("subs.db", "001010000000001")
	sh.addSubscribers("new.db", "001010000000002", "--count=500")
	sh.do("lab", "up", "--out=out", "--set=db=subs.db").want(0, "is up")
	t.Cleanup(func() { sh.do("lab", "down") })
	logged := func(node, text string) {
		t.Helper()
		sh.await(node+" to log "+text, func() bool { return strings.Contains(string(must.Read(t, sh.dir, "out", node+".log")), text) })
	}
	logged("ue", " attached")

	must.Succeed(t, os.Rename(filepath.Join(sh.dir, "new.db"), filepath.Join(sh.dir, "subs.db")))
	logged("mme", "store-replaced")
	logged("mme", "attach-rejected")
	if list := sh.do("sub", "list", "--db=subs.db").want(0).Output; strings.Count(list, "00101000") != 500 {
		t.Errorf("the new store has:\n%s", list)
	}
}

func TestADeletedStoreLetsNobodyAttach(t *testing.T) {
	t.Parallel()
	sh := newShell(t, keyhop)
	sh.addSubscribers("subs.db", "001010000000001")
	sh.do("lab", "up", "--out=out", "--set=db=subs.db").want(0, "is up")
	t.Cleanup(func() { sh.do("lab", "down") })
	sh.do("ctl", "ue", "detach").want(0) // both ends keep the keys
	must.Succeed(t, os.Remove(filepath.Join(sh.dir, "subs.db")))
	sh.do("ctl", "ue", "attach").want(1, "network failure")
}

func TestAStoreOnAReadOnlyMountIsListed(t *testing.T) {
	t.Parallel()
	sh := newShell(t, keyhop)
	const readOnly = `mount -o bind,ro "$PWD" "$PWD"; cd "$PWD"; exec "$@"`
	sh.addSubscribers("subs.db", "001010000000001")
	sh.on(readOnly, "sub", "list", "--db=subs.db").want(0, "001010000000001")
	sh.on(readOnly, "sub", "export", "--db=subs.db").want(0, "465b5ce8b199b49faa5f0a2ee238a6bc")
	sh.on(readOnly, "sub", "rm", "--db=subs.db", "001010000000001").want(2, "subs.db", "read-only")
	sh.on(readOnly, "hss", "--set=db=subs.db").want(1, "subs.db", "read-only")
}

func TestAMistypedStoreIsNotMade(t *testing.T) {
	sh := newShell(t, keyhop)
	sh.addSubscribers("subs.db", "001010000000001").want(0, "subs.db is a new store")
	if said := sh.addSubscribers("subs.db", "001010000000002").Output; strings.Contains(said, "new store") {
		t.Error(said)
	}
	sh.refuses(daemonAt("mme", 1, "--set=db=sbus.db"), "sbus.db", "keyhop sub import")
	sh.do("sub", "list", "--db=sbus.db").want(2, "sbus.db")
	sh.wantNo("sbus.db")
}
