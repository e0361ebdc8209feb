//go:build netns

// Command standin is keyhop with toy nodes, which relay IP packets and
// misbehave on request. The lab's tests use it to provoke the faults that the
// lab must report and that the real nodes never show.
package main

import (
	"errors"
	"net/netip"
	"os"
	"slices"

	"github.com/keyhop/keyhop/internal/cli"
	"github.com/keyhop/keyhop/internal/host/config"
	"github.com/keyhop/keyhop/internal/host/daemon"
	"github.com/keyhop/keyhop/internal/nf/gw"
	"github.com/keyhop/keyhop/internal/node"
	"github.com/keyhop/keyhop/internal/node/keylog"
)

func main() {
	defaults := func() settings { return settings{Gateway: gw.DefaultConfig()} }
	os.Exit(cli.Keyhop([]daemon.Kind{
		daemon.Define("mme", "A toy gateway", defaults, startMME),
		daemon.Define("enb", "A toy relay", defaults, startENB),
		daemon.Define("ue", "A toy terminal", defaults, startUE),
	}))
}

// settings takes every key that the lab sets.
type settings struct {
	S1      netip.AddrPort
	Gateway gw.Config
	Address netip.Addr
	MMEs    []netip.AddrPort
	Routes  []netip.Prefix
	Cells   []*config.Value

	Name, Code, Subscribers, ID, Neighbours, IMSI, K, OPc *config.Value

	NeighbourCells *config.Value `yaml:"neighbour-cells"`
}

func (settings) Validate() error { return nil }

const relayPort = 40000

type toy struct {
	env     *node.Env
	upEvent string
	fault   string
	held    []byte
}

func (t *toy) Up(node.Association)                      { t.env.Log.Info(t.upEvent) }
func (t *toy) Receive(node.Association, uint16, []byte) {}
func (t *toy) Down(_ node.Association, cause error)     { t.env.Log.Warn("s1-down", "cause", cause) }
func (t *toy) Gauges() map[string]int                   { return nil }

func (t *toy) Stop(done func()) {
	if t.fault != "hang" {
		done()
	}
}

func (t *toy) Commands() []node.Command {
	return []node.Command{
		node.Query("status", "", func(node.None) (map[string]int, error) { return map[string]int{"pid": os.Getpid()}, nil }),
		node.Action("detach", "", func(_ node.None, done func(error)) {
			t.env.Log.Info("detached")
			done(nil)
		}),
		node.Action("fault", "", func(p struct{ Kind string }, done func(error)) {
			t.fault = p.Kind
			switch p.Kind {
			case "exit":
				os.Exit(3)
			case "panic":
				t.env.Loop.Post(func() { panic("on request") })
			case "refuse":
				t.env.Log.Warn("attach-rejected", "cause", "on request")
				done(errors.New("refused on request"))
				return
			}
			done(nil)
		}),
	}
}

// pass sends a packet on, or applies the fault that is due, once.
func (t *toy) pass(packet []byte, send func([]byte)) {
	switch t.fault {
	case "drop":
	case "duplicate":
		send(packet)
		send(packet)
	case "reorder":
		t.held = slices.Clone(packet)
	default:
		send(packet)
		if t.held != nil {
			send(t.held)
			t.held = nil
		}
		return
	}
	t.env.Log.Info("faulted", "kind", t.fault)
	t.fault = ""
}

// tunnel joins a TUN device to whoever last sent to the socket.
func (t *toy) tunnel(local, peer netip.AddrPort, addresses []string, routes []netip.Prefix) error {
	var socket node.UDPSocket
	device, err := t.env.Net.OpenTUN("toy", 1400, func(packet []byte) {
		t.pass(packet, func(p []byte) { socket.Send(peer, p) })
	})
	if err != nil {
		return err
	}
	socket, err = t.env.Net.ListenUDP(local, func(from netip.AddrPort, packet []byte) {
		peer = from
		device.Write(packet)
	})
	for _, a := range addresses {
		err = errors.Join(err, device.AddAddress(netip.MustParsePrefix(a)))
	}
	for _, route := range routes {
		err = errors.Join(err, device.AddRoute(route))
	}
	return err
}

func startMME(env *node.Env, s settings) (*toy, error) {
	t := &toy{env: env, upEvent: "s1-setup"}
	if _, err := env.Net.ListenSCTP(s.S1, node.PPIDS1AP, t); err != nil {
		return nil, err
	}
	return t, t.tunnel(netip.AddrPortFrom(s.Gateway.Address, relayPort), netip.AddrPort{}, []string{"10.45.0.1/16", "fd00:45::1/48"}, nil)
}

type digits string

func (d digits) Hex() string { return string(d) }

func startENB(env *node.Env, s settings) (*toy, error) {
	t := &toy{env: env, upEvent: "s1-up"}
	env.Keys.Add(keylog.KRRCEnc, digits("000102030405060708090a0b0c0d0e0f"), keylog.Entry{RNTI: 70})
	var cell, ue netip.AddrPort
	if err := s.Cells[0].Get("air").Decode(&cell); err != nil {
		return nil, err
	}
	var air, core node.UDPSocket
	air, airErr := env.Net.ListenUDP(cell, func(from netip.AddrPort, packet []byte) {
		ue = from
		core.Send(netip.AddrPortFrom(s.MMEs[0].Addr(), relayPort), packet)
	})
	core, coreErr := env.Net.ListenUDP(netip.AddrPortFrom(s.Address, relayPort), func(_ netip.AddrPort, packet []byte) { air.Send(ue, packet) })
	_, dialErr := env.Net.DialSCTP(s.Address, s.MMEs[0], node.PPIDS1AP, t)
	return t, errors.Join(airErr, coreErr, dialErr)
}

func startUE(env *node.Env, s settings) (*toy, error) {
	t := &toy{env: env}
	var cell netip.AddrPort
	if err := s.Cells[0].Decode(&cell); err != nil {
		return nil, err
	}
	env.Loop.Post(func() { env.Log.Info("attached", "imsi", s.IMSI.Text, "ipv4", "10.45.0.2") })
	return t, t.tunnel(netip.AddrPortFrom(netip.IPv4Unspecified(), relayPort), cell, []string{"10.45.0.2/32", "fd00:45:0:1::2/64"}, s.Routes)
}
