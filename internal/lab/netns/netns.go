// Package netns makes network namespaces that have no name: the kernel removes
// each, with its links, when the last process in it has ended.
package netns

import (
	"errors"
	"fmt"
	"os"
	"path/filepath"
	"runtime"
	"strconv"

	"github.com/vishvananda/netlink"
	"golang.org/x/sys/unix"
)

// The main thread stands for the whole process in /proc, and Go cannot end it.
// Keeping the main goroutine there keeps it out of every namespace.
func init() { runtime.LockOSThread() }

// Namespace is a network namespace and one thread that lives in it.
type Namespace struct {
	file *os.File
	work chan func()
}

// New creates a namespace.
func New() (*Namespace, error) {
	n := &Namespace{work: make(chan func())}
	go func() {
		runtime.LockOSThread() // for good, so that the thread ends with the goroutine
		for f := range n.work {
			f()
		}
	}()
	err := n.Do(func() (err error) {
		if err = unix.Unshare(unix.CLONE_NEWNET); err == nil {
			n.file, err = os.Open("/proc/thread-self/ns/net")
		}
		return err
	})
	if err != nil {
		close(n.work)
		return nil, explain(fmt.Errorf("create a network namespace: %w", err))
	}
	return n, nil
}

// Check finds out whether this process can make a namespace and set it up. It
// tries, as AppArmor denies capabilities that the process is still shown to have.
func Check() error {
	n, err := New()
	if err != nil {
		return err
	}
	defer n.Close()
	err = n.Do(func() error { return netlink.LinkSetUp(&netlink.Device{LinkAttrs: netlink.LinkAttrs{Name: "lo"}}) })
	if err != nil {
		return explain(fmt.Errorf("set up a network namespace: %w", err))
	}
	return nil
}

// Do runs f on the namespace's thread. Sockets that f opens and processes that
// it starts stay in the namespace, and such a process gets its parent-death
// signal when the namespace is closed.
func (n *Namespace) Do(f func() error) error {
	result := make(chan error)
	n.work <- func() { result <- f() }
	return <-result
}

// Fd refers to the namespace until it is closed.
func (n *Namespace) Fd() int { return int(n.file.Fd()) }

// Close lets go of the namespace.
func (n *Namespace) Close() {
	close(n.work)
	n.file.Close()
}

// Sysctl sets one of the namespace's settings, such as "net/ipv4/ip_forward".
func (n *Namespace) Sysctl(name, value string) error {
	return n.Do(func() error {
		err := os.WriteFile("/proc/sys/"+name, []byte(value), 0)
		if errors.Is(err, unix.EROFS) {
			return fmt.Errorf("%w (a container needs --privileged, or --security-opt systempaths=unconfined)", err)
		}
		return err
	})
}

// KillAll kills whatever still runs in the namespaces, such as a job that a
// shell left in the background. It would keep them in being.
func KillAll(namespaces ...*Namespace) {
	var ours []os.FileInfo
	for _, n := range namespaces {
		if info, err := n.file.Stat(); err == nil {
			ours = append(ours, info)
		}
	}
	processes, _ := filepath.Glob("/proc/[0-9]*")
	for _, dir := range processes {
		pid, _ := strconv.Atoi(filepath.Base(dir))
		p, err := os.FindProcess(pid) // a handle that outlasts any reuse of the id
		if err != nil {
			continue
		}
		theirs, err := os.Stat(dir + "/ns/net")
		for _, info := range ours {
			if err == nil && pid != os.Getpid() && os.SameFile(info, theirs) {
				_ = p.Kill()
			}
		}
		_ = p.Release()
	}
}
