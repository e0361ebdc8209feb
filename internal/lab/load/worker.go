package load

import (
	"context"
	crand "crypto/rand"
	"fmt"
	"log/slog"
	"math/rand/v2"
	"net/netip"

	"github.com/keyhop/keyhop/codec/ident"
	"github.com/keyhop/keyhop/internal/host/config"
	"github.com/keyhop/keyhop/internal/host/daemon"
	"github.com/keyhop/keyhop/internal/host/daemon/ued"
	"github.com/keyhop/keyhop/internal/host/sim"
	"github.com/keyhop/keyhop/internal/host/sockets"
	"github.com/keyhop/keyhop/internal/iface/lteuu"
	"github.com/keyhop/keyhop/internal/lab/topology"
	"github.com/keyhop/keyhop/internal/nf/enb"
	"github.com/keyhop/keyhop/internal/node"
	"github.com/keyhop/keyhop/internal/node/loop"
	"github.com/keyhop/keyhop/transport/air"
	"github.com/keyhop/keyhop/transport/sctp"
)

// worker is one event loop with its share of the eNBs and UEs. Its eNBs form a
// ring: the UEs of each hear the next one too, and are handed to and fro.
type worker struct {
	plan       *Plan
	index      int
	tally      *tally
	loop       *loop.Loop
	localUDP   localUDP
	world      *sim.World
	sockets    *sockets.Network
	userPlane  *userPlane
	enbs       []*enb.ENB   // by PCI
	tunnelEnds []*tunnelEnd // by PCI
	ues        []testUE

	pools
	phase *phaseShare
	// inFlight and following count the slots that are held: by procedures of the mix, and by those that follow from them.
	inFlight, following int
	// unfinished counts the attempts that have not ended, with a slot or without.
	unfinished int
}

func newWorker(p *Plan, index int, t *tally) *worker {
	w := &worker{plan: p, index: index, tally: t, loop: loop.New(), world: sim.New(0)}
	w.localUDP = localUDP{loop: w.loop, sockets: map[netip.AddrPort]*localSocket{}}
	if p.ue.Radio.Link.Faults() == (air.Faults{}) {
		w.localUDP.courier = new(lteuu.Courier)
	}
	w.world.Loop, w.world.Latency = w.loop, 0
	w.sockets = sockets.New(w.newEnv("enb", netip.Addr{}), sctp.Config{Backend: p.SCTP}, nil)
	return w
}

func (w *worker) newEnv(kind string, inner netip.Addr) *node.Env {
	var seed [32]byte
	crand.Read(seed[:])
	return &node.Env{
		Loop: w.loop, Rand: rand.NewChaCha8(seed), Log: slog.New(warnings{kind, w.tally}),
		Net: &network{Network: w.world.Host(kind, inner), inner: inner, worker: w},
	}
}

// enbShare returns how many eNBs the worker has, and the number of its first in the run.
func (w *worker) enbShare() (count, first int) { return share(w.plan.ENBs, w.index, w.plan.Workers) }

// tac returns a cell's tracking area. The eNBs take the areas in turn, so that neighbours differ.
func (w *worker) tac(pci ident.PCI) ident.TAC {
	_, first := w.enbShare()
	return w.plan.TACs[(first+int(pci))%len(w.plan.TACs)]
}

// kinds names the nodes that a run lays out. Their settings start from the Plan's.
var kinds = []daemon.Kind{{Name: "mme"}, {Name: "enb"}, {Name: "ue"}}

// innerAddress is that of an eNB, or of its UEs, among a worker's nodes. It is never on a wire.
func innerAddress(n *topology.Node, _ string) netip.Addr {
	return netip.AddrFrom4([4]byte{127, map[string]byte{"enb": 1, "ue": 2}[n.Kind], byte(n.Number >> 8), byte(n.Number)})
}

