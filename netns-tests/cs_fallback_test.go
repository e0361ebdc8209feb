//go:build netns

package netns_test

import "testing"

func TestCSFallbackIsReadByWireshark(t *testing.T) {
	t.Parallel()
	r := run(t, "cs-fallback", "--set", "umts-ciphering=uea0").passed()
	r.wantSoundCapture()
	r.wantFrames(
		"sgsap.msg_type == 0x15 and sgsap.vlr_name", // Reset Indication
		"sgsap.msg_type == 0x0a and 3gpp.tmsi",      // Location Update Accept
		`sgsap.msg_type == 0x01 and gsm_a.dtap.clg_party_bcd_num == "5550100"`,
		"sgsap.msg_type == 0x07 and gsm_sms",
		"sgsap.msg_type == 0x14", // IMSI Detach Ack
		"s1ap.InitialContextSetupRequest_element and s1ap.CSFallbackIndicator",
		"s1ap.UEContextModificationRequest_element and s1ap.CSFallbackIndicator",
		onAir+" and lte-rrc.cn_Domain == 1",
		onAir+" and nas_eps.nas_msg_emm_type == 0x4c and nas_eps.emm.csfb_resp == 1",
		onAir+" and lte-rrc.utra_FDD == 10700 and "+macVerified,
		"ranap and gsm_a.dtap.msg_mm_type == 0x24 and gsm_a.dtap.csmo == 1",
		"ranap and gsm_a.dtap.msg_rr_type == 0x27", // Paging Response
	)
}
