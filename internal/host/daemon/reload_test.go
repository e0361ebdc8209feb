package daemon

import (
	"context"
	"errors"
	"io"
	"net"
	"os"
	"path/filepath"
	"strings"
	"syscall"
	"testing"

	"github.com/keyhop/keyhop/internal/host/control"
	"github.com/keyhop/keyhop/internal/node"
	"github.com/keyhop/keyhop/internal/node/keylog"
	"github.com/keyhop/keyhop/internal/testkit/must"
	"github.com/keyhop/keyhop/security"
)

// talker logs a debug event and a key at each command.
type talker struct {
	toy
	env *node.Env
}

func (t talker) Commands() []node.Command {
	return []node.Command{node.Query("talk", "", func(node.None) (node.None, error) {
		t.env.Log.Debug("talked")
		t.env.Keys.Add(keylog.KeNB, must.Get(security.ParseKey[security.K](secret)), keylog.Entry{})
		return node.None{}, nil
	})}
}

func TestReloadReopensLogsAndTellsSystemd(t *testing.T) {
	dir := must.Get(os.MkdirTemp("", "daemon"))
	defer os.RemoveAll(dir)
	in := func(name string) string { return filepath.Join(dir, name) }
	systemd := must.Get(net.ListenPacket("unixgram", in("notify")))
	defer systemd.Close()
	t.Setenv("NOTIFY_SOCKET", in("notify"))
	told := func(states ...string) {
		t.Helper()
		for _, want := range states {
			got := make([]byte, 100)
			n, _, _ := systemd.ReadFrom(got)
			must.Contain(t, "the notification", string(got[:n]), want)
		}
	}

	kind := Define("toy", "", func() toyConfig { return toyConfig{} }, func(env *node.Env, _ toyConfig) (talker, error) { return talker{env: env}, nil })
	settings := must.Get(kind.Load(nil, []string{"control=" + in("sock")}))
	files, hangups := make(chan []string, 1), make(chan os.Signal)
	o := Options{LogFile: in("log"), KeyLog: in("keys"), Hangups: hangups, Log: must.Get(NewLog(io.Discard, "text", settings))}
	o.Reread = func() (Settings, error) { return kind.Load(nil, append(<-files, "control="+in("sock"))) }
	ctx, stop := context.WithCancel(t.Context())
	defer stop()
	ended := make(chan error, 1)
	go func() { ended <- Run(ctx, "toy", settings, o) }()
	call := func(command string) (string, error) {
		result, err := control.Call(ctx, in("sock"), control.Request{Command: command})
		return string(result), err
	}
	told("READY=1")

	// A bad file changes nothing, and the logs are rotated all the same.
	must.Succeed(t, errors.Join(os.Rename(in("log"), in("log.1")), os.Rename(in("keys"), in("keys.1"))))
	files <- []string{"log-level=debug", "nome=x"}
	hangups <- syscall.SIGHUP
	told("RELOADING=1\nMONOTONIC_USEC=", "READY=1")
	must.Get(call("talk"))
	files <- []string{"log-level=loud"}
	if _, err := call("reload"); err == nil || !strings.Contains(err.Error(), "log-level") {
		t.Errorf("a bad file gave %v", err)
	}

	files <- []string{"log-level=debug", "name=x", "metrics=127.0.0.1:0"}
	must.Contain(t, "the answer", must.Get(call("reload")), `{"applied":["log-level"],"need_restart":["name","metrics"]}`)
	must.Get(call("talk"))
	stop()
	told("RELOADING=1", "READY=1", "RELOADING=1", "READY=1", "STOPPING=1")
	must.Succeed(t, <-ended)

	read := func(name string) string { return string(must.Get(os.ReadFile(in(name)))) }
	must.Contain(t, "the old log", read("log.1"), "ready")
	must.Contain(t, "the log", read("log"), `reload-failed cause="--set: unknown key`, "restart-needed keys=name,metrics", "reloaded keys=log-level", "stopped")
	if strings.Count(read("log"), "talked") != 1 || strings.Count(read("keys"), secret) != 2 || read("keys.1") != "" {
		t.Errorf("the log has %q, and the key logs %q and %q", read("log"), read("keys.1"), read("keys"))
	}
}