// describe returns the worker's ring: the eNBs, each with one cell, and a ue for each.
func (w *worker) describe(at addresses, firstID ident.ENBID) (nodes *config.Value) {
	p, like := w.plan, w.plan.enb.Cells[0]
	enbs, firstENB := w.enbShare()
	ues, firstUE := share(p.UEs, w.index, p.Workers)
	for i := range enbs {
		id, name, next := firstID+ident.ENBID(firstENB+i), fmt.Sprint("enb", i), fmt.Sprint("enb", (i+1)%enbs)
		neighbour, inRange := "", name
		if p.Mix.hasHandover() || p.Mix[Update] > 0 && len(p.TACs) > 1 && enbs > 1 {
			inRange += "," + next
		}
		if p.Mix.hasHandover() && (enbs > 2 || i == 0) { // Two eNBs need only one association.
			neighbour = next
		}
		cell := topology.Mapping("pci", i, "earfcn", like.EARFCN, "band", like.Band, "tac", w.tac(ident.PCI(i)), "signal", like.Signal)
		nodes = nodes.With(name, topology.Mapping("id", id, "name", fmt.Sprint("keyhop-load-", id), "address", at.s1, "mmes", at.mme, "cells", cell, "neighbours", neighbour))
		if count, before := share(ues, i, enbs); count > 0 {
			nodes = nodes.With(fmt.Sprint("ue", i), p.describeUEs(firstUE+before, count).With("cells", config.Text(inRange)))
		}
	}
	return nodes
}

// startNodes makes the worker's nodes. It runs on the loop.
func (w *worker) startNodes(at addresses, firstID ident.ENBID) error {
	ring, err := topology.Lay(kinds, w.describe(at, firstID), nil, innerAddress)
	if err != nil {
		return err
	}
	_, firstENB := w.enbShare()
	for i, n := range ring.OfKind("enb") {
		e, err := startNode(w, n, w.plan.enb, enb.Start)
		if err != nil {
			return err
		}
		e.Steer()
		e.UseCourier(w.localUDP.courier)
		e.ShareAddress(at.gtpu, teidPrefix(firstENB+i), enbBits)
		w.enbs = append(w.enbs, e)
	}
	ues, firstUE := share(w.plan.UEs, w.index, w.plan.Workers)
	w.ues = make([]testUE, ues)
	for home, n := range ring.OfKind("ue") {
		_, before := share(ues, home, len(w.enbs))
		handsets, err := startNode(w, n, w.plan.configureUEs(firstUE+before), ued.Start)
		if err != nil {
			return err
		}
		handsets.UseCourier(w.localUDP.courier)
		for i := home; i < ues; i += len(w.enbs) { // The eNBs' UEs alternate, which spreads the load.
			f := &w.ues[i]
			f.worker, f.cells = w, [2]ident.PCI{ident.PCI(home), ident.PCI((home + 1) % len(w.enbs))}
			f.Handset = handsets.Handset(i/len(w.enbs), f.changed)
		}
	}
	return nil
}

// startNode starts a node with its keys from the ring over the user's settings.
func startNode[C, N any](w *worker, n *topology.Node, cfg C, start func(*node.Env, C) (N, error)) (none N, _ error) {
	if err := n.File.Decode(&cfg); err != nil {
		return none, err
	}
	return start(w.newEnv(n.Kind, n.Addresses[topology.Air]), cfg)
}

// ready reports whether the links are up and the UEs have found a cell.
func (w *worker) ready() bool {
	neighbours := 0
	if w.plan.Mix.hasHandover() {
		neighbours = min(len(w.enbs)-1, 2)
	}
	for i, e := range w.enbs {
		if !e.Ready(neighbours) {
			return false
		}
		if i < len(w.ues) {
			if _, _, camped := w.ues[i].Place(); !camped {
				return false
			}
		}
	}
	return true
}

// warnings is a log that counts what goes wrong with the links. A UE's own failures reach the tally as causes.
type warnings struct {
	kind  string
	tally *tally
}

func (h warnings) Enabled(_ context.Context, level slog.Level) bool {
	return h.kind == "enb" && level >= slog.LevelWarn
}

func (h warnings) Handle(_ context.Context, r slog.Record) error {
	text := r.Message
	for a := range r.Attrs {
		if a.Key == "layer" || a.Key == "reason" || a.Key == "cause" {
			text += fmt.Sprint(": ", a.Value)
		}
	}
	h.tally.warned(text)
	return nil
}

func (h warnings) WithAttrs([]slog.Attr) slog.Handler { return h }
func (h warnings) WithGroup(string) slog.Handler      { return h }
