package scenario

import (
	"context"
	"fmt"
	"io"
	"strings"
	"testing"
	"testing/synctest"
	"time"

	"github.com/keyhop/keyhop/internal/lab"
	"github.com/keyhop/keyhop/internal/node/event"
	"github.com/keyhop/keyhop/internal/testkit/must"
)

// playSlowly plays steps for a user who takes an hour over each answer.
func playSlowly(t *testing.T, steps string, answers ...string) (pauses int, err error) {
	synctest.Test(t, func(t *testing.T) {
		ctx, stop := context.WithCancelCause(t.Context())
		defer stop(nil)
		in, keyboard := io.Pipe()
		var out strings.Builder
		p := &player{
			Lab: &lab.Lab{Events: lab.NewJournal(io.Discard, func(event.Event) {})}, console: newConsole(&out, onlyErrors),
			timeout: DefaultTimeout, stepper: NewStepper(ctx, stop, in, "default", nil),
		}
		ended := make(chan error)
		go func() { ended <- p.playAll(ctx, must.Get(Parse("s.yaml", []byte(threeNodes+"steps: "+steps))).Steps) }()
		for _, answer := range answers {
			time.Sleep(time.Hour)
			fmt.Fprintln(keyboard, answer)
		}
		keyboard.Close()
		err = <-ended
		pauses = strings.Count(out.String(), stepperKeys)
	})
	return pauses, err
}

func TestPauses(t *testing.T) {
	const twice = "[{note: x}, {repeat: 2, timeout: %ds, steps: [{sleep: 2s}]}]"
	for _, test := range []struct {
		limit   int
		answers []string
		want    string
	}{
		{5, []string{"", "", ""}, "3 <nil>"},
		{3, []string{"", "", ""}, "3 s.yaml:3: sleep 2s: timed out after 3s"},
		{5, []string{"what?", " C\r"}, "2 <nil>"},
		{5, []string{""}, "2 it was stopped before the step “sleep 2s”: the input ended"},
		{5, []string{"q"}, "1 it was stopped before the step “repeat 2”: the answer was q"},
	} {
		pauses, err := playSlowly(t, fmt.Sprintf(twice, test.limit), test.answers...)
		must.Equal(t, fmt.Sprintf("%q", test.answers), fmt.Sprint(pauses, " ", err), test.want)
	}
}
