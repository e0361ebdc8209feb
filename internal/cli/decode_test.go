package cli

import (
	"bytes"
	"encoding/hex"
	"encoding/json"
	"io"
	"strings"
	"testing"

	"golang.org/x/text/encoding/unicode"

	"github.com/keyhop/keyhop/internal/host/command"
	"github.com/keyhop/keyhop/internal/testkit/must"
	"github.com/keyhop/keyhop/internal/testkit/shareddata"
)

func runDecode(input string, args ...string) (output string, err error) {
	var out bytes.Buffer
	cmd := decodeCommand()
	cmd.SilenceUsage = true
	cmd.SetArgs(append([]string{}, args...))
	cmd.SetIn(strings.NewReader(input))
	cmd.SetOut(&out)
	cmd.SetErr(io.Discard)
	err = cmd.Execute()
	return out.String(), err
}

func TestDecodeMessagesOfOtherStacks(t *testing.T) {
	for _, protocol := range protocolNames() {
		for _, m := range shareddata.Messages(t, protocol) {
			line := hex.EncodeToString(m.Hex) + "\n"
			if out, err := runDecode(line, protocol, "--type", m.Type); err != nil || !json.Valid([]byte(out)) || strings.Count(out, "\n") != 1 {
				t.Errorf("%s %s: %v\n%s", protocol, m.Name, err, out)
			}
			if out, err := runDecode(line, protocol, "--type", m.Type, "--reencode"); err != nil || m.Canonical && out != line {
				t.Errorf("%s %s: %v\n got %swant %s", protocol, m.Name, err, out, line)
			}
		}
	}
}

const (
	overloadStop = "00230003000000"
	setupFailure = "401100080000010002400145"
)

func TestDecodeReadsHexAsPeopleWriteIt(t *testing.T) {
	utf16, _ := unicode.UTF16(unicode.LittleEndian, unicode.UseBOM).NewEncoder().String(overloadStop + "\r\n")
	for _, input := range []string{
		overloadStop, "\ufeff" + overloadStop + "\r\n", utf16, "\n \t\n" + overloadStop + "\n\n", `"` + overloadStop + `"`,
		"00 23 00 03 00 00 00", "00:23:00:03:00:00:00", "0X" + overloadStop, "0x0, 0x23, 0x0, 0x3, 0x00, 0x00, 0x00,", "00-23-0003\u00a0000000",
	} {
		if out, err := runDecode(input, "S1AP", "--reencode"); err != nil || out != overloadStop+"\n" {
			t.Errorf("%q: got %q, %v", input, out, err)
		}
	}
	if out, err := runDecode("0741 71 08 0910100000000010 02e0e0 0004 0201d011", "nas-eps", "--type", "Uplink"); err != nil || !strings.Contains(out, "001010000000001") {
		t.Errorf("got %q, %v", out, err)
	}
	if out, err := runDecode("A8 0C 00", "lte-rrc", "--type", "bcch-bch"); err != nil || !strings.Contains(out, `"dl-Bandwidth":"n100"`) {
		t.Errorf("got %q, %v", out, err)
	}
}

func TestDecodeGoesOnAfterBadLines(t *testing.T) {
	cases := [][2]string{
		{"00zz", `error: line 1: 'z' is not a hexadecimal digit`},
		{"002", "error: line 2: odd number of hexadecimal digits"},
		{setupFailure[:20], "error: line 3: cannot decode S1AP-PDU at bit 32: truncated"},
		{strings.Repeat("00", maxDecodeLine), "error: line 4: longer than the limit"},
		{"00fe000100", "error: line 5: unknown procedure: initiatingMessage with code 254"},
		{"::", "error: line 6: no hexadecimal digits"},
		{setupFailure, `{"message":"S1SetupFailure","kind":"unsuccessfulOutcome","procedureCode":17,"criticality":"reject","value":{"Cause":{"misc":"unknown-PLMN"}}}`},
		{"40110003000000", `"value":{"_extra":{"missing":[2]}},"warning":"S1SetupFailure has missing IE 2 (ignore)"}`},
	}
	var input string
	for _, c := range cases {
		input += c[0] + "\n"
	}
	out, err := runDecode(input, "s1ap")
	lines := strings.Split(strings.TrimSuffix(out, "\n"), "\n")
	if command.Code(err) != command.Failed || len(lines) != len(cases) {
		t.Fatalf("%v\n%s", err, out)
	}
	for i, c := range cases {
		must.Contain(t, "the output", lines[i], c[1])
	}
}

func TestDecodeUsage(t *testing.T) {
	for args, want := range map[string]string{
		"":                       "takes one protocol",
		"ngap":                   "use one of s1ap, x2ap",
		"lte-rrc":                "needs --type",
		"s1ap --type Nothing":    `no type "Nothing"`,
		"nas-eps --type sideway": "uplink or downlink",
	} {
		if _, err := runDecode("", strings.Fields(args)...); command.Code(err) != command.BadUsage || !strings.Contains(err.Error(), want) {
			t.Errorf("%q: got %v, want %s", args, err, want)
		}
	}
}

func FuzzDecodeHexLine(f *testing.F) {
	f.Add("0x1, 0XAB:cd ef")
	f.Fuzz(func(t *testing.T, line string) {
		octets, err := parseHexLine(line)
		if again, _ := parseHexLine(hex.EncodeToString(octets)); (err == nil) == (len(octets) == 0) || !bytes.Equal(again, octets) {
			t.Errorf("%q gave %x, %v", line, octets, err)
		}
	})
}

func TestDecodeWarnsOfSurplusOctets(t *testing.T) {
	for line, want := range map[string][2]string{
		"0745010bf600f1100001014621b9c901": {"Detach request", "1 surplus octet, 01"},
		"075e000000000000":                 {"Security mode complete", "6 surplus octets, all zero"},
		"5200ca0105":                       {"Modify EPS bearer context accept", "2 surplus octets, 0105"},
	} {
		if out, err := runDecode(line, "nas-eps", "--type", "uplink"); err != nil || !json.Valid([]byte(out)) || !strings.Contains(out, want[0]) || !strings.Contains(out, want[1]) {
			t.Errorf("%s: got %q, %v", line, out, err)
		}
		if out, err := runDecode(line, "nas-eps", "--type", "uplink", "--reencode"); err != nil || out != line+"\n" {
			t.Errorf("%s: encoded again as %q, %v", line, out, err)
		}
	}
}
