//go:build netns

package netns_test

import (
	"strings"
	"testing"

	"github.com/keyhop/keyhop/internal/testkit/must"
)

// on runs the program on a machine that a script has made: in user, mount and
// network namespaces of its own, so that nothing outside them changes. The script ends by running "$@".
func (sh *shell) on(script string, args ...string) outcome {
	sh.t.Helper()
	inner := *sh
	inner.path = "unshare"
	return inner.do(append([]string{"-Urmn", "sh", "-ec", script, "sh", sh.path}, args...)...)
}

const (
	withoutCapabilities = `exec setpriv --bounding-set -all "$@"`
	withoutTUN          = `mount -t tmpfs none /dev/net; exec "$@"`
)

// wantRefusedAtOnce gives each step an hour, so a lab that waits for one outlasts the command's limit.
func (sh *shell) wantRefusedAtOnce(script string, texts ...string) {
	sh.t.Helper()
	for _, command := range []string{"run attach", "lab up"} {
		sh.on(script, append(strings.Fields(command), "--timeout", "1h")...).want(1, texts...)
		sh.wantNothingLeft()
	}
}

func TestLabSaysAtOnceThatItHasNoTUN(t *testing.T) {
	t.Parallel()
	asEachUser(t, keyhop, func(_ *testing.T, sh *shell) {
		sh.wantRefusedAtOnce(withoutTUN, "there is no /dev/net/tun", "sudo modprobe tun")
		sh.wantRefusedAtOnce(`mount --bind /dev/null /dev/net/tun; exec "$@"`, "is not the TUN device", "sudo mknod")
		sh.wantRefusedAtOnce(`mount -o bind,nodev /dev/net/tun /dev/net/tun; exec "$@"`, "may not open /dev/net/tun", "sudo chmod 0666")
		sh.on(withoutTUN, "gw", "--set", "tun=gw0").want(1, "sudo modprobe tun")

		const noTraffic = threeNodes + "steps: [{wait: ue attached}, {ctl: ue ping to=10.45.0.1 count=1}]"
		sh.on(withoutTUN, "run", sh.write("s.yaml", noTraffic)).want(0, "PASS")
		const toTheHost = threeNodes + "steps: [{wait: ue attached}, {ctl: ue ping to=192.0.2.1, fails: true}]"
		sh.on(withoutTUN, "run", sh.write("s.yaml", toTheHost)).want(1, "sudo modprobe tun")
	})
}

func TestLabSaysWhichSwitchKeepsItFromNamespaces(t *testing.T) {
	t.Parallel()
	asEachUser(t, keyhop, func(t *testing.T, sh *shell) {
		sh.run(threeNodes).passed()
		// These limits belong to the script's own user namespace.
		sh.wantRefusedAtOnce("echo 0 >/proc/sys/user/max_user_namespaces; "+withoutCapabilities, "sudo sysctl -w user.max_user_namespaces=")
		sh.wantRefusedAtOnce(`echo 0 >/proc/sys/user/max_net_namespaces; exec "$@"`, "sudo sysctl -w user.max_net_namespaces=")
		// AppArmor lets the lab enter its user namespace, and leaves it no capability there.
		sh.wantRefusedAtOnce("mount -t tmpfs none /proc/sys/kernel; echo 1 >/proc/sys/kernel/apparmor_restrict_unprivileged_userns; "+
			"export KEYHOP_USER_NAMESPACE=1; "+withoutCapabilities, "with sudo", "sudo sysctl -w kernel.apparmor_restrict_unprivileged_userns=0")
		must.Read(t, sh.dir, "out", "capture.pcapng") // a run that cannot start leaves the last one's output
	})
}

func TestANodeThatDiesAtItsStartFailsTheLabAtOnce(t *testing.T) {
	t.Parallel()
	sh := newShell(t, keyhop)
	for _, node := range []string{"mme", "enb", "ue"} {
		for _, command := range []string{"run attach", "lab up"} {
			args := append(strings.Fields(command), "--timeout", "1h", "--set", node+".metrics=10.9.9.9:9090")
			sh.do(args...).want(1, node+" ended: metrics: listen tcp 10.9.9.9:9090")
		}
	}
	sh.wantNothingLeft()
}
