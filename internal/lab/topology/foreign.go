package topology

import (
	"cmp"
	"errors"
	"fmt"
	"net"
	"net/netip"
	"regexp"
	"slices"
	"strconv"
	"strings"

	"github.com/keyhop/keyhop/codec/gtpv2"
	"github.com/keyhop/keyhop/internal/host/config"
	"github.com/keyhop/keyhop/internal/host/daemon"
	"github.com/keyhop/keyhop/internal/node"
	"github.com/keyhop/keyhop/transport/sctp"
)

// This file has the nodes that are not Keyhop's daemons: those that run elsewhere, and other programs.

// Own reports whether the node is a Keyhop daemon, which has events and takes commands and settings.
func (n *Node) Own() bool { return n.External == nil && n.Program == nil }

// External is the keys of a node that runs outside the lab.
type External struct {
	Address     HostPort     `yaml:"external" json:"address"`
	From        netip.Addr   `yaml:"from" json:"from,omitzero"`
	SCTP        sctp.Backend `yaml:"sctp" json:"-"`
	SCTPUDPPort uint16       `yaml:"sctp-udp-port" json:"-"`
}

// servedPorts has the kinds that can be external.
var servedPorts = map[string]uint16{"mme": S1Port, "hss": diameterPort, "gw": gtpv2.Port, "msc": m3uaPort, "sgsn": m3uaPort}

// describingKeys are all that the other nodes take from an external one's configuration.
var describingKeys = []string{"code", "group", "tacs", "lacs"}

// Served returns where the other nodes of a lab reach a core node.
func (n *Node) Served() netip.AddrPort { return n.on(Core, int(servedPorts[n.Kind])) }

// HostPort is an IPv4 address or a host's name, and a port.
type HostPort struct {
	Host string
	Port uint16
}

// A name's last label starts with a letter, which tells it from a mistyped address.
var hostName = regexp.MustCompile(`(?i)^([a-z0-9_-]+\.)*[a-z][a-z0-9_-]*\.?$`)

// UnmarshalText reads HOST or HOST:PORT.
func (h *HostPort) UnmarshalText(text []byte) error {
	written := strings.TrimSpace(string(text))
	host, port, err := net.SplitHostPort(written)
	if err != nil {
		host, port = written, ""
	}
	number, err := strconv.ParseUint(port, 10, 16)
	if port != "" && (err != nil || number == 0) {
		return fmt.Errorf("a port is from 1 to 65535, not %q", port)
	}
	*h = HostPort{host, uint16(number)}
	address, err := netip.ParseAddr(strings.Trim(host, "[]"))
	switch {
	case err != nil && hostName.MatchString(host):
		return nil
	case err != nil:
		return fmt.Errorf("expected HOST or HOST:PORT, such as 192.0.2.20:36412, not %q", written)
	case !address.Is4():
		return errors.New("the lab's core network is IPv4, so give the node's IPv4 address")
	}
	return node.CheckAddress("the address", address)
}

func (h HostPort) String() string { return fmt.Sprint(h.Host, ":", h.Port) }

// MarshalText implements encoding.TextMarshaler.
func (h HostPort) MarshalText() ([]byte, error) { return []byte(h.String()), nil }

// Program is the keys of a node that the lab starts with a command.
type Program struct {
	Command CommandLine `yaml:"command"`
	// Ready is text that the program prints once it serves.
	Ready string `yaml:"ready"`
}

// CommandLine is a program and its arguments. It is written as a list of them, or as one line for the shell.
type CommandLine []string

// UnmarshalConfig implements config.Unmarshaler.
func (c *CommandLine) UnmarshalConfig(v *config.Value) error {
	switch {
	case v.Kind == config.Scalar && strings.TrimSpace(v.Text) != "":
		*c = CommandLine{"/bin/sh", "-c", v.Text}
		return nil
	case len(v.Items) > 0:
		return v.Decode((*[]string)(c))
	}
	return v.Errorf("a command is one line for the shell, in quotes if it has \": \", or a list of a program and its arguments")
}

// Helper is the kind of a program whose name is that of no kind of daemon, such as a database.
const Helper = "command"

type noKeys struct{}

func (noKeys) Validate() error { return nil }

var helperKind = daemon.Define[noKeys, node.Node](Helper, "", func() noKeys { return noKeys{} }, nil)

// readForeign takes out of a node's keys those that make it external or a program.
func (n *Node) readForeign() error {
	external, command := n.File.Get("external"), n.File.Get("command")
	switch {
	case external != nil && command != nil:
		return command.Errorf("%s is either external or a command", n.Name)
	case command != nil:
		n.Program = new(Program)
		return n.takeKeys(n.Program)
	case external == nil:
		return nil
	case servedPorts[n.Kind] == 0:
		return external.Errorf("only an mme, hss, gw, msc or sgsn can be external")
	}
	n.External = new(External)
	delete(n.Addresses, Data)
	if err := n.takeKeys(n.External); err != nil {
		return err
	}
	n.External.Address.Port = cmp.Or(n.External.Address.Port, servedPorts[n.Kind])
	if from := n.External.From; from.IsValid() && (!from.Is4() || node.CheckAddress("from", from) != nil) {
		return external.Errorf("from is one IPv4 address of this machine, not %v", from)
	}
	for _, e := range n.File.Entries {
		if !slices.Contains(describingKeys, strings.ToLower(e.Key)) {
			return e.Errorf("%s is external, so the lab cannot set its %s; it takes from, sctp, sctp-udp-port, and for its peers %s",
				n.Name, e.Key, strings.Join(describingKeys, ", "))
		}
	}
	return nil
}

// takeKeys moves the keys that a struct has from the node's File into it.
func (n *Node) takeKeys(into any) error {
	taken := &config.Value{Kind: config.Mapping, Position: n.File.Position}
	rest := &config.Value{Kind: config.Mapping, Position: n.File.Position}
	for _, e := range n.File.Entries {
		if config.Has(into, e.Key) {
			taken.Entries = append(taken.Entries, e)
		} else {
			rest.Entries = append(rest.Entries, e)
		}
	}
	n.File = rest
	return taken.Decode(into)
}

// withExternalWords returns a node's keys with those words over them that say where it is, if they
// make it external or it is already. They must be known before the others are shared out.
func withExternalWords(name string, keys *config.Value, words []string) *config.Value {
	merged := keys
	for _, word := range words {
		key, value, _ := config.Split(word) // a mistake is reported with the other words
		if target, rest, ok := strings.Cut(key, "."); ok && strings.EqualFold(target, name) {
			key = rest
		} else if strings.EqualFold(key, "external") && keys.Get(key) == nil {
			continue
		}
		if config.Has(new(External), key) {
			merged = merged.With(key, config.Text(value))
		}
	}
	if merged.Get("external") == nil {
		return keys
	}
	return merged
}

// takes reports whether a key of --set is for the node.
func (n *Node) takes(key string) bool {
	if n.External != nil {
		return config.Has(n.External, key)
	}
	return n.Own() && config.Has(n.kind.Defaults(), key)
}

// inLab reports whether the lab itself runs a node of a kind.
func (p *Plan) inLab(kind string) bool {
	return slices.ContainsFunc(p.OfKind(kind), func(n *Node) bool { return n.External == nil })
}
