package trace_test

import (
	"fmt"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/keyhop/keyhop/codec/s1ap"
	"github.com/keyhop/keyhop/internal/host/sim"
	"github.com/keyhop/keyhop/internal/lab/simlab"
	"github.com/keyhop/keyhop/internal/node/keylog"
	"github.com/keyhop/keyhop/internal/testkit/must"
	"github.com/keyhop/keyhop/internal/testkit/tracetest"
	"github.com/keyhop/keyhop/internal/trace/auth"
	"github.com/keyhop/keyhop/internal/trace/output"
	"github.com/keyhop/keyhop/internal/trace/verdict"
	"github.com/keyhop/keyhop/security"
)

// rig is a simulated LTE network that is being captured.
type rig struct {
	*simlab.LTE
	*tracetest.Tap
	t testing.TB
}

func start(t testing.TB, seed uint64, enbs int, settings ...string) rig {
	n := simlab.NewLTE(seed, enbs, settings...)
	return rig{n, tracetest.NewTap(n.World), t}
}

func (r rig) attach() rig {
	r.t.Helper()
	if !r.Await(2*time.Minute, "ue", "attached") {
		r.t.Fatalf("no attach:\n%v", r.Events)
	}
	r.Loop.RunFor(time.Second)
	return r
}

// handOver asks every eNB, as only the serving one will act.
func (r rig) handOver(words ...string) {
	for _, enb := range r.ENBs {
		enb.Go("handover", words...)
	}
	r.Loop.RunFor(2 * time.Second)
}

// onS1 lets change alter each S1AP message of a type on its way.
func onS1[M s1ap.Message](r rig, change func(M)) {
	r.SCTP = func(p *sim.Packet) {
		decoded, _ := s1ap.Decode(p.Payload)
		if m, ok := decoded.(M); ok && p.PPID == 18 {
			change(m)
			p.Payload = must.Get(s1ap.Append(nil, m))
		}
	}
}

func (r rig) kasme() (latest security.KASME) {
	for _, e := range r.UE.Keys {
		if e.Name == keylog.KASME {
			latest = must.Get(security.ParseKey[security.KASME](e.Hex))
		}
	}
	return latest
}

func logsOf(nodes ...*simlab.Node) *auth.Keyring {
	keys := new(auth.Keyring)
	for _, n := range nodes {
		keys.AddLog(n.Keys)
	}
	return keys
}

// views are the ways in which a network may have been captured.
func (r rig) views() map[string][][]byte {
	return map[string][][]byte{"air": {r.Air()}, "core": {r.Core()}, "both": {r.Air(), r.Core()}}
}

// ladder returns the end of the ladder, or the part before its first failure.
func ladder(r *tracetest.Result) string {
	var text strings.Builder
	l := output.NewLadder(&text)
	end := len(r.All)
	for i, m := range r.All {
		if s := m.Status(); s == verdict.Failed || s == verdict.Unchecked && !m.Checks[len(m.Checks)-1].Excused {
			end = min(end, i+8)
		}
	}
	for _, m := range r.All[max(end-70, 0):end] {
		l.Message(m)
	}
	_ = l.Close(r.Summary)
	return text.String()
}

func wantVerified(t *testing.T, what string, r *tracetest.Result) {
	t.Helper()
	if r.Outcome() != verdict.AllVerified || r.Opaque > 0 {
		t.Fatalf("%s did not verify:\n%s", what, ladder(r))
	}
}

// wantCause checks the first failure, and returns the message of its frame.
func wantCause(t testing.TB, what string, r *tracetest.Result, cause verdict.Cause, words string) *verdict.Message {
	t.Helper()
	if r.Outcome() != verdict.SomeFailed || r.Findings[0].Cause != cause || !strings.Contains(r.Findings[0].Text, words) {
		t.Fatalf("%s: want the failure %s with %q:\n%s", what, cause, words, ladder(r))
	}
	for _, m := range r.All {
		if m.Frame == r.Findings[0].Frame && m.Status() == verdict.Failed {
			return m
		}
	}
	t.Fatalf("%s: no message failed at %s", what, r.Place(r.Findings[0].Frame))
	return nil
}

func wantWarning(t *testing.T, r *tracetest.Result, cause verdict.Cause) {
	t.Helper()
	if !slices.ContainsFunc(r.Findings, func(f *verdict.Finding) bool { return f.Cause == cause && !f.Failure }) {
		t.Fatalf("no warning of %s:\n%s", cause, ladder(r))
	}
}

// diagnosed wants each view, or those named, to blame a cause at a message with a title.
func (r rig) diagnosed(keys *auth.Keyring, cause verdict.Cause, words, title string, views ...string) {
	r.t.Helper()
	for name, captures := range r.views() {
		if len(views) > 0 && !strings.Contains(fmt.Sprint(views), name) {
			continue
		}
		if m := wantCause(r.t, name, tracetest.Run(r.t, keys, captures...), cause, words); !strings.Contains(m.Title(), title) {
			r.t.Errorf("%s: blamed %s, want %s", name, m.Title(), title)
		}
	}
}

// rntis returns the argument that names one UE of an eNB, if it has any.
func rntis(r rig, enb *simlab.Node) []string {
	if ues := simlab.Ask[[]struct{ RNTI int }](enb, "ues"); len(ues) > 0 {
		return []string{fmt.Sprint("rnti=", ues[r.Rand.IntN(len(ues))].RNTI)}
	}
	return nil
}
