package ident

import (
	"strings"
	"testing"
)

var typedNumbers = map[string]MSISDN{
	"491701234567": "491701234567", " +49 170 1234567 ": "491701234567", "0049 (0)170/123.45.67": "491701234567",
	"tel:+1-555-000-0001": "15550000001", "\u202a+1 (555) 000\u20110001\u202c": "15550000001", "101": "101", "0900000001": "0900000001", "0000000001": "0000000001",
	"": "", "+": "", "+0170": "", "4.91E+11": "", "4,91E+11": "", "491701234567.0": "", "1234567890123456": "", "1-800-FLOWERS": "", "٤٩": "", "49+1": "",
}

func TestParseMSISDN(t *testing.T) {
	for text, want := range typedNumbers {
		if got, err := ParseMSISDN(text); got != want || (err == nil) != (want != "") {
			t.Errorf("%q: got %q, %v", text, got, err)
		}
	}
}

func FuzzParseMSISDN(f *testing.F) {
	for text := range typedNumbers {
		f.Add(text)
	}
	f.Fuzz(func(t *testing.T, text string) {
		number, err := ParseMSISDN(text)
		if again, _ := ParseMSISDN(string(number)); err == nil && (again != number || len(number) > 15 || strings.Trim(string(number), "0123456789") != "") {
			t.Errorf("%q reads as %q, and that as %q", text, number, again)
		}
	})
}
