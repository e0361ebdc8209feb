//go:build netns

package netns_test

import (
	"strconv"
	"strings"
	"testing"

	"github.com/keyhop/keyhop/internal/node/event"
)

// wantThrottled checks that a node's lines of one name keep to the rate, and account for at least so many events.
func (r result) wantThrottled(node, name string, least int) {
	r.t.Helper()
	lines := r.events(node, name)
	if len(lines) == 0 {
		r.t.Fatalf("%s never logged %s", node, name)
	}
	seconds := lines[len(lines)-1].Time.Sub(lines[0].Time).Seconds()
	if float64(len(lines)) > event.PerSecond*(1+seconds)+1 {
		r.t.Errorf("%s logged %s %d times in %.1f s", node, name, len(lines), seconds)
	}
	total := len(lines)
	for _, e := range r.events(node, "") {
		if e.Name == name || e.Name == "events-omitted" && e.Get("name") == name {
			omitted, _ := strconv.Atoi(e.Get("omitted"))
			total += omitted
		}
	}
	if total < least {
		r.t.Errorf("%s accounts for %d of %d %s", node, total, least, name)
	}
}

func TestAFloodOfUnauthenticatedUEsIsNoFloodOfLines(t *testing.T) {
	t.Parallel()
	for scenario, limited := range map[string][]string{
		`
nodes: {mme: , enb: , ue: {count: 200, attach-rate: 1000}}
steps:
  - {wait: ue attach-rejected, count: 200}
  - {ctl: mme counters, shows: type=warning name=authentication-failed value=200}
`: {"mme authentication-failed", "enb rrc-connected", "ue authentication-failed"},
		`
nodes: {msc: , rnc: , ue: {count: 200, attach-rate: 1000, umts-domains: cs}}
steps:
  - {wait: ue authentication-rejected, count: 200}
`: {"rnc rrc-connected", "msc challenged", "msc authentication-failed"},
		`
nodes: {sgsn: , rnc: , ue: {count: 200, attach-rate: 1000, umts-domains: ps}}
steps:
  - {wait: ue authentication-rejected, count: 200}
`: {"sgsn challenged", "sgsn authentication-failed"},
	} {
		r := run(t, "version: 1"+scenario, "--set", "k=00112233445566778899aabbccddeeff", "--timeout", "1m").passed()
		for _, event := range limited {
			node, name, _ := strings.Cut(event, " ")
			r.wantThrottled(node, name, 200)
		}
	}
}

func TestAFullENBLimitsItsWarnings(t *testing.T) {
	t.Parallel()
	run(t, `
version: 1
nodes: {mme: , enb: {max-ues: 1}, ue: {count: 200, attach-rate: 1000}}
steps: [{wait: ue rrc-not-established, count: 150}]
`, "--timeout", "1m").passed().wantThrottled("enb", "rrc-rejected", 150)
}
