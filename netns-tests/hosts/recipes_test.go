//go:build netns

package hosts_test

import (
	"regexp"
	"strings"
	"testing"

	"github.com/keyhop/keyhop/internal/testkit/must"
)

// recipe is the commands in one row of the README's table.
type recipe []string

// The machines of a recipe. HERE is the user's, and the other is MME where a row names it.
const here, other = 1, 2

// fill puts values in the place of the words in capitals, and wants so many commands.
func (r recipe) fill(t *testing.T, f family, commands int) (filled recipe) {
	t.Helper()
	if len(r) != commands {
		t.Fatalf("the test knows %d commands, and the row has %q", commands, r)
	}
	beforePort := func(n int) string { return strings.TrimSuffix(f.port(n, 1), "1") }
	values := strings.NewReplacer("HERE:", beforePort(here), "MME:", beforePort(other), "HERE", f.host(here), "IMSI", imsi, "OPC", opc, "K", k)
	for _, command := range r {
		filled = append(filled, values.Replace(command))
	}
	return filled
}

func twoMachines(t *testing.T, f family) (_, _ *machine) {
	s := newSite(t)
	return s.machine(t, f.cable(here)), s.machine(t, f.cable(other))
}

// startRadio attaches a UE through an eNB on the machine.
func (m *machine) startRadio(f family, own, mme int) {
	m.t.Helper()
	m.start("enb", daemon("enb", "address="+f.host(own), "mmes="+f.port(mme, 36412)), "s1-up")
	m.start("ue", daemon("ue", "cells="+f.port(own, 4997), usim), "attached")
}

var recipes = map[string]func(*testing.T, recipe){
	"Play another scenario, or write one": func(t *testing.T, r recipe) {
		m := newSite(t).hub
		m.run(r.fill(t, ipv4, 1)[0], "attach")
		m.run("keyhop run attach --print >mine.yaml; keyhop run mine.yaml", "PASS")
	},
	"Work by hand in a lab": func(t *testing.T, r recipe) {
		m, r := newSite(t).hub, r.fill(t, ipv4, 4)
		m.run(r[0], "is up")
		defer m.run(r[3], "is down")
		m.run(r[1]+" | grep -m 1 'bytes from'", "192.0.2.1") // it goes on until nobody reads
		m.run(r[2], "001010000000001")
	},
	"Attach to your own core": func(t *testing.T, r recipe) {
		inEachFamily(t, func(t *testing.T, f family) {
			r := r.fill(t, f, 2)
			user, core := twoMachines(t, f)
			core.start("mme", daemon("mme", "s1="+f.port(other, 36412), subscribed), "ready")
			user.start("enb", r[0], "s1-up")
			user.start("ue", r[1], "attached")
			user.ping("10.45.0.1")
			core.ping("10.45.0.2")
		})
	},
	"Serve your own eNB": func(t *testing.T, r recipe) {
		inEachFamily(t, func(t *testing.T, f family) {
			r := r.fill(t, f, 2)
			user, radio := twoMachines(t, f)
			user.run(r[0])
			user.start("mme", r[1], "ready")
			radio.startRadio(f, other, here)
			radio.ping("10.45.0.1")
			user.ping("10.45.0.2")
		})
	},
	"Check an MME for conformance and security": func(t *testing.T, r recipe) {
		user, core := twoMachines(t, ipv4)
		user.run("keyhop check mme --export check.csv; keyhop sub import --db check.db check.csv")
		core.start("mme", daemon("mme", "s1="+ipv4.port(other, 36412), "db=check.db", "tacs=1,2"), "ready")
		user.run(r.fill(t, ipv4, 1)[0], " 0 failed")
		core.run("keyhop ctl mme status --json", `"registered_ues": 0`)
	},
	"Load an MME": func(t *testing.T, r recipe) {
		user, core := twoMachines(t, ipv4)
		user.run("keyhop load --ues 10000 --export load.csv; keyhop sub import --db load.db load.csv")
		core.start("mme", daemon("mme", "s1="+ipv4.port(other, 36412), "db=load.db"), "ready")
		user.run(r.fill(t, ipv4, 1)[0])
		core.run("keyhop ctl mme status --json", `"registered_ues": 10000`)
	},
	"Learn why a capture's security failed": func(t *testing.T, r recipe) {
		user, core := twoMachines(t, ipv4)
		t.Run("capture", func(t *testing.T) {
			user, core := *user, *core
			user.t, core.t = t, t
			core.start("mme", daemon("mme", "s1="+ipv4.port(other, 36412), subscribed)+" --pcap s1ap.pcap", "ready")
			user.startRadio(ipv4, here, other)
		})
		command := r.fill(t, ipv4, 1)[0]
		user.run(command, "verified")
		user.run("! "+strings.ReplaceAll(command, k, opc), "wrong-key")
	},
	"Decode a message, or derive keys": func(t *testing.T, r recipe) {
		m, r := newSite(t).hub, r.fill(t, ipv4, 2)
		m.run("echo 0741 71 08 0910100000000010 02e0e0 0004 0201d011 | "+r[0]+" nas-eps --type uplink", "001010000000001")
		// Test set 1 of TS 35.208, and its CK.
		m.run(r[1]+" --k 465b5ce8b199b49faa5f0a2ee238a6bc --opc cd63cb71954a9f4e48a5994e37a02baf --rand 23553cbe9637a89d218ae64dae47bf35"+
			" --sqn ff9bb4d0b607 --plmn 001/01", "b40ba9a3c58b2a05bbf0d987b21bf8cb")
	},
}

