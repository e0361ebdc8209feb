package load

import (
	"context"
	crand "crypto/rand"
	"fmt"
	"log/slog"
	"math/rand/v2"
	"net/netip"
	"slices"
	"strconv"

	"github.com/keyhop/keyhop/codec/ident"
	"github.com/keyhop/keyhop/internal/host/sim"
	"github.com/keyhop/keyhop/internal/host/sockets"
	"github.com/keyhop/keyhop/internal/nf/enb"
	"github.com/keyhop/keyhop/internal/nf/ue"
	"github.com/keyhop/keyhop/internal/node"
	"github.com/keyhop/keyhop/internal/node/loop"
	"github.com/keyhop/keyhop/transport/sctp"
)

// worker is one event loop with its share of the eNBs and UEs. Its eNBs form a
// ring: the UEs of each hear the next one too, and are handed to and fro.
type worker struct {
	plan    *Plan
	index   int
	tally   *tally
	loop    *loop.Loop
	ether   ether
	world   *sim.World
	sockets *sockets.Network
	mme     netip.AddrPort
	enbs    []*enb.ENB // by PCI
	phones  []phone

	pools
	phase    *shift
	inFlight int
	// releasing counts the releases, which are not among those in flight.
	releasing int
}

func newWorker(p *Plan, index int, t *tally) *worker {
	w := &worker{plan: p, index: index, tally: t, loop: loop.New(), world: sim.New(0)}
	w.ether = ether{loop: w.loop, stations: map[netip.AddrPort]*station{}}
	w.world.Loop, w.world.Latency = w.loop, 0
	w.sockets = sockets.New(w.newEnv("enb", netip.Addr{}), sctp.Config{Backend: p.SCTP}, nil)
	return w
}

func (w *worker) newEnv(kind string, inner netip.Addr) *node.Env {
	var seed [32]byte
	crand.Read(seed[:])
	return &node.Env{
		Loop: w.loop, Rand: rand.NewChaCha8(seed), Log: slog.New(warnings{kind, w.tally}),
		Net: &network{Network: w.world.Host(kind, inner), inner: inner, ether: &w.ether, real: w.sockets, mme: w.mme},
	}
}

// innerAddress is that of the ith eNB (side 1), or of its UEs (side 2). It is never on a wire.
func innerAddress(side byte, i int) netip.Addr {
	return netip.AddrFrom4([4]byte{127, side, byte(i >> 8), byte(i)})
}

func airAddress(i int) netip.AddrPort { return netip.AddrPortFrom(innerAddress(1, i), 4997) }

// start makes the worker's nodes. It runs on the loop.
func (w *worker) start(local netip.Addr, mme netip.AddrPort, firstID ident.ENBID) error {
	p := w.plan
	w.mme = mme
	if local.IsLoopback() && !mme.Addr().IsLoopback() {
		// An eNB on loopback accepts no other MME, as it cannot know that the MME is on this machine.
		mme = netip.AddrPortFrom(local, mme.Port())
	}
	enbs, firstENB := share(p.ENBs, w.index, p.Workers)
	ues, firstUE := share(p.UEs, w.index, p.Workers)
	w.phones = make([]phone, ues)
	for i := range enbs {
		cfg := p.enb
		cfg.ID = firstID + ident.ENBID(firstENB+i)
		cfg.Name, cfg.Address, cfg.MMEs = fmt.Sprint("keyhop-load-", cfg.ID), local, []netip.AddrPort{mme}
		cfg.Cells = slices.Clone(cfg.Cells[:1])
		cfg.Cells[0].PCI, cfg.Cells[0].Air = ident.PCI(i), airAddress(i)
		if next := (i + 1) % enbs; p.Mix.hasHandover() && (enbs > 2 || next > i) {
			cfg.Neighbours = []netip.Addr{innerAddress(1, next)}
		}
		e, err := enb.Start(w.newEnv("enb", innerAddress(1, i)), cfg)
		if err != nil {
			return err
		}
		w.enbs = append(w.enbs, e)
	}
	for i := range min(enbs, ues) {
		count, before := share(ues, i, enbs)
		if err := w.startUEs(i, firstUE+before, count); err != nil {
			return err
		}
	}
	return nil
}

// startUEs makes the UEs of one eNB. Their phones alternate with the other eNBs', which spreads the load.
func (w *worker) startUEs(home, first, count int) error {
	cfg, next := w.plan.ue, (home+1)%len(w.enbs)
	serial := addToDigits(string(cfg.IMEISV[8:14]), first)
	cfg.IMSI, cfg.Count = ident.IMSI(addToDigits(string(cfg.IMSI), first)), count
	cfg.IMEISV = cfg.IMEISV[:8] + ident.IMEISV(serial[len(serial)-6:]) + cfg.IMEISV[14:]
	if cfg.Radio.Cells = []netip.AddrPort{airAddress(home)}; w.plan.Mix.hasHandover() {
		cfg.Radio.Cells = append(cfg.Radio.Cells, airAddress(next))
	}
	n, err := ue.Start(w.newEnv("ue", innerAddress(2, home)), cfg)
	if err != nil {
		return err
	}
	for i := range count {
		f := &w.phones[i*len(w.enbs)+home]
		f.worker, f.cells = w, [2]ident.PCI{ident.PCI(home), ident.PCI(next)}
		f.Handset = n.Handset(i, f.changed)
	}
	return nil
}

func addToDigits(digits string, n int) string {
	first, _ := strconv.ParseUint(digits, 10, 64) // validated
	return fmt.Sprintf("%0*d", len(digits), first+uint64(n))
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
		if i < len(w.phones) {
			if _, _, camped := w.phones[i].Place(); !camped {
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
