package enb_test

import (
	"strings"
	"testing"
	"time"

	"github.com/keyhop/keyhop/asn1/per"
	"github.com/keyhop/keyhop/codec/s1ap"
	"github.com/keyhop/keyhop/internal/host/config"
	"github.com/keyhop/keyhop/internal/host/sim"
	"github.com/keyhop/keyhop/internal/lab/simlab"
	"github.com/keyhop/keyhop/internal/nf/enb"
)

// Whole procedures are tested with real peers in internal/lab/simlab.

func TestBadSettingsNameTheirKey(t *testing.T) {
	for setting, want := range map[string]string{
		"name=a_b":                "name",
		"id=1048576":              "20 bits",
		"address=0.0.0.0":         "address",
		"cells.1.pci=1":           "cells.1 needs a pci of its own",
		"cells.0.signal=-20":      "signal",
		"integrity=eia0":          "eia0",
		"key-refresh=1":           "key-refresh",
		"neighbour-cells.0.enb=1": "another eNB",
	} {
		cfg := enb.DefaultConfig()
		err := config.Set(&cfg, setting)
		if err == nil {
			err = cfg.Validate()
		}
		if err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("%s: got %v, want %q", setting, err, want)
		}
	}
}

// answerTo replaces the MME's next message with pdu, and returns what the eNB sends back.
func answerTo(pdu []byte) (answers []s1ap.Message) {
	n := simlab.NewLTE(1, 1)
	n.Await(time.Minute, "ue", "attached")
	n.Loop.RunFor(time.Second)
	n.OnSCTP = func(p *sim.Packet) bool {
		if p.From.Port() == 36412 {
			p.Payload = pdu
			return true
		}
		m, _ := s1ap.Decode(p.Payload)
		answers = append(answers, m)
		return false
	}
	n.MME.Go("configure", "name=other")
	n.Loop.RunFor(100 * time.Millisecond)
	return answers
}

func TestS1ErrorsAreAnsweredByCriticality(t *testing.T) {
	withIE := func(c per.Criticality) []byte {
		pdu, _ := s1ap.Append(nil, &s1ap.MMEConfigurationUpdate{Extra: &per.Extra{IEs: []per.IE{{ID: 60000, Criticality: c, Value: []byte{0}}}}})
		return pdu
	}
	unknownUE, _ := s1ap.Append(nil, &s1ap.DownlinkNASTransport{MMEUES1APID: 9, ENBUES1APID: 99, NASPDU: []byte{7}})
	for name, c := range map[string]struct {
		pdu  []byte
		want string
	}{
		"cut short":                 {unknownUE[:9], "ErrorIndication"},
		"unknown UE":                {unknownUE, "ErrorIndication"},
		"unknown procedure, reject": {[]byte{0, 250, 0x00, 1, 0}, "ErrorIndication"},
		"unknown procedure, ignore": {[]byte{0, 250, 0x40, 1, 0}, ""},
		"broken Error Indication":   {[]byte{0, 15, 0x40, 3, 0, 0, 9}, ""},
		"unknown IE, ignore":        {withIE(per.Ignore), "MMEConfigurationUpdateAcknowledge"},
		"unknown IE, notify":        {withIE(per.Notify), "ErrorIndication MMEConfigurationUpdateAcknowledge"},
		"unknown IE, reject":        {withIE(per.Reject), "MMEConfigurationUpdateFailure"},
	} {
		var got []string
		for _, m := range answerTo(c.pdu) {
			got = append(got, m.Info().Name)
		}
		if strings.Join(got, " ") != c.want {
			t.Errorf("%s: answered with %q, want %q", name, got, c.want)
		}
	}
}

// FuzzNetwork changes one message, on any link, of a UE's attach, handovers and
// re-establishment. No node may panic, and the eNBs must end up empty.
func FuzzNetwork(f *testing.F) {
	for nth := range uint16(40) {
		f.Add(nth*7, nth*3, []byte{byte(nth) | 1})
	}
	f.Fuzz(func(t *testing.T, nth, offset uint16, noise []byte) {
		n := simlab.NewLTE(1, 2, "next-hop=cell-bound", "inactivity=5s")
		spoil := func(p *sim.Packet) bool {
			if nth--; nth == 0xffff {
				for i, b := range noise {
					p.Payload[(int(offset)+i)%len(p.Payload)] ^= b
				}
			}
			return true
		}
		n.OnUDP, n.OnSCTP = spoil, spoil
		for _, step := range []func(){
			func() { n.ENBs[0].Go("handover", "pci=2") },
			func() { n.UE.Go("ping", "to=10.45.0.1", "count=1") },
			func() { n.ENBs[1].Go("handover", "pci=101", "via=s1") },
			func() { n.MME.Go("add-bearer", "qci=5", "filter=icmp") },
			func() { n.UE.Go("fail-link") },
			func() { n.UE.Go("detach", "switch-off=true") },
		} {
			n.Loop.RunFor(400 * time.Millisecond)
			step()
		}
		n.Loop.RunFor(time.Minute)
		for _, e := range n.ENBs {
			if g := e.Gauges(); g["ues"]+g["tunnels"]+g["rntis"]+g["expected_ues"]+g["x2_handovers"]+g["s1_connections"] != 0 {
				t.Errorf("%s is left with %v\n%v", e.Name, g, n.Events)
			}
		}
	})
}
