package sms

import (
	"encoding"
	"fmt"
	"reflect"
	"strings"
	"testing"
	"time"

	"github.com/keyhop/keyhop/internal/testkit/must"
	"github.com/keyhop/keyhop/internal/testkit/tsharktest"
)

var (
	noon   = time.Date(2026, 3, 14, 12, 34, 56, 0, time.FixedZone("", -(3*3600+1800)))
	number = Address{International, "4917012345678"}
)

func encode(m encoding.BinaryAppender) []byte { return must.Get(m.AppendBinary(nil)) }

func only(text string) Content { return must.Get(Split(text, 0))[0] }

func inCP(downlink bool, tpdu encoding.BinaryAppender) []byte {
	return encode(CP{Type: CPData, TI: 3, RPDU: encode(RP{Type: RPData, Downlink: downlink, Reference: 9, Centre: Address{International, "12345"}, TPDU: encode(tpdu)})})
}

func TestWiresharkAgrees(t *testing.T) {
	long := must.Get(Split(strings.Repeat("a", 153)+"the rest [€]", 200))
	cases := []struct {
		message []byte
		shows   []string
	}{
		{inCP(false, Submit{Reference: 42, To: number, Validity: Validity{Period: 24 * time.Hour}, WantsReport: true, Content: only("Hällo @ {€}")}),
			[]string{"TIO: 3", "MS to Network", "12345", "TP-MR: 42", "4917012345678", "24 hours", "A status report is requested", "SMS text: Hällo @ {€}"}},
		{inCP(false, Submit{To: Address{Unknown, "*12#"}, Validity: Validity{Until: noon}, Content: only("Привет 🙂")}), []string{"*12#", "Minutes: 34", "UCS2", "SMS text: Привет 🙂"}},
		{inCP(true, Deliver{From: Address{Alphanumeric, "Keyhop Labs"}, Submitted: noon, More: true, Content: long[1]}),
			[]string{"Network to MS", "Keyhop Labs", "GMT - 3 hours 30", ": More messages are waiting", "identifier: 200", "parts: 2", "part number: 2", "SMS text: the rest [€]"}},
		{inCP(true, StatusReport{Reference: 42, To: number, Submitted: noon, Discharged: noon.Add(time.Hour), Status: StatusExpired}), []string{"SMS-STATUS REPORT", "TP-MR: 42", "Hour: 13", "Validity Period Expired"}},
		{encode(CP{Type: CPData, ToOriginator: true, RPDU: encode(RP{Type: RPError, Downlink: true, Cause: RPUnassignedNumber})}), []string{"allocated by receiver", "RP-ERROR (Network to MS)", "Unassigned"}},
		{encode(CP{Type: CPData, RPDU: encode(RP{Type: RPMemoryAvailable})}), []string{"RP-SMMA"}},
		{encode(CP{Type: CPError, Cause: CPInvalidTI}), []string{"CP-ERROR", "Invalid Transaction Identifier"}},
	}
	var messages [][]byte
	for _, c := range cases {
		messages = append(messages, c.message)
	}
	for i, frame := range tsharktest.Dissect(t, "gsm_a_dtap", messages) {
		tsharktest.Check(t, frame, cases[i].shows...)
	}
}

func TestRoundTrip(t *testing.T) {
	submit := Submit{Reference: 1, To: number, Validity: Validity{Until: noon}, RejectDuplicates: true, WantsReport: true, ReplyPath: true, Content: only("hi")}
	if got := must.Get(DecodeSubmit(encode(submit))); !reflect.DeepEqual(got, submit) {
		t.Errorf("got %+v, want %+v", got, submit)
	}
	sent := []Downlink{StatusReport{7, number, noon, noon.Add(time.Minute), StatusExpired, true}}
	for length := 1; length <= maxLetters; length++ {
		sent = append(sent, Deliver{From: Address{Alphanumeric, "Abcdefghijk"[:length]}, Submitted: noon, WantsReport: true, Content: only("ü")})
	}
	for _, m := range sent {
		if got := must.Get(DecodeDownlink(encode(m))); !reflect.DeepEqual(got, m) {
			t.Errorf("got %+v, want %+v", got, m)
		}
	}
}

