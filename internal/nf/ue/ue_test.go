package ue

import (
	"bytes"
	"net/netip"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/keyhop/keyhop/internal/host/config"
	"github.com/keyhop/keyhop/internal/host/sim"
	"github.com/keyhop/keyhop/internal/node"
	"github.com/keyhop/keyhop/internal/node/loop"
	"github.com/keyhop/keyhop/internal/testkit/must"
	"github.com/keyhop/keyhop/internal/testkit/simtest"
	"github.com/keyhop/keyhop/security/aka"
)

func configured(t testing.TB, words ...string) Config {
	t.Helper()
	cfg := DefaultConfig()
	must.Succeed(t, config.Set(&cfg, words...))
	return cfg
}

func newHost(t *testing.T) (*simtest.Bed, *sim.Host) {
	b := simtest.New(t, 1)
	return b, b.Host("ue", netip.MustParseAddr("127.0.0.1"))
}

func TestConfigFaults(t *testing.T) {
	key := strings.Repeat("11", 16)
	for settings, words := range map[string]string{
		"count=0":                      "count must be",
		"imsi=999999999999999 count=2": "do not fit",
		"opc=" + key + " op=" + key:    "exactly one",
		"opc=":                         "exactly one",
		"k=":                           "k is missing",
		"k=" + key + key:               "128",
		"integrity=eia0,eia2":          "eia0",
		"attach-rate=0":                "attach-rate",
		"timers.t3410=0s":              "timers.t3410",
		"systems=umts,umts":            "once each",
		"umts-domains=cs,cs":           "once each",
		"umts-timers.t3210=0s":         "umts-timers.t3210",
		"termination-key-bits=96":      "64 or 128",
		"ring-time=-1s":                "ring-time",
		"tun=a/b":                      "only letters",
		"tun=twelve-chars count=100":   "too long",
		"tun=ue count=100000":          "set tun to none",
	} {
		must.FailSaying(t, configured(t, strings.Fields(settings)...).Validate(), words)
	}
}

func TestOperatorKeys(t *testing.T) {
	answer := func(words ...string) aka.MAC {
		cfg := configured(t, words...)
		a, err := cfg.algorithm()
		must.Succeed(t, err)
		return a.F1(aka.RAND([]byte(strings.Repeat("\x42", 16))), 0x111111111111, 0xffff)
	}
	if answer("op=cdc202d5123e20f62b6d676ac72cb318") != answer() { // TS 35.208 set 1
		t.Error("op does not give the default opc")
	}
	// TS 35.232 set 1.
	must.Equal(t, "TUAK's f1", answer("k="+strings.Repeat("ab", 16), "top="+strings.Repeat("55", 32)), aka.MAC{0xf9, 0xa5, 0x4e, 0x6a, 0xea, 0xa8, 0x61, 0x8d})
}

func TestEachUEHasItsOwnNames(t *testing.T) {
	cfg := configured(t, "imsi=001010000000099", "count=3", "tun=ue", "state=usims/ue.json")
	got := []string{string(cfg.imsi(1)), string(cfg.imeisv(1)), cfg.device(1), cfg.statePath(0), cfg.statePath(1)}
	if want := []string{"001010000000100", "0010100000000201", "ue1", "usims/ue.json", "usims/ue-001010000000100.json"}; !slices.Equal(got, want) {
		t.Errorf("%q, want %q", got, want)
	}
}

func TestPacer(t *testing.T) {
	p := pacer{loop: loop.NewVirtual(), interval: 100 * time.Millisecond}
	began := p.loop.Now()
	var starts []int64
	note := func() { starts = append(starts, p.loop.Now().Sub(began).Milliseconds()) }
	p.admit(func() { note(); p.admit(note) })
	for range 2 {
		p.admit(note)
		p.admit(note)
		p.loop.RunFor(time.Second) // which saves up nothing
	}
	if want := []int64{0, 100, 200, 300, 1000, 1100}; !slices.Equal(starts, want) {
		t.Errorf("%v, want %v", starts, want)
	}
}

type unprivileged struct{ node.Network }

func (unprivileged) OpenTUN(string, int, func([]byte)) (node.TUN, error) {
	return nil, os.ErrPermission
}

func TestOnlyTheDefaultDeviceIsOptional(t *testing.T) {
	w, h := newHost(t)
	h.Env.Net = unprivileged{h}
	if _, err := Start(h.Env, DefaultConfig()); err != nil || len(w.Events.Find("", "no-tun")) != 1 {
		t.Errorf("%v\n%v", err, w.Events)
	}
	_, err := Start(h.Env, configured(t, "tun=ue0"))
	must.FailSaying(t, err, "device ue0")
}

func TestStateFileAtStart(t *testing.T) {
	path := filepath.Join(t.TempDir(), "ue.json")
	start := func(words ...string) (*Node, error) {
		_, h := newHost(t)
		return Start(h.Env, configured(t, append([]string{"state=" + path}, words...)...))
	}
	for _, sqn := range []string{"sqn=1234", "sqn=0"} {
		if n, err := start(sqn); err != nil || n.ues[0].usim.Highest() != 0x1234 {
			t.Fatalf("%s: the SQN was not kept: %v", sqn, err)
		}
	}
	_, err := start("opc=" + strings.Repeat("11", 16))
	must.FailSaying(t, err, "another key")
	_, err = start("state=" + filepath.Join(t.TempDir(), "absent", "ue.json"))
	must.FailSaying(t, err, "cannot be written")
	_, err = start("state=" + t.TempDir())
	must.FailSaying(t, err, "not a regular file")
}

func TestCommandsOutOfCoverage(t *testing.T) {
	w, h := newHost(t)
	n := simtest.Start(w, h, new(DefaultConfig()), Start, "count=2")
	w.Nodes, w.CommandLimit = []node.Node{n}, time.Minute
	const second = " imsi=001010000000002"
	for line, words := range map[string]string{
		"attach":                      "name one with imsi=",
		"attach imsi=001019":          "no UE here",
		"attach" + second:             "no cell",
		"attach system=umts" + second: "does not speak umts",
		"detach domain=cs" + second:   "is for UMTS",
		"connect" + second:            "not attached",
		"update" + second:             "not attached",
		"add-pdn apn=ims" + second:    "not attached",
		"remove-pdn" + second:         "not attached",
		"ping to=10.45.0.1" + second:  "not attached",
	} {
		command := strings.Fields(line)
		must.FailSaying(t, w.Ctl(command[0], command[1:]...)(), words)
	}
	w.Alike("the obstacle", must.Get(n.list(listParams{IMSI: "001010000000002"}))[0].Obstacle, "no cell is in range")
	stopped := false
	n.Stop(func() { stopped = true })
	w.Loop.RunFor(0)
	w.Alike("whether UEs that never attached stop at once", stopped, true)
}

func TestASystemThatIsOffKeepsItsPartOfTheStateFile(t *testing.T) {
	for system, fixture := range map[string]string{"umts": "version1.json", "lte": "version1-umts.json"} {
		path := filepath.Join(t.TempDir(), "ue.json")
		before := must.Read(t, "statefile/testdata", fixture)
		must.Succeed(t, os.WriteFile(path, before, 0o600))
		w, h := newHost(t)
		simtest.Start(w, h, new(DefaultConfig()), Start, "state="+path, "systems="+system).Stop(func() {})
		w.Loop.RunFor(time.Minute)
		if after, _ := os.ReadFile(path); !bytes.Equal(after, before) {
			t.Errorf("with %s alone, the file became %s", system, after)
		}
	}
}
