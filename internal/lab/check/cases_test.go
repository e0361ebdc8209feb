package check

import (
	"regexp"
	"slices"
	"strings"
	"testing"

	"github.com/keyhop/keyhop/internal/testkit/must"
)

// TestEveryCase plays each case alone, against the sound MME and against its own misbehaviour.
func TestEveryCase(t *testing.T) {
	for _, c := range Cases() {
		t.Run(c.Name+"/passes", func(t *testing.T) {
			b := bedFor(t, c)
			report := b.run()
			wantVerdict(t, report.Cases[0], Passed)
			b.asFound(report)
		})
		t.Run(c.Name+"/can-fail", func(t *testing.T) {
			if misbehaviours[c.Name] == nil {
				t.Fatal("it has no misbehaviour")
			}
			b := bedFor(t, c)
			b.ExpectReuse = true // of a COUNT, by an MME that is made to misbehave
			result := b.runFaulty(misbehaviours[c.Name]).Cases[0]
			wantVerdict(t, result, Failed)
			t.Log(result.Got)
		})
	}
}

// notOffered names the cases about what an MME need not offer, and Keyhop's does not.
var notOffered = []string{"unauthenticated-emergency-only", "gsm-keys-refused-in-srvcc"}

func wantVerdict(t *testing.T, r *Result, want Verdict) {
	t.Helper()
	if want == Passed && slices.Contains(notOffered, r.Name) {
		want = Skipped
	}
	if r.Result != want || r.deciding.stack != nil {
		t.Errorf("%s has %s, want %s: %s%s\n%s", r.Name, r.Result, want, r.Got, r.Reason, r.deciding.stack)
	}
}

func TestCasesAreWellFormed(t *testing.T) {
	name, clause := regexp.MustCompile(`^[a-z0-9]+(-[a-z0-9]+)+$`), regexp.MustCompile(`^(TS \d\d\.\d\d\d|RFC \d+) [0-9A-Z]`)
	names, sentences := map[string]bool{}, map[string]bool{}
	for _, c := range Cases() {
		if !name.MatchString(c.Name) || names[c.Name] || slices.Contains(Groups, Group(c.Name)) {
			t.Errorf("%q must be words with hyphens, and name nothing else", c.Name)
		}
		if !clause.MatchString(c.Clause) || !strings.HasSuffix(c.Expected, ".") || sentences[c.Expected] {
			t.Errorf("%s needs a clause, and a sentence of its own for what it expects", c.Name)
		}
		names[c.Name], sentences[c.Expected] = true, true
	}
	for name := range misbehaviours {
		must.Equal(t, "whether there is a case "+name, names[name], true)
	}
}

func TestTheSuiteSideBySide(t *testing.T) {
	for name, run := range map[string]struct {
		roles   bool
		skip    []string
		seconds float64
	}{
		"with every role": {true, nil, 90},
		"without timers":  {true, []string{"timers"}, 15},
		"by address only": {false, nil, 90},
	} {
		t.Run(name, func(t *testing.T) {
			b := newBed(t, maxPool, run.roles)
			b.o.Cases = must.Get(Select(nil, run.skip))
			report := b.run()
			for i, c := range b.o.Cases {
				if !run.roles && c.Needs&(HSS|Gateway|PeerMME|SGSN) != 0 {
					wantVerdict(t, report.Cases[i], Skipped)
					must.Contain(t, "the reason", report.Cases[i].Reason, "it needs --play-")
				} else {
					wantVerdict(t, report.Cases[i], Passed)
				}
			}
			if !report.Succeeded() || report.Seconds > run.seconds {
				t.Errorf("it took %.1f s of the network's time, and may take %v; %s", report.Seconds, run.seconds, report.Problem)
			}
			t.Logf("%.1f s, %d messages", report.Seconds, report.Sent)
			b.asFound(report)
		})
	}
}
