//go:build netns

package peertest

import (
	"regexp"
	"strings"
	"testing"

	"github.com/keyhop/keyhop/internal/testkit/tsharktest"
)

// notStandard matches what tshark says of an IE, or of octets, that 3GPP does not define.
var notStandard = regexp.MustCompile(`(?m)^.*(Extraneous Data|Unknown Open Type|unknown (sequence )?extension|(id|procedureCode): Unknown \().*$`)

// WantStandard has tshark read the S1AP and RANAP, with the NAS in them, that a capture shows
// going to another stack. The announcement's Private Message is all that may be Keyhop's own.
func WantStandard(t *testing.T, path, peer string, options ...string) {
	t.Helper()
	filter := "(s1ap || ranap) && !icmp && ip.dst == " + peer
	tree := tsharktest.Show(t, path, filter, append(options, "-O", "s1ap,ranap")...)
	if !strings.Contains(tree, "NAS-PDU") {
		t.Errorf("tshark saw no NAS go to %s", peer)
	}
	for message := range strings.SplitSeq(tree, "AP-PDU: ") {
		if strings.Contains(message, "procedureCode: id-privateMessage") || strings.Contains(message, "procedureCode: id-PrivateMessage") {
			continue
		}
		if remark := notStandard.FindString(message); remark != "" {
			t.Errorf("%s was sent a message with %q:\n%s", peer, strings.TrimSpace(remark), message)
		}
	}
}
