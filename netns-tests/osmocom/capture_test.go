//go:build netns

package osmocom_test

import (
	"slices"
	"testing"

	"github.com/keyhop/keyhop/internal/testkit/must"
	"github.com/keyhop/keyhop/internal/testkit/tsharktest"
	"github.com/keyhop/keyhop/netns-tests/internal/peertest"
)

// What tshark must see in every run.
var registration = []string{
	"RRCConnectionSetupComplete", "ResetAcknowledge", "Authentication Response", "Authentication and Ciphering Resp",
	"SecurityModeComplete", "Location Updating Accept", "Attach Complete", "RAB-AssignmentResponse",
	"Activate PDP Context Accept", "Echo (ping) reply", "IMSI Detach Indication", "Detach Request",
}

// capture records Iu and the air link. When the test ends, tshark must find the
// wanted texts in its summaries, nothing malformed, and no extension in what Osmocom got.
func capture(t *testing.T, wanted ...string) {
	peertest.Capture(t, []string{"here", "guest", "lo"}, func(path string) {
		tshark := func(filter string) string { return tsharktest.Show(t, path, filter, "--enable-heuristic", "rlc_udp") }
		must.Contain(t, "tshark", tshark("ranap || rrc || gtp"), slices.Concat(registration, wanted)...)
		if bad := tshark("(_ws.malformed || (m3ua || rlc || gtp) && _ws.expert.severity == error) && !(icmp.type == 3)"); bad != "" {
			t.Errorf("malformed (-artifacts keeps the capture):\n%s", bad)
		}
		peertest.WantStandard(t, path, "192.0.2.2")
	})
}
