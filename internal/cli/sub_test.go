package cli

import (
	"bytes"
	"encoding/json"
	"os"
	"path/filepath"
	"strings"
	"testing"

	"github.com/keyhop/keyhop/internal/host/command"
	"github.com/keyhop/keyhop/internal/testkit/must"
)

const (
	subK    = "465b5ce8b199b49faa5f0a2ee238a6bc"
	subOPc  = "cd63cb71954a9f4e48a5994e37a02baf"
	subKeys = " --k " + subK + " --opc " + subOPc
)

// runSub checks a command's exit code and that what it says has want, which it returns.
func runSub(t *testing.T, line, input string, code command.Status, want string) string {
	t.Helper()
	var out bytes.Buffer
	cmd := subCommand()
	cmd.SilenceUsage = true
	cmd.SetArgs(strings.Fields(line))
	cmd.SetIn(strings.NewReader(input))
	cmd.SetOut(&out)
	cmd.SetErr(&out)
	got := command.Code(cmd.Execute())
	if got != code || !strings.Contains(out.String(), want) {
		t.Errorf("%s: exit %d, %q; want %d, %q", line, got, &out, code, want)
	}
	if !strings.HasPrefix(line, "export") && (strings.Contains(out.String(), subK[:16]) || strings.Contains(out.String(), subOPc[:16])) {
		t.Errorf("%s shows a key: %s", line, &out)
	}
	return out.String()
}

func TestSubLifeCycle(t *testing.T) {
	t.Chdir(t.TempDir())
	runSub(t, "list --db a.db", "", command.BadUsage, "no such file")
	runSub(t, "add --db a.db 001010000000001 --count 3"+subKeys, "", command.OK, "3 added")
	runSub(t, "add --db a.db --imsi 001010000000001"+subKeys, "", command.Failed, "add --replace")
	runSub(t, "add --db a.db --imsi 001010000000001 --replace --apn IMS"+subKeys, "", command.OK, "1 updated")
	runSub(t, "add --db a.db 001010000000009 --opc "+subOPc+" --k "+subK+"0", "", command.BadUsage, "--k: ")
	runSub(t, "rm --db a.db 001010000000002 001010000000009", "", command.Failed, "nothing was removed")
	runSub(t, "rm --db a.db 001010000000002", "", command.OK, "1 removed")
	runSub(t, "import --db a.db -", "imsi,k,opc\n001010000000007,"+subK+","+subOPc+"\n7,,\n", command.Failed, "line 3, column 1")
	runSub(t, "list --db a.db", "", command.OK, "001010000000003  milenage")

	var listed []struct{ IMSI, APN string }
	if err := json.Unmarshal([]byte(runSub(t, "list --json --db a.db", "", command.OK, "")), &listed); err != nil || len(listed) != 2 || listed[0].APN != "ims" {
		t.Errorf("listed %v, %v", listed, err)
	}
}

func TestSubImportCountsSubscribersInComments(t *testing.T) {
	t.Chdir(t.TempDir())
	keys := "," + subK + "," + subOPc + "\n"
	runSub(t, "import --db a.db -", "imsi,k,opc\n001010000000001"+keys+"#001010000000002"+keys, command.OK, "1 added, 0 updated, 0 unchanged, 1 skipped as comments\nnote: line 3")
}

func TestSubExport(t *testing.T) {
	t.Chdir(t.TempDir())
	runSub(t, "add --db a.db 001010000000001 --sqn 0x40 --ip 10.45.0.9"+subKeys, "", command.OK, "1 added")
	runSub(t, "export --db a.db ./a.db", "", command.BadUsage, "the store itself")
	must.Succeed(t, os.WriteFile("a.csv", nil, 0o644))
	runSub(t, "export --db a.db a.csv", "", command.OK, "1 exported")
	if info, err := os.Stat("a.csv"); err != nil || info.Mode() != 0o600 {
		t.Errorf("the export: %v, %v", info, err)
	}
	runSub(t, "import --db b.db a.csv", "", command.OK, "1 added")
	runSub(t, "export --db b.db", "", command.OK, runSub(t, "export --db a.db", "", command.OK, subK))
	if files, _ := filepath.Glob("*"); len(files) != 3 {
		t.Errorf("left %v", files)
	}
}

func TestSubSet(t *testing.T) {
	t.Chdir(t.TempDir())
	runSub(t, "add --db a.db 001010000000001 --count 2 --sqn 40 --qci 7 --msisdn +49-30-109"+subKeys, "", command.OK, "2 added")
	runSub(t, "set --db a.db 001010000000002 --ambr-down 5M apn=ims", "", command.OK, "1 updated")
	runSub(t, "set --db a.db 001010000000001 001010000000002 --qci=", "", command.OK, "2 updated")
	runSub(t, "set --db a.db 001010000000001 001010000000009 --qci 8", "", command.Failed, "nothing was changed")
	runSub(t, "set --db a.db 001010000000001 --msisdn 004930110", "", command.Failed, "4930110 belongs to IMSI 001010000000002")
	runSub(t, "set --db a.db 001010000000001 --msisdn 4.91E+11", "", command.BadUsage, "scientific notation")
	runSub(t, "set --db a.db 001010000000001 speed=5M", "", command.BadUsage, "speed: no such field")
	runSub(t, "set --db a.db 001010000000001 k "+subK, "", command.BadUsage, "IMSI")
	runSub(t, "set --db a.db 001010000000001 "+subK, "", command.BadUsage, "follow its flag")
	runSub(t, "set --db a.db 001010000000001", "", command.BadUsage, "what to change")
	shown := runSub(t, "show --db a.db --msisdn +4930110", "", command.OK, "001010000000002")
	must.Contain(t, "the subscriber", strings.Join(strings.Fields(shown), " "), "sqn 000000000040 apn ims", "qci 9 ambr-up 1G ambr-down 5M")
	runSub(t, "show --db a.db --json 001010000000001", "", command.OK, `"msisdn":"4930109"`)
	runSub(t, "show --db a.db --msisdn 1", "", command.Failed, "MSISDN 1 is not in the store")
}
