//go:build netns

// Package deb_test builds the package and installs it, in namespaces that leave the machine as it was.
package deb_test

import (
	"errors"
	"os"
	"os/exec"
	"path/filepath"
	"regexp"
	"runtime"
	"strconv"
	"strings"
	"testing"

	"github.com/keyhop/keyhop/internal/testkit/must"
	"github.com/keyhop/keyhop/internal/testkit/need"
	"github.com/keyhop/keyhop/netns-tests/internal/peertest"
)

const (
	version = "v1.2.3-rc.1"
	base    = "keyhop_1.2.3~rc.1_" + runtime.GOARCH

	imsi = "001010123456780"
	k    = "00112233445566778899aabbccddeeff"
	opc  = "63bfa50ee6523365ff14c1f45f88737d"
)

// overlay keeps every change to the system's folders in memory, and hides a systemd that may be running.
const overlay = `mkdir layers; mount -t tmpfs none layers
for folder in etc usr var; do
	mkdir layers/$folder layers/$folder.work
	mount -t overlay overlay -o lowerdir=/$folder,upperdir=layers/$folder,workdir=layers/$folder.work /$folder
done
mount -t tmpfs -o mode=755 none /run
rm -f /etc/dpkg/dpkg.cfg.d/* /var/lib/man-db/auto-update # a container may drop manual pages, and indexing them is slow
ip link set lo up
echo overlaid; exec sleep infinity`

// machine is a copy of this one, with no network.
type machine struct {
	t     *testing.T
	enter []string
	// prefix is where Keyhop is installed.
	prefix string
}

func newMachine(t *testing.T, dir string) machine {
	cmd := exec.Command("unshare", "--mount", "--net", "sh", "-ec", overlay)
	cmd.Dir = peertest.TempDir(t)
	holder := peertest.Start(t, cmd)
	if !holder.Says("overlaid") {
		need.OK(t, errors.New(holder.Output()))
	}
	return machine{t: t, prefix: "/usr", enter: []string{
		"nsenter", "--mount", "--net", "--target", strconv.Itoa(holder.Pid),
		"env", "-i", "-C", dir, "PATH=/usr/local/bin:/usr/bin:/usr/sbin", "sh", "-ec",
	}}
}

// run returns the output of a line that must succeed as root, and say all these things.
func (m machine) run(line string, texts ...string) string {
	m.t.Helper()
	output := peertest.Run(m.t, append(m.enter, "exec 2>&1; "+line)...)
	must.Contain(m.t, "the output of "+line, output, texts...)
	return output
}

// start runs a unit's command with its user, capabilities and environment, until the daemon is ready.
func (m machine) start(name string) *peertest.Process {
	m.t.Helper()
	unit := m.run("cat " + m.prefix + "/lib/systemd/system/keyhop-" + name + ".service")
	of := func(key string) string {
		return regexp.MustCompile("(?m)^" + key + "=(.*)").FindStringSubmatch(unit)[1]
	}
	only := func(key string) string {
		return "-all," + strings.NewReplacer("cap_", "+", " ", ",").Replace(strings.ToLower(of(key)))
	}
	m.run("install -d -m 700 -o " + of("User") + " /run/" + of("RuntimeDirectory"))
	line := strings.Join([]string{
		"exec env -C", of("WorkingDirectory"), of("Environment"), "setpriv --no-new-privs --clear-groups --reuid", of("User"), "--regid", of("Group"),
		"--bounding-set", only("CapabilityBoundingSet"), "--inh-caps", only("AmbientCapabilities"), "--ambient-caps", only("AmbientCapabilities"), of("ExecStart"),
	}, " ")
	p := peertest.Start(m.t, exec.Command(m.enter[0], append(m.enter[1:], line)...))
	if !p.Says(" ready ") {
		m.t.Fatalf("%s did not start:\n%s", name, p.Output())
	}
	return p
}

