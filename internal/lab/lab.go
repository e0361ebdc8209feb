// Package lab runs daemons as separate processes in separate network
// namespaces, joined by three bridges, and records what they do.
//
//	ue --air-- enb --core-- mme --data-- host
//
// Nothing of a lab has a name outside the process that built it, so labs
// cannot clash, and the kernel clears one away however that process ends.
package lab

import (
	"context"
	"errors"
	"fmt"
	"os"
	"slices"
	"sync"
	"sync/atomic"

	"github.com/keyhop/keyhop/internal/lab/outside"
	"github.com/keyhop/keyhop/internal/lab/topology"
	"github.com/keyhop/keyhop/internal/node/event"
	"github.com/keyhop/keyhop/transport/capture"
)

// Lab is a plan that has been built. The process must be netns.Privileged.
type Lab struct {
	*Plan
	Folder *Folder
	Events *Journal
	// Healthy ends, with the reason as its cause, when a daemon panics or ends unasked.
	Healthy context.Context
	// NeedsTUN, if set before the first Start, also ends Healthy when a daemon goes on without its TUN device.
	NeedsTUN bool

	fabric  fabric
	relay   *outside.Relay
	capture *capture.Live
	files   []*os.File
	logs    map[string]*os.File
	fail    context.CancelCauseFunc

	wireshark   map[string]string // the folder as last written
	keysChanged atomic.Bool       // or may have

	mu        sync.Mutex
	processes map[string]*process
}

// Open builds the namespaces and starts the capture, but no daemon. watch is
// given each event as it arrives.
func Open(p *Plan, folder *Folder, watch func(event.Event)) (*Lab, error) {
	l := &Lab{Plan: p, Folder: folder, logs: map[string]*os.File{}, processes: map[string]*process{}}
	l.Healthy, l.fail = context.WithCancelCause(context.Background())
	l.relay = l.newRelay()
	if err := l.open(watch); err != nil {
		_ = l.release()
		return nil, err
	}
	return l, nil
}

func (l *Lab) open(watch func(event.Event)) error {
	events, err := l.create(EventsFile, public)
	if err != nil {
		return err
	}
	l.Events = NewJournal(events, watch)
	for _, n := range l.Nodes {
		if l.logs[n.Name], err = l.create(logFile(n), public); err != nil {
			return err
		}
		if err := l.Folder.root.WriteFile(configFile(n), []byte(n.File.YAML()), private); err != nil {
			return err
		}
	}
	if err := errors.Join(l.updateWireshark(), l.fabric.build(l.Plan)); err != nil {
		return err
	}
	file, err := l.create(CaptureFile, private) // S1AP carries K_eNB in the clear
	if err != nil {
		return err
	}
	writer, err := capture.NewWriter(file, air.link())
	if err != nil {
		return err
	}
	return l.fabric.hub.Do(func() (err error) {
		l.capture, err = capture.Start(writer, l.fabric.ports)
		return err
	})
}

func (l *Lab) create(name string, mode os.FileMode) (*os.File, error) {
	file, err := l.Folder.create(name, mode)
	if err == nil {
		l.files = append(l.files, file)
	}
	return file, err
}

// Close stops the daemons, UEs first so that they can detach, completes the
// output folder and removes the namespaces.
func (l *Lab) Close() (capture.Totals, error) {
	var faults []error
	for _, group := range slices.Backward(topology.Groups(l.Nodes)) {
		faults = append(faults, Each(group, func(n *topology.Node) error {
			if l.PID(n) == 0 {
				return nil
			}
			return l.Stop(n)
		}))
	}
	l.relay.Close()
	totals, err := l.capture.Stop()
	if err != nil {
		faults = append(faults, fmt.Errorf("%s: %w", CaptureFile, err))
	}
	return totals, errors.Join(append(faults, l.Events.err, l.updateWireshark(), l.addHints(), l.release())...)
}

func (l *Lab) release() (err error) {
	l.fabric.close()
	for _, file := range l.files {
		err = errors.Join(err, file.Close())
	}
	return err
}

// Each calls f for all the nodes at once.
func Each(nodes []*topology.Node, f func(*topology.Node) error) error {
	faults := make([]error, len(nodes))
	var running sync.WaitGroup
	for i, n := range nodes {
		running.Go(func() { faults[i] = f(n) })
	}
	running.Wait()
	return errors.Join(faults...)
}
