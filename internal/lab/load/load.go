// Package load measures an MME under many eNBs and UEs. They are the daemons' own
// nodes, with real security, and only their S1 and S1-U leave the process.
//
//	Plan    checked options, and the phases that they come to
//	worker  an event loop with a share of the eNBs and UEs, and of each phase
//	testUE  one UE, which waits in the pool of its activity
//	attempt one procedure that a phase runs, on one UE or two
//	tally   what they saw, from which the Report is made
package load

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"net/netip"
	"os"
	"runtime"
	"strings"
	"sync"
	"time"

	"github.com/keyhop/keyhop/codec/ident"
	"github.com/keyhop/keyhop/internal/host/daemon"
	"github.com/keyhop/keyhop/transport/sctp"
)

var pacing sync.Once

// paceCollector spends memory on collecting less often, as each collection marks every UE.
func (p *Plan) paceCollector() {
	pacing.Do(daemon.Garbage{Headroom: min(uint64(p.UEs)*garbagePerUE, maxGarbage), Least: 100, Most: 800}.Limit)
}

type run struct {
	*Plan
	watch   func(stage string, r *Report)
	tally   tally
	workers []*worker
	core    *ownCore
	// process is the MME's, if it is known.
	process   *process
	userPlane *userPlane
	// report has what is known before the end.
	report Report
	// stopped is when the run saw the reason to end early.
	stopped time.Time
}

// Run plays the plan. program is keyhop itself, which runs the own core. watch is
// told of progress now and then; its report is nil while the run gets ready. When
// ctx ends after that, the report says so. An error means that there is no report.
func (p *Plan) Run(ctx context.Context, program string, watch func(stage string, r *Report)) (_ *Report, err error) {
	p.paceCollector()
	r := &run{Plan: p, watch: watch}
	mme := p.MME
	if !mme.IsValid() {
		watch("starting a core", nil)
		if r.core, err = p.startCore(ctx, program); err != nil {
			return nil, err
		}
		defer r.core.stop()
		mme = r.core.address
		if r.process, err = findProcess(r.core.process.Pid); err != nil {
			return nil, cmp.Or(r.core.failure(), err)
		}
	} else if p.MMEPID != 0 {
		if r.process, err = findProcess(p.MMEPID); err != nil {
			return nil, fmt.Errorf("--mme-pid: %w", err)
		}
	}
	imsis, err := r.reserveIMSIs(mme)
	if err != nil {
		return nil, err
	}
	defer imsis.Close()
	firstID, ids, err := r.reserveENBIDs(mme)
	if err != nil {
		return nil, err
	}
	defer ids.Close()
	choice, err := sctp.Choose(p.SCTP, mme.Addr())
	if err != nil {
		return nil, err
	}
	r.report = Report{
		Version: 1, MME: mme, SCTP: choice.Backend.String(), UEs: p.UEs, ENBs: p.ENBs,
		TACs: p.TACs, Rate: p.Rate.String(), Mix: p.Mix.String(), ownCore: r.core != nil,
	}

	running, stop := context.WithCancel(context.Background())
	for i := range p.Workers {
		r.workers = append(r.workers, newWorker(p, i, &r.tally))
		go r.workers[i].loop.Run(running)
	}
	r.userPlane = newUserPlane(r.workers)
	defer r.stopWorkers(stop)
	watch(fmt.Sprint("connecting to ", mme), nil)
	if err := r.connect(ctx, mme, firstID); err != nil {
		return nil, err
	}
	return r.measure(ctx), nil
}

// each runs f on every worker's loop, and waits.
func (r *run) each(f func(*worker) error) error {
	errs := make([]error, len(r.workers))
	var all sync.WaitGroup
	for i, w := range r.workers {
		all.Go(func() { w.loop.Do(func() { errs[i] = f(w) }) })
	}
	all.Wait()
	return cmp.Or(errs...)
}

func (r *run) connect(ctx context.Context, mme netip.AddrPort, firstID ident.ENBID) error {
	at, err := r.chooseAddresses(mme)
	if err != nil {
		return err
	}
	if err := r.each(func(w *worker) error { return w.startNodes(at, firstID) }); err != nil {
		return err
	}
	err = poll(ctx, setupLimit, func() bool {
		return r.each(func(w *worker) error {
			if !w.ready() {
				return errTimeout
			}
			return nil
		}) == nil
	})
	if errors.Is(err, errTimeout) {
		why := []string{"nothing was heard"}
		for i, c := range r.tally.report(r.report).Warnings {
			why = append(why[:i], c.Cause)
		}
		return fmt.Errorf("not every eNB had S1 with %v after %v: %s", mme, setupLimit, strings.Join(why, "; "))
	}
	return err
}

