package scenario

import (
	"bufio"
	"context"
	"errors"
	"fmt"
	"io"
	"strings"
	"time"

	"github.com/keyhop/keyhop/internal/host/control"
)

// Stepper lets a user pace runs, and work in the lab between their steps.
type Stepper struct {
	lab       string
	listen    func() (*control.Server, error)
	stop      context.CancelCauseFunc
	answers   chan string // closed at the end of the input
	continued bool
}

// NewStepper takes the user's answers from in until ctx ends. listen opens the
// socket of the lab of that name, and stop interrupts the runs.
func NewStepper(ctx context.Context, stop context.CancelCauseFunc, in io.Reader, lab string, listen func() (*control.Server, error)) *Stepper {
	s := &Stepper{lab: lab, listen: listen, stop: stop, answers: make(chan string)}
	go func() {
		defer close(s.answers)
		for lines := bufio.NewScanner(in); lines.Scan(); {
			select {
			case s.answers <- strings.ToLower(strings.TrimSpace(lines.Text())):
			case <-ctx.Done():
				return
			}
		}
	}()
	return s
}

const stepperKeys = "Enter plays it, c plays all the rest, q stops"

// await returns when the user wants the next step, or the run is over.
func (s *Stepper) await(ctx context.Context, c *console, step Step) error {
	for ctx.Err() == nil {
		c.print(fmt.Sprintf("   next  %s  [%s]", step.text, stepperKeys))
		select {
		case answer, more := <-s.answers:
			switch {
			case !more:
				s.stop(errors.New("the input ended"))
			case answer == "q":
				s.stop(errors.New("the answer was q"))
			case answer == "" || answer == "c":
				s.continued = answer == "c"
				return nil
			}
		case <-ctx.Done():
		}
	}
	return stepError{fmt.Errorf("it was stopped before the step “%s”: %w", step.text, context.Cause(ctx))}
}

// lend opens the lab to keyhop ctl and keyhop lab, and says how to use them.
func (p *player) lend(socket *control.Server) (takeBack func()) {
	example := p.Nodes[0].Name
	for _, n := range p.Nodes {
		if n.Own() {
			example = n.Name
		}
	}
	p.console.print(fmt.Sprintf(`The run pauses before each step, with the lab up. In another terminal:
  keyhop ctl --lab %[1]s %[2]s help
  keyhop lab --lab %[1]s exec %[2]s -- ip address
The nodes are %[3]s. No step's time limit runs during a pause.
The nodes' own timers do, and what you do there counts in the result.
`, p.stepper.lab, example, strings.Join(p.Names(), ", ")))
	return p.Lend(socket, func() { p.stepper.stop(errors.New("the lab was told to go down")) })
}

// pause waits for the user before a step, while the time limits of the repeats around it stand still.
func (p *player) pause(ctx context.Context, step Step) error {
	if p.stepper == nil || p.stepper.continued {
		return nil
	}
	if len(p.begun) > 0 { // a pause would decide the race
		return nil
	}
	began := time.Now()
	for _, d := range p.deadlines {
		d.timer.Stop()
	}
	err := p.stepper.await(ctx, p.console, step)
	for _, d := range p.deadlines {
		d.at = d.at.Add(time.Since(began))
		d.timer.Reset(time.Until(d.at))
	}
	return err
}

// deadline is the time limit of a step that is being played.
type deadline struct {
	at    time.Time
	timer *time.Timer
}

// limit calls expire after a time that does not count pauses, unless lift is called first.
func (p *player) limit(after time.Duration, expire func()) (lift func()) {
	d := &deadline{time.Now().Add(after), time.AfterFunc(after, expire)}
	p.deadlines = append(p.deadlines, d)
	return func() {
		d.timer.Stop()
		p.deadlines = p.deadlines[:len(p.deadlines)-1]
	}
}
