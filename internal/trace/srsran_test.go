package trace_test

import (
	"bytes"
	"compress/gzip"
	"encoding/binary"
	"fmt"
	"regexp"
	"testing"

	"github.com/keyhop/keyhop/internal/nf/hss/subscriber"
	"github.com/keyhop/keyhop/internal/testkit/must"
	"github.com/keyhop/keyhop/internal/testkit/shareddata"
	"github.com/keyhop/keyhop/internal/testkit/tracetest"
	"github.com/keyhop/keyhop/internal/trace/auth"
	"github.com/keyhop/keyhop/internal/trace/verdict"
	"github.com/keyhop/keyhop/security"
)

// srsran is one of the recorded runs.
type srsran struct {
	folder    string
	keys      *auth.Keyring
	s1ap, mac []byte
}

func recorded(tb testing.TB, name string) srsran {
	folder := "captures/srsran/" + name + "/"
	usim := shareddata.JSON[struct {
		K   security.K
		OPc security.OPc
	}](tb, folder+"keys.json")
	return srsran{folder, tracetest.Keys(subscriber.Entry{K: usim.K, OPc: usim.OPc}), shareddata.Read(tb, folder+"s1ap.pcap"), shareddata.Read(tb, folder+"mac.pcap")}
}

// records splits a little-endian pcap file into its header and its records.
func records(file []byte) (parts [][]byte) {
	for size := 24; len(file) > 0; {
		parts, file = append(parts, bytes.Clone(file[:size])), file[size:]
		if len(file) > 0 {
			size = 16 + int(binary.LittleEndian.Uint32(file[8:]))
		}
	}
	return parts
}

func TestSrsRANVerifiesWithTheKeysThatOpenSSLComputed(t *testing.T) {
	for _, name := range []string{"eea2-eia2", "eea3-eia3", "eea2-eia2-sctp", "resync", "handover"} {
		run := recorded(t, name)
		wantVerified(t, name+" S1AP", tracetest.Run(t, run.keys, run.s1ap))
		wantVerified(t, name, tracetest.Run(t, run.keys, run.s1ap, run.mac))
		result := tracetest.Run(t, run.keys, run.mac)
		wantVerified(t, name+" MAC", result)

		derived, plain := map[string]bool{}, 0
		for _, k := range result.Keys {
			derived[k.Secret.Hex()] = true
		}
		for _, key := range regexp.MustCompile(`"(k_(?:nas|enb|rrc|up)\w*)": "(\w+)"`).FindAllSubmatch(shareddata.Read(t, run.folder+"keys.json"), -1) {
			if !derived[string(key[2])] {
				t.Errorf("%s: %s was not derived", name, key[1])
			}
		}
		theirs := shareddata.Read(t, run.folder+"pdcp.json")
		for _, m := range result.All {
			if m.UserData > 0 && bytes.Contains(theirs, fmt.Appendf(nil, `"%x"`, m.Plain())) {
				plain++
			}
		}
		if plain == 0 || plain != result.Deciphered {
			t.Errorf("%s: %d of %d packets are as srsRAN had them", name, plain, result.Deciphered)
		}
	}
}

func TestSrsRANOverSCTP(t *testing.T) {
	run := recorded(t, "eea2-eia2-sctp")
	sctp := shareddata.Read(t, run.folder+"sctp-gtpu.pcap")
	want := tracetest.Run(t, run.keys, run.s1ap)
	for _, captures := range [][][]byte{{sctp}, {sctp, run.s1ap}} {
		if got := tracetest.Run(t, run.keys, captures...); got.Counts != want.Counts || got.Messages != want.Messages {
			t.Errorf("want %+v in %d messages:\n%s", want.Counts, want.Messages, ladder(got))
		}
	}
}

func TestSrsRANFaultsAreDiagnosed(t *testing.T) {
	run := recorded(t, "wrong-k")
	if m := wantCause(t, "wrong-k", tracetest.Run(t, run.keys, run.s1ap), verdict.WrongKey, "in the SIM"); m.Number != 5 {
		t.Errorf("blamed frame %d, want 5", m.Number)
	}
	run = recorded(t, "as-null-fallback")
	result := tracetest.Run(t, run.keys, run.s1ap, run.mac)
	wantCause(t, "as-null-fallback", result, verdict.NullIntegrity, "EIA0")
	for _, m := range result.All {
		for _, c := range m.Checks {
			if c.Name == "MAC-I" && c.Status != verdict.Unchecked {
				t.Errorf("frame %d: a MAC-I under EIA0 is %s", m.Number, c.Status)
			}
		}
	}
}

