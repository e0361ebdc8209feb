package scenario

import (
	"errors"
	"fmt"
	"log/slog"
	"strings"
	"testing"
	"time"

	"github.com/keyhop/keyhop/internal/node/event"
	"github.com/keyhop/keyhop/internal/testkit/must"
)

const threeNodes = "version: 1\nnodes: [mme, enb, ue]\n"

// historyOf reads lines that are "NODE EVENT key=value...", or a step that starts with "ctl" or "begin".
func historyOf(t *testing.T, lines ...string) (h history) {
	for i, line := range lines {
		var words Words
		must.Succeed(t, words.UnmarshalText([]byte(line)))
		at := time.Unix(int64(i), 0)
		if words[0] == "ctl" || words[0] == "begin" {
			h.acts = append(h.acts, act{line, at})
			continue
		}
		var pairs []string
		for _, word := range words[2:] {
			pairs = append(pairs, strings.SplitN(word, "=", 2)...)
		}
		e := event.New(words[0], slog.LevelWarn, words[1], pairs...)
		e.Time = at
		h.events = append(h.events, e)
	}
	return h
}

func TestAConclusionSaysOnlyWhatWasObserved(t *testing.T) {
	s := must.Get(Parse("s.yaml", []byte(threeNodes+`
observe:
  moved: ue handed-over
  ordered: {event: ue handed-over, during: ctl enb handover *}
  failed: any handover-failed
conclusion:
  - <moved> handover(s) (was|were) made, to <moved.pci>, which add(s|) up to <sum moved.pci>.
  - <ordered> on request (by the eNB).
  - {say: None failed., if: moved, unless: failed}
`)))
	for want, lines := range map[string][]string{
		"1 handover was made, to 7, which adds up to 7. None failed.": {"ue handed-over pci=7"},
		"3 handovers were made, to 1 and 2, which add up to 4. 1 on request (by the eNB).": {
			"ue handed-over pci=1", "ctl enb handover pci=2", "ue handed-over pci=2", "ctl ue signal", "ue handed-over pci=1", "enb handover-failed",
		},
		// None of its sentences holds, so the general ones speak.
		"ue completed 31 attaches.":                                  {"ue attached", "ue events-omitted name=attached omitted=30"},
		`An attach was rejected, as mme saw it: "<x>\x1b[2J".`:       {"mme attach-rejected cause=<x>\x1b[2J"},
		"The nodes logged 1 event; 0 steps and 0 expectations held.": {"mme ready"},
	} {
		report := &Report{Passed: true}
		report.conclude(s.Story, historyOf(t, lines...))
		must.Equal(t, fmt.Sprint(lines), report.Reason(), want)
	}
}

func TestAConclusionNamesTheInnermostFailure(t *testing.T) {
	report := &Report{Steps: []StepReport{{Step: "repeat 2", relayed: true}, {Step: "exec psql postgres://me:secret@db", Error: "exit status 1"}}}
	report.fail(errors.New("x"))
	report.conclude(Story{}, history{})
	must.Equal(t, "the conclusion", report.Reason(), "The step “exec psql postgres://me:[redacted]@db” failed: exit status 1.")
}

func TestTheKeysAreSaidToDifferOnlyIfNeitherEndTurned(t *testing.T) {
	s := must.Get(Load("smc-race"))
	race := []string{"begin msc rekey", "rnc security-answered domain=cs", "ctl ue umts-signal psc=2", "ue security-reverted", "ue call-dropped"}
	for last, want := range map[string]bool{"ue idle": true, "rnc security-reverted": false, "ue security-resumed": false} {
		said := strings.Join(s.tell(historyOf(t, append(race, last)...)), " ")
		must.Equal(t, said, strings.Contains(said, "The RNC is on the new keys and the UE on the old"), want)
	}
}

func TestEveryStoryIsSound(t *testing.T) {
	for _, name := range Names() {
		if len(must.Get(Load(name)).Conclusion) == 0 {
			t.Errorf("%s has no conclusion", name)
		}
	}
	must.Get(general())
	must.Get(plan(threeNodes + string(generalFile)))
}

func TestMistakesInAStoryAreFoundBeforeRunning(t *testing.T) {
	const observed = "observe: {up: ue attached}\n"
	for text, want := range map[string]string{
		"observe: {up: ue atached}":                           `did you mean "attached"`,
		"observe: {up: eu attached}":                          "unknown node",
		"observe: [ue attached]":                              "gives names to events",
		"observe: {up: {during: x}}":                          `"event" with "during"`,
		"observe: {up: {event: ue attached, during: ctl *}}":  "no step that does something",
		observed + "conclusion:\n  - <upp> UEs":               `s.yaml:5: unknown observation "upp"`,
		observed + "conclusion:\n  - {say: x, unless: down}":  `unknown observation "down"`,
		observed + "conclusion:\n  - <up.imis>":               `unknown field "imis"`,
		observed + "conclusion:\n  - <sum up>":                "needs a field",
		observed + "conclusion:\n  - All is well":             "must rest on an observation",
		observed + "conclusion:\n  - It attached: <up> times": "quote text that has a colon",
	} {
		if _, err := plan(threeNodes + text); err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("%q: %v, want %q", text, err, want)
		}
	}
}

func TestWarningsThatDifferAreNotMerged(t *testing.T) {
	lines := []string{"ue discarded domain=ps", "ue discarded domain=cs", "ue discarded domain=cs", "mme attach-failed imsi=1", "mme attach-failed imsi=2"}
	for i := range 100 {
		lines = append(lines, fmt.Sprintf("ue release-refused imsi=%d cause=%d", i, i%2))
	}
	must.Equal(t, "the warnings", fmt.Sprint(warnings(historyOf(t, lines...).events)),
		"[{ue discarded domain=ps 1} {ue discarded domain=cs 2} {mme attach-failed imsi=1 1} {mme attach-failed imsi=2 1} "+
			"{ue release-refused imsi=* cause=0 50} {ue release-refused imsi=* cause=1 50}]")
}
