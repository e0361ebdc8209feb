package simlab_test

import (
	"strings"
	"testing"
	"time"

	"github.com/keyhop/keyhop/internal/lab/simlab"
)

// RB3's acknowledgements are lost until RLC is re-established, so each end sends
// again the NAS messages that the other already has.
func TestNASThatIsSentAgainAfterACellUpdateDoesNoHarm(t *testing.T) {
	t.Parallel()
	for _, c := range []struct{ before, command string }{
		{"ue detach", "ue attach"},
		{"", "ue update"},
		{"", "ue call number=100"},
		{"", "msc call"},
		{"ue call number=100", "ue hang-up"},
		{"ue call number=100", "msc hang-up"},
		{"ue call number=100", "msc rekey"},
		{"ue call number=100", "msc reallocate-tmsi"},
		{"ue remove-pdn", "ue add-pdn apn=internet"},
		{"", "sgsn rekey"},
		{"", "sgsn authenticate"},
		{"", "sgsn reallocate-tmsi"},
		{"", "sgsn detach reattach=true"},
	} {
		for _, direction := range []string{"up", "down", "both"} {
			t.Run(c.command+"/"+direction, func(t *testing.T) {
				r := attachedToUMTS(t, 0, "timers.dch=0s", "authenticate=always")
				begin := func(line string) *simlab.Call {
					words := strings.Fields(line)
					return map[string]*simlab.Node{"ue": r.UE, "msc": r.net.MSC, "sgsn": r.net.SGSN}[words[0]].Go(words[1], words[2:]...)
				}
				if c.before != "" {
					r.succeed(begin(c.before))
					r.Loop.RunFor(time.Second)
				}
				r.do(r.UE, "umts-fault rb=3 kind=acks until=cell-update direction="+direction)
				call := begin(c.command)
				r.Loop.RunFor(time.Second)
				r.await("rnc", "cell-updated", "reestablished=true")
				r.succeed(call)
				r.Loop.RunFor(time.Minute)
				r.ping()
				r.ueIsContent()
				r.expect(len(r.Events.Find("ue", "pdp-activated")), "sgsn", "pdp-activated")
				r.expect(len(r.Events.Find("ue", "attached")), "sgsn", "attached")
				r.expect(len(r.Events.Find("ue", "call-connected")), "msc", "call-started")
			})
		}
	}
}
