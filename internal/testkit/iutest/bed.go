// Package iutest puts an MSC or an SGSN in a simulated world with a scripted RNC and UEs, for tests.
package iutest

import (
	"fmt"
	"net/netip"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/keyhop/keyhop/codec/ident"
	"github.com/keyhop/keyhop/internal/host/config"
	"github.com/keyhop/keyhop/internal/host/sim"
	"github.com/keyhop/keyhop/internal/iface/s6a"
	"github.com/keyhop/keyhop/internal/nf/gw"
	"github.com/keyhop/keyhop/internal/nf/hss"
	"github.com/keyhop/keyhop/internal/nf/hss/subscriber"
	"github.com/keyhop/keyhop/internal/nf/msc"
	"github.com/keyhop/keyhop/internal/nf/sgsn"
	"github.com/keyhop/keyhop/internal/nf/shared/iucore"
	"github.com/keyhop/keyhop/internal/node"
)

// Bed is one core node with an HSS, a gateway and an RNC.
type Bed struct {
	testing.TB
	*sim.World
	*RNC
	Domain  ident.CNDomain
	Node    node.Node
	Core    *sim.Host
	HSS     *hss.HSS
	Gateway *gw.Gateway
	// Sent holds each RANAP message that the node has sent.
	Sent [][]byte
	cfg  iucore.Config
}

// Domains runs a test for the MSC and for the SGSN.
func Domains(t *testing.T, test func(*Bed), settings ...string) {
	for _, d := range []ident.CNDomain{ident.CSDomain, ident.PSDomain} {
		t.Run(d.String(), func(t *testing.T) { test(New(t, d, settings...)) })
	}
}

// New starts a domain's node with key=value settings. Its HSS has subscribers 1 to 9.
func New(tb testing.TB, domain ident.CNDomain, settings ...string) *Bed {
	return NewWith(tb, domain, func(home s6a.HSS) s6a.HSS { return home }, settings...)
}

// NewWith lets wrap stand between the node and its HSS.
func NewWith(tb testing.TB, domain ident.CNDomain, wrap func(s6a.HSS) s6a.HSS, settings ...string) *Bed {
	b := &Bed{TB: tb, World: sim.New(1), Domain: domain}
	b.Core = b.Host("core", netip.MustParseAddr("127.0.0.1"))
	env, entry := b.Core.Env, hss.TestSubscriber()
	entry.Count = 9
	var err error
	b.HSS, err = hss.Start(env, hss.Config{Subscribers: []subscriber.Entry{entry}})
	b.Must(err)
	b.Gateway, err = gw.Start(env, gw.DefaultConfig())
	b.Must(err)
	if domain == ident.CSDomain {
		cfg := msc.DefaultConfig()
		b.Must(config.Set(&cfg, settings...))
		b.cfg = cfg.Config
		b.Node, err = msc.Start(env, cfg, wrap(b.HSS))
	} else {
		cfg := sgsn.DefaultConfig()
		b.Must(config.Set(&cfg, settings...))
		b.cfg = cfg.Config
		b.Node, err = sgsn.Start(env, cfg, wrap(b.HSS), b.Gateway)
	}
	b.Must(err)
	return b.ready()
}

// Around makes a bed of an SGSN that is running, on a host named core. It has no HSS or Gateway.
func Around(tb testing.TB, w *sim.World, n node.Node, cfg sgsn.Config) *Bed {
	return (&Bed{TB: tb, World: w, Domain: ident.PSDomain, Node: n, cfg: cfg.Config}).ready()
}

func (b *Bed) ready() *Bed {
	b.RNC = b.NewRNC(1)
	b.Cleanup(func() {
		if b.Failed() {
			b.Log("\n", b.Events)
		}
	})
	return b
}

// Must fails the test at an error.
func (b *Bed) Must(err error) {
	b.Helper()
	if err != nil {
		b.Fatal(err)
	}
}

// Equal fails the test unless two values print alike.
func (b *Bed) Equal(what string, got, want any) {
	b.Helper()
	if fmt.Sprint(got) != fmt.Sprint(want) {
		b.Fatalf("%s is %v, want %v", what, got, want)
	}
}

// Settle runs the world until what is under way has arrived.
func (b *Bed) Settle() { b.Loop.RunFor(50 * time.Millisecond) }

// Logged requires an event with the "key=value" fields, and returns the last.
func (b *Bed) Logged(name string, fields ...string) sim.Event {
	b.Helper()
	b.Settle()
	found := b.Events.Find("core", name, fields...)
	if len(found) == 0 {
		b.Fatalf("no event %s %v", name, fields)
	}
	return found[len(found)-1]
}

// Explains requires the last such event's cause to have the words.
func (b *Bed) Explains(name, words string) {
	b.Helper()
	if cause := b.Logged(name).Get("cause"); !strings.Contains(cause, words) {
		b.Fatalf("the cause of %s is %q, which lacks %q", name, cause, words)
	}
}

// Ctl gives a command, and returns a function that waits for its end.
func (b *Bed) Ctl(name string, words ...string) (wait func() error) {
	b.Helper()
	commands := b.Node.Commands()
	command := commands[slices.IndexFunc(commands, func(c node.Command) bool { return c.Name == name })]
	params := command.NewParams()
	b.Must(config.Set(params, words...))
	var answers []error
	command.Run(params, func(_ any, err error) {
		if answers = append(answers, err); len(answers) > 1 {
			b.Errorf("%s was answered twice: %v", name, answers)
		}
	})
	return func() error {
		b.Helper()
		if !b.Loop.RunUntil(time.Hour, func() bool { return len(answers) > 0 }) {
			b.Fatalf("%s was never answered", name)
		}
		return answers[0]
	}
}

func (b *Bed) gauges() map[string]int {
	gauges := b.Node.Gauges()
	for _, part := range []node.Node{b.HSS, b.Gateway} {
		for name, value := range part.Gauges() {
			gauges[name] = value
		}
	}
	return gauges
}

// Gauge requires a value.
func (b *Bed) Gauge(name string, want int) {
	b.Helper()
	b.Settle()
	got, ok := b.gauges()[name]
	if !ok || got != want {
		b.Fatalf("gauge %s is %d, want %d: %v", name, got, want, b.gauges())
	}
}

// Drains requires that every table empties, and every timer ends, once the RNCs are gone.
func (b *Bed) Drains() {
	b.Helper()
	b.service.Close()
	b.Loop.RunFor(48 * time.Hour)
	for name, value := range b.gauges() {
		if value != 0 {
			b.Errorf("gauge %s stays at %d", name, value)
		}
	}
	b.Equal("the number of timers", b.Loop.Timers(), 0)
}