func TestCapturesWhoseClocksDisagree(t *testing.T) {
	run := recorded(t, "resync")
	want := tracetest.Run(t, run.keys, run.s1ap, run.mac)
	for _, seconds := range []int32{-3600, -7, -1, 1, 7, 3600} {
		parts := records(run.s1ap)
		for _, record := range parts[1:] {
			binary.LittleEndian.PutUint32(record, binary.LittleEndian.Uint32(record)+uint32(seconds))
		}
		if got := tracetest.Run(t, run.keys, bytes.Join(parts, nil), run.mac); got.Counts != want.Counts || len(got.UEs) != 1 || len(got.Findings) != len(want.Findings) {
			t.Errorf("%+d s: want %+v:\n%s", seconds, want.Counts, ladder(got))
		}
	}
}

// srsRAN itself gives every frame one UEId, so only RLC shows its handovers.
func TestAHandoverThatKeepsTheRNTIAndUEId(t *testing.T) {
	for _, name := range []string{"handover", "eea2-eia2"} {
		run := recorded(t, name)
		parts := records(run.mac)
		for _, record := range parts[1:] {
			record[16+8+7+3+3+2] = 0
		}
		want, got := tracetest.Run(t, run.keys, run.mac), tracetest.Run(t, run.keys, bytes.Join(parts, nil))
		if got.Counts != want.Counts || got.Deciphered != want.Deciphered {
			t.Errorf("%s: want %+v:\n%s", name, want.Counts, ladder(got))
		}
	}
}

func TestHARQRepeatsCountOnce(t *testing.T) {
	run := recorded(t, "handover")
	parts := records(run.mac)
	twice := bytes.Clone(parts[0])
	for _, record := range parts[1:] {
		twice = append(append(twice, record...), record...)
	}
	var zipped bytes.Buffer
	w := gzip.NewWriter(&zipped)
	must.Get(w.Write(twice))
	must.Do(w.Close())
	want, got := tracetest.Run(t, run.keys, run.mac), tracetest.Run(t, run.keys, zipped.Bytes())
	if got.Counts != want.Counts || got.Messages != want.Messages || got.Deciphered != want.Deciphered {
		t.Errorf("want %+v in %d messages:\n%s", want.Counts, want.Messages, ladder(got))
	}
}

func TestAGapInTheCaptureIsNeverAFailure(t *testing.T) {
	for _, name := range []string{"handover", "resync"} {
		run := recorded(t, name)
		for kind, file := range map[string][]byte{"S1AP": run.s1ap, "MAC": run.mac} {
			parts := records(file)
			for i := 1; i < len(parts); i++ {
				for what, rest := range map[string][][]byte{"without": append(parts[:i:i], parts[i+1:]...), "from": append(parts[:1:1], parts[i:]...)} {
					if got := tracetest.Run(t, run.keys, bytes.Join(rest, nil)); got.Failed > 0 {
						t.Errorf("%s, %s %s frame %d:\n%s", name, kind, what, i, ladder(got))
					}
				}
			}
		}
	}
}

func TestAChangedPDUIsNeverVerified(t *testing.T) {
	run := recorded(t, "eea3-eia3")
	for list, file := range map[string][]byte{"nas.json": run.s1ap, "pdcp.json": run.mac} {
		// These are the protected NAS PDUs, and the short ones of SRBs.
		pdus := regexp.MustCompile(`"wire": "([1-4c]7\w+|0[0-5]\w{10,30})"`).FindAllSubmatch(shareddata.Read(t, run.folder+list), -1)
		if len(pdus) < 8 {
			t.Fatalf("%s has %d PDUs", list, len(pdus))
		}
		for _, pdu := range pdus {
			wire := must.Hex(string(pdu[1]))
			for _, octet := range []int{0, 1, len(wire) - 1} {
				changed := bytes.Clone(file)
				changed[bytes.Index(file, wire)+octet] ^= 0x11
				if got := tracetest.Run(t, run.keys, changed); got.Outcome() == verdict.AllVerified {
					t.Errorf("octet %d of %s:\n%s", octet, pdu[1], ladder(got))
				}
			}
		}
	}
}

func TestATruncatedFileGivesWhatCameBefore(t *testing.T) {
	run := recorded(t, "eea2-eia2")
	got := tracetest.Run(t, run.keys, run.s1ap[:len(run.s1ap)/2+1])
	if got.Verified < 6 || got.Failed > 0 || len(got.Files[0].Faults) != 1 {
		t.Errorf("want the attach verified, and a note:\n%s", ladder(got))
	}
}
