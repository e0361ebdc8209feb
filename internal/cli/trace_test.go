package cli

import (
	"bytes"
	"encoding/json"
	"os"
	"strings"
	"testing"

	"github.com/keyhop/keyhop/internal/host/command"
	"github.com/keyhop/keyhop/internal/testkit/must"
	"github.com/keyhop/keyhop/internal/testkit/shareddata"
	"github.com/keyhop/keyhop/internal/testkit/tsharktest"
)

// runLine checks the exit code of a keyhop command, and that what it says has each of wants.
func runLine(t *testing.T, line string, code command.Status, wants ...string) string {
	t.Helper()
	var out bytes.Buffer
	root := rootCommand(nil)
	root.SetArgs(strings.Fields(line))
	root.SetOut(&out)
	root.SetErr(&out)
	if got := command.Execute(root); got != int(code) {
		t.Errorf("%s: exit %d, want %d: %s", line, got, code, &out)
	}
	must.Contain(t, "the output of "+line, out.String(), wants...)
	return out.String()
}

type recordedKeys struct {
	IMSI, K, OPc string
	NASInt       string `json:"k_nas_int"`
	Auth         []struct {
		RAND, SQN, AUTN string
		KASME           string `json:"k_asme"`
	}
	AS []struct {
		KeNB  string `json:"k_enb"`
		UPEnc string `json:"k_up_enc"`
	}
}

// inRecordedRun copies one of srsRAN's runs into a new working folder.
func inRecordedRun(t *testing.T, name string) (keys recordedKeys, flags string) {
	dir := t.TempDir()
	must.Succeed(t, os.CopyFS(dir, os.DirFS(shareddata.Path(t, "captures/srsran/"+name))))
	keys = shareddata.JSON[recordedKeys](t, "captures/srsran/"+name+"/keys.json")
	t.Chdir(dir)
	return keys, " --k " + keys.K + " --opc " + keys.OPc
}

func writeFile(t *testing.T, name, content string) {
	must.Succeed(t, os.WriteFile(name, []byte(content), 0o600))
}

func TestTraceKeySourcesAndExitCodes(t *testing.T) {
	keys, flags := inRecordedRun(t, "eea3-eia3")
	writeFile(t, "subs.csv", "\ufeffIMSI;Ki;OPc\r\n"+keys.IMSI+";"+strings.ToUpper(keys.K)+";"+keys.OPc+"\r\n")
	writeFile(t, "mme.jsonl", `{"v":1,"name":"k_asme","key":"`+keys.Auth[0].KASME+"\"}\r\n\r\n")
	writeFile(t, "torn.jsonl", `{"v":1,"name":"nh","ke`+"\x00\x00"+`{"v":1,"name":"k_asme","key":"`+keys.Auth[0].KASME+"\"}\n{")
	writeFile(t, "old.html", "<!doctype html>")
	runLine(t, "sub import --db subs.db subs.csv", command.OK)
	for _, source := range []string{flags, flags + " --imsi " + keys.IMSI, " --csv subs.csv", " --db subs.db", " --kasme " + keys.Auth[0].KASME, " --keylog mme.jsonl", " --keylog torn.jsonl", " --keylog ."} {
		if out := runLine(t, "trace s1ap.pcap mac.pcap"+source, command.OK, "Attach accept", "0 failed"); strings.Contains(out, keys.K) || strings.Contains(out, keys.NASInt) {
			t.Errorf("%s shows a key", source)
		}
	}
	runLine(t, "trace s1ap.pcap"+subKeys, command.Failed, "wrong-key at frame 4")
	runLine(t, "trace s1ap.pcap --imsi 001019999999999"+flags, command.BadUsage, "no K was given", "0 verified")
	for line, want := range map[string]string{
		"trace s1ap.pcap":                           "no K was given",
		"trace s1ap.pcap --kasme 12":                "--kasme",
		"trace s1ap.pcap --k " + keys.K:             "opc",
		"trace s1ap.pcap --k 12 --opc " + keys.OPc:  "32 hex digits",
		"trace none.pcap" + flags:                   "no such file",
		"trace keys.json" + flags:                   "not a pcap",
		"trace s1ap.pcap " + keys.K + flags:         "[redacted]",
		"trace s1ap.pcap --db none.db":              "no such file",
		"trace s1ap.pcap --write s1ap.pcap" + flags: "also an input",
		"trace s1ap.pcap --html no/where" + flags:   "cannot write no/where",
		"trace keys.json --html old.html" + flags:   "not a pcap",
		"trace s1ap.pcap --html subs.csv" + flags:   "not an HTML page",
	} {
		runLine(t, line, command.BadUsage, want)
	}
	runLine(t, "trace s1ap.pcap --csv subs.csv", command.OK) // neither was overwritten
	if page, _ := os.ReadFile("old.html"); string(page) != "<!doctype html>" {
		t.Errorf("a trace that failed left the page as %.40q", page)
	}
}

func TestTraceJSON(t *testing.T) {
	keys, flags := inRecordedRun(t, "handover")
	for _, show := range []string{"", " --show-keys"} {
		out := runLine(t, "trace s1ap.pcap mac.pcap --json"+flags+show, command.OK)
		var got struct {
			Version, Verified int
			Failed, Unchecked *int
			Messages          []struct{ Frame int }
		}
		if err := json.Unmarshal([]byte(out), &got); err != nil || got.Version != 1 || got.Verified != 25 || *got.Failed+*got.Unchecked != 0 || len(got.Messages) < 30 {
			t.Errorf("got %+v, %v", got, err)
		}
		for _, key := range []string{keys.Auth[0].KASME, keys.NASInt, keys.AS[2].KeNB, keys.AS[2].UPEnc} {
			if strings.Contains(out, key) != (show != "") {
				t.Errorf("with %q, is %s there?", show, key)
			}
		}
	}
}

func TestStockWiresharkReadsTheDecipheredCapture(t *testing.T) {
	_, flags := inRecordedRun(t, "eea3-eia3") // Wireshark has no ZUC
	runLine(t, "trace s1ap.pcap mac.pcap --write plain.pcapng"+flags, command.OK)
	out := tsharktest.Run(t, nil, "-r", "plain.pcapng")
	for text, want := range map[string]int{"Attach accept": 2, "EMM information": 2, "Echo (ping)": 14, " RRC ": 29, "Ciphered": 0, "Malformed": 0} {
		if got := strings.Count(out, text); got != want {
			t.Errorf("%d of %q, want %d:\n%s", got, text, want, out)
		}
	}
}
