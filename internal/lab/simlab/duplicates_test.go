package simlab_test

import (
	"testing"
	"time"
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
				if c.before != "" {
					r.succeed(r.Give(c.before))
					r.Loop.RunFor(time.Second)
				}
				r.do(r.UE, "umts-fault rb=3 kind=acks until=cell-update direction="+direction)
				call := r.Give(c.command)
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
