//go:build netns

package netns_test

import (
	"fmt"
	"os"
	"os/exec"
	"path/filepath"
	"strings"
	"testing"

	"github.com/keyhop/keyhop/internal/host/control"
	"github.com/keyhop/keyhop/internal/testkit/must"
	"github.com/keyhop/keyhop/internal/trace/exposure"
)

const (
	damaged = "_ws.malformed or _ws.expert.severity == error or ip.checksum.status == 0 or udp.checksum.status == 0 or sctp.checksum.status == 0"
	onAir   = `frame.interface_name == "air"`
	// Wireshark says this of a MAC-I only after it has computed its own.
	macVerified = `pdcp-lte.security-config.integrity-key and not pdcp-lte.maci-wrong`
)

// wantSoundCapture checks what every run with AES must show, and returns how many
// C-RNTIs had MAC-Is that Wireshark verified.
func (r result) wantSoundCapture() (keySets int) {
	r.t.Helper()
	r.wantNoFrames(damaged + " or pdcp-lte.maci-wrong")
	// Wireshark does not decipher a retransmission, which therefore passes by its first copy.
	rntis, verified := map[string]bool{}, map[[4]string]bool{}
	for _, line := range r.tshark(onAir+" and pdcp-lte.mac != 0",
		"rlc-lte.ueid", "rlc-lte.direction", "rlc-lte.channel-id", "pdcp-lte.seq-num", "pdcp-lte.security-config.integrity-key", "frame.number") {
		fields := strings.Split(line, "\t")
		if message := [4]string(fields); fields[4] != "" {
			rntis[fields[0]], verified[message] = true, true
		} else if !verified[message] {
			r.t.Errorf("Wireshark did not check the MAC-I of frame %s", fields[5])
		}
	}
	return len(rntis)
}

func TestAttachIsVerifiedByWireshark(t *testing.T) {
	t.Parallel()
	r := run(t, "attach").passed()
	must.Equal(t, "the number of C-RNTIs with verified MAC-Is", r.wantSoundCapture(), 1)
	r.wantFrames(
		"ip.proto == 132 and s1ap.S1SetupRequest_element",
		"lte-rrc.systemInformationBlockType1_element and lte-rrc.cellBarred == 1",
		onAir+" and nas_eps.nas_msg_emm_type == 0x52", // Authentication Request
		"lte-rrc.securityModeComplete_element and "+macVerified,
		"gtp and icmp.type == 8",
		onAir+" and pdcp-lte.security-config.ciphering == 2 and icmp.type == 0 and icmp.checksum.status == 1",
	)

	// The check can fail: with another key in the table, Wireshark objects.
	table := filepath.Join(r.Dir, "wireshark", "pdcp_lte_ue_keys")
	text := strings.TrimSpace(string(must.Read(t, table)))
	must.Succeed(t, os.WriteFile(table, []byte(text[:len(text)-33]+strings.Repeat("0", 32)+"\"\n"), 0o600))
	r.wantFrames("pdcp-lte.maci-wrong")
}

func TestAttachWithEveryPairOfAlgorithms(t *testing.T) {
	t.Parallel()
	for eea := range 4 {
		for eia := 1; eia < 4; eia++ {
			r := run(t, "attach", "--set", fmt.Sprint("ciphering=eea", eea), "--set", fmt.Sprint("integrity=eia", eia)).passed()
			chosen := fmt.Sprintf("(nas_eps.emm.toc == %d and nas_eps.emm.toi == %d) or (lte-rrc.cipheringAlgorithm == %d and lte-rrc.integrityProtAlgorithm == %d)", eea, eia, eea, eia)
			if frames := r.tshark(onAir + " and (" + chosen + " or " + damaged + ")"); len(frames) != 2 {
				t.Errorf("eea%d and eia%d: want the two security mode commands and nothing damaged, got %q", eea, eia, frames)
			}
		}
	}
}

func TestRefusalsNameTheirCause(t *testing.T) {
	t.Parallel()
	t.Run("wrong K", func(t *testing.T) {
		r := run(t, "attach", "--set", "ue.k=000102030405060708090a0b0c0d0e0f")
		r.want(1, "authentication-failed", "MAC")
		r.wantFrames("s1ap and nas_eps.nas_msg_emm_type == 0x5c and nas_eps.emm.cause == 20")
		r.wantNoFrames(damaged + " or nas_eps.nas_msg_emm_type == 0x5d")
	})
	t.Run("unknown IMSI", func(t *testing.T) {
		r := run(t, "attach", "--set", "ue.imsi=001019999999999")
		r.want(1, "attach-rejected", "unknown")
		r.wantFrames("s1ap and nas_eps.nas_msg_emm_type == 0x44 and nas_eps.emm.cause == 8")
	})
	t.Run("no algorithm in common", func(t *testing.T) {
		r := run(t, "attach", "--set", "mme.integrity=eia3", "--set", "ue.integrity=eia1")
		r.want(1, "attach-rejected", "algorithm")
		r.wantNoFrames("nas_eps.nas_msg_emm_type == 0x5d")
	})
}

