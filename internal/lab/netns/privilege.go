package netns

import (
	"fmt"
	"os"
	"os/exec"
	"syscall"

	"golang.org/x/sys/unix"
)

// marker is in the environment of a process that Elevate has prepared.
const marker = "KEYHOP_USER_NAMESPACE"

// Privileged reports whether this process can build a lab as it is, or is as
// near to that as Elevate can bring it.
func Privileged() bool {
	const needed = 1<<unix.CAP_SYS_ADMIN | 1<<unix.CAP_NET_ADMIN | 1<<unix.CAP_NET_RAW
	var sets [2]unix.CapUserData
	err := unix.Capget(&unix.CapUserHeader{Version: unix.LINUX_CAPABILITY_VERSION_3}, &sets[0])
	return err == nil && sets[0].Effective&needed == needed && os.Geteuid() == 0 || os.Getenv(marker) == "1"
}

// Self returns a command that runs this program again.
func Self(args ...string) *exec.Cmd {
	const self = "/proc/self/exe"
	path := self
	// Its own name reads better in ps, but `go run` deletes the file.
	if named, err := os.Executable(); err == nil {
		a, errA := os.Stat(named)
		b, errB := os.Stat(self)
		if errA == nil && errB == nil && os.SameFile(a, b) {
			path = named
		}
	}
	return &exec.Cmd{Path: path, Args: append([]string{"keyhop"}, args...), Env: os.Environ(), SysProcAttr: new(syscall.SysProcAttr)}
}

// Elevate starts a command from Self so that it is Privileged: if need be, as
// root of a new user namespace. What it writes still belongs to the user.
func Elevate(cmd *exec.Cmd) error {
	if Privileged() {
		return cmd.Start()
	}
	cmd.Env = append(cmd.Env, marker+"=1")
	cmd.SysProcAttr.Cloneflags = unix.CLONE_NEWUSER
	cmd.SysProcAttr.UidMappings = []syscall.SysProcIDMap{{HostID: os.Geteuid(), Size: 1}}
	cmd.SysProcAttr.GidMappings = []syscall.SysProcIDMap{{HostID: os.Getegid(), Size: 1}}
	if err := cmd.Start(); err != nil {
		return explain(fmt.Errorf("enter a user namespace: %w", err))
	}
	return nil
}
