package cli

import (
	"encoding/hex"
	"strings"
	"testing"
)

// hexRead returns each message in hex, or its fault, parted by spaces.
func hexRead(input string) string {
	var got []string
	_ = readHex(strings.NewReader(input), func(_ int, octets []byte, err error) error { // it fails only if this does
		text := hex.EncodeToString(octets)
		if err != nil {
			text = err.Error()
		}
		got = append(got, text)
		return nil
	})
	return strings.Join(got, " ")
}

func TestDecodeSkipsAnOffsetColumn(t *testing.T) {
	if out, err := runDecode("0000   5a 3b 11 22 33 46\n", "lte-rrc", "--type", "ul-ccch"); err != nil || !strings.Contains(out, `"rrcConnectionRequest"`) {
		t.Errorf("got %q, %v", out, err)
	}
}

func TestADumpIsOneMessage(t *testing.T) {
	const want = "0741710809101000000020102ee0e0004142" // its last row's text, AB, looks like an octet
	for tool, dump := range map[string]string{
		"Wireshark":  "0000   07 41 71 08 09 10 10 00 00 00 20 10 2e e0 e0 00\r\n0010   41 42\r\n",
		"tshark -x":  "0000  07 41 71 08 09 10 10 00 00 00 20 10 2e e0 e0 00   .Aq....... .....\n0010  41 42                                             AB\n\n",
		"xxd":        "00000000: 0741 7108 0910 1000 0000 2010 2ee0 e000  .Aq....... .....\n00000010: 4142                                     AB\n",
		"hexdump -C": "00000000  07 41 71 08 09 10 10 00  00 00 20 10 2e e0 e0 00  |.Aq....... .....|\n00000010  41 42                                             |AB|\n00000012\n",
		"od -tx1z":   "0000000 07 41 71 08 09 10 10 00 00 00 20 10 2e e0 e0 00  >.Aq....... .....<\n0000020 41 42                                            >AB<\n0000022\n",
		"tcpdump -X": "\t0x0000:  0741 7108 0910 1000 0000 2010 2ee0 e000  .Aq.............\n\t0x0010:  4142                                     AB\n",
		"text2pcap":  "0000 07 41 71 08 09 10 10 00\n0008 00 00 20 10 2e e0 e0 00\n0010 41 42\n",
		"OpenSSL":    "0000 - 07 41 71 08 09 10 10 00-00 00 20 10 2e e0 e0 00   .Aq....... .....\n0010 - 41 42                                             AB\n",
		"no gap":     "0000:07 41 71 08 09 10 10 00 00 00 20 10 2e e0 e0 00\n0010:41 42\n",
		"a log":      "   0000: 07417108 09101000 00002010 2ee0e000   .Aq....... .....\n   0010: 4142   AB\n",
	} {
		if got := hexRead(dump + dump + "0102\n" + strings.TrimSpace(dump)); got != want+" "+want+" 0102 "+want {
			t.Errorf("%s: got %s", tool, got)
		}
	}
}

func TestGroupsOfDigitsAreNoDump(t *testing.T) {
	for _, line := range []string{"0000 0045 0000", "00000045 00000600", "0760 61", "0741  71 08", "00: 23: 00:", "00:23", "0000:0045", "0000 00 45 000006", "0x0000 0x45"} {
		want, _ := parseHexLine(line)
		if got := hexRead(line); got != hex.EncodeToString(want) {
			t.Errorf("%q: got %s", line, got)
		}
	}
}

func TestADumpThatCouldBeMisreadIsRefused(t *testing.T) {
	for dump, want := range map[string]string{
		"0030   5a 3b\n0040   11 22":                          "0030 looks like a dump's offset column, but 0 octets come before it",
		"0000   5a 3b\n0020   11 22":                          "but 2 octets come before it",
		"00000000  5a 3b  |Z;|\n00000012":                     "but 2 octets come before it",
		"0000   " + strings.Repeat("00 ", 16) + "\n0020   11": "but 16 octets come before it",
		"0000   0x5a 0x3b":                                    "is not octets and their text",
		"000000 22113b5a 00004633\n000006":                    "may be swapped",
		"0000000 035532 021021 043063\n0000006":               "may be swapped",
		"12: 5a3b11223346":                                    "12 looks like a dump's offset column",
		"00000000  00 00  |..|\n*\n00000020  5a\n00000021":    "make it again with -v",
		"0000000 3b5a 2211 4633\n0000006":                     "may be swapped",
		"00000000: 22113b5a     4633                Z;.\"3F":  "may be swapped",
		"0000   5a 3b 11      AB":                             "is not octets and their text",
	} {
		if got := hexRead(dump + "\n\n0102"); !strings.Contains(got, want) || !strings.HasSuffix(got, " 0102") || strings.Count(got, "offset column") > 1 {
			t.Errorf("%q: got %s", dump, got)
		}
	}
}

func FuzzDecodeReadsAnyDump(f *testing.F) {
	f.Add([]byte("0123456789abcdef|  41"))
	f.Fuzz(func(t *testing.T, octets []byte) {
		if got := hexRead(hex.Dump(octets)); got != hex.EncodeToString(octets) {
			t.Errorf("%s gave %s", hex.Dump(octets), got)
		}
		hexRead(string(octets))
	})
}
