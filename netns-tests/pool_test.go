//go:build netns

package netns_test

import (
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"

	"github.com/keyhop/keyhop/internal/testkit/must"
	"github.com/keyhop/keyhop/internal/testkit/tsharktest"
)

func TestAPoolOutlivesOneOfItsMMEs(t *testing.T) {
	r := run(t, "mme-pool").passed()
	// Wireshark needs seconds for each pass over so many air frames, and they are not what is judged here.
	capture := filepath.Join(r.Dir, "capture.pcapng")
	tsharktest.Show(t, capture, "not "+onAir, "-w", capture+".wired")
	must.Succeed(t, os.Rename(capture+".wired", capture))
	r.wantNoFrames(damaged)
	r.wantFrames(
		"gtpv2.message_type == 130 and ip.dst == 10.2.1.1", // the dead MME was asked for a context
		"ip.src == 10.2.1.2 and nas_eps.emm.cause == 9",
	)
	// Seen from outside: the survivor registered all 200, and the host answered 200 addresses that it was given.
	must.Equal(t, "the number of locations that mme2 updated", len(distinct(r.tshark("diameter.cmd.code == 316 and ip.src == 10.2.1.2", "diameter.User-Name"))), 200)
	answered := distinct(r.tshark(`frame.interface_name == "data" and icmp.type == 0`, "ip.dst"))
	given := distinct(r.tshark("gtpv2.message_type == 33 and ip.dst == 10.2.1.2", "gtpv2.pdn_addr_and_prefix.ipv4"))
	must.Equal(t, "the number of mme2's UEs with an answered echo", len(slices.DeleteFunc(given, func(address string) bool { return !slices.Contains(answered, address) })), 200)
}

// distinct returns each value once. A frame with several messages has several.
func distinct(lines []string) []string {
	return slices.Compact(slices.Sorted(strings.SplitSeq(strings.Join(lines, ","), ",")))
}

func TestS10IsReadByWireshark(t *testing.T) {
	r := run(t, "inter-mme").passed()
	r.wantSoundCapture()
	r.wantFrames(
		"gtpv2.message_type == 128 and nas_eps.nas_msg_emm_type == 0x41",
		"gtpv2.message_type == 129 and gtpv2.cause == 16 and gtpv2.mm_context_kasme",
		"gtpv2.message_type == 130 and nas_eps.nas_msg_emm_type == 0x48 and nas_eps.security_header_type == 1",
		"gtpv2.message_type == 131 and gtpv2.mm_context_kasme and gtpv2.apn == \"internet\"",
		"gtpv2.message_type == 132 and gtpv2.cause == 16",
		"gtpv2.message_type == 133 and gtpv2.macro_enodeb_id == 2 and lte-rrc.as_Config_element",
		"gtpv2.message_type == 134 and gtpv2.f_teid_interface_type == 19",
		"gtpv2.message_type == 136 and gtpv2.cause == 16",
		"gtpv2.message_type == 137 and s1ap.dL_COUNTvalue_element",
		"diameter.cmd.code == 317 and diameter.Cancellation-Type == 0",
	)
	// The pair that crossed S10 is the one that the target eNB got.
	sent := r.tshark("gtpv2.message_type == 133", "gtpv2.mm_context_nh", "gtpv2.mm_context_ncc")
	got := r.tshark("s1ap.HandoverRequest_element", "s1ap.nextHopParameter", "s1ap.nextHopChainingCount")
	if len(sent) != 2 || !slices.Equal(sent, got) {
		t.Errorf("S10 carried %q, and S1 %q", sent, got)
	}
}
