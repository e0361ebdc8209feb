package daemon

import (
	"context"
	"io"
	"net/http"
	"net/netip"
	"os"
	"path/filepath"
	"strings"
	"testing"
	"time"

	"github.com/keyhop/keyhop/internal/host/control"
	"github.com/keyhop/keyhop/internal/node"
	"github.com/keyhop/keyhop/internal/node/event"
	"github.com/keyhop/keyhop/internal/node/keylog"
	"github.com/keyhop/keyhop/internal/testkit/must"
	"github.com/keyhop/keyhop/security"
)

type toyConfig struct {
	Name string `yaml:"name"`
}

func (toyConfig) Validate() error { return nil }

type toy struct{ toyConfig }

func (toy) Gauges() map[string]int { return map[string]int{"open-things": 3} }
func (toy) Stop(done func())       { done() }

func (t toy) Commands() []node.Command {
	return []node.Command{
		node.Query("status", "", func(node.None) (string, error) { return t.Name, nil }),
		node.Action("crash", "", func(node.None, func(error)) { panic("boom") }),
	}
}

const secret = "000102030405060708090a0b0c0d0e0f"

var toyKind = Define("toy", "", func() toyConfig { return toyConfig{} }, func(env *node.Env, c toyConfig) (toy, error) {
	k, _ := security.ParseKey[security.K](secret)
	env.Keys.Add(keylog.KRRCEnc, k, keylog.Entry{})
	env.Count("attach", "success")
	socket, err := env.Net.ListenUDP(netip.MustParseAddrPort("127.0.0.1:0"), func(netip.AddrPort, []byte) { env.Discard("nas", "bad-mac", "key", k) })
	if err == nil {
		socket.Send(socket.Local(), []byte("a datagram"))
	}
	return toy{c}, err
})

type eventWriter chan event.Event

func (w eventWriter) Write(line []byte) (int, error) {
	e, _ := event.Parse(line)
	w <- e
	return len(line), nil
}

func (w eventWriter) next(t *testing.T, name string) event.Event {
	t.Helper()
	e := <-w
	if e.Name != name || strings.Contains(e.String(), secret) {
		t.Fatalf("logged %v, want %s", e, name)
	}
	return e
}

func TestADaemonsLife(t *testing.T) {
	const torn = `{"v":1,"name":"k_asme","key":"00`
	dir := must.Get(os.MkdirTemp("", "daemon"))
	defer os.RemoveAll(dir)
	t.Setenv(control.DirVariable, dir)
	settings := must.Get(toyKind.Load(nil, []string{"name=x", "metrics=127.0.0.1:0"}))
	log := make(eventWriter, 10)
	o := Options{Pcap: filepath.Join(dir, "pcap"), KeyLog: filepath.Join(dir, "keys")}
	o.Log, _ = NewLog(log, "json", settings)
	must.Succeed(t, os.WriteFile(o.KeyLog, []byte(torn), 0o644))
	ctx, stop := context.WithCancel(t.Context())
	defer stop()
	ended := make(chan error, 1)
	go func() { ended <- Run(ctx, "toy", settings, o) }()
	ready := log.next(t, "ready")
	log.next(t, "discarded")

	socket := filepath.Join(dir, "toy.sock")
	if _, err := control.Call(ctx, socket, control.Request{Command: "crash"}); err == nil {
		t.Error("a command that panicked succeeded")
	}
	if e := log.next(t, "panic"); e.Get("cause") != "boom" || !strings.HasPrefix(e.Get("stack"), "daemon/daemon_test.go:") {
		t.Errorf("logged %v", e)
	}
	if result, err := control.Call(ctx, socket, control.Request{Command: "status"}); string(result) != `"x"` {
		t.Errorf("after the panic, status gave %s, %v", result, err)
	}
	if _, err := control.Call(ctx, socket, control.Request{Command: "status", Args: []string{"a=b"}}); !node.IsUsage(err) {
		t.Errorf("an unknown parameter gave %v", err)
	}

	response := must.Get(http.Get(ready.Get("metrics")))
	metrics, _ := io.ReadAll(response.Body)
	response.Body.Close()
	must.Contain(t, "the metrics page", string(metrics),
		`keyhop_discards_total{layer="nas",reason="bad-mac"} 1`, `keyhop_procedures_total{procedure="attach",result="success"} 1`,
		"keyhop_toy_open_things 3", "keyhop_panics_total 1")

	stop()
	must.Succeed(t, <-ended)
	log.next(t, "stopped")
	if _, err := os.Stat(socket); err == nil {
		t.Error("the control socket remains")
	}
	for path, want := range map[string]string{o.Pcap: "a datagram", o.KeyLog: torn + "\n{\"v\":1,\"name\":\"k_rrc_enc\",\"key\":\"" + secret} {
		info, _ := os.Stat(path)
		if content, _ := os.ReadFile(path); info.Mode() != 0o600 || !strings.Contains(string(content), want) {
			t.Errorf("%s has mode %v and holds %q", path, info.Mode(), content)
		}
	}
}

func TestTextLog(t *testing.T) {
	var text strings.Builder
	log, _ := NewLog(&text, "text", toyKind.Defaults())
	log.Debug("hidden")
	log.Warn("refused", "cause", io.EOF, "after", stopLimit, "enb", "two\nlines")
	if want := " WARN  refused cause=EOF after=3s enb=\"two\\nlines\"\n"; !strings.HasSuffix(text.String(), want) || strings.Count(text.String(), "\n") != 1 {
		t.Errorf("got %q", &text)
	}
}

type slowNode struct{ node.Node }

func (slowNode) StopTime() time.Duration { return time.Minute }

func TestAStopWaitsForANodeThatHasALimitOfItsOwn(t *testing.T) {
	if limit := stopLimitOf(slowNode{}); limit <= time.Minute {
		t.Errorf("the daemon gives up after %v", limit)
	}
}
