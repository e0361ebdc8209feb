package keylog

import (
	"bytes"
	"slices"
	"strings"
	"testing"
)

func TestALineTornAnywhereLosesNoOther(t *testing.T) {
	want := []Entry{{Name: KASME, Hex: "00", IMSI: "001010000000001"}, {Name: NH, Hex: "11", RNTI: 70}}
	var lines [2]bytes.Buffer
	for i, e := range want {
		To(&lines[i], func(err error) { t.Error(err) })(e)
	}
	first, second := lines[0].String(), lines[1].String()
	for length := range len(first) - len("}") {
		for _, gap := range []string{"", "\n", strings.Repeat("\x00", 100_000)} {
			torn := first[:length] + gap
			for _, log := range []string{torn + first + second, first + torn + second, first + second + torn} {
				if got, err := Read(strings.NewReader(log)); err != nil || !slices.Equal(got, want) {
					t.Fatalf("%.200q: got %v, %v", log, got, err)
				}
			}
		}
		if got, err := Read(strings.NewReader(first[:length])); err != nil || len(got) > 0 {
			t.Errorf("%q alone: got %v, %v", first[:length], got, err)
		}
	}
}

func TestOtherFilesAreNoKeyLogs(t *testing.T) {
	for text, want := range map[string]string{
		"\nimsi,k,opc\n":                 "line 2 is not a key log entry",
		`{"v":2,"name":"nh","key":"00"}`: "format version 2",
		`{"version":1,"state":{}}`:       "format version 0",
	} {
		if _, err := Read(strings.NewReader(text)); err == nil || !strings.Contains(err.Error(), want) || Begins([]byte(text)) {
			t.Errorf("%q: got %v, want %q", text, err, want)
		}
	}
}

func FuzzRead(f *testing.F) {
	var log bytes.Buffer
	To(&log, func(err error) { f.Error(err) })(Entry{Name: KASME, Hex: "00", IMSI: "001010000000001"})
	f.Add(log.Bytes())
	f.Add(slices.Concat(log.Bytes()[:20], make([]byte, 3), log.Bytes()))
	f.Fuzz(func(t *testing.T, text []byte) {
		entries, err := Read(bytes.NewReader(text))
		if err != nil {
			return
		}
		var written bytes.Buffer
		for _, e := range entries {
			To(&written, func(err error) { t.Error(err) })(e)
		}
		if again, err := Read(&written); err != nil || !slices.Equal(again, entries) {
			t.Errorf("%v became %v, %v", entries, again, err)
		}
	})
}
