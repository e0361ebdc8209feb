package control

import (
	"context"
	"errors"
	"io"
	"net"
	"os"
	"path/filepath"
	"strings"
	"testing"

	"github.com/keyhop/keyhop/internal/node"
	"github.com/keyhop/keyhop/internal/testkit/must"
)

func privateDir(t *testing.T) string {
	dir := must.Get(os.MkdirTemp("", "control")) // t.TempDir can be too long for a socket
	t.Cleanup(func() { os.RemoveAll(dir) })
	t.Setenv(DirVariable, dir)
	return dir
}

func serve(t *testing.T, h Handler) *Server {
	s, err := ListenFirstFree("mme")
	must.Succeed(t, err)
	s.Serve(h)
	t.Cleanup(s.Close)
	return s
}

func echo(_ context.Context, r Request) (any, error) {
	if r.Command != "echo" {
		return nil, node.Usage(errors.New("no such command"))
	}
	return r.Args, nil
}

func TestSocketsOfLiveAndDeadDaemons(t *testing.T) {
	dir := privateDir(t)
	stale := must.Get(net.ListenUnix("unix", &net.UnixAddr{Name: filepath.Join(dir, "mme.sock")}))
	stale.SetUnlinkOnClose(false)
	stale.Close()
	for _, name := range []string{"mme.sock", "mme-2.sock"} {
		s := serve(t, echo)
		info, _ := os.Stat(s.Path())
		result, err := Call(t.Context(), s.Path(), Request{Command: "echo", Args: []string{"a"}})
		if filepath.Base(s.Path()) != name || info.Mode().Perm() != 0o600 || string(result) != `["a"]` {
			t.Errorf("%s (%v) answered %s, %v", s.Path(), info.Mode(), result, err)
		}
		if _, err := Call(t.Context(), s.Path(), Request{}); !node.IsUsage(err) {
			t.Errorf("bad usage came back as %v", err)
		}
	}
}

func TestListenRemovesNoOtherFile(t *testing.T) {
	path := filepath.Join(privateDir(t), "notes")
	must.Succeed(t, os.WriteFile(path, []byte("mine"), 0o600))
	_, err := Listen(path)
	if content, _ := os.ReadFile(path); err == nil || string(content) != "mine" {
		t.Errorf("%v; the file holds %q", err, content)
	}
}

func TestAFolderThatOthersCanWriteToIsRefused(t *testing.T) {
	must.Succeed(t, os.Chmod(privateDir(t), 0o777))
	_, err := ListenNamed("mme")
	must.FailSaying(t, err, DirVariable)
}

func TestACommandEndsWithItsClient(t *testing.T) {
	privateDir(t)
	ctx, leave := context.WithCancel(t.Context())
	ended := make(chan struct{})
	s := serve(t, func(ctx context.Context, _ Request) (any, error) {
		leave()
		<-ctx.Done()
		close(ended)
		return nil, nil
	})
	_, err := Call(ctx, s.Path(), Request{})
	must.FailWith(t, err, context.Canceled)
	<-ended
}

func TestRequestsWrittenByHand(t *testing.T) {
	privateDir(t)
	s := serve(t, echo)
	for request, want := range map[string]string{
		`{"v":1,"command":"echo","args":["a"]}`: `"result":["a"]`, `{"v":2}`: "version 2", "status": "one JSON object",
		`{"v":1,"command":"` + strings.Repeat("x", maxRequest) + `"}`: "at most 1024 KiB",
	} {
		conn := must.Get(Dial(s.Path()))
		_, _ = io.WriteString(conn, request)
		_ = conn.CloseWrite()
		answer, _ := io.ReadAll(conn)
		must.Contain(t, "the answer", string(answer), want)
		conn.Close()
	}
}

func TestPrint(t *testing.T) {
	for result, want := range map[string]string{
		`[]`: "none\n", `null`: "none\n", `{}`: "ok\n",
		`[{"imsi":"1","nas":{"ksi":0}},{"imsi":"22","name":"\u001b[2J"}]`: "IMSI  NAS.KSI  NAME\n1     0        -\n22    -        \"\\x1b[2J\"\n",
		`{"name":"mme","cells":[{"pci":1}],"tacs":[1,2]}`:                 "name  mme\ntacs  1,2\n\ncells:\nPCI\n1\n",
	} {
		var got strings.Builder
		if err := Print(&got, []byte(result)); err != nil || got.String() != want {
			t.Errorf("%s printed as %q, %v", result, &got, err)
		}
	}
}

func FuzzRequestAndResult(f *testing.F) {
	f.Add(`{"v":1,"command":"ues","args":["imsi=1"]}`)
	f.Add(`[{"a":[{"b":null}]},1]`)
	f.Fuzz(func(_ *testing.T, text string) {
		_ = parseRequest(strings.NewReader(text), new(Request))
		_ = Print(io.Discard, []byte(text))
	})
}
