package textfile

import (
	"bufio"
	"bytes"
	"errors"
	"io"
	"os"
	"path/filepath"
	"strings"
	"testing"
	"testing/iotest"
	"unicode/utf8"
)

func TestEveryFormReadsAlike(t *testing.T) {
	const want = "a\né\n"
	for name, raw := range map[string]string{
		"plain":        want,
		"mark":         "\ufeffa\né\n",
		"joined":       "\ufeffa\n\ufeffé\n",
		"CRLF":         "a\r\né\r\n",
		"CR":           "a\ré\r",
		"UTF-16LE":     "a\x00\r\x00\n\x00\xe9\x00\n\x00",
		"UTF-16BE":     "\x00a\x00\n\x00\xe9\x00\r",
		"UTF-16LE BOM": "\xff\xfea\x00\n\x00\xe9\x00\n\x00",
		"UTF-16BE BOM": "\xfe\xff\x00a\x00\n\x00\xe9\x00\n",
	} {
		if got, err := Decode([]byte(raw)); string(got) != want || err != nil {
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
	path := filepath.Join(t.TempDir(), "latin1.yaml")
	if err := os.WriteFile(path, []byte("a\r\ncaf\xe9\r\n"), 0o600); err != nil {
		t.Fatal(err)
	}
	if _, err := Read(path, 9); err == nil || !strings.Contains(err.Error(), "latin1.yaml: line 2 ") {
		t.Errorf("legacy code page: %v", err)
	}
	if _, err := Read(path, 8); !errors.Is(err, ErrTooLarge) {
		t.Errorf("one byte over the limit: %v", err)
	}
}

func FuzzDecode(f *testing.F) {
	f.Add([]byte("a\r\nb"))
	f.Add([]byte("\xff\xfea\x00"))
	f.Fuzz(func(t *testing.T, raw []byte) {
		if text, err := Decode(raw); err == nil && (!utf8.Valid(text) || bytes.ContainsAny(text, "\r\x00\ufeff")) {
			t.Errorf("%q is not clean", text)
		}
	})
}
