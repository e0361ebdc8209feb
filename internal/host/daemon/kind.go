package daemon

import (
	"errors"
	"fmt"
	"log/slog"
	"net"
	"slices"

	"github.com/keyhop/keyhop/internal/host/config"
	"github.com/keyhop/keyhop/internal/iface/ippacket"
	"github.com/keyhop/keyhop/internal/node"
	"github.com/keyhop/keyhop/internal/node/event"
	"github.com/keyhop/keyhop/transport/sctp"
)

// Kind is a sort of daemon, such as mme.
type Kind struct {
	Name, Summary string
	// Defaults returns fresh settings, for package config to fill.
	Defaults func() Settings
	// LabOnly hides it from the command line's help: only a lab starts one.
	LabOnly bool
}

// Settings is a pointer to a struct with the keys of Common and of a node's Config.
type Settings interface {
	Validate() error
	// Config returns the node's own Config.
	Config() any
	// Start starts the node. It is called on the loop.
	Start(*node.Env) (node.Node, error)
	// Reload gives the node that Start returned those of file's keys that reload, all or
	// none, and takes them itself. It is called on the loop.
	Reload(env *node.Env, n node.Node, file Settings) (config.Difference, error)
	// Clone returns settings that package config can change without changing these.
	Clone() Settings
	common() Common
	throttling() event.ThrottleOptions
}

// Common is the keys that every daemon has.
type Common struct {
	Control     string       `yaml:"control" help:"socket for keyhop ctl: a path, or off (default: named after the daemon, in a folder of yours)"`
	Metrics     string       `yaml:"metrics" help:"address to serve Prometheus metrics on, such as 127.0.0.1:9090 (default: off)"`
	LogLevel    slog.Level   `yaml:"log-level" reload:"yes" help:"debug, info, warn or error"`
	LogAll      []string     `yaml:"log-all" help:"events to log however many there are, not 20 a second; * stands for any text"`
	SCTP        sctp.Backend `yaml:"sctp" help:"SCTP back end: auto, kernel, raw or udp"`
	SCTPUDPPort uint16       `yaml:"sctp-udp-port" help:"port of the udp back end, at both ends"`

	AllowFrom []node.Origin `yaml:"allow-from" reload:"yes" help:"who is served besides the peers that other keys name: loopback, private, subnets (the listener's own), addresses and prefixes; never a UE"`

	Intercept []*config.Value `yaml:"intercept" help:"rules to arm before the first message, each with the keys of the command intercept"`
}

// Define makes a Kind of a node package's DefaultConfig and Start. unauthenticated
// lists the events that a UE can cause before it has proved who it is. The log
// limits their rate, as it does that of warnings.
func Define[C interface{ Validate() error }, N node.Node](
	name, summary string, defaults func() C, start func(*node.Env, C) (N, error), unauthenticated ...string,
) Kind {
	return Kind{Name: name, Summary: summary, Defaults: func() Settings {
		return &settings[C]{
			Node:      defaults(),
			Common:    Common{SCTPUDPPort: sctp.DefaultUDPPort, AllowFrom: node.DefaultOrigins()},
			startNode: func(env *node.Env, c C) (node.Node, error) { return start(env, c) },

			unauthenticated: unauthenticated,
		}
	}}
}

// Load returns valid settings: the defaults, then a file if not nil, then key=value words.
func (k Kind) Load(file *config.Value, words []string) (Settings, error) {
	s := k.Defaults()
	if file != nil {
		if err := file.Decode(s); err != nil {
			return nil, err
		}
	}
	if err := config.Set(s, words...); err != nil {
		return nil, fmt.Errorf("--set: %w", err)
	}
	if err := s.Validate(); err != nil {
		return nil, config.Position{}.Errorf("%v", err)
	}
	return s, nil
}

type settings[C interface{ Validate() error }] struct {
	Node       C      `yaml:",inline"`
	Common     Common `yaml:",inline"`
	startNode  func(*node.Env, C) (node.Node, error)
	reloadNode Reloader[C] // may be nil

	unauthenticated []string
}

func (s *settings[C]) common() Common { return s.Common }

func (s *settings[C]) Config() any { return s.Node }

func (s *settings[C]) Start(env *node.Env) (node.Node, error) {
	env.Access.AllowFrom = s.Common.AllowFrom
	env.Access.AddPort(node.Port{Protocol: ippacket.UDP, Number: s.Common.SCTPUDPPort})
	env.Access.MetricsExposed = wanted(s.Common.Metrics) && !onLoopback(s.Common.Metrics)
	env.Net = node.Guard(env, env.Net)
	n, err := s.startNode(env, s.Node)
	if err != nil {
		return n, err
	}
	for i, keys := range s.Common.Intercept {
		if err := arm(n, keys); err != nil {
			n.Stop(func() {})
			return nil, fmt.Errorf("intercept.%d: %w", i, err)
		}
	}
	return n, nil
}

// arm gives a node the command intercept, which answers at once.
func arm(n node.Node, keys *config.Value) error {
	commands := n.Commands()
	i := slices.IndexFunc(commands, func(c node.Command) bool { return c.Name == "intercept" })
	if i < 0 {
		return errors.New("this kind of node has no such command")
	}
	params := commands[i].NewParams()
	err := keys.Decode(params)
	if err == nil {
		commands[i].Run(params, func(_ any, refusal error) { err = refusal })
	}
	return err
}

func (s *settings[C]) throttling() event.ThrottleOptions {
	return event.ThrottleOptions{Unauthenticated: s.unauthenticated, Exempt: s.Common.LogAll}
}

func (s *settings[C]) Validate() error {
	if _, _, err := net.SplitHostPort(s.Common.Metrics); err != nil && wanted(s.Common.Metrics) {
		return fmt.Errorf("metrics: expected an address and port such as 127.0.0.1:9090, not %q", s.Common.Metrics)
	}
	return s.Node.Validate()
}

func onLoopback(address string) bool {
	host, _, _ := net.SplitHostPort(address) // Validate has seen to the form
	return host == "localhost" || net.ParseIP(host).IsLoopback()
}

const off = "off"

func wanted(setting string) bool { return setting != "" && setting != off }
