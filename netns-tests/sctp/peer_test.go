//go:build netns

package sctp_test

import (
	"bufio"
	"context"
	"encoding/json"
	"fmt"
	"log"
	"net/netip"
	"os"
	"os/exec"
	"strings"
	"syscall"
	"testing"
	"time"

	"github.com/keyhop/keyhop/internal/testkit/must"
	"github.com/keyhop/keyhop/transport/sctp"
)

// A peer is this program again, in another process or under another kernel.
// It echoes messages, obeys orders, and prints what happens to it.

const (
	peerVariable = "SCTP_TEST_PEER"
	ppidOrder    = 0xfffe
	patience     = 90 * time.Second // only a failing test waits this long
)

type peerSetup struct {
	Listen []netip.AddrPort
	Config sctp.Config
	Shell  string // run first
}

type order struct {
	Shell        string
	Close, Abort bool
	From, Dial   netip.AddrPort
}

func runPeer() {
	var setup peerSetup
	must.Do(json.Unmarshal([]byte(os.Getenv(peerVariable)), &setup))
	shell(setup.Shell)
	var choice sctp.Choice
	for _, addr := range setup.Listen {
		l, err := sctp.Listen(addr, setup.Config)
		if err != nil {
			fmt.Println("listen:", err)
			return
		}
		choice = l.Choice()
		go func() {
			for {
				a, err := l.Accept(context.Background())
				must.Do(err)
				go serve(a, setup.Config)
			}
		}()
	}
	fmt.Println("listen:", choice)
	time.Sleep(10 * time.Minute) // the test ends it long before
}

func shell(command string) {
	if out, err := exec.Command("sh", "-ec", command).CombinedOutput(); err != nil {
		log.Fatalf("%s: %v: %s", command, err, out)
	}
}

func serve(a sctp.Association, cfg sctp.Config) {
	defer a.Close()
	for {
		m, err := a.Receive(context.Background())
		if err != nil {
			fmt.Printf("ended %v: %v\n", a.RemoteAddr(), err)
			return
		}
		var o order
		if m.PPID != ppidOrder || json.Unmarshal(m.Data, &o) != nil {
			_ = a.Send(m) // the test notices a missing echo
			continue
		}
		if o.Shell != "" {
			shell(o.Shell)
			fmt.Println("ran:", o.Shell)
		}
		if o.Close {
			fmt.Printf("closed %v: %v\n", a.RemoteAddr(), a.Close())
		}
		if o.Abort {
			a.Abort()
		}
		if o.Dial.IsValid() {
			dialled, err := sctp.Dial(context.Background(), o.From, o.Dial, cfg)
			fmt.Printf("dialled %v: %v\n", o.Dial, err)
			if err == nil {
				go serve(dialled, cfg)
			}
		}
	}
}

type peer struct {
	process *os.Process
	lines   chan string
	skipped []string
}

// startPeer runs a peer, under the wrapper command if there is one.
func startPeer(t *testing.T, setup peerSetup, wrapper ...string) *peer {
	self, err := os.Executable()
	must.Succeed(t, err)
	encoded, err := json.Marshal(setup)
	must.Succeed(t, err)
	wrapper = append(wrapper, self)
	cmd := exec.Command(wrapper[0], wrapper[1:]...)
	cmd.Env = append(os.Environ(), roleVariable+"=peer", peerVariable+"="+string(encoded))
	cmd.Stderr = os.Stderr
	cmd.SysProcAttr = &syscall.SysProcAttr{Pdeathsig: syscall.SIGTERM}
	out, err := cmd.StdoutPipe()
	must.Succeed(t, err)
	must.Succeed(t, cmd.Start())
	t.Cleanup(func() {
		_ = cmd.Process.Signal(syscall.SIGTERM)
		_ = cmd.Wait()
	})
	p := &peer{process: cmd.Process, lines: make(chan string, 1024)}
	go func() {
		for lines := bufio.NewScanner(out); lines.Scan(); {
			p.lines <- lines.Text()
		}
		close(p.lines)
	}()
	return p
}

// expect waits for the peer's first unread line about subject, and checks that it holds want.
func (p *peer) expect(t *testing.T, subject, want string) {
	t.Helper()
	for i := 0; ; i++ {
		if i == len(p.skipped) {
			select {
			case line, ok := <-p.lines:
				if !ok {
					t.Fatalf("the peer stopped without %q, after %q", subject, p.skipped)
				}
				p.skipped = append(p.skipped, line)
			case <-time.After(patience):
				t.Fatalf("the peer did not say %q, after %q", subject, p.skipped)
			}
		}
		if said, ok := strings.CutPrefix(p.skipped[i], subject+": "); ok {
			p.skipped[i] = ""
			if !strings.Contains(said, want) {
				t.Fatalf("the peer said %s: %q, want %q", subject, said, want)
			}
			return
		}
	}
}

func (p *peer) expectEnd(t *testing.T, a sctp.Association, want error) {
	t.Helper()
	p.expect(t, "ended "+a.LocalAddr().String(), want.Error())
}

func tell(t *testing.T, a sctp.Association, o order) {
	t.Helper()
	encoded, err := json.Marshal(o)
	must.Succeed(t, err)
	must.Succeed(t, a.Send(sctp.Message{PPID: ppidOrder, Data: encoded}))
}
