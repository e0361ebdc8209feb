package textfile

import (
	"bufio"
	"bytes"
	"errors"
	"io"
	"strings"
	"testing"
	"testing/iotest"
	"unicode/utf8"
)

func decode(raw string) ([]byte, error) {
	text, err := ReadAll(strings.NewReader(raw), int64(len(raw)))
	return text, errors.Join(err, Check(text))
}

func TestEveryFormReadsAlike(t *testing.T) {
	const want = "a\né\n"
	for name, raw := range map[string]string{
		"plain":        want,
		"mark":         "\ufeffa\né\n",
		"joined":       "\ufeffa\n\ufeffé\n",
		"CRLF":         "a\r\né\r\n",
		"CR":           "a\ré\r",
		"UTF-16LE BOM": "\xff\xfea\x00\r\x00\n\x00\xe9\x00\n\x00",
		"UTF-16BE BOM": "\xfe\xff\x00a\x00\n\x00\xe9\x00\n",
	} {
		if got, err := decode(raw); string(got) != want || err != nil {
			t.Errorf("%s: got %q, %v", name, got, err)
		}
		if got, err := io.ReadAll(NewReader(iotest.OneByteReader(strings.NewReader(raw)))); string(got) != want || err != nil {
			t.Errorf("%s, a byte at a time: got %q, %v", name, got, err)
		}
	}
}

func TestStreamGivesALineBeforeTheNextArrives(t *testing.T) {
	r, w := io.Pipe()
	defer w.Close()
	go io.WriteString(w, "07\r") //nolint:errcheck // the reader checks what arrives
	if line, err := bufio.NewReader(NewReader(r)).ReadString('\n'); line != "07\n" {
		t.Errorf("got %q, %v", line, err)
	}
}

func TestRefusals(t *testing.T) {
	for name, c := range map[string]struct{ raw, want string }{
		"legacy code page":       {"a\r\ncaf\xe9\r\n", "line 2 "},
		"the same after a mark":  {"\ufeffa\ncaf\xe9\n", "line 2 "},
		"UTF-16LE without a BOM": {"a\x00\n\x00", "line 1 "},
		"UTF-16BE without a BOM": {"\x00a\x00\n", "line 1 "},
		"UTF-32":                 {"\xff\xfe\x00\x00a\x00\x00\x00", "line 1 "},
	} {
		if _, err := decode(c.raw); !errors.Is(err, ErrEncoding) || !strings.HasPrefix(err.Error(), c.want) {
			t.Errorf("%s: %v", name, err)
		}
	}
	if _, err := ReadAll(strings.NewReader("123456789"), 8); err == nil || !strings.Contains(err.Error(), "too large") {
		t.Errorf("one byte over the limit: %v", err)
	}
}

func FuzzDecode(f *testing.F) {
	f.Add([]byte("a\r\nb"))
	f.Add([]byte("\xff\xfea\x00"))
	f.Fuzz(func(t *testing.T, raw []byte) {
		if text, err := decode(string(raw)); err == nil && (!utf8.Valid(text) || bytes.ContainsAny(text, "\r\x00\ufeff")) {
			t.Errorf("%q is not clean", text)
		}
	})
}
