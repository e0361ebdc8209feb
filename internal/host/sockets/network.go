// Package sockets is node.Network on the operating system. Goroutines wait on
// the sockets and hand what arrives to the node's loop; all other state here
// belongs to that loop.
package sockets

import (
	"context"
	"sync"

	"github.com/keyhop/keyhop/internal/node"
	"github.com/keyhop/keyhop/transport/capture"
	"github.com/keyhop/keyhop/transport/sctp"
)

// Network implements node.Network.
type Network struct {
	env      *node.Env
	sctp     sctp.Config
	recorder *capture.Recorder
	named    sctp.Backend // in the log
	closing  sync.WaitGroup
	holding  []holder
	machine  machine
}

// New returns the network of the node that has env. recorder may be nil.
func New(env *node.Env, cfg sctp.Config, recorder *capture.Recorder) *Network {
	return &Network{env: env, sctp: cfg, recorder: recorder}
}

// Drain waits, until ctx ends, for closed associations to deliver what they
// had queued. Call it once the loop has stopped.
func (n *Network) Drain(ctx context.Context) {
	n.machine.close()
	done := make(chan struct{})
	go func() {
		n.closing.Wait()
		close(done)
	}()
	select {
	case <-done:
	case <-ctx.Done():
	}
}
