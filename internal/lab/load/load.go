// Package load measures an MME under many eNBs and UEs. They are the daemons' own
// nodes, with real security, and only their S1 leaves the process.
//
//	Plan    checked options, and the phases that they come to
//	worker  an event loop with a share of the eNBs and UEs, and of each phase
//	testUE  one UE, on which a phase runs procedures
//	tally   what they saw, from which the Report is made
package load

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"net"
	"net/netip"
	"os"
	"strings"
	"sync"
	"time"

	"github.com/keyhop/keyhop/codec/ident"
	"github.com/keyhop/keyhop/internal/host/daemon"
	"github.com/keyhop/keyhop/internal/node"
	"github.com/keyhop/keyhop/transport/sctp"
)

type run struct {
	*Plan
	watch   func(stage string, r *Report)
	tally   tally
	workers []*worker
	core    *ownCore
	gtpu    node.UDPSocket
	// report has what is known before the end.
	report Report
}

// Run plays the plan. program is keyhop itself, which runs the own core. watch is
// told of progress now and then; its report is nil while the run gets ready. When
// ctx ends after that, the report says so. An error means that there is no report.
func (p *Plan) Run(ctx context.Context, program string, watch func(stage string, r *Report)) (_ *Report, err error) {
	r := &run{Plan: p, watch: watch}
	mme := p.MME
	if !mme.IsValid() {
		watch("starting a core", nil)
		if r.core, err = p.startCore(ctx, program); err != nil {
			return nil, err
		}
		defer r.core.stop()
		mme = r.core.address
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
	r.report = Report{Version: 1, MME: mme, SCTP: choice.Backend.String(), UEs: p.UEs, ENBs: p.ENBs, Rate: p.Rate.String(), Mix: p.Mix.String()}

	running, stop := context.WithCancel(context.Background())
	for i := range p.Workers {
		r.workers = append(r.workers, newWorker(p, i, &r.tally))
		go r.workers[i].loop.Run(running)
	}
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
	local, err := r.localAddress(mme)
	if err != nil {
		return err
	}
	listen := func() { r.gtpu, err = listenGTPU(local, r.workers) }
	r.workers[0].loop.Do(listen)
	if err != nil && local == mme.Addr() && !r.Address.IsValid() {
		// The core is on this machine, and its gateway takes no tunnel to its own address.
		local = netip.IPv6Loopback()
		if mme.Addr().Is4() {
			local = freeLoopback()
		}
		r.workers[0].loop.Do(listen)
	}
	if err != nil {
		r.tally.warned(fmt.Sprint("no GTP-U, so no echo is answered and each handover rests for a second: ", err))
	}
	if err := r.each(func(w *worker) error { return w.start(local, mme, firstID) }); err != nil {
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

// localAddress returns the address that the eNBs share.
func (r *run) localAddress(mme netip.AddrPort) (netip.Addr, error) {
	if !r.Address.IsValid() && mme.Addr().Is4() && mme.Addr().IsLoopback() {
		return freeLoopback(), nil // A gateway on 127.0.0.1 has taken the GTP-U port there.
	}
	// Connecting a UDP socket only asks the routing table.
	conn, err := net.DialUDP("udp", &net.UDPAddr{IP: r.Address.AsSlice()}, net.UDPAddrFromAddrPort(mme))
	if err != nil {
		return netip.Addr{}, fmt.Errorf("no way from this machine to the MME: %w", err)
	}
	defer conn.Close()
	return conn.LocalAddr().(*net.UDPAddr).AddrPort().Addr().Unmap(), nil
}

func (r *run) measure(ctx context.Context) *Report {
	// The core is still asked for its figures after an interrupt.
	always := context.WithoutCancel(ctx)
	var before daemon.Memory
	var coreTime time.Duration
	if r.core != nil {
		before, coreTime = r.core.memory(always), cpuTime(r.core.process.Pid)
	}
	_ = r.each(func(w *worker) error {
		for i := range w.ues {
			w.ues[i].joinPool()
		}
		return nil
	})
	ownTime := cpuTime(os.Getpid())
	r.tally.begin(time.Now())
	for _, p := range r.phases() {
		if r.report.Stopped == "" {
			r.play(ctx, p)
		}
	}
	report := r.tally.report(r.report)
	report.ToolCPUSeconds = (cpuTime(os.Getpid()) - ownTime).Seconds()
	if c := r.core; c != nil && c.failure() == nil {
		r.watch("measuring the core", nil)
		c.settle(always)
		report.Core = &Core{CPUSeconds: (cpuTime(c.process.Pid) - coreTime).Seconds(), RSS: daemon.ResidentSize(c.process.Pid)}
		report.Before, report.After = before, c.memory(always)
	}
	return report
}

func (r *run) play(ctx context.Context, p phase) {
	const progressInterval = 250 * time.Millisecond
	began, ended := time.Now(), make(chan struct{}, len(r.workers))
	for _, w := range r.workers {
		w.loop.Post(func() { w.begin(p, began, func() { ended <- struct{}{} }) })
	}
	defer func() {
		r.report.Phases = append(r.report.Phases, Phase{p.name, began.Sub(r.tally.began).Seconds(), time.Since(began).Seconds()})
	}()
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
			r.report.Stopped, giveUp = why.Error(), time.After(stopLimit)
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
		if w.index == 0 && r.gtpu != nil {
			r.gtpu.Close()
		}
		clear(w.localUDP.sockets)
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
