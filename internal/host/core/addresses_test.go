package core_test

import (
	"bytes"
	"fmt"
	"strings"
	"testing"
	"time"

	"github.com/keyhop/keyhop/internal/host/config"
	"github.com/keyhop/keyhop/internal/host/daemon/gwd"
	"github.com/keyhop/keyhop/internal/host/daemon/hssd"
	"github.com/keyhop/keyhop/internal/host/daemon/mmed"
	"github.com/keyhop/keyhop/internal/host/daemon/mscd"
	"github.com/keyhop/keyhop/internal/host/daemon/sgsnd"
	"github.com/keyhop/keyhop/internal/host/sim"
	"github.com/keyhop/keyhop/internal/lab/simlab"
	"github.com/keyhop/keyhop/internal/nf/enb"
	"github.com/keyhop/keyhop/internal/nf/rnc"
	"github.com/keyhop/keyhop/internal/nf/ue"
	"github.com/keyhop/keyhop/internal/testkit/must"
)

const testSubscriber = "subscribers.0.imsi=001010000000001 subscribers.0.k=465b5ce8b199b49faa5f0a2ee238a6bc subscribers.0.opc=cd63cb71954a9f4e48a5994e37a02baf"

func validator[C interface{ Validate() error }](defaults func() C) func(words []string) error {
	return func(words []string) error {
		cfg := defaults()
		must.Do(config.Set(&cfg, words...))
		return cfg.Validate()
	}
}