func TestValidity(t *testing.T) {
	for octets, want := range map[string]time.Duration{
		"01 00 0181f1 0000 00":                0,
		"11 00 0181f1 0000 00 00":             5 * time.Minute,
		"11 00 0181f1 0000 a7 00":             24 * time.Hour,
		"11 00 0181f1 0000 aa 00":             4 * 24 * time.Hour,
		"11 00 0181f1 0000 ff 00":             63 * 7 * 24 * time.Hour,
		"09 00 0181f1 0000 021e0000000000 00": 30 * time.Second,
		"09 00 0181f1 0000 03100354000000 00": time.Hour + 30*time.Minute + 45*time.Second,
	} {
		must.Equal(t, octets, must.Get(DecodeSubmit(must.Hex(octets))).Validity.Period, want)
	}
}

func TestSplit(t *testing.T) {
	a, ya := func(n int) string { return strings.Repeat("a", n) }, func(n int) string { return strings.Repeat("я", n) }
	for _, c := range []struct {
		text, lengths string
	}{
		{"", "[0]"}, {a(7) + "@", "[8]"}, {a(160), "[160]"}, {a(161), "[160 15]"}, {a(159) + "€", "[160 15]"},
		{a(152) + "€" + a(9), "[159 18]"}, // The escape is not parted from its character,
		{ya(70), "[140]"}, {ya(71), "[140 14]"},
		{ya(66) + "🙂" + ya(3), "[138 16]"}, // nor a surrogate from its twin.
		{"\x00", "[2]"},
	} {
		parts := must.Get(Split(c.text, 5))
		var lengths []uint8
		var texts string
		for i, p := range parts {
			lengths, texts = append(lengths, p.Length), texts+Join(p)
			must.Equal(t, "the part's number", int(p.Part().Number), i+1)
		}
		must.Equal(t, "the lengths", fmt.Sprintf("%d", lengths), c.lengths)
		must.Equal(t, "the text, part by part", texts, c.text)
	}
	_, err := Split(a(153*MaxParts+1), 0)
	must.FailSaying(t, err, "needs 256 parts")
	_, err = Split("\xff", 0)
	must.FailSaying(t, err, "not UTF-8")
}

func TestOtherPhonesParts(t *testing.T) {
	// A 16-bit reference after a port IE, and a surrogate pair cut in two.
	first := Content{Coding: 8, HasHeader: true, Data: must.Hex("0a 0402f0f0 080412340201 0041d83d")}
	second := Content{Coding: 8, HasHeader: true, Data: must.Hex("06 080412340202 de42")}
	must.Equal(t, "the part", first.Part(), Part{0x1234, 2, 1})
	must.Equal(t, "the text", Join(first, second), "A🙂")
	must.Equal(t, "a part beyond the last", Content{HasHeader: true, Data: must.Hex("05 0003010203")}.Part(), Part{0, 1, 1})
	must.Equal(t, "binary data", Join(Content{Coding: 0xf6, Data: []byte{1, 0xab}}), "01ab")
}

func TestParseAddress(t *testing.T) {
	for text, want := range map[string]Address{
		" +49 (170) 123-45 ": {International, "4917012345"}, "0170": {Unknown, "0170"}, "Bank 24": {Alphanumeric, "Bank 24"},
		"": {}, "+": {}, "1+2": {}, strings.Repeat("1", 21): {}, "A very long name": {}, "Банк": {},
	} {
		if got, err := ParseAddress(text); got != want || (err == nil) != (want != Address{}) {
			t.Errorf("%q: got %v, %v", text, got, err)
		}
	}
}

func FuzzDecode(f *testing.F) {
	for _, part := range must.Get(Split(strings.Repeat("x", 161), 1)) {
		f.Add(inCP(false, Submit{To: number, Validity: Validity{Period: time.Hour}, Content: part}))
		f.Add(inCP(true, Deliver{From: Address{Alphanumeric, "Keyhop"}, Submitted: noon, Content: part}))
	}
	f.Add(inCP(true, StatusReport{To: number, Submitted: noon, Discharged: noon}))
	f.Fuzz(func(t *testing.T, b []byte) {
		cp, _ := DecodeCP(b)
		rp, _ := DecodeRP(cp.RPDU)
		if m, err := DecodeDownlink(rp.TPDU); err == nil {
			if deliver, ok := m.(Deliver); ok {
				Join(deliver.Content)
				deliver.Part()
			}
		}
		// Whatever a phone can submit can be delivered as it is.
		if s, err := DecodeSubmit(rp.TPDU); err == nil {
			got := must.Get(DecodeDownlink(encode(Deliver{From: number, Submitted: noon, Content: s.Content})))
			if !reflect.DeepEqual(got.(Deliver).Content, s.Content) {
				t.Errorf("%+v arrives as %+v", s.Content, got)
			}
		}
	})
}
