// Package ue is the ue daemon: one or many UEs that share a radio.
//
// A UE is a USIM, an IP side (iphost) and a state file (statefile), which do not
// depend on the radio system, and for each system a NAS over an access stratum:
// epsnas over eutra for LTE, and umtsnas over utra for UMTS.
package ue

import (
	"fmt"
	"time"

	"github.com/keyhop/keyhop/codec/ident"
	"github.com/keyhop/keyhop/internal/mechanism/extension"
	"github.com/keyhop/keyhop/internal/nf/ue/epsnas"
	"github.com/keyhop/keyhop/internal/nf/ue/eutra"
	"github.com/keyhop/keyhop/internal/nf/ue/mobility"
	"github.com/keyhop/keyhop/internal/nf/ue/statefile"
	"github.com/keyhop/keyhop/internal/nf/ue/utra"
	"github.com/keyhop/keyhop/internal/node"
	"github.com/keyhop/keyhop/security/aka"
)

// Node is a running ue daemon.
type Node struct {
	env       *node.Env
	cfg       Config
	algorithm aka.Algorithm
	// Each radio is nil unless its system is configured.
	eutra       *eutra.Radio
	utra        *utra.Radio
	extensions  *extension.Peers
	termination mobility.Termination
	pacer       pacer
	files       statefile.Writer
	ues         []*ue
	byIMSI      map[ident.IMSI]*ue
	stopping    bool
}

// Start switches the UEs on.
func Start(env *node.Env, cfg Config) (*Node, error) {
	if err := cfg.readCSV(env.Log); err != nil {
		return nil, err
	}
	if err := cfg.Validate(); err != nil {
		return nil, err
	}
	cfg.NAS = cfg.NAS.WithProfile()
	n := &Node{
		env: env, cfg: cfg, byIMSI: make(map[ident.IMSI]*ue, cfg.Count),
		pacer: pacer{loop: env.Loop, interval: time.Duration(float64(time.Second) / cfg.AttachRate)},
		files: statefile.Writer{Loop: env.Loop},

		extensions: extension.NewPeers(env, cfg.Fallback), termination: cfg.termination(),
	}
	n.termination.Cores = mobility.NewCores(n.extensions)
	for _, step := range []func() error{n.loadKeys, n.lockState, n.tryDevice, n.startRadios, n.makeUEs} {
		if err := step(); err != nil {
			n.closeRadios()
			return nil, err
		}
	}
	if cfg.Attach {
		for _, u := range n.ues {
			u.attach(nil, nil)
		}
	}
	return n, nil
}

func (n *Node) loadKeys() (err error) {
	n.algorithm, err = n.cfg.algorithm()
	return err
}

// functions returns f1 to f5* of the ith UE.
func (n *Node) functions(i int) aka.Algorithm {
	if len(n.cfg.USIMs) > 0 {
		return n.cfg.USIMs[i].Functions
	}
	return n.algorithm
}

// tryDevice finds out now whether a device can be made. The real one waits for the network's MTU.
func (n *Node) tryDevice() error {
	const anyMTU = 1400
	name := n.cfg.device(0)
	if name == "" {
		return nil
	}
	tun, err := n.env.Net.OpenTUN(name, anyMTU, func([]byte) {})
	switch {
	case err == nil:
		return tun.Close()
	case n.cfg.TUN != "":
		return fmt.Errorf("device %s: %w", name, err)
	}
	n.env.Log.Warn("no-tun", "tun", name, "cause", err.Error(), "effect", "the UE only answers and sends pings")
	n.cfg.TUN = noTUN
	return nil
}

func (n *Node) makeUEs() error {
	for i := range n.cfg.Count {
		u, err := n.newUE(i)
		if err != nil {
			return err
		}
		n.ues, n.byIMSI[u.ip.IMSI] = append(n.ues, u), u
	}
	return nil
}

func (n *Node) startRadios() (err error) {
	n.cfg.UTRA.MaxSetups = n.cfg.Radio.MaxSetups
	if n.cfg.speaks(LTE) {
		n.eutra, err = eutra.NewRadio(n.env, n.cfg.Radio, n.extensions)
	}
	if n.cfg.speaks(UMTS) && err == nil {
		n.cfg.UTRA.TerminationAuth = n.cfg.TerminationAuth
		n.cfg.UTRA.NextHop = n.cfg.Radio.NextHop
		n.utra, err = utra.NewRadio(n.env, n.cfg.UTRA, n.extensions)
	}
	return err
}

func (n *Node) closeRadios() {
	if n.eutra != nil {
		n.eutra.Close()
	}
	if n.utra != nil {
		n.utra.Close()
	}
}

// Gauges implements node.Node.
func (n *Node) Gauges() map[string]int {
	t := n.totals()
	gauges := map[string]int{
		"ues": len(n.ues), "registered_ues": t.Registered, "connected_ues": t.Connected, "pdn_connections": t.PDNs,
		"bearers": t.Bearers, "queued_packets": t.QueuedPackets, "waiting_attaches": len(n.pacer.queue),
	}
	if n.eutra != nil {
		gauges["waiting_setups"] = n.eutra.Waiting()
	}
	if n.utra != nil {
		gauges["calls"] = t.calls
		gauges["waiting_setups"] += n.utra.Waiting()
	}
	return gauges
}

type totals struct {
	epsnas.Totals
	calls int
}

func (n *Node) totals() (t totals) {
	for _, u := range n.ues {
		u.system().addTo(&t)
	}
	return t
}

// Stop switches every UE off and stores their state, in a bounded time. A UE
// whose last state is not stored only has to authenticate at its next attach.
func (n *Node) Stop(done func()) {
	n.stopping = true
	n.pacer.timer.Stop()
	deadline := n.env.Loop.After(n.StopTime(), func() {
		n.env.Log.Warn("state-not-saved", "cause", "the disk is too slow to store every UE's context before the stop")
		done()
	})
	stored := func() {
		if deadline.Running() {
			deadline.Stop()
			done()
		}
	}
	on := len(n.ues)
	for _, u := range n.ues {
		u.detach(nil, true, func(error) {
			on--
			if on == 0 {
				n.closeRadios()
				n.files.Drain(stored)
			}
		})
	}
}

// StopTime returns the longest that Stop takes.
func (n *Node) StopTime() (longest time.Duration) {
	if n.eutra != nil {
		longest = n.cfg.NAS.Timers.SwitchOff
	}
	if n.utra != nil {
		longest = max(longest, n.cfg.UMTS.Timers.SwitchOff)
	}
	return longest + storeTime
}
