//go:build netns

package sctp_test

import (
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
	"github.com/keyhop/keyhop/netns-tests/internal/peertest"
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
	*peertest.Process
	read map[string]int // how many lines about each subject
}

// startPeer runs a peer, under the wrapper command if there is one.
func startPeer(t *testing.T, setup peerSetup, wrapper ...string) *peer {
	wrapper = append(wrapper, must.Get(os.Executable()))
	cmd := exec.Command(wrapper[0], wrapper[1:]...)
	cmd.Env = append(os.Environ(), peerVariable+"="+string(must.Get(json.Marshal(setup))))
	cmd.SysProcAttr = &syscall.SysProcAttr{Pdeathsig: syscall.SIGTERM}
	return &peer{peertest.Start(t, cmd), map[string]int{}}
}

// expect waits for the peer's first unread line about subject, and checks that it holds want.
func (p *peer) expect(t *testing.T, subject, want string) {
	t.Helper()
	var said []string
	for line := range p.Lines() {
		if text, ok := strings.CutPrefix(line, subject+": "); ok {
			said = append(said, text)
		}
		if next := p.read[subject]; next < len(said) {
			p.read[subject]++
			must.Contain(t, "the peer's line about "+subject, said[next], want)
			return
		}
	}
	t.Fatalf("the peer did not say %q, after:\n%s", subject, p.Output())
}

func (p *peer) expectEnd(t *testing.T, a sctp.Association, want error) {
	t.Helper()
	p.expect(t, "ended "+a.LocalAddr().String(), want.Error())
}

func tell(t *testing.T, a sctp.Association, o order) {
	t.Helper()
	must.Succeed(t, a.Send(sctp.Message{PPID: ppidOrder, Data: must.Get(json.Marshal(o))}))
}