func (r *run) measure(ctx context.Context) *Report {
	// The core is still asked for its figures after an interrupt.
	always := context.WithoutCancel(ctx)
	var before daemon.Memory
	if r.core != nil {
		before = r.core.memory(always)
	}
	_ = r.each(func(w *worker) error {
		for i := range w.ues {
			w.ues[i].joinPool()
		}
		return nil
	})
	runtime.GC() // The run starts with all its headroom, and the pages that the set-up has used.
	first, measured := r.usage(always)
	last := first
	toolFirst, _ := cpuTime(os.Getpid()) // its own clock is there
	r.tally.begin(time.Now())
	for _, p := range r.phases() {
		if r.report.Stopped != "" {
			break
		}
		result, earlier := r.play(ctx, p), last
		if last, measured = r.usage(always); measured {
			result.CPUSeconds = new(last.cpuSince(earlier))
		}
		r.report.Phases = append(r.report.Phases, result)
	}
	report := r.tally.report(r.report)
	toolLast, _ := cpuTime(os.Getpid())
	report.ToolCPUSeconds = (toolLast - toolFirst).Seconds()
	if measured {
		report.Core = &Core{CPUSeconds: last.cpuSince(first), RSS: last.rss, StartRSS: first.rss, Processes: last.processes}
	}
	if measured && r.core != nil {
		r.watch("measuring the core", nil)
		report.Before, report.After = before, r.core.memory(always)
	}
	return report
}

// usage reads what the MME has taken so far, if its process is known and still runs.
func (r *run) usage(ctx context.Context) (_ usage, ok bool) {
	if r.process == nil || r.process.ended() {
		return usage{}, false
	}
	if r.core != nil {
		r.core.settle(ctx)
	}
	return r.process.usage(), true
}

func (r *run) play(ctx context.Context, p phase) Phase {
	began, ended := time.Now(), make(chan struct{}, len(r.workers))
	r.tally.beginPhase(began)
	for _, w := range r.workers {
		w.loop.Post(func() { w.begin(p, began, func() { ended <- struct{}{} }) })
	}
	r.await(ctx, p, ended)
	meant := p.length()
	if !p.rate.scheduled() { // It ends early if no UE is left for it.
		meant = min(meant, time.Since(began))
	}
	if r.report.Stopped != "" {
		meant = min(meant, r.stopped.Sub(began))
	}
	return r.tally.endPhase(p, meant, time.Now())
}

// await returns when every worker has ended the phase, or soon after there is a reason to stop.
func (r *run) await(ctx context.Context, p phase, ended <-chan struct{}) {
	const progressInterval = 250 * time.Millisecond
	progress := time.NewTicker(progressInterval)
	defer progress.Stop()
	var giveUp <-chan time.Time
	for left := len(r.workers); left > 0; {
		select {
		case <-ended:
			left--
		case <-giveUp:
			return
		case <-progress.C:
			r.watch(p.String(), r.tally.summary(r.report))
		}
		if why := r.reasonToStop(ctx); why != nil && giveUp == nil {
			r.report.Stopped, r.stopped, giveUp = why.Error(), time.Now(), time.After(stopLimit)
			for _, w := range r.workers {
				w.loop.Post(w.close)
			}
		}
	}
}

func (r *run) reasonToStop(ctx context.Context) error {
	switch {
	case ctx.Err() != nil:
		return errors.New("interrupted")
	case r.core != nil:
		return r.core.failure()
	case r.process != nil && r.process.ended():
		return fmt.Errorf("the MME's process, %d, ended", r.process.pid)
	}
	return nil
}

// stopWorkers ends the associations in good order, which tells the MME that the UEs are idle.
func (r *run) stopWorkers(stopLoops func()) {
	_ = r.each(func(w *worker) error {
		w.phase = nil
		for _, e := range w.enbs {
			e.Stop(func() {})
		}
		if w.index == 0 && r.userPlane.socket != nil {
			r.userPlane.socket.Close()
		}
		for _, s := range w.localUDP.sockets {
			s.Close()
		}
		w.localUDP.queue = datagrams{} // The UEs are about to go too.
		return nil
	})
	stopLoops()
	ctx, cancel := context.WithTimeout(context.Background(), stopLimit)
	defer cancel()
	for _, w := range r.workers {
		<-w.loop.Stopped()
		w.sockets.Drain(ctx)
	}
}