func TestScenariosAreVerifiedByWireshark(t *testing.T) {
	t.Parallel()
	for name, want := range map[string]struct {
		keySets int
		frames  []string
	}{
		"idle-paging":      {3, []string{"s1ap.Paging_element", "lte-rrc.pagingRecordList", "nas_eps.security_header_type == 12"}},
		"sms":              {3, []string{"s1ap.Paging_element", "nas_eps.emm.eps_att_type == 2"}},
		"resync":           {2, []string{"nas_eps.emm.cause == 21 and gsm_a.dtap.auts"}},
		"rekey":            {4, []string{"s1ap.UEContextModificationRequest_element", "lte-rrc.keyChangeIndicator == 1"}},
		"x2-handover":      {4, []string{"lte-rrc.eventA3_element", "lte-rrc.measurementReport_element", "x2ap.SNStatusTransfer_element", "x2ap.UEContextRelease_element", "s1ap.PathSwitchRequestAcknowledge_element", "gtp.message == 0xfe"}},
		"s1-handover":      {3, []string{"s1ap.HandoverRequired_element and lte-rrc.as_Config_element", "s1ap.MMEStatusTransfer_element", "s1ap.HandoverNotify_element"}},
		"reestablish":      {4, []string{"lte-rrc.reestablishmentCause == 1", "lte-rrc.rrcConnectionReestablishmentReject_element"}},
		"twenty-handovers": {21, []string{"gtp.ext_hdr.pdcp_sn"}},
		"stolen-path":      {3, []string{"s1ap.PathSwitchRequestFailure_element", "s1ap.id == 65280"}},
	} {
		t.Run(name, func(t *testing.T) {
			t.Parallel()
			r := run(t, name).passed()
			if got := r.wantSoundCapture(); got < want.keySets {
				t.Errorf("MAC-Is were verified under %d key sets, want %d", got, want.keySets)
			}
			r.wantFrames(want.frames...)
		})
	}
}

func TestTwentyCellBoundHandovers(t *testing.T) {
	t.Parallel()
	r := run(t, "twenty-handovers", "--set", "next-hop=cell-bound").passed()
	if got := r.wantSoundCapture(); got != 21 || len(r.events("", "next-hop-fallback")) > 0 {
		t.Errorf("MAC-Is were verified under %d key sets, want 21 and no fallback", got)
	}
}

func TestAStandardMMELosesThePathToAnotherENB(t *testing.T) {
	t.Parallel()
	run(t, "stolen-path", "--set", "next-hop=3gpp").want(1, "enb3")
}

func TestWiresharkFlagsOnlyTheTamperedFrames(t *testing.T) {
	t.Parallel()
	r := run(t, "tamper").passed()
	r.wantNoFrames("(" + damaged + ") and not pdcp-lte.maci-wrong")
	if wrong := r.tshark("pdcp-lte.maci-wrong"); len(wrong) != 2 {
		t.Errorf("want one forged RRC message each way, got %q", wrong)
	}
}

func TestAttachOverALossyLink(t *testing.T) {
	t.Parallel()
	r := run(t, "attach", "--set", "link.loss=0.2", "--set", "link.jitter=10ms", "--seed", "7").passed()
	r.wantNoFrames(damaged)
}

func TestKeySeparationMatrix(t *testing.T) {
	t.Parallel()
	for mode, want := range map[string]string{
		"3gpp": "xx-- -xx- --xx ---x", "cell-bound": "xx-- -xx- --xx ---x", "off": "xxxx -xxx --xx ---x",
	} {
		r := run(t, "key-separation", "--set", "next-hop="+mode)
		if mode == "off" {
			r.want(1, "enb1 could read the UE's traffic 3 eNBs after", "The keys of enb1 opened 4 of 4 hops")
		} else {
			r.passed()
		}
		var rows []string
		for _, row := range analysis[exposure.Matrix](r, "key-separation").Rows {
			marks := ""
			for _, reading := range row.Readings {
				marks += map[bool]string{true: "x", false: "-"}[reading.Messages > 0 && reading.Packets > 0]
			}
			rows = append(rows, marks)
		}
		if got := strings.Join(rows, " "); got != want || r.wantSoundCapture() != 4 {
			t.Errorf("%s: the matrix is %s, want %s", mode, got, want)
		}
	}
}

func TestAttachOnKernelSCTP(t *testing.T) {
	t.Parallel()
	sh := newShell(t, keyhop)
	script, _ := filepath.Abs("../scripts/with-kernel-sctp")
	cmd := exec.Command(script, "--", sh.path, "run", "attach", "--verbose", "--out", "out", "--set", "sctp=kernel")
	cmd.Dir, cmd.Env = sh.dir, append(os.Environ(), control.DirVariable+"=/run/keyhop")
	output, err := cmd.CombinedOutput()
	if err != nil {
		t.Fatalf("%v:\n%s", err, output)
	}
	r := result{outcome{t, 0, string(output)}.want(0, "backend=kernel", "PASS"), filepath.Join(sh.dir, "out")}
	r.wantNoFrames("_ws.malformed")
	r.wantFrames("s1ap.InitialContextSetupResponse_element", macVerified)
}
