package scenario

import (
	"log/slog"
	"testing"

	"github.com/google/go-cmp/cmp"

	"github.com/keyhop/keyhop/internal/node/event"
)

func TestALabDoesNotWarnThatItHasNoInternet(t *testing.T) {
	if got := warnings([]event.Event{event.New("gw", slog.LevelWarn, "no-internet")}); len(got) > 0 {
		t.Errorf("the warnings are %v", got)
	}
}

func TestTheReportCountsWarningsThatALogLeftOut(t *testing.T) {
	got := warnings([]event.Event{
		event.New("mme", slog.LevelWarn, "attach-rejected", "cause", "a"),
		event.New("mme", slog.LevelWarn, "attach-rejected", "cause", "a", "omitted", "30"),
		event.New("mme", slog.LevelWarn, "events-omitted", "name", "attach-rejected", "omitted", "12"),
		event.New("mme", slog.LevelWarn, "events-omitted", "name", "discarded", "omitted", "5"),
	})
	want := []Warning{
		{"mme", "attach-rejected cause=a", 2}, {"mme", "attach-rejected, left out of the log", 42}, {"mme", "discarded, left out of the log", 5},
	}
	if diff := cmp.Diff(want, got); diff != "" {
		t.Error(diff)
	}
}
