package scenario

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"io"
	"slices"
	"strconv"
	"strings"
	"time"

	"github.com/keyhop/keyhop/internal/host/control"
	"github.com/keyhop/keyhop/internal/lab"
	"github.com/keyhop/keyhop/internal/lab/topology"
	"github.com/keyhop/keyhop/internal/lab/traffic"
	"github.com/keyhop/keyhop/internal/node/event"
)

// Options are the choices of one run.
type Options struct {
	// Out takes the steps as they happen.
	Out io.Writer
	// Verbose adds every event.
	Verbose bool
	// Stepper, if not nil, pauses before each step.
	Stepper *Stepper
	// Timeout is for steps that have none of their own.
	Timeout time.Duration
}

func open(plan *lab.Plan, folder *lab.Folder, c *console, o Options) (*player, error) {
	l, err := lab.Open(plan, folder, c.event)
	return &player{
		Lab: l, console: c, stepper: o.Stepper, timeout: cmp.Or(o.Timeout, DefaultTimeout),
		taken: map[int]bool{}, streams: map[string]*traffic.Stream{}, begun: map[string]chan error{},
		transfers: map[string]*traffic.Transfer{}, atStart: map[*topology.Node][]*armedRule{},
	}, err
}

// whileHealthy returns a context that also ends when a daemon crashes.
func (p *player) whileHealthy(ctx context.Context) (context.Context, func()) {
	ctx, cancel := context.WithCancelCause(ctx)
	stop := context.AfterFunc(p.Healthy, func() { cancel(context.Cause(p.Healthy)) })
	return ctx, func() {
		stop()
		cancel(nil)
	}
}

// Run builds the lab, plays the scenario, tears the lab down and writes the
// report. The error says what did not hold, with the warnings that came before.
// The report is nil if the run could not begin.
func (s *Scenario) Run(ctx context.Context, plan *lab.Plan, folder *lab.Folder, o Options) (*Report, error) {
	var socket *control.Server
	if o.Stepper != nil {
		var err error
		if socket, err = o.Stepper.listen(); err != nil {
			return nil, err
		}
		defer socket.Close()
	}
	c := newConsole(o.Out, onlyErrors)
	if o.Verbose {
		c.detail = everyEvent
	}
	c.purpose(s, plan)
	report := newReport(s, plan, c.began)
	p, err := open(plan, folder, c, o)
	if err != nil {
		report.fail(err)
		return nil, errors.Join(err, folder.WriteJSON(lab.ReportFile, report))
	}
	takeBack := func() {}
	if socket != nil {
		takeBack = p.lend(socket)
	}
	played := s.play(ctx, p)
	takeBack()
	report.fail(played)
	if played != nil && ctx.Err() == nil {
		p.settle()
	}
	end := time.Now()
	for _, transfer := range p.transfers {
		transfer.Close()
	}
	for _, stream := range p.streams {
		stream.Close()
	}
	c.finish()
	report.Capture, err = p.Close()
	report.fail(err)
	if crash := context.Cause(p.Healthy); crash != nil && !strings.Contains(fmt.Sprint(played), crash.Error()) {
		report.fail(crash)
	}

	events := slices.DeleteFunc(slices.Clone(p.Events.All()), func(e event.Event) bool { return e.Time.After(end) })
	report.Steps, report.Warnings = append(report.Steps, p.steps...), warnings(events)
	if played == nil { // otherwise they would only repeat the failure
		p.judgeGuards(report, events)
		p.judgeFaults(report, events)
		p.judgeRules(report, events)
		s.judge(report, events, c)
		s.analyse(report, p, c)
	}
	happened := p.history(events, end)
	report.conclude(s.Story, happened)
	if err := report.writeHTML(s, p.Lab); err != nil {
		report.fail(err)
		report.conclude(s.Story, happened)
	}
	report.DurationMS = c.elapsed(time.Now())
	report.fail(folder.WriteJSON(lab.ReportFile, report))
	c.summary(report, folder.Path)
	return report, report.err()
}

func (s *Scenario) play(ctx context.Context, p *player) error {
	ctx, done := p.whileHealthy(ctx)
	defer done()
	p.failOn, p.NeedsTUN = s.FailOn, needsTUN(s.Steps)
	first := slices.DeleteFunc(slices.Clone(p.Nodes), func(n *topology.Node) bool {
		later, _ := startsLater(s.Steps, n.Name)
		return later
	})
	p.armOpening(s.Steps)
	if err := p.startNodes(ctx, first); err != nil {
		return err
	}
	return p.playAll(ctx, s.Steps)
}

func (s *Scenario) judge(report *Report, events []event.Event, c *console) {
	for _, x := range s.Expect {
		v := x.judge(events)
		report.Expectations = append(report.Expectations, v)
		c.verdict(v)
		if !v.Passed {
			report.fail(x.pattern.at.Errorf("expected %s: %s", v.Expectation, v.Error))
		}
	}
}

// Up builds a lab and starts all its nodes, for work by hand; down ends it and
// writes a report. Up waits for the UEs to attach, but a lab whose UEs do not
// is still one to look into.
func (s *Scenario) Up(ctx context.Context, plan *lab.Plan, folder *lab.Folder, o Options) (l *lab.Lab, down func() error, err error) {
	c := newConsole(o.Out, firstEvents)
	report := newReport(s, plan, c.began)
	p, err := open(plan, folder, c, o)
	if err != nil {
		return nil, nil, err
	}
	down = func() (err error) {
		c.finish()
		report.Capture, err = p.Close()
		report.fail(err)
		report.DurationMS = c.elapsed(time.Now())
		report.fail(folder.WriteJSON(lab.ReportFile, report))
		return report.err()
	}
	p.NeedsTUN = true // work by hand is mostly traffic
	ctx, done := p.whileHealthy(ctx)
	defer done()
	if err = p.startNodes(ctx, p.Nodes); err == nil {
		p.awaitAttach(ctx)
		err = context.Cause(ctx)
	}
	if err != nil {
		report.fail(err)
		report.Warnings = warnings(p.Events.All())
		return nil, nil, down()
	}
	c.showAll()
	return p.Lab, down, nil
}

func (p *player) awaitAttach(ctx context.Context) {
	ctx, cancel := context.WithTimeout(ctx, p.timeout)
	defer cancel()
	for _, n := range p.OfKind("ue") {
		if !n.Own() {
			continue
		}
		count, _ := strconv.Atoi(cmp.Or(append(n.Setting("count"), "1")...))
		missing := max(count, 1)
		_ = p.Events.Follow(ctx, 0, func(_ int, e event.Event) bool {
			if e.Node == n.Name && e.Name == "attached" {
				missing--
			}
			return missing == 0 || e.Node == n.Name && (e.Name == "attach-rejected" || e.Name == "authentication-failed")
		})
		if missing > 0 {
			p.console.result(fmt.Sprintf("%s has not attached", n.Name))
		}
	}
}
