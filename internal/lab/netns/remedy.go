package netns

import (
	"errors"
	"fmt"
	"os"
	"strings"

	"golang.org/x/sys/unix"
)

// switches are the sysctls that keep an ordinary user from namespaces.
var switches = []struct{ name, closed, open string }{
	{"user.max_user_namespaces", "0", "10000"},
	{"user.max_net_namespaces", "0", "10000"},
	{"kernel.unprivileged_userns_clone", "0", "1"},             // Debian's kernels
	{"kernel.apparmor_restrict_unprivileged_userns", "1", "0"}, // Ubuntu from 24.04: the namespace is made, with no capability in it
}

// explain adds the remedy to an error that a refusal of namespaces caused.
func explain(err error) error {
	var remedy string
	switch {
	case errors.Is(err, os.ErrPermission), errors.Is(err, unix.ENOSYS):
		remedy = "The lab needs root, or user namespaces: run it with sudo. A container needs --privileged."
	case errors.Is(err, unix.ENOSPC):
		remedy = "No more namespaces are allowed: see the sysctls user.max_user_namespaces and user.max_net_namespaces."
	case errors.Is(err, unix.EINVAL):
		remedy = "The kernel was built without CONFIG_USER_NS, in which case run the lab with sudo, or without CONFIG_NET_NS."
	default:
		return err
	}
	for _, s := range switches {
		value, _ := os.ReadFile("/proc/sys/" + strings.ReplaceAll(s.name, ".", "/")) // most kernels lack some
		if strings.TrimSpace(string(value)) == s.closed {
			remedy += fmt.Sprintf("\nOn this machine %s is %s. `sudo sysctl -w %s=%s` lifts that for every user.", s.name, s.closed, s.name, s.open)
		}
	}
	return fmt.Errorf("%w\n%s", err, remedy)
}
