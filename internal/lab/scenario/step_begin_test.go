package scenario

import (
	"strings"
	"testing"
)

func TestBegunCommandsMustBeFinished(t *testing.T) {
	for steps, want := range map[string]string{
		"{begin: mme rekey imsi=001010000000001}, {finish: MME rekey}": "",
		"{begin: mme rekey}":                       "never waited for",
		"{finish: mme rekey}":                      "has begun",
		"{begin: mme}":                             "NODE COMMAND",
		"{repeat: 2, steps: [{begin: mme rekey}]}": "finish it first",
		"{each: mme page, at-once: 0}":             "at-once must be from 1",
	} {
		_, err := plan("version: 1\nnodes: [mme, enb, ue]\nsteps: [" + steps + "]")
		if (err == nil) != (want == "") || err != nil && !strings.Contains(err.Error(), want) {
			t.Errorf("%s: got %v, want %q", steps, err, want)
		}
	}
}