func TestREADMERecipes(t *testing.T) {
	t.Parallel()
	readme := must.Read(t, "../../README.md")
	_, section, _ := strings.Cut(string(readme), "\n## Using it\n")
	section, _, _ = strings.Cut(section, "\n## ")
	_, table, _ := strings.Cut(section, "|---|---|\n")
	rows := regexp.MustCompile(`(?m)^\| (.*?) \| (.*) \|$`).FindAllStringSubmatch(table, -1)
	if len(rows) != len(recipes) {
		t.Errorf("the table has %d rows, and there are tests for %d", len(rows), len(recipes))
	}
	for _, row := range rows {
		title := regexp.MustCompile(`\[(.*?)\]\(.*?\)`).ReplaceAllString(row[1], "$1")
		var r recipe
		for _, command := range regexp.MustCompile("`(.*?)`").FindAllStringSubmatch(row[2], -1) {
			r = append(r, command[1])
		}
		t.Run(title, func(t *testing.T) {
			t.Parallel()
			if recipes[title] == nil {
				t.Fatal("this row has no test")
			}
			recipes[title](t, r)
		})
	}
}

func TestALoadRunsOnItsCoresMachine(t *testing.T) {
	t.Parallel()
	inEachFamily(t, func(t *testing.T, f family) {
		m := newSite(t).machine(t, f.cable(here))
		m.run("keyhop load --ues 20 --export load.csv; keyhop sub import --db load.db load.csv")
		m.start("mme", daemon("mme", "s1="+f.port(here, 36412), "db=load.db"), "ready")
		m.run("echo 1 >/proc/sys/net/ipv4/ip_forward") // from one UE to another
		m.run("keyhop load --ues 20 --mix service,paging,handover --rate 20 --duration 1s --mme " + f.port(here, 36412))
		m.run("keyhop ctl mme status --json", `"registered_ues": 20`)
	})
}

func TestUMTSCarriesPacketsBetweenTwoMachines(t *testing.T) {
	t.Parallel()
	inEachFamily(t, func(t *testing.T, f family) {
		radio, core := twoMachines(t, f)
		core.start("sgsn", daemon("sgsn", "iu.listen="+f.port(other, 2905), subscribed), "ready")
		radio.start("rnc", daemon("rnc", "address="+f.host(here), "sgsn.address="+f.port(other, 2905), "msc.point-code=0"), "ready")
		radio.start("ue", daemon("ue", "systems=umts umts-domains=ps umts.cells="+f.port(here, 4998), usim), "pdp-activated")
		radio.ping("10.45.0.1")
	})
}