func TestPackage(t *testing.T) {
	if os.Geteuid() != 0 {
		need.OK(t, errors.New("only root can make the package's users"))
	}
	need.Program(t, "dpkg")
	need.Program(t, "systemd-analyze")
	dir := peertest.TempDir(t)
	peertest.Run(t, "env", "VERSION="+version, "../../scripts/package", dir, "native")
	must.Succeed(t, os.Chmod(dir, 0o755), os.WriteFile(filepath.Join(dir, "sims.csv"), []byte("imsi,k,opc\n"+imsi+","+k+","+opc+"\n"), 0o600))
	for name, test := range map[string]func(machine){"as installed": asInstalled, "as services": asServices, "upgrade and purge": upgradeAndPurge} {
		t.Run(name, func(t *testing.T) {
			t.Parallel()
			m := newMachine(t, dir)
			m.run("dpkg -i " + base + ".deb")
			test(m)
		})
	}
	t.Run("tar file", func(t *testing.T) {
		t.Parallel()
		m := newMachine(t, dir)
		m.prefix = "/usr/local"
		_, steps, _ := strings.Cut(string(must.Read(t, "../../docs/install.md")), "\n## The tar file\n")
		m.run(strings.ReplaceAll(strings.Split(steps, "```")[1][len("sh\n"):], "keyhop_VERSION_ARCH", base))
		m.run("keyhop --version", version)
		must.Equal(t, "what systemd-analyze says", m.run("systemd-analyze verify keyhop-enb.service"), "")
		m.start("enb")
	})
}

const importSIMs = "keyhop sub import --db /var/lib/keyhop-mme/subscribers.db sims.csv"

func asInstalled(m machine) {
	m.run("keyhop --version", version)
	m.run("keyhop mme --version", version)
	m.run("dpkg --compare-versions $(dpkg-query -W -f '${Version}' keyhop) lt 1.2.3")
	must.Equal(m.t, "what dpkg finds changed", m.run("dpkg --verify keyhop"), "")
	must.Equal(m.t, "enabled units", m.run("find /etc/systemd -name 'keyhop*'"), "")
	must.Equal(m.t, "what systemd-analyze says", m.run("systemd-analyze verify /usr/lib/systemd/system/keyhop-*.service"), "")
	m.run("systemd-analyze security --offline=true --threshold=25 /usr/lib/systemd/system/keyhop-*.service")
	m.run("man keyhop-sub-import", "CSV")
	m.run(`bash -ec '. /usr/share/bash-completion/completions/keyhop; complete -p keyhop'; keyhop __complete sg`, "sgsn")
	m.run("keyhop run attach --out /var/tmp/out", "PASS")
}

func asServices(m machine) {
	m.run(importSIMs)
	m.run("sed -i 's/#nat: false/nat: true/' /etc/keyhop/mme.yaml")
	m.run("sed -i 's/^#imsi:.*/imsi: " + imsi + "/; s/^#k:/k: " + k + "/; s/^#opc:/opc: " + opc + "/' /etc/keyhop/ue.yaml")
	mme := m.start("mme")
	m.start("enb")
	if ue := m.start("ue"); !ue.Says(" attached ") {
		m.t.Fatalf("the UE did not attach:\n%s%s", ue.Output(), mme.Output())
	}
	m.run("keyhop ctl", "mme", "enb", "ue")
	m.run("keyhop ctl mme ues", imsi)
	m.run("keyhop ctl ue ping to=10.45.0.1 count=1")
	m.run("ip link; nft list tables", "keyhop-gw", "keyhop-ue", "inet keyhop")
	m.run("! keyhop sub show --db /var/lib/keyhop-mme/subscribers.db 001010000000001") // whose keys are published

	const asENB = "! setpriv --clear-groups --reuid keyhop-enb --regid keyhop-enb "
	m.run(asENB+"keyhop ctl mme ues", "use sudo")
	m.run(asENB+"cat /var/lib/keyhop-mme/subscribers.db", "Permission denied")
	m.run(asENB+"cat /etc/keyhop/ue.yaml", "Permission denied")

	mme.Stop() // the others' gateways need its device and pools
	for _, name := range []string{"hss", "msc", "sgsn"} {
		m.run(strings.ReplaceAll(importSIMs, "mme", name))
	}
	for _, name := range []string{"hss", "gw", "msc", "sgsn", "rnc"} {
		p := m.start(name)
		m.run("keyhop ctl " + name)
		p.Stop()
		must.Equal(m.t, name+"'s exit code", p.ExitCode(), 0)
	}
}

func upgradeAndPurge(m machine) {
	m.run(importSIMs)
	m.run("echo 'name: mine' >>/etc/keyhop/mme.yaml; dpkg -i " + base + ".deb")
	m.run("tail -n 1 /etc/keyhop/mme.yaml; stat -c '%U:%G %a' /etc/keyhop/mme.yaml", "name: mine", "root:keyhop-mme 640")
	m.run("dpkg --purge keyhop", "kept /var/lib/keyhop-mme")
	must.Equal(m.t, "what is left", m.run("find /etc /var/lib /usr/bin -maxdepth 1 -name keyhop -path '/[eu]*' -o -name 'keyhop-*'"), "/var/lib/keyhop-mme\n")
	m.run("dpkg -i "+base+".deb; keyhop sub list --db /var/lib/keyhop-mme/subscribers.db", imsi)
}
