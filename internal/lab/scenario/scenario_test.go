package scenario

import (
	"errors"
	"strings"
	"testing"

	"github.com/keyhop/keyhop/internal/host/daemon"
	"github.com/keyhop/keyhop/internal/lab"
	"github.com/keyhop/keyhop/internal/lab/intruder"
	"github.com/keyhop/keyhop/internal/lab/simlab"
	"github.com/keyhop/keyhop/internal/testkit/must"
)

var kinds = append(simlab.Kinds, daemon.Define("intruder", "", intruder.DefaultConfig, intruder.StartInLab))

func plan(text string, words ...string) (*lab.Plan, error) {
	s, err := Parse("s.yaml", []byte(text))
	if err != nil {
		return nil, err
	}
	return s.Plan(kinds, words, new(uint64(7)))
}

func TestBuiltInScenariosAreSound(t *testing.T) {
	for _, name := range Names() {
		s, err := Load(name)
		if err == nil {
			_, err = s.Plan(kinds, nil, nil)
		}
		if err != nil || s.Description == "" {
			t.Errorf("%s: %v, or it has no description", name, err)
		}
	}
}

func TestTheLabFillsInAddressesAndPeers(t *testing.T) {
	p, err := plan(`
version: 1
set: next-hop=off inactivity=1s
nodes:
  ue: {count: 2}
  ue2: {cells: enb3}
  enb1: {cells: [{}, {pci: 2}]}
  enb2:
  enb3: {neighbours: [], neighbour-cells: [enb1], mmes: [mme2]}
  mme:
  mme2:
`, "inactivity=5s", "enb2.inactivity=9s", "ue2.imsi=001019999999999", "ue.count=3")
	must.Succeed(t, err)
	for _, line := range []string{
		"enb1 cells.pci 1,2", "enb2 cells.pci 3", "enb3 cells.pci 4", "enb1 cells.air 10.1.2.1:4997,10.1.2.1:4998",
		"enb1 neighbours ", "enb2 neighbours 10.2.2.1", "enb3 neighbours ", "enb3 neighbour-cells.pci 1,2", "enb3 neighbour-cells.cell 1,2",
		"enb1 mmes 10.2.1.1:36412,10.2.1.2:36412", "enb3 mmes 10.2.1.2:36412", "enb1 inactivity 5s", "enb2 inactivity 9s",
		"ue cells 10.1.2.1:4997,10.1.2.1:4998,10.1.2.2:4997,10.1.2.3:4997", "ue2 cells 10.1.2.3:4997", "ue2 link.seed 7", "ue tun ue",
		"mme subscribers.imsi 001010000000001,001010001000001", "mme subscribers.count 3,1", "ue2 imsi 001019999999999",
		"mme gateway.apns.ipv4 10.45.0.0/16", "mme2 gateway.apns.ipv4 10.46.0.0/16", "mme next-hop off", "ue next-hop off",
	} {
		fields := strings.Split(line, " ")
		n, _ := p.Node(fields[0])
		if got := strings.Join(n.Setting(fields[1]), ","); got != fields[2] {
			t.Errorf("%s: got %s", line, got)
		}
	}
	must.Equal(t, "the order of starting", strings.Join(p.Names(), " "), "mme mme2 enb1 enb2 enb3 ue ue2")
}

func TestMistakesAreFoundBeforeRunning(t *testing.T) {
	const head = "version: 1\nnodes: [mme, enb, ue]\n"
	for text, want := range map[string]string{
		"nodes: [mme]":            "version: 1",
		"version: 2\nnews: x":     "s.yaml:1: the scenario has version 2",
		"version: 1":              "name at least one",
		"version: 1\nnodes: [eu]": `s.yaml:2: unknown kind of node "eu"; did you mean "ue"`,

		"version: 1\nnodes: [ue, UE]":                             "twice",
		"version: 1\nnodes: [../ue]":                              "a node's name",
		"version: 1\nnodes:\n  mme:\n    cyphering: eea1":         `mme: s.yaml:4: unknown key "cyphering"`,
		"version: 1\nnodes:\n  mme: {log-level: warn}":            "info or debug",
		head + "steps:\n  - wiat: ue attached":                    `s.yaml:4: unknown step "wiat"; did you mean "wait"`,
		head + "steps:\n  - wait: attached":                       "NODE EVENT",
		head + "steps:\n  - wait: ue2 attached":                   `s.yaml:4: wait: unknown node "ue2"`,
		head + "steps:\n  - wait: ue attached\n    rate: 1":       `s.yaml:5: unknown key "rate"`,
		head + "steps:\n  - wait: ue attached\n    ping: ue host": "two steps",
		head + "steps: [{ctl: ue}]":                               "NODE COMMAND",
		head + "steps: [{ping: ue hots}]":                         "unknown node",
		head + "steps: [{stream: ue host}]":                       "never checked",
		head + "steps: [{stream: ue host, rate: 0}]":              "rate must be",
		head + "steps: [{check-stream: ue host}]":                 "no stream",
		head + "steps: [{repeat: 2, steps: [{stream: ue host}]}]": "running already",
		head + "expect: [{never: eu attached}]":                   "unknown node",
		head + "expect: [{never: ue attached, count: 1}]":         "alone",
		head + "analyses: [x]":                                    "unknown analysis",

		head + "steps: [{repeat: 999, steps: [{repeat: 999, steps: [{sleep: 1s}]}]}]": "more than 100000 steps",
	} {
		if _, err := plan(text); err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("%q: %v, want %q", text, err, want)
		}
	}
}

func TestAnAnalysisPrintsReportsAndCanFailTheRun(t *testing.T) {
	analyses["test"] = func(e Evidence) (Finding, error) {
		return Finding{Table: [][]string{{"ENB", "READS"}, {"enb1", e.Capture}}, Data: 5}, errors.New("too much")
	}
	defer delete(analyses, "test")
	var out strings.Builder
	report := &Report{Passed: true, Analyses: map[string]any{}}
	report.analyse([]string{"test"}, Evidence{Capture: "all"}, newConsole(&out, onlyErrors))
	if report.Passed || report.err().Error() != "test: too much" || report.Analyses["test"] != 5 || !strings.Contains(out.String(), "enb1  all") {
		t.Errorf("%+v\n%s", report, &out)
	}
}

func FuzzScenario(f *testing.F) {
	attach, _ := Source("attach")
	f.Add(string(attach))
	race, _ := Source("smc-race")
	f.Add(string(race))
	f.Add("version: 1\nnodes: {enb: {cells: [{pci: 1}, x]}, ue: {cells: enb}}\nsteps: [{repeat: 2, steps: [{stream: ue host}, {check-stream: ue host}]}]")
	f.Fuzz(func(_ *testing.T, text string) { _, _ = plan(text) })
}
