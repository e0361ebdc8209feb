// Package daemon runs a node as a process: its loop on the wall clock, real
// sockets, logs, key log, capture, metrics and control socket.
package daemon

import (
	"context"
	crand "crypto/rand"
	"errors"
	"fmt"
	"log/slog"
	"math/rand/v2"
	"os"
	"runtime/debug"
	"strings"
	"sync"
	"time"

	"github.com/keyhop/keyhop/internal/host/control"
	"github.com/keyhop/keyhop/internal/host/sockets"
	"github.com/keyhop/keyhop/internal/node"
	"github.com/keyhop/keyhop/internal/node/durable"
	"github.com/keyhop/keyhop/internal/node/loop"
	"github.com/keyhop/keyhop/transport/sctp"
)

const (
	// stopLimit bounds the node's leave-taking, and drainLimit the delivery of its last messages.
	stopLimit  = 3 * time.Second
	drainLimit = time.Second
	// StopTime is the longest that a daemon takes to stop, unless its node is a slowStopper.
	StopTime = stopLimit + drainLimit

	flushInterval = 200 * time.Millisecond
	// A peer that can provoke a panic must not be able to fill the disk with stacks.
	stacksLogged = 100
)

// Options are what a daemon takes from flags.
type Options struct {
	// Log comes from NewLog.
	Log *slog.Logger
	// Pcap, KeyLog and LogFile are files to write, if not empty. LogFile takes Log's lines.
	Pcap, KeyLog, LogFile string
	// Config is the file that the settings were read from, if any.
	Config string
	// Reread, if not nil, returns the settings for a reload.
	Reread func() (Settings, error)
	// Hangups brings the signals that ask for a reload.
	Hangups <-chan os.Signal
}

type daemon struct {
	kind   string
	env    *node.Env
	node   node.Node
	panics int

	settings Settings
	options  Options
	files    *files

	reloading sync.Mutex // held for a reload, and guards stopping
	stopping  bool
}

// Run runs a node until ctx ends, then stops it.
func Run(ctx context.Context, kind string, s Settings, o Options) (err error) {
	limitGarbage()
	var seed [32]byte
	crand.Read(seed[:])
	d := &daemon{kind: kind, settings: s, options: o, env: &node.Env{Loop: loop.New(), Rand: rand.NewChaCha8(seed), Log: o.Log}}
	d.env.Loop.OnPanic = d.survive
	d.env.Locks = new(durable.Locks)
	defer d.env.Locks.Close()
	d.env.State = durable.StateFolder{Locks: d.env.Locks}

	files, err := openFiles(o, kind, s)
	if err != nil {
		return err
	}
	defer func() { err = errors.Join(err, files.close()) }()
	d.files, d.env.Keys = files, files.keys
	common := s.common()
	network := sockets.New(d.env, sctp.Config{Backend: common.SCTP, UDPPort: common.SCTPUDPPort}, files.recorder)
	d.env.Net = network

	var ready []any
	server, err := d.listen(common.Control)
	if err != nil {
		return err
	} else if server != nil {
		defer server.Close()
		ready = append(ready, "control", server.Path())
	}
	if wanted(common.Metrics) {
		metrics, err := d.serveMetrics(common.Metrics)
		if err != nil {
			return err
		}
		defer metrics.Close()
		ready = append(ready, "metrics", "http://"+metrics.Addr+"/metrics")
	}

	running, stopLoop := context.WithCancel(context.Background())
	defer stopLoop()
	go d.env.Loop.Run(running)
	err = errors.New("the node panicked as it started")
	d.env.Loop.Do(func() {
		var n node.Node
		if n, err = s.Start(d.env); err != nil {
			return
		}
		d.node = n
		if err = files.started(); err == nil {
			o.Log.Info("ready", ready...)
		}
	})
	if d.node == nil {
		return err
	}
	if err != nil {
		return errors.Join(err, d.stop(stopLoop, network))
	}
	if server != nil {
		server.Serve(d.handle)
	}
	d.notifyReady()
	go d.reloadOnSignal(ctx)
	files.keepFlushed(ctx)
	d.endReloads()
	d.notifyStopping()
	return d.stop(stopLoop, network)
}

func (d *daemon) listen(path string) (*control.Server, error) {
	switch path {
	case off:
		return nil, nil
	case "":
		server, err := control.ListenFirstFree(d.kind)
		if err != nil { // nobody asked for it, so it is no reason not to run
			d.env.Log.Warn("no-control-socket", "cause", err)
		}
		return server, nil
	default:
		return control.Listen(path)
	}
}

var errNoLeave = errors.New("the node did not take leave of its peers in time")

// slowStopper is a node whose leave-taking has a limit of its own.
type slowStopper interface{ StopTime() time.Duration }

func stopLimitOf(n node.Node) time.Duration {
	if n, ok := n.(slowStopper); ok {
		return max(stopLimit, n.StopTime()+drainLimit/2)
	}
	return stopLimit
}

func (d *daemon) stop(stopLoop func(), network *sockets.Network) error {
	left, done := context.WithCancelCause(context.Background())
	late := time.AfterFunc(stopLimit, func() { done(errNoLeave) })
	defer late.Stop()
	d.env.Loop.Post(func() {
		late.Reset(stopLimitOf(d.node))
		d.node.Stop(func() { done(nil) })
	})
	<-left.Done()
	stopLoop()
	if err := context.Cause(left); errors.Is(err, errNoLeave) {
		return err
	}
	ctx, cancel := context.WithTimeout(context.Background(), drainLimit)
	defer cancel()
	select {
	case <-d.env.Loop.Stopped():
		network.Drain(ctx)
	case <-ctx.Done():
	}
	d.env.Log.Info("stopped")
	return nil
}

// survive logs a panic in an event. One UE's fault must not end the service of the others.
func (d *daemon) survive(value any) {
	if d.panics++; d.panics <= stacksLogged {
		d.env.Log.Error("panic", "cause", fmt.Sprint(value), "stack", stack())
	}
}

// stack lists the frames below the panic without their arguments, which can be key material.
func stack() string {
	var places []string
	_, trace, _ := strings.Cut(string(debug.Stack()), "\npanic(")
	for line := range strings.Lines(trace) {
		inRuntime := strings.Contains(line, "/runtime/") || strings.HasPrefix(line, "\truntime/") // the latter with -trimpath
		if strings.HasPrefix(line, "\t") && !inRuntime {
			parts := strings.Split(strings.Fields(line)[0], "/")
			places = append(places, strings.Join(parts[max(len(parts)-2, 0):], "/"))
		}
	}
	return strings.Join(places, " < ")
}
