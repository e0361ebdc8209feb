//go:build netns

package nextepc_test

import (
	"encoding/json"
	"strings"
	"testing"

	"github.com/keyhop/keyhop/internal/testkit/must"
	"github.com/keyhop/keyhop/netns-tests/internal/peertest"
)

// load runs each procedure of keyhop load against an MME that is not ours, at a pace that the guest can keep.
func (n *network) load(t *testing.T) {
	command := "load --json --mme " + itsMME.s1 + " --address 192.0.2.11 --enbs 2 --imsi 001010000000004 --ues 16" +
		" --in-flight 4 --mix service=1,tau=1,handover=1,s1-handover=1,paging=1,traffic=1 --rate 6 --duration 2s --detach"
	var report struct {
		Procedures []struct {
			Procedure string
			Succeeded int
		}
	}
	output := peertest.Run(t, append([]string{peertest.Program(t, "cmd/keyhop")}, strings.Fields(command)...)...)
	must.Succeed(t, json.Unmarshal([]byte(output), &report))
	succeeded := map[string]int{}
	for _, p := range report.Procedures {
		succeeded[p.Procedure] = p.Succeeded
	}
	for procedure, want := range map[string]int{"attach": 16, "service": 2, "tau": 2, "handover": 2, "s1-handover": 2, "paging": 2, "traffic": 2, "detach": 16} {
		if succeeded[procedure] != want {
			t.Errorf("%s succeeded %d times, want %d", procedure, succeeded[procedure], want)
		}
	}
}
