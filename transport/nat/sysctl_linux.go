package nat

import (
	"errors"
	"io/fs"
	"net/netip"
	"os"
	"path"
	"path/filepath"
	"slices"
	"strings"

	"golang.org/x/sys/unix"
)

const sysctls = "/proc/sys/net/"

// setting is a sysctl, by its path under /proc/sys/net, with a value.
type setting struct{ path, value string }

// read gives a sysctl that the kernel lacks an empty value.
func read(path string) setting {
	value, _ := os.ReadFile(sysctls + path)
	return setting{path, strings.TrimSpace(string(value))}
}

// apply leaves alone a sysctl that has the value, or whose device is gone.
func (s setting) apply() error {
	if read(s.path) == s {
		return nil
	}
	if err := os.WriteFile(sysctls+s.path, []byte(s.value), 0); !errors.Is(err, fs.ErrNotExist) {
		return err
	}
	return nil
}

func applyAll(settings []setting) (err error) {
	for _, s := range settings {
		err = errors.Join(err, s.apply())
	}
	return err
}

func (s setting) device() string { return path.Base(path.Dir(s.path)) }

// readEach reads a pattern such as ipv6/conf/*/accept_ra for each device, and for those to come.
func readEach(pattern string) (settings []setting) {
	files, _ := filepath.Glob(sysctls + pattern) // the patterns are constants
	for _, file := range files {
		if s := read(strings.TrimPrefix(file, sysctls)); s.device() != "all" {
			settings = append(settings, s)
		}
	}
	return settings
}

// family is an IP version.
type family struct {
	protocol byte // netfilter's number for it
	// forwarding is the sysctl for the whole host. Writing it overwrites perDevice,
	// which turns forwarding on for what comes from one device.
	forwarding, perDevice string
	source                uint32 // the offset of the source address in a packet
}

var (
	ipv4     = family{unix.NFPROTO_IPV4, "ipv4/ip_forward", "ipv4/conf/*/forwarding", 12}
	ipv6     = family{unix.NFPROTO_IPV6, "ipv6/conf/all/forwarding", "ipv6/conf/*/force_forwarding", 8}
	families = []family{ipv4, ipv6}
)

func familyOf(p netip.Prefix) family {
	if p.Addr().Is4() {
		return ipv4
	}
	return ipv6
}

func (f family) has(p netip.Prefix) bool { return familyOf(p) == f }

// key is the name by which users know the sysctl.
func (f family) key() string { return "net." + strings.ReplaceAll(f.forwarding, "/", ".") }

func (f family) forwards() bool { return read(f.forwarding).value != "0" }

// save returns what to restore after forwarding has been on.
func (f family) save() []setting {
	saved := slices.DeleteFunc(readEach(f.perDevice), func(s setting) bool { return s.value == "0" })
	saved = append(saved, setting{f.forwarding, "0"})
	if f == ipv4 { // where turning forwarding off turns this on
		saved = append(saved, read("ipv4/conf/all/accept_redirects"))
	}
	return saved
}

func (f family) setForwarding(value string) error {
	change := setting{f.forwarding, value}
	if f == ipv4 || read(f.forwarding) == change {
		return change.apply()
	}
	// IPv6 forwards by the host's sysctl alone, and a device's says whether it acts as a router,
	// which takes no router advertisements. So each device gets its own back. Meanwhile
	// accept_ra=2 keeps the kernel from dropping the default routes that it has learnt.
	roles := readEach("ipv6/conf/*/forwarding")
	listening := slices.DeleteFunc(readEach("ipv6/conf/*/accept_ra"), func(s setting) bool { return s.value != "1" })
	var steps []setting
	for _, s := range listening {
		steps = append(steps, setting{s.path, "2"})
	}
	for _, s := range append(steps, change) {
		if err := s.apply(); err != nil {
			return errors.Join(err, applyAll(listening))
		}
	}
	return applyAll(slices.Concat(roles, listening))
}

// restore takes the host's sysctls first, as they overwrite the others.
func restore(saved []setting) error {
	for _, f := range families {
		if slices.Contains(saved, setting{f.forwarding, "0"}) {
			if err := f.setForwarding("0"); err != nil {
				return err
			}
		}
	}
	return applyAll(saved)
}
