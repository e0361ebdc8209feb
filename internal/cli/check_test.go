package cli

import (
	"bytes"
	"encoding/json"
	"strings"
	"testing"

	"github.com/keyhop/keyhop/internal/host/command"
	"github.com/keyhop/keyhop/internal/lab/check"
	"github.com/keyhop/keyhop/internal/testkit/must"
)

func checkMME(words string) (output string, code command.Status) {
	var text bytes.Buffer
	root := rootCommand(nil)
	root.SetArgs(strings.Fields("check mme " + words))
	root.SetOut(&text)
	root.SetErr(&text)
	code = command.Status(command.Execute(root))
	return text.String(), code
}

// Each is refused before anything is sent.
func TestCheckRefusesFaultyFlags(t *testing.T) {
	for words, want := range map[string]string{
		"":                                "--mme must name",
		"--mme 0.0.0.0":                   "one MME",
		"--list --only nothing-such":      "--only",
		"--mme 127.0.0.1 --tac 1,1":       "two different ones",
		"--mme 127.0.0.1 --tac 70000":     "--tac",
		"--mme 127.0.0.1 --play-hss here": "--play-hss",
		"--mme 127.0.0.1 --play-gateway 127.0.0.2 --play-mme 127.0.0.2": "an address each",
	} {
		output, code := checkMME(words)
		must.Equal(t, "the exit code of "+words, code, command.BadUsage)
		must.Contain(t, "its output", output, want)
	}
}

func TestCheckListsAndExportsWithoutAnMME(t *testing.T) {
	output, _ := checkMME("--list --json --skip timers")
	var list []check.Listed
	must.Succeed(t, json.Unmarshal([]byte(output), &list))
	must.Equal(t, "the number of cases", len(list), len(must.Get(check.Select(nil, []string{"timers"}))))
	output, _ = checkMME("--export -")
	must.Contain(t, "the export", output, "001010000000001", "001010000001000")
}
