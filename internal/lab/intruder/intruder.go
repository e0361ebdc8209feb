// Package intruder is the lab's adversary, against which termination-auth is
// shown to work. It has an ordinary subscription and a radio: all else that it
// knows it has overheard, and it sends only to addresses that it has heard.
//
// It runs on a lab's air network or in a simulation, and nowhere else.
package intruder

import (
	"errors"
	"net/netip"
	"slices"

	"github.com/keyhop/keyhop/internal/host/daemon/ued"
	"github.com/keyhop/keyhop/internal/nf/ue"
	"github.com/keyhop/keyhop/internal/node"
)

// Datagram is one frame or signal on the air.
type Datagram struct {
	From, To netip.AddrPort
	Payload  []byte
}

// Air is the medium as a radio meets it.
type Air interface {
	// Address is that of the intruder's own handset.
	Address() netip.Addr
	// Listen calls hear, on the node's loop, with every datagram on the air. The payload is only lent.
	Listen(hear func(Datagram))
	// Transmit sends a datagram as if from its From.
	Transmit(Datagram) error
	Close() error
}

// Config describes the intruder's own handset.
type Config struct {
	Handset ue.Config `yaml:",inline"`
}

// DefaultConfig has no cell in range, and leaves the handset off.
func DefaultConfig() Config {
	c := ue.DefaultConfig()
	c.Attach, c.TUN, c.Radio.Cells, c.UTRA.UMTS.Cells = false, "none", nil, nil
	return Config{c}
}

// Validate returns the first fault in c.
func (c Config) Validate() error {
	switch {
	case len(c.Handset.Radio.Cells)+len(c.Handset.UTRA.UMTS.Cells) == 0:
		return errors.Join(errOutsideLab, errors.New("the lab needs an enb or an rnc"))
	case c.Handset.Count != 1:
		return errors.New("count must be 1: an intruder has one subscription")
	}
	return c.Handset.Validate()
}

// Intruder is a running intruder.
type Intruder struct {
	env     *node.Env
	cfg     Config
	air     Air
	handset *ued.Daemon
	heard   *memory
	call    *call // the forged detach that is under way
}

// StartInLab starts an intruder in the namespace that a lab made for it.
func StartInLab(env *node.Env, cfg Config) (*Intruder, error) {
	air, err := openLabAir(env.Loop)
	if err != nil {
		return nil, err
	}
	return Start(env, cfg, air)
}

// Start starts an intruder, which closes air when it stops.
func Start(env *node.Env, cfg Config, air Air) (*Intruder, error) {
	handset, err := ued.Start(env, cfg.Handset)
	if err != nil {
		return nil, errors.Join(err, air.Close())
	}
	n := &Intruder{env: env, cfg: cfg, air: air, handset: handset, heard: newMemory(env.Log, air.Address())}
	air.Listen(n.heard.hear)
	return n, nil
}

// Commands implements node.Node. Those of a ue work the intruder's own handset.
func (n *Intruder) Commands() []node.Command {
	return slices.Concat(n.handset.Commands(), []node.Command{
		node.Query("forge-release", "Release UMTS connections, in the name of each cell that was overheard", n.forgeRelease),
		node.Action("forge-detach", "Switch off the subscriber that was overheard last", n.forgeDetach),
	})
}

// Gauges implements node.Node.
func (n *Intruder) Gauges() map[string]int {
	return map[string]int{"downlinks": len(n.heard.downlinks), "uplinks": len(n.heard.uplinks)}
}

// Stop implements node.Node.
func (n *Intruder) Stop(done func()) {
	if n.call != nil {
		n.call.end(errors.New("the intruder is stopping"))
	}
	_ = n.air.Close() // It has nothing left to send.
	n.handset.Stop(done)
}