func TestAnAddressThatAPeerCouldNotReachIsRefusedByName(t *testing.T) {
	validate := map[string]func([]string) error{
		"mme": validator(mmed.DefaultConfig), "gw": validator(gwd.DefaultConfig), "hss": validator(hssd.DefaultConfig),
		"msc": validator(mscd.DefaultConfig), "sgsn": validator(sgsnd.DefaultConfig),
		"enb": validator(enb.DefaultConfig), "rnc": validator(rnc.DefaultConfig), "ue": validator(ue.DefaultConfig),
	}
	const remoteHSS = " s6a.servers=192.0.2.9:3868"
	for line, key := range map[string]string{
		"mme s1=192.0.2.1:36412":                                           "",
		"mme s1=[2001:db8::1]:36412":                                       "",
		"mme s1=[::]:36412 gateway.address=192.0.2.1":                      "",
		"mme s1=192.0.2.1:36412 s11.gateway=127.0.0.3":                     "", // an SGW-C, whose user plane is elsewhere
		"mme s1=0.0.0.0:36412":                                             "gateway.address",
		"mme s1=[::]:36412":                                                "gateway.address",
		"mme s1=[::ffff:0.0.0.0]:36412":                                    "gateway.address",
		"mme s1=0.0.0.0:36412 gateway.address=127.0.0.1":                   "gateway.address",
		"mme s1=192.0.2.1:36412 gateway.address=127.0.0.1":                 "gateway.address",
		"mme s1=[2001:db8::1]:36412 gateway.address=::1":                   "gateway.address",
		"mme serve-s11.listen=192.0.2.1 gateway.address=127.0.0.1":         "gateway.address",
		"mme gateway.address=0.0.0.0":                                      "gateway.address",
		"mme gateway.address=255.255.255.255":                              "gateway.address",
		"mme gateway.address=fe80::1":                                      "gateway.address",
		"mme s1=224.0.0.1:36412":                                           "s1",
		"mme s1=192.0.2.1:0":                                               "s1",
		"mme s1=10.45.0.9:36412 gateway.address=192.0.2.1":                 "s1",
		"mme s1=0.0.0.0:36412 s11.gateway=192.0.2.2":                       "s11.address",
		"mme s11.gateway=192.0.2.2":                                        "s11.address",
		"mme s6a.source=127.0.0.1" + remoteHSS:                             "s6a.source",
		"mme s11.gateway=127.0.0.9 sgsns.0.address=192.0.2.2" + remoteHSS:  "s11.address",
		"sgsn s11.gateway=127.0.0.9 mmes.0.address=192.0.2.2" + remoteHSS:  "s11.address",
		"sgsn iu.listen=192.0.2.1:2905":                                    "",
		"sgsn iu.listen=0.0.0.0:2905":                                      "gateway.address",
		"sgsn iu.links.0.address=192.0.2.2:2905":                           "gateway.address",
		"sgsn iu.links.0.address=192.0.2.2:2905 gateway.address=127.0.0.1": "gateway.address",
		"msc iu.listen=192.0.2.1:0":                                        "iu.listen",
		"msc iu.links.0.address=0.0.0.0:2905":                              "iu.links.0.address",
		"mme s1=10.0.0.1:36412 advertise=192.0.2.1":                        "",
		"mme s1=10.0.0.1:36412 advertise=2001:db8::1":                      "advertise",
		"mme s1=10.0.0.1:36412 advertise=10.45.0.9":                        "gateway.advertise",
		"mme s1=0.0.0.0:36412 gateway.address=10.0.0.1 advertise=0.0.0.0":  "gateway.advertise",
		"gw address=10.0.0.1 advertise=192.0.2.1":                          "",
		"gw address=10.0.0.1 advertise=127.0.0.1":                          "advertise",
		"gw address=10.0.0.1 s11.listen=10.0.0.2 s11.advertise=224.0.0.1":  "s11.advertise",
		"enb advertise=0.0.0.0":                                            "advertise",
		"gw s11.listen=192.0.2.1":                                          "",
		"gw s11.listen=192.0.2.1 address=127.0.0.1":                        "address",
		"gw s11.listen=0.0.0.0":                                            "s11.listen",
		"gw s11.peers=192.0.2.2":                                           "s11.listen",
		"hss s6a.peers.0.address=192.0.2.2":                                "s6a.listen",
		"enb address=192.0.2.1 mmes=192.0.2.2:36412":                       "",
		"enb mmes=192.0.2.2:36412":                                         "address",
		"enb address=192.0.2.1 mmes=[2001:db8::2]:36412":                   "address",
		"enb address=224.0.0.1":                                            "address",
		"enb neighbours=192.0.2.2":                                         "address",
		"enb mmes=0.0.0.0:36412":                                           "mmes.0",
		"enb cells.0.air=127.0.0.2:0":                                      "cells.0.air",
		"rnc sgsn.address=192.0.2.2:2905":                                  "address",
		"rnc msc.address=0.0.0.0:2905":                                     "msc.address",
		"ue cells=0.0.0.0:4997":                                            "cells",
		"mme s6a.servers=0.0.0.0:3868":                                     "s6a.servers.0",
		"rnc address=192.0.2.1 sgsn.address=192.0.2.2:2905":                "",

		"mme s1=192.0.2.1:36412 s11.gateway=127.0.0.9 sgsns.0.address=192.0.2.2" + remoteHSS:              "s11.gateway",
		"mme s1=192.0.2.1:36412 s11.gateway=192.0.2.3 peers.0.code=2 peers.0.address=fd00::2" + remoteHSS: "s11.address",
	} {
		words := strings.Fields(line)
		err := validate[words[0]](words[1:])
		if (err == nil) != (key == "") || err != nil && !strings.HasPrefix(err.Error(), key+": ") {
			t.Errorf("%s: got %v, want a fault in %q", line, err, key)
		}
	}
}

// network starts nodes from lines such as "enb 192.0.2.2 address=192.0.2.2": a kind, its machine and its settings.
type network struct{ *simlab.Lab }

func (n network) start(line string) *simlab.Node {
	words := strings.Fields(line)
	kind, at, settings := words[0], words[1], words[2:]
	own := map[string][]string{"enb": {"address=" + at}, "rnc": {"address=" + at, "key-file=none"}}
	return n.StartAt(kind, at, append(settings, own[kind]...)...)
}

// run starts nodes, and gives them time to attach a UE.
func (n network) run(lines ...string) (nodes []*simlab.Node) {
	for _, line := range lines {
		nodes = append(nodes, n.start(line))
	}
	n.Loop.RunFor(5 * time.Second)
	return nodes
}

func newNetwork(lines ...string) (network, []*simlab.Node) {
	n := network{simlab.New(1)}
	return n, n.run(lines...)
}

const (
	remoteENB = "enb 192.0.2.2 mmes=192.0.2.1:36412"
	remoteRNC = "rnc 192.0.2.2 msc.address=192.0.2.4:2905 sgsn.address=192.0.2.1:2905"
	lteUE     = "ue 192.0.2.3 cells=192.0.2.2:4997"
	umtsUE    = "ue 192.0.2.3 systems=umts umts.cells=192.0.2.2:4998"
)

func TestTheGatewayIsWherePeersReachItsNode(t *testing.T) {
	for want, lines := range map[string][]string{
		"192.0.2.1": {"mme 192.0.2.1 s1=192.0.2.1:36412 " + testSubscriber, remoteENB, lteUE},
		"192.0.2.5": {"gw 192.0.2.5 s11.listen=192.0.2.5", "mme 192.0.2.1 s1=192.0.2.1:36412 s11.gateway=192.0.2.5 " + testSubscriber, remoteENB, lteUE},
		"192.0.2.6": {"mme 192.0.2.6 serve-s11.listen=192.0.2.6", "sgsn 192.0.2.1 iu.listen=192.0.2.1:2905 s11.gateway=192.0.2.6 " + testSubscriber, remoteRNC, umtsUE + " umts-domains=ps"},
	} {
		n, nodes := newNetwork(lines...)
		sessions := simlab.Ask[any](nodes[0], "sessions")
		if err := nodes[len(nodes)-1].Do("ping", "to=10.45.0.1"); err != nil || !strings.Contains(fmt.Sprint(sessions), want) {
			t.Errorf("%q: %v, and the sessions are %v\n%v", lines[0], err, sessions, n.Events)
		}
	}
}

func TestARemoteGatewaysLoopbackAddressIsNotPassedOn(t *testing.T) {
	n, nodes := newNetwork("gw 127.0.0.1", "mme 192.0.2.1 s1=192.0.2.1:36412 s11.gateway=127.0.0.1 s11.address=127.0.0.9 "+testSubscriber, remoteENB, lteUE)
	if len(n.Events.Find("ue", "attached")) > 0 || nodes[0].Gauges()["gateway_sessions"] > 0 || !strings.Contains(n.Events.String(), "127.0.0.1 is on loopback") {
		t.Error("\n", n.Events)
	}
}

// Another stack's core may pass on what ours does not.
func TestTheRadioSideRefusesATunnelToARemoteCoresLoopback(t *testing.T) {
	for _, lines := range [][]string{
		{"mme 192.0.2.1 s1=192.0.2.1:36412 gateway.address=192.0.2.99 " + testSubscriber, remoteENB, lteUE},
		{"sgsn 192.0.2.1 iu.listen=192.0.2.1:2905 gateway.address=192.0.2.99 " + testSubscriber, remoteRNC, umtsUE + " umts-domains=ps"},
	} {
		n := network{simlab.New(1)}
		n.OnSCTP = func(p *sim.Packet) bool {
			p.Payload = bytes.ReplaceAll(p.Payload, []byte{192, 0, 2, 99}, []byte{127, 0, 0, 6})
			return true
		}
		nodes := n.run(lines...)
		if nodes[1].Gauges()["tunnels"] > 0 || !strings.Contains(n.Events.String(), "127.0.0.6 is on the loopback of another machine") {
			t.Error(lines[0], "\n", n.Events)
		}
	}
}

func TestASpeechBearerNamesTheMSCsOwnAddress(t *testing.T) {
	n, nodes := newNetwork("msc 192.0.2.4 iu.listen=0.0.0.0:2905 "+testSubscriber, remoteRNC, umtsUE+" umts-domains=cs")
	told := false
	n.OnSCTP = func(p *sim.Packet) bool {
		told = told || bytes.Contains(p.Payload, []byte{192, 0, 2, 4})
		return true
	}
	if err := nodes[0].Do("call"); err != nil || !told {
		t.Error(err, told, "\n", n.Events)
	}
}
